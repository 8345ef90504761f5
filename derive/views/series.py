"""A series of stages that can be read side by side: a source, and what was made from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

from derive.errors import DeriveError
from derive.stage_list import DESCRIPTIONS, MACHINE, REVERSE_STAGES, REVERSED

_WAY_BACK = (
    (
        "Machine",
        "The source, as its author wrote it. What remains to be done is data, and so "
        "are functions. The passes hand these back to Python in turn.",
    ),
    (
        "Tail calls",
        "Each kind of state becomes a function, and each transition a tail call. The "
        "loop that drove the machine is gone.",
    ),
    (
        "CPS",
        "One function alone takes frames apart, so a frame can be replaced by what that "
        "function would do with it. Continuations are now closures.",
    ),
    (
        "Direct style",
        "Each continuation is used once, and last, so passing it a value is returning "
        "that value. What remains to be done is on Python's stack.",
    ),
    (
        "Evaluator",
        "A record that one place alone applies becomes a function, and that place a "
        "call. Where there is no such record, nothing changes.",
    ),
)


@dataclass(frozen=True)
class Stage:
    name: str
    """That of its file, such as `s2_cps`."""
    title: str
    note: str
    """What the pass did, in two or three sentences."""
    text: str
    origins: Mapping[int, int]
    """The line of the series' source that each line comes from."""

    source: str = ""
    """The name of its file, where the author chose that."""

    @property
    def filename(self) -> str:
        return self.source or f"{self.name}.py"

    @property
    def number(self) -> str:
        return self.name.partition("_")[0][1:]

    def with_text(self, text: str) -> Stage:
        """Another version of this stage. The lines that are the same keep their origins."""
        if text == self.text:
            return self
        matcher = SequenceMatcher(None, self.text.split("\n"), text.split("\n"))
        origins = {
            new + n: self.origins[old + n]
            for old, new, size in matcher.get_matching_blocks()
            for n in range(1, size + 1)
            if old + n in self.origins
        }
        return replace(self, text=text, origins=origins)


@dataclass(frozen=True)
class Series:
    stages: tuple[Stage, ...]
    """The source comes first."""
    usual: tuple[int, ...]
    """The stages that are shown unless others are asked for."""
    machine: int
    """The stage in which the rules have their lines."""

    def with_texts(self, files: Mapping[str, str]) -> Series:
        stages = (stage.with_text(files[stage.name]) for stage in self.stages)
        return replace(self, stages=tuple(stages))

    def choose(self, words: Sequence[str]) -> tuple[int, ...]:
        return tuple(dict.fromkeys(map(self._find, words))) or self.usual

    def _find(self, word: str) -> int:
        for index, stage in enumerate(self.stages):
            short, _, long = stage.name.partition("_")
            if word.removesuffix(".py") in (stage.number, short, long, stage.name):
                return index
        names = ", ".join(stage.name for stage in self.stages)
        raise DeriveError(f"there is no stage {word}; give a number, or one of {names}")


def derivation(
    files: Mapping[str, str], origins: Mapping[str, Mapping[int, int]]
) -> Series:
    """The way from an evaluator to its machine."""
    stages = (
        Stage(d.file, d.heading, d.caption, files[d.file], origins.get(d.file, {}))
        for d in DESCRIPTIONS
    )
    return Series(tuple(stages), usual=(0, MACHINE), machine=MACHINE)


def way_back(
    files: Mapping[str, str], origins: Mapping[str, Mapping[int, int]], source: str
) -> Series:
    """The way from a machine to its evaluator, or the part of it that `files` has."""
    first, *rest = (
        Stage(name, title, note, files[name], origins.get(name, {}))
        for name, (title, note) in zip((REVERSED, *REVERSE_STAGES), _WAY_BACK)
        if name in files
    )
    usual = tuple(sorted({0, len(rest)}))
    return Series((replace(first, source=source), *rest), usual, machine=0)


def is_reverse(word: str) -> bool:
    """Whether a word can only mean a stage of the way back."""
    spellings = ((name, name.partition("_")[0]) for name in (REVERSED, *REVERSE_STAGES))
    return any(word.removesuffix(".py") in pair for pair in spellings)
