"""The commands. Each is a function, whose docstring is its line of `:help`."""

from __future__ import annotations

import difflib
import io
import os
import re
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from derive.errors import DeriveError
from derive.execution import catalogue
from derive.files.inputs import decode_program, read_bytes
from derive.repl import debugger, entry_lines, watching
from derive.repl.bindings import Binding, read_open, read_under
from derive.repl.comparison import OUT_OF_FUEL, compare
from derive.repl.entry_lines import COMMAND
from derive.repl.placed_text import Source
from derive.repl.session import Session
from derive.repl.tables import print_table
from derive.stage_list import STAGES
from derive.views.subject import MachineSubject

Action = Callable[[Session, Source], None]

_DEFINITION = re.compile(r"([^=]*)=")


class Quit(BaseException):
    """Ends the session, from any depth of `:load`."""


class Command(NamedTuple):
    action: Action
    argument: str = ""
    choices: Callable[[Session], Iterable[str]] | None = None


def obey(session: Session, source: Source) -> None:
    """Carry out an entry. Raises `DeriveError` with what to say if it fails."""
    found = COMMAND.match(source.text)
    if not found and session.is_blank(source.text):
        if session.debugger and session.interactive and not session.loading:
            session.debugger.obey(Source("next", source.filename), session.fuel)
    elif session.debugger and (not found or found[1] in debugger.ONLY_HERE):
        if not session.debugger.obey(source, session.fuel):
            session.debugger = None
    elif found:
        command = find(found[1])
        if command is None:
            raise source.error(_no_command(found[1]))
        argument = source.after(found.end())
        if not command.argument and not session.is_blank(argument.text):
            raise argument.error(f":{found[1]} takes no argument")
        command.action(session, argument)
    else:
        session.evaluate(source)


def find(word: str) -> Command | None:
    """A command by its name, or by a beginning that only it has."""
    names = _beginning_with("help" if word == "?" else word)
    return COMMANDS[names[0]] if len(names) == 1 else None


def takes_path(word: str) -> bool:
    command = find(word)
    return command is not None and command.argument == "FILE"


def is_unfinished(session: Session, text: str) -> bool:
    """Whether the entry ends in the middle of a program."""
    entries = session.entries
    if entries is None:
        return False
    if found := COMMAND.match(text):
        command, text = find(found[1]), text[found.end() :]
        if command is None or "PROGRAM" not in command.argument:
            return False
        if command.action is _let:
            head = _DEFINITION.match(text)
            return head is not None and entries.is_unfinished(text[head.end() :])
    elif session.debugger:
        return False
    return not entries.is_blank(text) and entries.is_unfinished(text)


def describe(machine: catalogue.Machine) -> str:
    language = machine.language()
    return f"{machine.name}: {machine.summary()} ({language.strategy}; {language.name})"


def _beginning_with(word: str) -> list[str]:
    return [name for name in COMMANDS if name.startswith(word)]


def _no_command(word: str) -> str:
    if word in debugger.ONLY_HERE:
        return f":{word} needs a run to look at; :step PROGRAM starts one"
    near = _beginning_with(word) or difflib.get_close_matches(word, COMMANDS, n=1)
    hint = f"did you mean :{' or :'.join(near)}?" if near else ":help lists them"
    return f"there is no command :{word}; {hint}"


def _machine(session: Session, argument: Source) -> None:
    """Change the machine; with no name, list them"""
    if name := argument.text.strip():
        machine = catalogue.find(name)
        session.confirm(describe(machine))
        session.machine, session.debugger = machine, None
        return
    print_table(
        ("*" if name == session.machine.name else "", name, it.strategy, it.name)
        for name, it in catalogue.languages().items()
    )


def _stage(session: Session, argument: Source) -> None:
    """Change the stage that evaluates programs; with no number, show it"""
    if not argument.text.strip():
        print(f"stage {session.stage} ({STAGES[session.stage]})")
        return
    number = argument.number(0, len(STAGES) - 1)
    session.loaded(number)
    session.stage = number
    session.confirm(f"stage {number} ({STAGES[number]})")


def _let(session: Session, argument: Source) -> None:
    """Bind a name for the programs that follow"""
    if (entries := session.entries) is None:
        raise DeriveError(f"the language of {session.machine.name} cannot bind names")
    head = _DEFINITION.match(argument.text)
    name = entries.name(head[1]) if head else None
    if head is None or name is None:
        raise argument.error("expected a name and '=', as in :let name = PROGRAM")
    definition = argument.after(head.end())
    read_open(entries, definition, session.bindings)
    session.bindings.append(Binding(name, definition))


def _bindings(session: Session, _: Source) -> None:
    """List the bindings, oldest first"""
    latest = {binding.name: binding for binding in session.bindings}
    for binding in session.bindings:
        hidden = "" if latest[binding.name] is binding else "(shadowed) "
        print(f"{hidden}{binding.name} = {binding.source.text.strip()}")
    if not latest:
        session.confirm("no bindings")


def _clear(session: Session, _: Source) -> None:
    """Forget the bindings"""
    session.bindings.clear()


