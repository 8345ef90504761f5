"""A rule in the making, and the steps that move the start of its body into its pattern."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression
from derive.syntax.patterns import Pattern

Received = Mapping[tuple[str, str], list[Expression]]
"""For a state and its frame, every expression that can give the value."""

TUPLE = "()"
"""In place of the name of a frame, for a part that is known to be a tuple."""


@dataclass(frozen=True)
class Part:
    """One component of a state, or of a frame within it."""

    name: str | None
    pattern: Pattern | None = None
    frame: str | None = None
    fields: tuple[Part, ...] = ()

    def leaves(self) -> Iterator[Part]:
        return (part for part in self.in_order() if part.frame is None)

    def in_order(self) -> Iterator[Part]:
        yield self
        for part in self.fields:
            yield from part.in_order()

    def map(self, change: Any) -> Part:
        return change(
            replace(self, fields=tuple(part.map(change) for part in self.fields))
        )


@dataclass(frozen=True)
class Row:
    state: Part
    body: Block
    guard: Expression | None = None
    lines: tuple[cst.EmptyLine, ...] = ()


def absorb_copy(row: Row, shared: Collection[str]) -> list[Row] | None:
    """A body that begins `new = old` can have the pattern bind `new`."""
    target, source = nodes.sides(row.body[0])
    new, old = nodes.name_of(target), nodes.name_of(source)
    leaves = list(row.state.leaves())
    inner = {
        name
        for part in leaves
        if part.pattern
        for name in variables.bound(part.pattern)
    }
    if not new or not old or new in inner or old not in (part.name for part in leaves):
        return None
    if (
        new in shared
        or old in variables.mentioned(row.body[1:])
        or comments.remarks(row.body[0])
    ):
        return None

    def change(part: Part) -> Part:
        return replace(part, name={new: None, old: new}.get(part.name or "", part.name))

    return [replace(row, state=row.state.map(change), body=row.body[1:])]


def absorb_unpacking(
    row: Row, received: Received, shared: Collection[str]
) -> list[Row] | None:
    """`a, b = value` is a pattern, if the frame is only ever handed such tuples."""
    frame, value = row.state.fields[0], row.state.fields[-1]
    given = received.get((row.state.frame or "", frame.frame or ""))
    target, source = nodes.assignment(row.body[0]) or ([], None)
    if not given or not value.name or nodes.name_of(source) != value.name:
        return None
    if value.frame or any(part.pattern for part in row.state.leaves()):
        return None
    bound = [use.name for use in variables.uses(target) if use.name != "_"]
    if not _is_plain_target(target) or len(set(bound)) < len(bound):
        return None
    if variables.bound(row.body[0]) & {*shared, value.name}:
        return None
    if "_" in variables.read(row.body):
        return None
    later: Block = []
    found = _tuple_part(target, given, later)
    if found is None:
        return None
    lines = (*row.lines, *comments.remarks(row.body[0]))
    later = [comments.with_origin(s, comments.origin(row.body[0])) for s in later]
    body = [*later, *row.body[1:]]
    if value.name in variables.mentioned(body):
        found = replace(found, name=value.name)
    frame = frame.map(lambda p: replace(p, name=None) if p.name in bound else p)
    return [Row(replace(row.state, fields=(frame, found)), body, None, lines)]


def _elements(node: Any) -> list[Any] | None:
    """The parts of a tuple display with no star."""
    if type(node) is cst.Tuple and all(type(e) is cst.Element for e in node.elements):
        return [element.value for element in node.elements]
    return None


def _is_plain_target(target: Any) -> bool:
    parts = _elements(target)
    return all(map(_is_plain_target, parts)) if parts else type(target) is cst.Name


def _tuple_part(target: Any, given: list[Any], later: Block) -> Part | None:
    """The target as a pattern, as deep as all that is `given` is seen to fit it.

    An inner tuple that may not fit is unpacked `later`, and meanwhile goes by its last name,
    as in `top, stack = stack`.
    """
    targets, rows = _elements(target), [_elements(value) or [] for value in given]
    if not targets or any(len(row) != len(targets) for row in rows):
        return None
    fields = []
    for inner, column in zip(targets, zip(*rows)):
        count = len(later)
        part = _tuple_part(inner, list(column), later)
        if part is None:
            del later[count:]
            name = variables.uses(inner)[-1].name
            if type(inner) is cst.Tuple:
                if name == "_":
                    return None
                later.append(nodes.assign(nodes.bare(inner), name))
            part = Part(None if name == "_" else name)
        fields.append(part)
    return Part(None, None, TUPLE, tuple(fields))


def guard_as_pattern(row: Row, classes: Collection[str]) -> Row:
    """`x if isinstance(x, C)` is `C() as x`, if no other test comes between the two."""
    guard: Any = row.guard
    if nodes.callee(guard) != "isinstance" or not nodes.is_positional(guard):
        return row
    match [nodes.name_of(argument) for argument in nodes.arguments(guard)]:
        case [str(name), str(kind)] if kind in classes:
            later = list(dropwhile(lambda p: p.name != name, row.state.in_order()))
            if later and not any(part.pattern or part.frame for part in later):
                tested = replace(later[0], pattern=patterns.instance(kind, ()))
                state = row.state.map(lambda p: tested if p.name == name else p)
                return replace(row, state=state, guard=None)
    return row
