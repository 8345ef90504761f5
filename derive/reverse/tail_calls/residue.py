"""The language between specialization and placement: what is left of a machine.

Its variables and functions still have the names that cannot clash, which `Supply` gave them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import libcst as cst

from derive.reverse.tail_calls.store import Supply
from derive.syntax.nodes import Block, Expression


@dataclass(frozen=True)
class Entry:
    """A function of the source that starts the machine."""

    function: cst.FunctionDef
    site: Expression | None = None
    """The expression that the function stands for, if the module has no such function."""


@dataclass(frozen=True)
class Start:
    """What an entry has become."""

    entry: Entry
    parameters: Mapping[str, str]
    """The author's name for each."""
    body: Block


@dataclass(frozen=True)
class Point:
    """A new function: one place in the machine, for one shape of state."""

    name: str
    helper: cst.FunctionDef | None
    """The function of the source that begins here; None at the head of the loop."""
    parameters: Mapping[str, cst.Annotation | None]
    kinds: Sequence[str]
    tags: Sequence[tuple[str, Expression]]
    """The classes and the constants that set this function apart from the others."""
    body: Block


@dataclass(frozen=True)
class Residue:
    starts: Sequence[Start]
    points: Sequence[Point]
    unfolded: set[cst.FunctionDef]
    globals: set[str]
    """The variables that the unfolded functions declared `global`."""
    supply: Supply
