"""The five passes in a row. Each reads the source that the one before it wrote."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from operator import call
from pathlib import PurePosixPath

import libcst as cst

from derive.analysis import explanation, seriousness
from derive.analysis.scopes import Program
from derive.errors import DeriveError
from derive.header import DEFAULT_MAX_DEPTH, STAGES
from derive.passes import (
    closures,
    cps,
    defunctionalization,
    explicit,
    fusion,
    machine,
    writing,
)
from derive.passes.linking import Linker
from derive.passes.names import Names
from derive.report import Report
from derive.stack import with_large_stack
from derive.syntax import reading
from derive.syntax.validity import within_limits

_TITLES = {
    1: "Stage 1, closure conversion: function values are records.",
    2: "Stage 2, CPS: every serious call is a tail call.",
    3: "Stage 3, defunctionalization: continuations are frames.",
    4: "Stage 4, the machine: each case is one transition.",
    5: "Stage 5, the fused loop: locals and tuples.",
}
_CONVERTED = {"machine": 4, "fast": 5}


@dataclass(frozen=True)
class Derivation:
    files: dict[str, str]
    report: Report
    origins: dict[str, dict[int, int]] = field(default_factory=dict)
    """For each file, the line of the source that each of its lines comes from."""


class _Sources:
    """Modules that have been read and analysed, by dotted name."""

    def __init__(
        self,
        texts: Mapping[str, str],
        filenames: Mapping[str, str],
        entry: Iterable[str],
    ) -> None:
        self.entry = (entry,) if isinstance(entry, str) else tuple(entry)
        self.texts = {name: reading.plain(text) for name, text in texts.items()}
        self.filenames = filenames
        self.program: dict[str, cst.Module] = {}
        lines: dict[int, int] = {}
        for name, text in self.texts.items():
            self.program[name], found = reading.read(text, filenames[name])
            lines.update(found)
        self.analysis = seriousness.analyse(self.program, self.entry)
        seriousness.check_entries(
            self.analysis.scopes,
            self.entry,
            _common_place(list(filenames.values())),
        )
        self.report = explanation.explain(self.analysis, filenames, lines)

    def writer(
        self,
        name: str,
        module: cst.Module,
        number: int,
        names: Names,
        output: str | None,
    ) -> Callable[[], str]:
        """The job of writing a converted module, which is to be saved as `output`."""
        source, filename = self.texts[name], self.filenames[name]
        return partial(_converted, module.code, source, filename, output, number, names)

    def stages(self, style: set[str]) -> Iterator[tuple[int, Program, Names]]:
        """Stages 1 to 5 of the modules that have a part in the machine."""
        names = Names.settle(self.program, self.analysis.scopes, style)
        program = explicit.transform(self.program, self.analysis, names)
        analysis = self.analysis
        if program is not self.program:
            analysis = seriousness.analyse(program, self.entry)
            names = Names(program, names.renamed, style)
        first = closures.transform(program, analysis, names)
        changed = [name for name in program if first[name] is not program[name]]
        if "api" in style and changed:
            roots = [name for name in program if _is_root(name) and name not in changed]
            first = {**first, **{name: names.announce(first[name]) for name in roots}}
            changed += roots
        yield 1, {name: first[name] for name in changed}, names
        second = cps.transform(
            {**first, **_reread({n: first[n] for n in changed})}, self.entry
        )
        program = {name: second[name] for name in changed}
        yield 2, program, names
        for number, step in enumerate((defunctionalization, machine), 3):
            program = step.transform(_reread(program))
            yield number, program, names
        beside = {name: first[name] for name in first if name not in program}
        yield 5, fusion.transform(_reread(program), beside), names


@with_large_stack
def _converted(
    text: str, source: str, filename: str, output: str | None, number: int, names: Names
) -> str:
    author = writing.Author(source)
    with within_limits(filename):
        written = writing.write(text, _TITLES[number], author, names)
    path = _seen_from(output, filename)
    return writing.with_source_lines(written, author, path, names)


def _common_place(filenames: list[str]) -> str:
    """The one file, or the folder that holds them all."""
    if len(filenames) < 2:
        return "".join(filenames)
    return os.path.join(os.path.commonpath(filenames), "")


def _is_root(module: str) -> bool:
    """Whether this is a top-level package, where its users will look for the API."""
    return module.split(".")[1:] == ["__init__"]


def _reread(program: Program) -> Program:
    return {name: cst.parse_module(module.code) for name, module in program.items()}


@with_large_stack
def build(
    source: str,
    *,
    filename: str = "<source>",
    entry: Iterable[str] = (),
    max_depth: int = DEFAULT_MAX_DEPTH,
    formatted: bool = True,
) -> Derivation:
    """All six stages of one module, by stage name."""
    sources = _Sources({"module": source}, {"module": filename}, entry)
    author = writing.Author(sources.texts["module"])
    files, origins = {STAGES[0]: source}, {}
    with within_limits(filename):
        for number, program, names in sources.stages(set()):
            code = Linker(number, names, max_depth).link(program["module"]).code
            written = writing.write(code, _TITLES[number], author, names, formatted)
            name = STAGES[number]
            files[name], origins[name] = written.text, written.origins
    return Derivation(files, sources.report, origins)


@with_large_stack
def convert_file(
    source: str,
    *,
    filename: str = "<source>",
    stage: str = "fast",
    entry: Iterable[str] = (),
    max_depth: int = DEFAULT_MAX_DEPTH,
    output: str | None = None,
) -> Derivation:
    """A replacement for one module. `output` is where it will be, if that is known."""
    sources = _Sources({"module": source}, {"module": filename}, entry)
    with within_limits(filename):
        number, program, names = _last_stage(sources, stage, set())
    module = Linker(number, names, max_depth).link(program["module"])
    text = sources.writer("module", module, number, names, output)()
    return Derivation({filename: text}, sources.report)


@with_large_stack
def convert_tree(
    sources: Mapping[str, str],
    *,
    root: str,
    stage: str = "fast",
    entry: Iterable[str] = (),
    max_depth: int = DEFAULT_MAX_DEPTH,
    output: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    each: Callable[..., Iterator[str]] = map,
) -> Derivation:
    """Replacements for the modules of a folder or package, by path within it.

    `each` is a `map`, and may do its jobs in other processes.
    """
    report = progress or (lambda done, total: None)
    paths = _module_paths(sources, root)
    total = 2 * len(paths)
    report(0, total)
    read = _read_tree(sources, paths, root, entry)
    with within_limits(root):
        number, program, names = _last_stage(
            read, stage, {"shared"}, lambda n: report(n * len(paths) // 5, total)
        )
    linker = Linker(number, names, max_depth, paths)
    files = dict(sources)
    jobs = {}
    for name, module in program.items():
        saved = output and os.path.join(output, paths[name])
        jobs[paths[name]] = read.writer(name, linker.link(module), number, names, saved)
    for done, (path, text) in enumerate(zip(jobs, each(call, jobs.values())), 1):
        files[path] = text
        report(len(paths) + done * len(paths) // len(program), total)
    report(total, total)
    return Derivation(files, read.report)


@with_large_stack
def explain(
    sources: Mapping[str, str], *, root: str | None = None, entry: Iterable[str] = ()
) -> Report:
    """What would join the machine. With no `root`, the one key of `sources` is a file's name."""
    if root is not None:
        return _read_tree(sources, _module_paths(sources, root), root, entry).report
    ((filename, source),) = sources.items()
    return _Sources({"module": source}, {"module": filename}, entry).report


