"""Rewriting a module as a plan says."""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.analysis.declarations import Declarations
from derive.reverse.provisional import Provisional
from derive.reverse.remains import replaced
from derive.reverse.single_uses import folded
from derive.reverse.unconversion.forms import Plan
from derive.reverse.unconversion.function_types import as_callables
from derive.reverse.unconversion.makers import with_makers_inlined
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import Block, Statement
from derive.syntax.walk import find, replace, rewrite, rewrite_each


def carried_out(
    module: cst.Module, plan: Plan, names: Provisional, declared: Declarations
) -> cst.Module:
    def made(_: cst.CSTNode, node: cst.CSTNode) -> cst.CSTNode:
        for maker in plan.makers:
            if (given := maker.record.arguments(node)) is not None:
                return nodes.call(maker.name, *given)
        return node

    def is_operand(name: str, user: Statement) -> bool:
        # `thunk()` says more than `lookup(env, name)()`.
        call = nodes.returned(user)
        return name in plan.operands and isinstance(call, cst.Call) and bool(call.args)

    body = _with_makers(nodes.top_level(module), plan)
    body = rewrite(replace(body, plan.replacements), made)
    hosts = [f for n, f in nodes.functions_among(body).items() if n in plan.hosts]
    body = [
        folded(line, declared, is_operand) if line in hosts else line for line in body
    ]
    for host in plan.hosts:
        body = _without_applier(body, host)
    module = with_makers_inlined(module.with_changes(body=body), plan.makers, declared)
    classes = {maker.record.name for maker in plan.makers if maker.record.plain}
    module = as_callables(module, classes)
    lasting = {maker.name: names.lasting(maker.name) for maker in plan.makers}
    body = names.settled(substitute(nodes.top_level(module), lasting))
    return module.with_changes(body=body)


def _with_makers(body: Block, plan: Plan) -> Block:
    """A maker stands where its class stood, or else before the first function."""
    classes = {
        id(m.record.plain.node): m.function for m in plan.makers if m.record.plain
    }
    others = [maker.function for maker in plan.makers if maker.record.is_tagged]
    body = replaced(body, classes)
    first = next(n for n, line in enumerate(body) if isinstance(line, cst.FunctionDef))
    return [*body[:first], *others, *body[first:]]


def _without_applier(body: Block, name: str) -> Block:
    """Where `apply(f, v)` has come down to `f(v)`, write that."""
    function = nodes.functions_among(body).get(name)
    if function is None or function.decorators:
        return body
    parts = nodes.relayed(function)
    if not parts or parts != nodes.parameter_names(function):
        return body
    mentions = {use.node for use in variables.uses(body) if use.name == name}
    calls = {
        call
        for call in find(body, cst.Call)
        if call.func in mentions
        and nodes.is_positional(call)
        and len(call.args) == len(parts)
    }
    if len(mentions) != len(calls) + 1:
        return body

    def leave(old: cst.Call, new: cst.Call) -> cst.Call:
        return nodes.call(*nodes.arguments(new)) if old in calls else new

    return rewrite_each(replaced(body, {id(function): None}), cst.Call, leave)
