"""Which code can be moved or dropped without anyone noticing."""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.analysis.declarations import Declarations
from derive.syntax import nodes
from derive.syntax.nodes import Expression, Statement
from derive.syntax.walk import COMPREHENSIONS, DEFINITIONS, children, walk


def is_inert(node: cst.CSTNode | None, declared: Declarations) -> bool:
    """Whether it has no effect, cannot fail, and reads nothing that can change."""
    match node:
        case cst.Name(name):
            return name not in declared.changing
        case cst.Element(value) | cst.Arg(value, star=""):
            return is_inert(value, declared)
        case cst.Tuple(parts) | cst.List(parts):
            return all(is_inert(part, declared) for part in parts)
        case cst.Dict():
            return not node.elements
        case cst.DictElement(key, value):
            return is_inert(key, declared) and is_inert(value, declared)
        case cst.Lambda():
            return not variables.outer_parts(node)
        case cst.Call(args=args):
            made = declared.made_by(node)
            if not made or made.initializer or len(args) != len(made.fields):
                return False
            return all(is_inert(argument, declared) for argument in args)
    return declared.tag(node) is not None


def head_of(statement: Statement) -> Expression | None:
    """The expression that a statement evaluates first, and exactly once."""
    match nodes.small(statement) or statement:
        case cst.If(test=head) | cst.Match(subject=head) | cst.Expr(head):
            return head
        case cst.Return(result):
            return result
    return nodes.assigned(statement)


def comes_first(part: Expression, whole: Expression, declared: Declarations) -> bool:
    """Whether a part of an expression is evaluated once, and only after inert ones."""
    earlier = before(part, whole)
    return earlier is not None and all(is_inert(node, declared) for node in earlier)


def before(part: Expression, whole: cst.CSTNode) -> list[cst.CSTNode] | None:
    """What is evaluated before a part of an expression; None if it may be skipped."""
    if whole is part:
        return []
    if type(whole) in (*DEFINITIONS, *COMPREHENSIONS, cst.FormattedString):
        return None
    inner = children(whole)
    match whole:
        case cst.IfExp(test=first) | cst.BooleanOperation(left=first):
            inner = [first]
        case cst.Comparison():
            inner = inner[:2]
        case cst.Call(function, args):
            # Python evaluates a starred argument before the keywords left of it.
            in_turn = sorted(args, key=lambda a: bool(a.keyword or a.star == "**"))
            inner = [function, *in_turn]
    for index, child in enumerate(inner):
        if part in walk(child):
            earlier = before(part, child)
            return None if earlier is None else [*inner[:index], *earlier]
    return None
