"""A frame evaluates its fields when it is built, and so must whatever builds its closure."""

from __future__ import annotations

import builtins
from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.reverse.refunctionalization import closure_names
from derive.reverse.refunctionalization.blocks import fresh
from derive.reverse.refunctionalization.data import Data
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression


@dataclass(frozen=True)
class Scope:
    continuations: set[str]
    visible: set[str]
    """The variables of this function and of those around it."""
    reserved: set[str]
    """What a new variable must not be called, even just before a `return`."""
    mentioned: set[str]
    fixed: set[str]
    """The variables whose class has been tested, and whose attributes are thus plain fields."""


@dataclass
class Hoister:
    data: Data

    def hoist(self, operands: list[list[Any]], before: Block, scope: Scope) -> None:
        """A closure would put off what a frame evaluates at once, so that gets a variable."""
        early = [
            i
            for i, (value, name) in enumerate(operands)
            if name and not self._is_atom(value, scope)
        ]
        last = max(
            (i for i in early if not self._is_harmless(operands[i][0], scope)),
            default=-1,
        )
        for index, cell in enumerate(operands):
            if index in early or (
                index < last
                and not self._can_wait(
                    cell[0], [operands[i][0] for i in early if i > index], scope
                )
            ):
                name = fresh(cell[1] or closure_names.of_value(cell[0]), scope.reserved)
                scope.reserved.add(name)
                before.append(nodes.assign(name, cell[0]))
                cell[0] = cst.Name(name)

    def _can_wait(
        self, node: Expression, fields: list[Expression], scope: Scope
    ) -> bool:
        """Whether an argument may be evaluated after fields that were written after it."""
        others = [field for field in fields if not self._is_harmless(field, scope)]
        # Items of one sequence are missing with the same error, whichever is read first.
        items = {_sequence_of(part) for part in (node, *others)}
        return self._is_harmless(node, scope) or (len(items) == 1 and None not in items)

    def _is_atom(self, node: Expression, scope: Scope) -> bool:
        if isinstance(node, cst.Attribute) and nodes.name_of(node.value) in scope.fixed:
            return node.attr.value not in self.data.changing and self._is_atom(
                node.value, scope
            )
        if name := nodes.name_of(node):
            # Reading a name that nothing defines raises, and must do so in its turn.
            defined = name in scope.visible or name in self.data.globals
            return (defined or hasattr(builtins, name)) and self.data.is_inert(node)
        simple = nodes.is_constant(node) or self.data.tag(node)
        return bool(simple) and self.data.is_inert(node)

    def _is_harmless(self, node: Expression, scope: Scope) -> bool:
        parts = self.data.parts(node)
        if parts is not None:
            return all(self._is_harmless(part, scope) for part in parts)
        return self._is_atom(node, scope) or (
            not isinstance(node, cst.Name) and self.data.is_inert(node)
        )


def _sequence_of(node: Expression) -> str | None:
    if isinstance(node, cst.Subscript) and isinstance(
        getattr(node.slice[0].slice, "value", None), cst.Integer
    ):
        return nodes.name_of(node.value)
    return None
