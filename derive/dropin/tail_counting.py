"""`--count-tail-calls`: no call is left in tail position, so each keeps a frame."""

from __future__ import annotations

import libcst as cst

from derive.analysis.scopes import Program
from derive.analysis.seriousness import Analysis
from derive.syntax import nodes
from derive.syntax.walk import DEFINITIONS, find, rewrite


def without_tail_calls(program: Program, analysis: Analysis) -> Program:
    """`return f(x)` becomes `return (f(x),)[0]`, in serious functions."""
    results: set[cst.CSTNode] = set()
    for function in analysis.serious:
        node = function.definition
        returned = (n.value for n in function.contents if type(n) is cst.Return)
        for result in [node.body] if type(node) is cst.Lambda else returned:
            calls = find(result or [], cst.Call, DEFINITIONS)
            if result and any(id(call) in analysis.calls for call in calls):
                results.add(result)

    def leave(old: cst.CSTNode, new: cst.CSTNode) -> cst.CSTNode:
        if old in results and isinstance(new, cst.BaseExpression):
            return nodes.expression("({},)[0]", new)
        return new

    return {name: rewrite(module, leave) for name, module in program.items()}