def _load(session: Session, argument: Source) -> None:
    """Run a file: one program, or entries if it has a command"""
    name = argument.text.strip()
    if len(name) > 1 and name[0] == name[-1] and name[0] in "'\"":
        name = name[1:-1]
    if not name:
        raise argument.error("expected the name of a file")
    path = Path(os.path.expanduser(name))
    try:
        lines = io.StringIO(decode_program(read_bytes(path)), newline=None).readlines()
    except OSError as error:
        raise DeriveError(error.strerror or str(error), name) from None
    if path.resolve() in session.loading:
        raise argument.error(f"{name} loads itself")
    if not any(map(COMMAND.match, lines)):
        if session.is_blank("".join(lines)):
            raise DeriveError("holds no program", name)
        session.evaluate(Source("".join(lines), name))
        return
    session.debugger = None
    session.loading.append(path.resolve())
    try:
        for source in entry_lines.entries(lines, name, partial(is_unfinished, session)):
            obey(session, source)
    finally:
        session.loading.pop()


def _trace(session: Session, argument: Source) -> None:
    """Print each state of the run"""
    watching.trace(session, session.read(argument))


def _step(session: Session, argument: Source) -> None:
    """Go through the run in the debugger"""
    session.debugger = debugger.Debugger(
        MachineSubject(session.machine), session.read(argument)
    )
    session.confirm("Enter takes a step, help lists the commands, and quit goes back.")
    session.debugger.show()


def _compile(session: Session, argument: Source) -> None:
    """Print the code, on this machine or else on those that compile"""
    source = session.program(argument)
    compilers = {
        name: (language, listing)
        for name, language in catalogue.languages().items()
        if (listing := getattr(language, "listing", None))
    }
    if (own := session.machine.name) in compilers:
        compilers = {own: compilers[own]}
    refusals = []
    for name, (language, listing) in compilers.items():
        try:
            code = listing(*read_under(session.bindings, source, language))
        except DeriveError as error:
            refusals.append(error if name == own else DeriveError(f"{name}: {error}"))
        else:
            print(code if name == own else f"{name}: {code}")
    if len(refusals) == len(compilers):
        raise refusals[0] if refusals else DeriveError("no machine compiles programs")


def _rules(session: Session, argument: Source) -> None:
    """Print the machine's rules; with all, those for errors too"""
    word = argument.text.strip()
    if word not in ("", "all", "--all"):
        raise argument.error("expected all, or nothing")
    watching.print_rules(session, everything=bool(word))


def _compare(session: Session, argument: Source) -> None:
    """Run on every machine that accepts it: value, steps and greatest depth"""
    compare(session, session.program(argument))


def _fuel(session: Session, argument: Source) -> None:
    """Bound the steps of :trace, :compare and the debugger's continue"""
    session.fuel = min(argument.number(1), sys.maxsize)


def _examples(session: Session, argument: Source) -> None:
    """List the machine's examples, or run one"""
    examples = list(session.language.examples.items())
    if not examples:
        raise DeriveError(f"{session.machine.name} has no examples")
    if not argument.text.strip():
        for number, (text, outcome) in enumerate(examples, 1):
            print(
                f"{number:2}  {text}  ⇒  {outcome.replace(OUT_OF_FUEL, 'never ends')}"
            )
        return
    text, outcome = examples[argument.number(1, len(examples)) - 1]
    session.confirm(text)
    session.last = Source(text, "<example>")
    if outcome == OUT_OF_FUEL:
        raise DeriveError("this example never ends; :step or :trace shows why")
    session.evaluate(session.last)


def _help(session: Session, _: Source) -> None:
    """List the commands"""
    rows = [("PROGRAM", "Evaluate it, and print its value")]
    for name, command in COMMANDS.items():
        rows.append((f":{name} {command.argument}", command.action.__doc__ or ""))
    print_table(rows)
    print(
        "\n[PROGRAM] is by default the last one. An unfinished program goes on in the"
    )
    print(
        "next line. Alt-Enter also starts a line, Tab completes, and Ctrl-C stops a run."
    )
    if session.debugger:
        print("\nIn the debugger:")
        debugger.print_help()


def _quit(session: Session, _: Source) -> None:
    """Leave"""
    raise Quit


COMMANDS = {
    "machine": Command(_machine, "[NAME]", lambda _: catalogue.languages()),
    "stage": Command(_stage, "[0..5]", lambda _: map(str, range(len(STAGES)))),
    "let": Command(_let, "NAME = PROGRAM"),
    "bindings": Command(_bindings),
    "clear": Command(_clear),
    "load": Command(_load, "FILE"),
    "trace": Command(_trace, "[PROGRAM]"),
    "step": Command(_step, "[PROGRAM]"),
    "compile": Command(_compile, "[PROGRAM]"),
    "rules": Command(_rules, "[all]", lambda _: ["all"]),
    "compare": Command(_compare, "[PROGRAM]"),
    "fuel": Command(_fuel, "N"),
    "examples": Command(_examples, "[N]"),
    "help": Command(_help),
    "quit": Command(_quit),
}
