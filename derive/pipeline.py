"""The five passes in a row. Each reads the source that the one before it wrote."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from operator import call
from pathlib import PurePosixPath
from typing import Protocol, TypeVar

import libcst as cst
from libcst.codemod import CodemodContext

from derive import codemods
from derive.analysis import explanation, seriousness
from derive.analysis.scopes import Program
from derive.dropin.at_once import enters_at_once
from derive.dropin.hybrid_text import Hybrid, Joiner
from derive.dropin.tail_counting import without_tail_calls
from derive.errors import DeriveError
from derive.header import DEFAULT_MAX_DEPTH
from derive.output import stage_text
from derive.output.linking import Linker
from derive.passes import MODULE, Job, Twins
from derive.report import Report
from derive.rewriting.names import Names
from derive.stack import with_large_stack
from derive.stage_list import DESCRIPTIONS, FAST, MACHINE, STAGES
from derive.syntax import reading
from derive.syntax.validity import within_limits

_CONVERTED = {"hybrid": FAST, "fast": FAST, "machine": MACHINE}
_MOST_TOGETHER = 40_000
"""Lines that are analysed as one program for the hybrid. Analysis is not linear, so past this
each module gets a machine of its own, and a recursion between them takes fresh stacks."""

Written = tuple[str, dict[int, int]]


_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


class Mapper(Protocol):
    def __call__(
        self, function: Callable[[_Job], _Result], jobs: Iterable[_Job], /
    ) -> Iterator[_Result]: ...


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
        count_tail_calls: bool = False,
    ) -> None:
        self.count_tail_calls = count_tail_calls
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

    def stages(self, style: frozenset[str], twins: Twins) -> Iterator[Program]:
        """After each pass, the modules that have a part in the machine. A drop-in is written
        only at the end, so these have no support code and no layout."""
        job = Job(self.place, self.entry, style, self.program, self.analysis, twins)
        program: Program = self.program
        if self.count_tail_calls:
            program = without_tail_calls(program, self.analysis)
            job = replace(job, analysis=None)
        for codemod in codemods.IN_ORDER:
            program = codemod(CodemodContext()).transform(program, job)
            yield program
            program = _reread(program)

    def writers(
        self,
        stage: str,
        shared: bool,
        max_depth: int,
        outputs: Mapping[str, str | None],
        passed: Callable[[int], None] = lambda _: None,
    ) -> tuple[dict[str, Callable[[], Written]], Report]:
        """For each module that changes, the job of writing it, to be saved at its `outputs`."""
        if stage not in _CONVERTED:
            cause = f"the stage must be 'hybrid', 'fast' or 'machine', not {stage!r}"
            raise DeriveError(cause)
        words = {"private": True, "shared": shared, "api": stage == "machine"}
        style = frozenset(word for word in words if words[word])
        modules = self.analysis.scopes.modules.values() if stage == "hybrid" else ()
        kept = (m for m in modules if not enters_at_once(m, self.analysis))
        twins: Twins = {module.name: {} for module in kept}
        with within_limits(self.place):
            stages = islice(self.stages(style, twins), _CONVERTED[stage])
            for number, program in enumerate(stages, 1):
                passed(number)
        names = Names.read(program)
        linker = Linker(number, names, max_depth, self.program if shared else ())
        paths = {n: _seen_from(outputs[n], self.filenames[n]) for n in self.program}
        jobs: dict[str, Callable[[], Written]] = {}
        if stage != "hybrid":
            for name, module in program.items():
                origin = self.texts[name], self.filenames[name], paths[name]
                code = linker.link(module).code
                jobs[name] = partial(_written, code, *origin, number, names)
            return jobs, self.report
        joiner = Joiner(self.analysis.scopes, program, twins, linker, max_depth)
        for name, text in self.texts.items():
            if hybrid := joiner.hybrid(name, text, paths[name]):
                jobs[name] = partial(_written_hybrid, hybrid, self.filenames[name])
        analysis = self.analysis.only_cycles_in(twins)
        return jobs, explanation.narrowed(self.report, analysis, self.filenames)


@with_large_stack
def _written(
    text: str, source: str, filename: str, path: str, number: int, names: Names
) -> Written:
    author = stage_text.Author(source)
    with within_limits(filename):
        written = stage_text.write(text, DESCRIPTIONS[number].opening, author, names)
    return stage_text.with_source_lines(written, author, path, names), {}


@with_large_stack
def _written_hybrid(hybrid: Hybrid, filename: str) -> Written:
    with within_limits(filename):
        return hybrid.written()


def _common_place(filenames: list[str]) -> str:
    """The one file, or the folder that holds them all."""
    if len(filenames) < 2:
        return "".join(filenames)
    if len(set(map(os.path.isabs, filenames))) > 1:
        filenames = list(map(os.path.abspath, filenames))
    return os.path.join(os.path.commonpath(filenames) or os.curdir, "")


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
    stage: str = "hybrid",
    entry: Iterable[str] = (),
    max_depth: int = DEFAULT_MAX_DEPTH,
    output: str | None = None,
    count_tail_calls: bool = False,
) -> Derivation:
    """A replacement for one module. `output` is where it will be, if that is known."""
    sources = _Sources({MODULE: source}, {MODULE: filename}, entry, count_tail_calls)
    jobs, report = sources.writers(stage, False, max_depth, {MODULE: output})
    text, origins = jobs[MODULE]() if jobs else (source, {})
    return Derivation({filename: text}, report, {filename: origins})


@with_large_stack
def convert_tree(
    sources: Mapping[str, str],
    *,
    root: str,
    stage: str = "hybrid",
    entry: Iterable[str] = (),
    max_depth: int = DEFAULT_MAX_DEPTH,
    output: str | None = None,
    count_tail_calls: bool = False,
    progress: Callable[[int, int], None] | None = None,
    each: Mapper = map,
    filenames: Mapping[str, str] | None = None,
) -> Derivation:
    """Replacements for the modules of a folder or package, by path within it.

    `each` is a `map`, and may do its jobs in other processes. `filenames` says where each
    source is, if they are not all under `root`.
    """
    report = progress or (lambda done, total: None)
    paths = _module_paths(sources, root)
    filenames = filenames or {path: os.path.join(root, path) for path in sources}
    total = 2 * len(paths)
    report(0, total)
    saved = {
        name: output and os.path.join(output, path) for name, path in paths.items()
    }
    lines = sum(text.count("\n") for text in sources.values())
    if stage == "hybrid" and lines > _MOST_TOGETHER and not entry:
        alone = partial(
            convert_file, max_depth=max_depth, count_tail_calls=count_tail_calls
        )
        parts = [
            partial(
                alone,
                sources[path],
                filename=filenames[path],
                output=saved[name],
            )
            for name, path in paths.items()
        ]
        return _gathered(paths.values(), each(call, parts), report)
    read = _read_tree(sources, paths, filenames, entry, count_tail_calls)
    jobs, found = read.writers(
        stage, True, max_depth, saved, lambda n: report(n * len(paths) // FAST, total)
    )
    files, origins = dict(sources), {}
    for done, (name, written) in enumerate(zip(jobs, each(call, jobs.values())), 1):
        files[paths[name]], origins[paths[name]] = written
        report(len(paths) + done * len(paths) // len(jobs), total)
    report(total, total)
    return Derivation(files, found, origins)


def _gathered(
    paths: Collection[str],
    parts: Iterable[Derivation],
    progress: Callable[[int, int], None],
) -> Derivation:
    """Of modules that were converted one by one."""
    whole = Derivation({}, Report((), ()))
    for done, (path, part) in enumerate(zip(paths, parts), 1):
        (whole.files[path],), (whole.origins[path],) = (
            part.files.values(),
            part.origins.values(),
        )
        whole = replace(whole, report=whole.report + part.report)
        progress(done, len(paths))
    return whole


@with_large_stack
def explain(
    sources: Mapping[str, str], *, root: str | None = None, entry: Iterable[str] = ()
) -> Report:
    """What would join the machine. With no `root`, the one key of `sources` is a file's name."""
    if root is not None:
        filenames = {path: os.path.join(root, path) for path in sources}
        return _read_tree(
            sources, _module_paths(sources, root), filenames, entry
        ).report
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
    sources: Mapping[str, str],
    paths: Mapping[str, str],
    filenames: Mapping[str, str],
    entry: Iterable[str],
    count_tail_calls: bool = False,
) -> _Sources:
    texts = {name: sources[path] for name, path in paths.items()}
    files = {name: filenames[path] for name, path in paths.items()}
    return _Sources(texts, files, entry, count_tail_calls)
