"""The five passes in a row. Each reads the source that the one before it wrote."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from operator import call
from pathlib import PurePosixPath

import libcst as cst
from libcst.codemod import CodemodContext

from derive import codemods
from derive.analysis import explanation, seriousness
from derive.analysis.scopes import Program
from derive.errors import DeriveError
from derive.header import DEFAULT_MAX_DEPTH
from derive.output import stage_text
from derive.output.linking import Linker
from derive.passes import MODULE, Job
from derive.report import Report
from derive.rewriting.names import Names
from derive.stack import with_large_stack
from derive.stage_list import DESCRIPTIONS, FAST, MACHINE, STAGES
from derive.syntax import reading
from derive.syntax.validity import within_limits

_CONVERTED = {"machine": MACHINE, "fast": FAST}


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
        self.place = _common_place(list(filenames.values()))
        seriousness.check_entries(self.analysis.scopes, self.entry, self.place)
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

    def stages(self, style: frozenset[str]) -> Iterator[Program]:
        """After each pass, the modules that have a part in the machine. A drop-in is written
        only at the end, so these have no support code and no layout."""
        job = Job(self.place, self.entry, style, self.program, self.analysis)
        program: Program = self.program
        for codemod in codemods.IN_ORDER:
            program = codemod(CodemodContext()).transform(program, job)
            yield program
            program = _reread(program)

    def converted(
        self, stage: str, shared: bool, passed: Callable[[int], None] = lambda _: None
    ) -> tuple[int, Program, Names]:
        if stage not in _CONVERTED:
            raise DeriveError(f"the stage must be 'fast' or 'machine', not {stage!r}")
        words = {"private": True, "shared": shared, "api": stage == "machine"}
        style = frozenset(word for word in words if words[word])
        for number, program in enumerate(
            islice(self.stages(style), _CONVERTED[stage]), 1
        ):
            passed(number)
        return number, program, Names.read(program)


@with_large_stack
def _converted(
    text: str, source: str, filename: str, output: str | None, number: int, names: Names
) -> str:
    author = stage_text.Author(source)
    with within_limits(filename):
        written = stage_text.write(text, DESCRIPTIONS[number].opening, author, names)
    path = _seen_from(output, filename)
    return stage_text.with_source_lines(written, author, path, names)


def _common_place(filenames: list[str]) -> str:
    """The one file, or the folder that holds them all."""
    if len(filenames) < 2:
        return "".join(filenames)
    return os.path.join(os.path.commonpath(filenames), "")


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
    sources = _Sources({MODULE: source}, {MODULE: filename}, entry)
    job = Job(filename, sources.entry, analysis=sources.analysis)
    files, text = {STAGES[0]: source}, source
    origins: dict[str, dict[int, int]] = {}
    known: dict[int, int] | None = None
    for name, codemod in zip(STAGES[1:], codemods.IN_ORDER, strict=True):
        step = codemod(CodemodContext(), max_depth=max_depth)
        written = step.next_stage(text, job, formatted)
        text = files[name] = written.text
        known = origins[name] = written.traced(known)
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
    sources = _Sources({MODULE: source}, {MODULE: filename}, entry)
    with within_limits(filename):
        number, program, names = sources.converted(stage, False)
    module = Linker(number, names, max_depth).link(program[MODULE])
    text = sources.writer(MODULE, module, number, names, output)()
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
        number, program, names = read.converted(
            stage, True, lambda n: report(n * len(paths) // FAST, total)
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
    return _Sources({MODULE: source}, {MODULE: filename}, entry).report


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