def _last_stage(
    sources: _Sources,
    stage: str,
    style: set[str],
    passed: Callable[[int], None] = lambda _: None,
) -> tuple[int, Program, Names]:
    if stage not in _CONVERTED:
        raise DeriveError(f"the stage must be 'fast' or 'machine', not {stage!r}")
    for found in sources.stages(
        style | {"private"} | ({"api"} if stage == "machine" else set())
    ):
        passed(found[0])
        if found[0] == _CONVERTED[stage]:
            break
    return found


def _seen_from(output: str | None, source: str) -> str:
    """The path of a source, in a form that holds wherever its output is run from."""
    if output is None:
        return source.removeprefix("./")
    try:
        path = os.path.relpath(source, os.path.dirname(os.path.abspath(output)))
    except ValueError:  # They are on different drives.
        return os.path.abspath(source)
    return "./" + path.replace(os.sep, "/")


def _module_paths(sources: Mapping[str, str], root: str) -> dict[str, str]:
    package = (
        [os.path.basename(os.path.abspath(root))] if "__init__.py" in sources else []
    )
    return {
        ".".join([*package, *PurePosixPath(path).with_suffix("").parts]): path
        for path in sorted(sources)
    }


def _read_tree(
    sources: Mapping[str, str], paths: dict[str, str], root: str, entry: Iterable[str]
) -> _Sources:
    filenames = {name: os.path.join(root, path) for name, path in paths.items()}
    return _Sources(
        {name: sources[path] for name, path in paths.items()}, filenames, entry
    )
