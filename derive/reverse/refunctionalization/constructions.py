"""Reading the expressions that build a continuation, however it is represented.

Each is one frame on top of the rest. Its template is the same expression with a hole for each
field and one for the rest, and two frames are of one kind if their templates are the same.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.reverse.refunctionalization.data import DISPLAYS, Data, display
from derive.reverse.refunctionalization.finding import Slots
from derive.syntax import nodes
from derive.syntax.nodes import Expression
from derive.syntax.walk import walk

HOLE = "_derive_hole_"
REST = f"{HOLE}rest"
HELD = f"{HOLE}held"
"""Begins the name of a field that holds a second continuation."""
WHOLE = f"{HOLE}whole"
RESUME = "_derive_resume"
"""`RESUME(k, *values)` stands for the one apply function until frames are closures."""


@dataclass(frozen=True)
class Frame:
    template: Expression
    fields: dict[str, Expression]
    """What fills each hole, in order of evaluation. The rest is among them."""
    top: Expression
    """The part of the template that is the frame alone."""
    whole: Expression
    """And what was written there."""

    @property
    def kind(self) -> str:
        return nodes.code(self.template)

    @property
    def contents(self) -> list[Expression]:
        return [value for hole, value in self.fields.items() if hole != REST]

    @property
    def below(self) -> list[Expression]:
        return [self.fields[REST]] if REST in self.fields else []


class Machine:
    """Where continuations stand in a module, and how they are built."""

    def __init__(self, module: cst.Module, data: Data, slots: Slots) -> None:
        self.data, self.slots = data, slots | {RESUME: 0}
        self.holders: dict[Any, int] = {}
        """The values that store a continuation, by `shape`, and in which field."""
        self.links: dict[Any, int] = {}
        """Likewise for frames, and the field that holds the rest."""
        self.certain: list[Any] = []
        """The patterns of the gathered rules that whatever reaches them is known to match."""
        self.temporaries: set[str] = set()
        """Variables that were made to hold a field, and have no good name yet."""
        self.stack: tuple[Any, int] | None = None
        """For a stack: the kind of display, and the index of its top."""
        given = [node for tree in walk(module) for node in self.given(tree)]
        self.empty = {nodes.code(node) for node in given if not self._has_parts(node)}
        for node in given:
            self.note_stack(node)

    def _has_parts(self, node: Expression) -> bool:
        if isinstance(node, cst.Name) and not nodes.is_constant(node):
            return node.value not in self.data.constants
        parts = self.data.parts(node)
        return not nodes.is_constant(node) and (
            parts is None or not all(map(self.data.tag, parts))
        )

    def _is_fixed(self, node: Expression) -> bool:
        parts = self.data.parts(node)
        return (
            bool(self.data.tag(node))
            if parts is None
            else all(map(self._is_fixed, parts))
        )

    def note_stack(self, node: Expression) -> None:
        found = elements(node)
        if found and not self.stack and len(found[1]) > 1:
            for end, top in ((-1, 0), (0, -1)):
                if isinstance(found[1][end], cst.StarredElement):
                    self.stack = found[0], top

    def shape(self, node: Any) -> Any:
        """What tells a record or a tuple from those of other kinds."""
        parts = self.data.parts(node)
        if parts is None or isinstance(node, cst.Call):
            return nodes.callee(node)
        return len(parts), self.data.tag(parts[0]) if parts else None

    def given(self, node: Any) -> list[Expression]:
        """The continuation, if any, that a call passes on or a value stores."""
        if (name := nodes.callee(node)) in self.slots:
            return nodes.arguments(node)[self.slots[name] :][:1]
        if self.holders and (parts := self.data.parts(node)):
            if (shape := self.shape(node)) in self.holders:
                return [parts[self.holders[shape]]]
        return []

    def spine(self, node: Expression, names: set[str]) -> Iterator[Any]:
        """The frames of a continuation from the top down, then what they stand on, if any."""
        while frame := self.frame(node, names):
            yield frame
            if REST not in frame.fields:
                return
            node = frame.fields[REST]
        yield node

    def frame(self, node: Expression, names: set[str]) -> Frame | None:
        """`names` are the variables that hold continuations."""
        if nodes.name_of(node) in names:
            return None
        if self.data.tag(node):
            return Frame(node, {}, node, node)
        if nodes.name_of(node) in self.data.constants:
            node = self.data.constants[node.value]
            return Frame(node, {}, node, node) if self._is_fixed(node) else None
        if self._is_fixed(node) and not self.stack:
            return Frame(node, {}, node, node)
        self.note_stack(node)
        if self.stack and (found := elements(node)) and found[1]:
            return self._pushed(found[1], names)
        parts = self.data.parts(node)
        if parts is None:
            return None
        link = self._link(node, parts, names)
        fields: dict[str, Expression] = {}
        if (
            link is not None
            and len(parts) == 2
            and self._is_pair(node, parts[1 - link])
        ):
            holes = [
                (
                    self._hole(part, fields, names, REST)
                    if index == link
                    else self._opened(part, fields, names)
                )
                for index, part in enumerate(parts)
            ]
            template = self.data.rebuilt(node, holes)
            return Frame(template, fields, holes[1 - link], parts[1 - link])
        template = self._opened(node, fields, names, link)
        return Frame(template, fields, template, node)

    def _is_pair(self, node: Expression, other: Expression) -> bool:
        """Whether this only links a frame to the rest, rather than being a frame."""
        if self.data.parts(other) is None:
            return False
        linking = [s for s in self.links if isinstance(s, str)]
        return not isinstance(node, cst.Call) or linking == [nodes.callee(node)]

    def _link(self, node: Any, parts: list[Expression], names: set[str]) -> int | None:
        shape = self.shape(node)
        if shape not in self.links:
            found = [i for i, part in enumerate(parts) if self.leads(part, names)]
            bare = [i for i in found if nodes.name_of(parts[i]) in names]
            if not found:
                ends = [i for i, p in enumerate(parts) if self._ends(p)]
                return ends[-1] if ends else None
            self.links[shape] = (bare or found)[-1]
        return self.links[shape]

    def _ends(self, node: Expression) -> bool:
        parts = self.data.parts(node) or ()
        return nodes.code(node) in self.empty or any(map(self._ends, parts))

    def leads(self, node: Expression, names: set[str]) -> bool:
        """Whether this is one of the variables, or is built around one."""
        found = elements(node)
        parts = [e.value for e in found[1]] if found else self.data.parts(node) or []
        return nodes.name_of(node) in names or any(self.leads(p, names) for p in parts)

    def _pushed(self, items: list[Any], names: set[str]) -> Frame | None:
        assert self.stack
        kind, end = self.stack
        top, others = items[end], items[:-1] if end else items[1:]
        if isinstance(top, cst.StarredElement):
            return None
        alone = len(others) == 1 and isinstance(others[0], cst.StarredElement)
        rest = others[0].value if alone else display(kind, others)
        fields = {REST: rest} if end else {}
        opened = self._opened(top.value, fields, names)
        fields[REST] = rest
        pair = [cst.Element(opened), cst.StarredElement(cst.Name(REST))]
        return Frame(
            display(kind, pair[::-1] if end else pair), fields, opened, top.value
        )

    def _opened(
        self,
        node: Any,
        fields: dict[str, Any],
        names: set[str],
        link: int | None = None,
    ) -> Expression:
        parts = self.data.parts(node)
        if parts is None:
            return node if self.data.tag(node) else self._hole(node, fields, names)
        holes = []
        for index, part in enumerate(parts):
            tag = self.data.tag(part)
            if index == 0 != link and tag and self._is_tag(node, part, tag):
                holes.append(part)
            else:
                name = REST if index == link else None
                holes.append(self._hole(part, fields, names, name))
        return self.data.rebuilt(node, holes)

    def _is_tag(self, node: Any, part: Any, tag: Any) -> bool:
        named = not nodes.is_constant(part)
        if isinstance(node, DISPLAYS):
            return named or tag[1] is not None
        record = self.data.records[node.func.value]
        return tag[0] != "literal" or record.fields[0] in ("tag", "kind", "type", "op")

    def _hole(
        self,
        node: Any,
        fields: dict[str, Any],
        names: set[str],
        name: str | None = None,
    ) -> cst.Name:
        prefix = HELD if nodes.name_of(node) in names else HOLE
        name = name or f"{prefix}{len(fields)}"
        fields[name] = node
        return cst.Name(name)


def elements(node: Any) -> tuple[Any, list[Any]] | None:
    """A display, or a sum of displays and other sequences, as one display."""
    if isinstance(node, DISPLAYS):
        kind, items = type(node), list(node.elements)
    elif isinstance(node, cst.BinaryOperation) and isinstance(node.operator, cst.Add):
        sides = [elements(side) for side in (node.left, node.right)]
        if not any(sides):
            return None
        kind = next(side[0] for side in sides if side)
        items = [cst.StarredElement(node.left), cst.StarredElement(node.right)]
    else:
        return None
    flat: list[Any] = []
    for item in items:
        inner = elements(item.value) if isinstance(item, cst.StarredElement) else None
        flat += inner[1] if inner else [item]
    return kind, flat
