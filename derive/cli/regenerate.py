"""Turn an evaluator into an abstract machine.

With no command, regenerate stages 1 to 5 of every machine under ./stages. Where
there is no ./stages, the bundled machines are copied there first. The rules in
paper_notes/machines are kept fresh too.

examples:
  python -m derive
  derive --check
  derive run -e '1 + 2'
  derive convert interpreter.py -o stack_safe.py
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from derive.cli.messages import FAILED, SUCCESS, counted, say
from derive.cli.options import add_force
from derive.cli.workers import parallel_map
from derive.errors import DeriveError, about
from derive.execution.catalogue import BUNDLED, LOCAL, Machine, machines_in
from derive.files.inputs import read_python, tree_files
from derive.files.outputs import Output, write
from derive.stage_list import MACHINE, STAGES

_MOST_NAMED = 10


def declare(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--check", action="store_true", help="write nothing; name each stale stage"
    )
    add_force(parser, dest="force_stages")
    parser.add_argument(
        "--verbose", action="store_true", help="name each file written, however many"
    )


def execute(options: Namespace) -> int:
    if options.check:
        return _check(_machines(LOCAL if LOCAL.exists() else BUNDLED))

    if not LOCAL.exists():
        files = tree_files(BUNDLED).items()
        write(Output(LOCAL / name, path.read_bytes()) for name, path in files)
        print(f"copied the bundled machines to {LOCAL}")
    elif LOCAL.resolve().parent.name in ("site-packages", "dist-packages"):
        raise DeriveError(
            "is the installed package; work in another folder", str(LOCAL)
        )
    machines = _machines(LOCAL)
    outputs = [Output(path, text.encode()) for path, text in _stale(machines).items()]
    stages = [output for output in outputs if output.path.suffix == ".py"]
    pages = [output for output in outputs if output not in stages]
    inputs = [machine.path(0) for machine in machines]
    written = write(stages, inputs=inputs, force=options.force_stages)
    # A page is its author's, but all that changes lies between derive's own marks.
    written += write(pages, force=True)
    if len(written) > _MOST_NAMED and not options.verbose:
        print(f"wrote {counted(len(written), 'file')}; {_up_to_date(machines)}")
    else:
        for path in written:
            print(f"wrote {path}")
    if not outputs:
        print(_up_to_date(machines))
    return SUCCESS


def _check(machines: list[Machine]) -> int:
    stale = _stale(machines)
    for path in stale:
        state = "stale" if path.exists() else "missing"
        say(f"{path}: is {state}; `python -m derive` regenerates it")
    if stale:
        return FAILED
    print(_up_to_date(machines))
    return SUCCESS


def _up_to_date(machines: list[Machine]) -> str:
    return f"{counted(len(machines), 'machine')} up to date"


def _machines(root: Path) -> list[Machine]:
    if machines := machines_in(root):
        return machines
    raise DeriveError(f"holds no machine (a folder with {STAGES[0]}.py)", str(root))


def _stale(machines: list[Machine]) -> dict[Path, str]:
    """What each stage or page of notes that is missing or out of date should hold."""
    with parallel_map(len(machines)) as each:
        results = list(each(_stale_stages, machines))
    return {path: text for result in results for path, text in result.items()}


def _stale_stages(machine: Machine) -> dict[Path, str]:
    from derive import pipeline
    from derive.views.notes import stale_page

    source = machine.path(0)
    # The same name wherever the folder is, so that the output is the same too.
    filename = (LOCAL / machine.name / source.name).as_posix()
    with about(filename):
        files = pipeline.build(read_python(source), filename=filename).files
    fresh = {machine.path(n): files[STAGES[n]] for n in range(1, len(STAGES))}
    return {
        path: text
        for path, text in fresh.items()
        if not path.is_file() or path.read_text("utf-8", errors="replace") != text
    } | stale_page(machine, files[STAGES[MACHINE]])
