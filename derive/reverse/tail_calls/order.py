"""Which code can be moved or dropped without anyone noticing."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.reverse.tail_calls.declarations import Catalogue
from derive.syntax import nodes
from derive.syntax.nodes import Expression, Statement
from derive.syntax.walk import COMPREHENSIONS, DEFINITIONS, children, walk


def is_inert(node: Any, catalogue: Catalogue) -> bool:
    """Whether it has no effect, cannot fail, and reads nothing that can change."""
    kind = type(node)
    if kind is cst.Name:
        return node.value not in catalogue.changing
    if kind in (cst.Element, cst.Arg):
        return not getattr(node, "star", "") and is_inert(node.value, catalogue)
    if kind in (cst.Tuple, cst.List, cst.Dict):
        empty = kind is not cst.Dict or not node.elements
        return empty and all(is_inert(part, catalogue) for part in node.elements)
    if kind is cst.Call:
        made = catalogue.kinds.get(nodes.callee(node) or "")
        if not made or made.initializer or len(node.args) != len(made.fields):
            return False
        return all(is_inert(argument, catalogue) for argument in node.args)
    return catalogue.tag(node) is not None


def head_of(statement: Statement) -> Expression | None:
    """The expression that a statement evaluates first, and exactly once."""
    if isinstance(statement, cst.If):
        return statement.test
    if isinstance(statement, cst.Match):
        return statement.subject
    line = nodes.small(statement)
    if isinstance(line, (cst.Return, cst.Assign, cst.AnnAssign, cst.Expr)):
        return line.value
    return None


def before(part: Expression, whole: Any) -> list[Any] | None:
    """What is evaluated before a part of an expression; None if it may be skipped."""
    if whole is part:
        return []
    if type(whole) in (*DEFINITIONS, *COMPREHENSIONS, cst.FormattedString):
        return None
    inner = list(children(whole))
    if type(whole) is cst.IfExp:
        inner = [whole.test]
    elif type(whole) is cst.BooleanOperation:
        inner = [whole.left]
    elif type(whole) is cst.Comparison:
        inner = inner[:2]
    for index, child in enumerate(inner):
        if any(node is part for node in walk(child)):
            earlier = before(part, child)
            return None if earlier is None else [*inner[:index], *earlier]
    return None
