"""A frame evaluates its fields when it is built, and so must whatever builds its closure."""

from __future__ import annotations

import builtins
from dataclasses import dataclass

import libcst as cst

from derive.reverse.refunctionalization import closure_names
from derive.reverse.refunctionalization.blocks import fresh
from derive.reverse.refunctionalization.data import Data, index_of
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


@dataclass(eq=False)
class Evaluated:
    """An argument of a transition, or a field of a frame that it builds."""

    value: Expression
    name: str | None = None
    """For a field, which must be evaluated at once, what to call its variable."""


@dataclass(frozen=True)
class Hoister:
    data: Data
    scope: Scope

    def hoist(self, operands: list[Evaluated]) -> Block:
        """A closure would put off what a frame evaluates at once, so that gets a variable.

        The operands are in order of evaluation, and are left with their new values.
        """
        early = [
            each for each in operands if each.name and not self._is_atom(each.value)
        ]
        before: Block = []
        for index, operand in enumerate(operands):
            later = [each.value for each in operands[index + 1 :] if each in early]
            if operand in early or not self._can_wait(operand.value, later):
                wish = operand.name or closure_names.of_value(operand.value)
                name = fresh(wish, self.scope.reserved)
                self.scope.reserved.add(name)
                before.append(nodes.assign(name, operand.value))
                operand.value = cst.Name(name)
        return before

    def _can_wait(self, node: Expression, fields: list[Expression]) -> bool:
        """Whether an argument may be evaluated after fields that were written after it."""
        others = [field for field in fields if not self._is_harmless(field)]
        if not others or self._is_harmless(node):
            return True
        # Items of one sequence are missing with the same error, whichever is read first.
        items = {_sequence_of(part) for part in (node, *others)}
        return len(items) == 1 and None not in items

    def _is_atom(self, node: Expression) -> bool:
        if (
            isinstance(node, cst.Attribute)
            and nodes.name_of(node.value) in self.scope.fixed
        ):
            return node.attr.value not in self.data.unsteady and self._is_atom(
                node.value
            )
        if name := nodes.name_of(node):
            # Reading a name that nothing defines raises, and must do so in its turn.
            defined = name in self.scope.visible or name in self.data.globals
            return (defined or hasattr(builtins, name)) and self.data.is_inert(node)
        return nodes.is_constant(node) or self.data.tag(node) is not None

    def _is_harmless(self, node: Expression) -> bool:
        parts = self.data.parts(node)
        if parts is not None:
            return all(self._is_harmless(part) for part in parts)
        return self._is_atom(node) or (
            not isinstance(node, cst.Name) and self.data.is_inert(node)
        )


def _sequence_of(node: Expression) -> str | None:
    if isinstance(node, cst.Subscript) and index_of(node) is not None:
        return nodes.name_of(node.value)
    return None
