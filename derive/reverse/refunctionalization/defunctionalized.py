"""A machine read as a defunctionalized program: what the steps of this pass hand one another.

A continuation is a `Spine` of `Frame`s. Frames of one `Kind` share a rule, which is their part
of the `Apply` function.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import libcst as cst

from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression

HOLE = "_derive_hole_"
"""Begins the name of the variable that stands for a field in a template or a rule."""
REST = f"{HOLE}rest"
HELD = f"{HOLE}held"
"""Begins the name of a field that holds a second continuation."""
WHOLE = f"{HOLE}whole"
RESUME = "_derive_resume"
"""`RESUME(k, *values)` stands for the one apply function until frames are closures."""

Slots = Mapping[str, int]
"""For each function of the machine, the position of its continuation."""
Fields = dict[str, Expression]
"""What fills each hole, in order of evaluation."""


def continuation_of(statement: cst.CSTNode, slots: Slots) -> str:
    """Its parameter, if this is a function of the machine; otherwise empty."""
    if isinstance(statement, cst.FunctionDef) and statement.name.value in slots:
        return statement.params.params[slots[statement.name.value]].name.value
    return ""


@dataclass(frozen=True)
class Frame:
    """An expression that builds one frame on top of the rest."""

    template: Expression
    """The same expression, with a hole for each field and one for the rest."""
    fields: Fields
    top: Expression
    """The part of the template that is the frame alone."""
    whole: Expression
    """And what was written there."""

    @property
    def kind(self) -> str:
        return nodes.code(self.template)

    @property
    def is_linked(self) -> bool:
        return REST in self.fields


@dataclass(frozen=True)
class Spine:
    frames: Sequence[Frame]
    """From the top down."""
    base: Expression | None
    """What they stand on, unless the last of them ends the continuation."""


@dataclass(frozen=True)
class Kind:
    """The frames that have one template."""

    first: Frame
    rule: Block
    """What resuming such a frame does, in terms of its holes."""
    names: Mapping[str, str]
    """What the author calls each hole."""
    annotations: Mapping[str, cst.Annotation]
    is_whole: bool
    """Whether the rule keeps the frame as a value, as Krivine's machine keeps a thunk."""
    sites: int = 0
    """In how many places such a frame is built."""

    def fields(self, frame: Frame) -> Fields:
        if not self.is_whole:
            return frame.fields
        rest = {REST: frame.fields[REST]}
        if next(iter(frame.fields)) == REST:
            return rest | {WHOLE: frame.whole}
        return {WHOLE: frame.whole} | rest


@dataclass(frozen=True)
class Payload:
    """What the apply function is given besides the continuation: a closure's one value."""

    variables: Sequence[str]
    record: str | None = None
    """A class of the author's that holds just these variables, in place of a tuple."""
    fields: Sequence[str] = ()
    is_matched: bool = False
    """Whether one rule alone opens that record, and so reads well as a case for it."""


@dataclass(frozen=True)
class Apply:
    source: cst.FunctionDef
    """The function that looked at the continuation."""
    k: str
    declared: frozenset[str]
    """Its `global` names."""
    rules: Block
    """Those of its rules that look at the continuation."""
    staying: cst.FunctionDef | None = None
    """What is left of it, if it has others."""
    rebound: frozenset[str] = frozenset()
    """What is assigned between the rules that were gathered."""

    @property
    def name(self) -> str:
        return RESUME if self.staying else self.source.name.value
