"""Errors that show the continuation, as a stuck machine's often do.

A function cannot be shown as its frames can. The error stays, with `...` in their place.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import libcst as cst

from derive.syntax import comments, nodes
from derive.syntax.walk import DEFINITIONS, children, replace, rewrite

NOTE = "# The machine shows its continuation here, in place of `...`."
_TRANSPARENT = (
    *(cst.Arg, cst.Element, cst.Tuple, cst.List),
    *(cst.FormattedString, cst.FormattedStringExpression, cst.ConcatenatedString),
)


def without_continuation(function: cst.FunctionDef, k: str) -> cst.FunctionDef:
    def leave(old: Any, new: Any) -> Any:
        line = nodes.small(new)
        if type(line) is not cst.Raise or line.exc is None:
            return new
        shown = {id(n): cst.Ellipsis() for n in _shown(line.exc) if n.value == k}
        if not shown:
            return new
        return comments.above(replace(new, shown), [comments.comment(NOTE)])

    return nodes.with_body(
        function, rewrite(nodes.body_of(function), leave, DEFINITIONS)
    )


def _shown(node: Any) -> Iterator[cst.Name]:
    """The variables that an expression only prints, or puts into a new object."""
    if type(node) is cst.Name:
        yield node
        return
    parts: Any = children(node) if type(node) in _TRANSPARENT else ()
    if type(node) is cst.BinaryOperation and nodes.text_of(node.left) is not None:
        parts = [node.right] if type(node.operator) is cst.Modulo else []
    elif type(node) is cst.Call:
        name = (nodes.dotted(node.func) or "").rpartition(".")[2]
        is_format = (
            type(node.func) is cst.Attribute and node.func.attr.value == "format"
        )
        if name[:1].isupper() or name in ("repr", "str") or is_format:
            parts = nodes.arguments(node)
    for part in parts:
        yield from _shown(part)
