"""Errors that show the continuation, as a stuck machine's often do.

A function cannot be shown as its frames can. The error stays, with `...` in their place.
"""

from __future__ import annotations

from collections.abc import Iterator

import libcst as cst

from derive.syntax import comments, nodes
from derive.syntax.walk import DEFINITIONS, children, replace, rewrite_each

NOTE = "# The machine shows its continuation here, in place of `...`."
_TRANSPARENT = (
    *(cst.Arg, cst.Element, cst.Tuple, cst.List),
    *(cst.FormattedString, cst.FormattedStringExpression, cst.ConcatenatedString),
)


def without_continuation(function: cst.FunctionDef, k: str) -> cst.FunctionDef:
    def leave(_: cst.CSTNode, new: cst.SimpleStatementLine) -> cst.CSTNode:
        line = nodes.small(new)
        if type(line) is not cst.Raise or line.exc is None:
            return new
        shown = {id(n): cst.Ellipsis() for n in _shown(line.exc) if n.value == k}
        if not shown:
            return new
        return comments.above(replace(new, shown), [comments.comment(NOTE)])

    body = rewrite_each(
        nodes.body_of(function), cst.SimpleStatementLine, leave, DEFINITIONS
    )
    return nodes.with_body(function, body)


def _shown(node: cst.CSTNode) -> Iterator[cst.Name]:
    """The variables that an expression only prints, or puts into a new object."""
    parts = children(node) if type(node) in _TRANSPARENT else []
    match node:
        case cst.Name():
            yield node
        case cst.BinaryOperation(left, cst.Modulo(), right):
            parts = [] if nodes.text_of(left) is None else [right]
        case cst.Call(cst.Attribute(attr=cst.Name("format"))):
            parts = [*nodes.arguments(node)]
        case cst.Call(function):
            name = (nodes.dotted(function) or "").rpartition(".")[2]
            if name[:1].isupper() or name in ("repr", "str"):
                parts = [*nodes.arguments(node)]
    for part in parts:
        yield from _shown(part)
