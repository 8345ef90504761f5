"""Spelling out what depends on where code stands or how it is spelled, before it is moved."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import consumers
from derive.analysis.scopes import Program, Scope
from derive.analysis.seriousness import Analysis
from derive.rewriting.names import Names
from derive.syntax import nodes, spelling, templates
from derive.syntax.walk import FUNCTIONS, rewrite, walk


def transform(program: Program, analysis: Analysis, names: Names) -> Program:
    """Gives the same program if it has nothing of the kind.

    `__private` names are mangled, `f"{x=}"` is expanded, and a t-string becomes a call. An
    author's own `sum` or `list` is put in parentheses, since it may keep a generator.
    """
    outermost = {
        [scope for scope in function.outward() if scope.is_function][-1]
        for function in analysis.serious
    }
    private: dict[int, str] = {}
    quoting: set[int] = set()
    lookalikes: set[int] = set()
    for scope in analysis.scopes.all:
        if outermost.intersection(scope.outward()):
            private.update(_private_names(scope))
            for node in scope.contents:
                kind = type(node)
                if kind is cst.TemplatedString or _echoes(node):
                    quoting.add(id(node))
                elif kind is cst.Call and _is_lookalike(node, scope, analysis):
                    lookalikes.add(id(node))
    if not private and not quoting and not lookalikes:
        return program

    def leave(old: Any, new: Any) -> Any:
        if id(old) in private:
            return new.with_changes(value=private[id(old)])
        if id(old) in lookalikes:
            return new.with_changes(func=nodes.parenthesized(new.func))
        if id(old) not in quoting:
            return new
        if type(old) is cst.TemplatedString:
            return templates.as_call(old, new, names["template"])
        return spelling.without_echoes(old, new)

    return {name: rewrite(module, leave) for name, module in program.items()}


def _echoes(node: cst.CSTNode) -> bool:
    fields = walk(node) if type(node) is cst.FormattedString else ()
    return any(type(f) is cst.FormattedStringExpression and f.equal for f in fields)


def _is_lookalike(call: cst.Call, scope: Scope, analysis: Analysis) -> bool:
    name, generator = nodes.callee(call), consumers.surely_consumed(call)
    if name is None or generator is None or scope.is_builtin(name):
        return False
    return bool(analysis.scopes[generator].captured)


def _private_names(scope: Scope) -> dict[int, str]:
    found = [node for node in scope.contents if type(node) is cst.Name]
    found += [node.name for node in scope.contents if type(node) is cst.FunctionDef]
    if type(scope.node) in FUNCTIONS:
        found += [param.name for param in nodes.parameters(scope.node)]
    keywords = {id(node.keyword) for node in scope.contents if type(node) is cst.Arg}
    keywords |= {
        id(n.key) for n in scope.contents if type(n) is cst.MatchKeywordElement
    }
    return {
        id(name): scope.mangled(name.value)
        for name in found
        if scope.mangled(name.value) != name.value
        if id(name) not in keywords
    }
