"""The command line. A command is a module with `declare(parser)` and `execute(options)`.

Every command's module is imported at start-up, so each imports its slow parts only when
it is executed.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from types import ModuleType

from derive import __version__
from derive.cli import (
    build,
    convert,
    explain,
    list_,
    regenerate,
    repl,
    reverse,
    rules,
    run,
    show,
    streams,
    trace,
    verify,
)
from derive.cli.messages import INTERRUPTED, SUCCESS, UNUSABLE, say
from derive.errors import DeriveError, about

COMMANDS = {
    "list": list_,
    "run": run,
    "trace": trace,
    "rules": rules,
    "repl": repl,
    "show": show,
    "verify": verify,
    "build": build,
    "convert": convert,
    "explain": explain,
    "reverse": reverse,
}


def main(arguments: Sequence[str] | None = None) -> int:
    streams.prepare()
    try:
        options = _parse(sys.argv[1:] if arguments is None else arguments)
        with about(_input(options)):
            status: int = COMMANDS.get(options.command, regenerate).execute(options)
        sys.stdout.flush()
        return status
    except DeriveError as error:
        say(error)
        return UNUSABLE
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        streams.drop_output()  # The reader has had enough.
        return SUCCESS
    except OSError as error:
        say(DeriveError(error.strerror or str(error), error.filename))
        return UNUSABLE


def _input(options: argparse.Namespace) -> str | None:
    """The file, folder or machine that a command was given."""
    for name in ("file", "source", "subject", "targets", "program", "machine"):
        if given := getattr(options, name, None):
            return ", ".join(map(str, given)) if isinstance(given, list) else str(given)
    return None


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="derive")
    _declare(regenerate, parser)
    parser.add_argument("--version", action="version", version=f"derive {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="[COMMAND]", prog="derive")
    for name, command in COMMANDS.items():
        summary = (command.__doc__ or "").partition("\n")[0]
        _declare(command, commands.add_parser(name, help=summary))
    options = parser.parse_args(_attach_texts(arguments))
    if options.command and (options.check or options.force_stages):
        parser.error(f"options go after the command: derive {options.command} --help")
    return options


def _declare(command: ModuleType, parser: argparse.ArgumentParser) -> None:
    """A command's docstring is its help, and the examples in it come last."""
    description, heading, examples = (command.__doc__ or "").partition("examples:")
    parser.description, parser.epilog = description, heading + examples
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    command.declare(parser)


def _attach_texts(arguments: Sequence[str]) -> list[str]:
    """Keep argparse from taking the program in `-e -3+4` for an option."""
    attached: list[str] = []
    for argument in arguments:
        if attached[-1:] in (["-e"], ["--call"]) and argument.startswith("-"):
            attached[-1] += f"={argument}"
        else:
            attached.append(argument)
    return attached
