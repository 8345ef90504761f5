"""Built-ins that use up an iterator at once, so that a generator given to them is a loop."""

from __future__ import annotations

from typing import TypeGuard

import libcst as cst

from derive.syntax import nodes

# For each consumer, the keywords that do not change how it draws on its first argument.
FUNCTIONS = {
    "tuple": (),
    "list": (),
    "set": (),
    "frozenset": (),
    "dict": (),
    "any": (),
    "all": (),
    "sum": ("start",),
    "min": ("default", "key"),
    "max": ("default", "key"),
    "sorted": ("key", "reverse"),
}
METHODS = {"join": "str", "extend": "list"}


def consumer(node: cst.Call) -> str | None:
    """The name of the consumer that this call seems to be, going by its spelling."""
    if not node.args or node.args[0].keyword or any(a.star for a in node.args):
        return None
    others = node.args[1:]
    if isinstance(node.func, cst.Attribute):
        method = node.func.attr.value
        return method if method in METHODS and not others else None
    name = nodes.name_of(node.func)
    if name not in FUNCTIONS:
        return None
    keywords = [a.keyword.value if a.keyword else "start" for a in others]
    fits = len(set(keywords)) == len(keywords) and set(keywords) <= set(FUNCTIONS[name])
    return name if fits else None


def surely_consumed(node: cst.Call) -> cst.BaseExpression | None:
    """The generator expression that is finished when this call returns, if there is one.

    Before the first pass, a name that only looks like a built-in is put in parentheses.
    """
    if not node.args or type(node.args[0].value) is not cst.GeneratorExp:
        return None
    if node.func.lpar:
        return None
    if isinstance(node.func, cst.Attribute) and nodes.text_of(node.func.value) is None:
        return None
    return node.args[0].value if consumer(node) else None


def is_map(node: cst.CSTNode | None) -> TypeGuard[cst.Call]:
    """Whether this seems to be `map(function, ...)`."""
    return (
        nodes.is_call(node, "map")
        and len(node.args) > 1
        and not node.args[0].star
        and not any(a.keyword or a.star == "**" for a in node.args)
    )


def is_zip(node: cst.CSTNode | None) -> TypeGuard[cst.Call]:
    """Whether this seems to be `zip(..., last)`, which draws on `last` once for each item."""
    return (
        nodes.is_call(node, "zip") and len(node.args) > 1 and nodes.is_positional(node)
    )
