r"""Read the stages side by side, in the terminal or as one self-contained page.

The page also has the rules and a stepper. Your own file is run only for --call.

examples:
  derive show cek
  derive show evaluator.py --stages 0 2 4
  derive show cek --html cek.html -e '(\x. x + 1) 5'
  derive show evaluator.py --html page.html --call 'evaluate(("+", 1, 2))'
  derive show --html catalogue
  derive show machine.py --reverse
  derive show cek --stages r2 r3
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from derive.cli import way_back
from derive.cli.messages import SUCCESS, counted, say
from derive.cli.options import add_force, at_least, check_folder
from derive.cli.workers import parallel_map
from derive.errors import DeriveError
from derive.execution import catalogue
from derive.execution.failures import read_or_refuse
from derive.execution.stage import TRACE_FUEL
from derive.files.outputs import Output, write
from derive.stage_list import MACHINE, STAGES

if TYPE_CHECKING:
    from derive.views.recording import Recording
    from derive.views.series import Series
    from derive.views.subject import Subject

_MOST_STAGES = 3


def declare(parser: ArgumentParser) -> None:
    parser.add_argument(
        "subject",
        nargs="?",
        metavar="MACHINE|FILE",
        help="without one, --html writes every machine into a folder",
    )
    parser.add_argument(
        "--stages",
        nargs="+",
        default=[],
        metavar="STAGE",
        help="up to three, by number or name (default: 0 4)",
    )
    parser.add_argument(
        "--reverse",
        action="store_true",
        help="show the way back from a machine; so does a folder that reverse wrote",
    )
    parser.add_argument(
        "--all",
        action="store_true",
        help="in the terminal, also print support code and what did not change",
    )
    parser.add_argument("--html", type=Path, metavar="OUT", help="write a page")
    run = parser.add_mutually_exclusive_group()
    run.add_argument(
        "-e", dest="text", metavar="TEXT", help="a program to step through"
    )
    run.add_argument("--call", metavar="EXPR", help="a Python call to step through")
    parser.add_argument(
        "--fuel",
        type=at_least(1),
        default=TRACE_FUEL,
        metavar="N",
        help=f"record at most N states (default: {TRACE_FUEL:,})",
    )
    add_force(parser)


def execute(options: Namespace) -> int:
    from derive.views.series import is_reverse
    from derive.views.subject import find

    # In `--stages 0 4 cek`, argparse takes the machine for one more stage.
    if options.subject is None and options.stages and _is_subject(options.stages[-1]):
        options.subject = options.stages.pop()
    if len(options.stages) > _MOST_STAGES:
        raise DeriveError(f"--stages takes at most {_MOST_STAGES} stages")
    backwards = options.reverse or any(map(is_reverse, options.stages))
    if options.subject is None:
        if backwards:
            raise DeriveError("the way back needs a machine, a file or a folder")
        _write_catalogue(options)
    elif backwards or way_back.is_written(options.subject):
        _show_way_back(options.subject, options)
    elif options.html is None:
        subject = find(options.subject)
        series = _series(subject)
        _print(series, series.choose(options.stages), _run(subject, options), options)
    else:
        subject = find(options.subject)
        _write_page(_page(subject, options), Path(subject.filename), options)
    return SUCCESS


def _write_page(page: str, source: Path, options: Namespace) -> None:
    write([Output(options.html, page.encode())], inputs=[source], force=options.force)
    print(f"wrote {options.html}")


def _show_way_back(name: str, options: Namespace) -> None:
    from derive.views import series as views
    from derive.views.page.documents import page

    if options.text is not None or options.call is not None:
        raise DeriveError("the way back has no stepper; leave out -e and --call")
    if way_back.is_written(name):
        stages = way_back.written(Path(name))
        fresh = way_back.written_again(stages)
    else:
        is_file = Path(name).suffix or Path(name).is_file()
        path = Path(name) if is_file else catalogue.find(name).path(MACHINE)
        stages = fresh = way_back.derived(path)
    series = views.way_back(fresh.files, fresh.origins, stages.path.name)
    series = series.with_texts(stages.files)
    chosen = series.choose(options.stages)
    if options.html is None:
        _print(series, chosen, None, options)
    else:
        title = f"{Path(name).name}, reversed"
        _write_page(page(title, "", series, chosen, [], []), stages.path, options)


def _is_subject(word: str) -> bool:
    names = {machine.name for machine in catalogue.machines()}
    return Path(word).is_file() or way_back.is_written(word) or word in names


def _print(
    series: Series, chosen: Sequence[int], run: Recording | None, options: Namespace
) -> None:
    from rich.console import Console

    from derive.terminal import encodable
    from derive.views.columns import Columns

    console = Console(highlight=False)
    columns = Columns(console, series, chosen)
    # Written here and not by rich, which takes a closed pipe for a failure.
    with console.capture() as capture:
        for line in [*columns.lines(options.all), *(columns.run(run) if run else ())]:
            console.print(line, soft_wrap=True)
    sys.stdout.write(encodable(capture.get(), console.encoding))


def _page(subject: Subject, options: Namespace) -> str:
    from derive.views import recording
    from derive.views.page.documents import page
    from derive.views.rule_table import read_rules
    from derive.views.subject import MachineSubject

    series = _series(subject)
    chosen = series.choose(options.stages)
    run = _run(subject, options)
    runs = [run] if run else recording.examples(subject)
    return page(
        subject.name,
        subject.machine.summary() if isinstance(subject, MachineSubject) else "",
        series,
        chosen,
        read_rules(subject),
        runs,
        in_catalogue=options.subject is None,
    )


def _write_catalogue(options: Namespace) -> None:
    from derive.views.page.documents import INDEX, filename, index

    folder = options.html
    if folder is None:
        raise DeriveError("name a machine or a file, or give --html DIR for them all")
    if options.text is not None or options.call is not None:
        raise DeriveError("a program needs a machine or a file to run on; name one")
    check_folder(folder, "the catalogue needs a folder")
    machines = catalogue.machines()
    pages = {INDEX: index(machines)}
    with parallel_map(len(machines)) as each:
        texts = each(partial(_catalogue_page, options), machines)
        pages.update(zip(map(filename, machines), texts))
    outputs = [Output(folder / name, text.encode()) for name, text in pages.items()]
    write(outputs, force=options.force)
    print(f"wrote {folder / INDEX} and {counted(len(machines), 'machine')}")


def _catalogue_page(options: Namespace, machine: catalogue.Machine) -> str:
    from derive.views.subject import MachineSubject

    return _page(MachineSubject(machine), options)


def _series(subject: Subject) -> Series:
    """A machine's stages are shown as they stand, and derived again for their origins."""
    from derive import pipeline
    from derive.views.series import derivation
    from derive.views.subject import FileSubject

    files = {name: subject.text(n) for n, name in enumerate(STAGES)}
    if isinstance(subject, FileSubject):
        fresh = subject.derivation
    else:
        fresh = pipeline.build(subject.text(0), filename=subject.filename)
    if fresh.files != files:
        say(f"{subject.name}: has stale stages; `python -m derive` regenerates them")
    return derivation(fresh.files, fresh.origins).with_texts(files)


def _run(subject: Subject, options: Namespace) -> Recording | None:
    from derive.views.recording import record

    text = options.text if options.call is None else options.call
    if text is None:
        return None
    with redirect_stdout(sys.stderr):
        if options.call is not None:
            call = subject.call(text)
        elif subject.language is None:
            cause = "has no language to read a program in; give --call EXPR"
            raise DeriveError(cause, subject.filename)
        else:
            call = subject.program(read_or_refuse(subject.language, text, "<program>"))
        run = record(subject, call, text, min(options.fuel, sys.maxsize))
    if options.html and not run.is_ordinary:
        say(run.outcome)
    return run
