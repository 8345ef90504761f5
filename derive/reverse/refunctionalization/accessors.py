"""Small functions over the continuation, as `push(frame, k)` and `is_empty(k)`, are inlined.

They are no second apply function: they only give names to the representation.
"""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import blocks
from derive.reverse.refunctionalization.data import Data
from derive.reverse.refunctionalization.defunctionalized import Slots
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import Expression
from derive.syntax.walk import find, holds, rewrite_each


def expansion(call: cst.Call, data: Data) -> Expression | None:
    """What a call of a function of one simple expression stands for, or None."""
    function = data.functions.get(nodes.callee(call) or "")
    if function is None or function.decorators or not nodes.is_positional(call):
        return None
    body = nodes.split_docstring(nodes.body_of(function))[1]
    result = nodes.returned(body[0]) if len(body) == 1 else None
    params = nodes.parameter_names(function)
    if result is None or {len(params), len(call.args)} != {len(function.params.params)}:
        return None
    if (
        blocks.inner_names(result)
        or holds(result, cst.FormattedString)
        or not data.is_pure(result)
        or variables.read(result) & data.functions.keys()
    ):
        return None
    given = dict(zip(params, nodes.arguments(call), strict=True))
    costly = [name for name in params if not isinstance(given[name], cst.Name)]
    reads = [use for use in variables.uses(result) if use.name in costly]
    if [use.name for use in reads] != costly or not all(use.certain for use in reads):
        return None
    return nodes.operand(substitute(result, given))


def inlined(
    function: cst.FunctionDef, k: str, slots: Slots, data: Data
) -> cst.FunctionDef:
    """Those that are given the continuation, or whose result is passed as one."""
    own = variables.local_variables(function)
    passed = [
        node.args[slots[name]].value
        for node in find(function.body, cst.Call)
        if (name := nodes.callee(node) or "") in slots
    ]

    def leave(old: cst.Call, new: cst.Call) -> Expression:
        name = nodes.callee(new) or ""
        if name not in data.functions or name in slots or name in own:
            return new
        if old not in passed and k not in map(nodes.name_of, nodes.arguments(new)):
            return new
        hidden = own & {use.name for use in variables.free(data.functions[name])}
        return new if hidden else expansion(new, data) or new

    return rewrite_each(function, cst.Call, leave)
