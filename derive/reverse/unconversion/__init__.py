"""Reverse pass 4: closure unconversion.

A record that one place alone applies becomes a function, and that place a call. A record
that the program can tell from a function stays as it is, so this pass never refuses.
"""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.provisional import Provisional
from derive.reverse.remains import replaced, without_remains
from derive.reverse.single_uses import Order, folded
from derive.reverse.unconversion.function_types import as_callables
from derive.reverse.unconversion.makers import with_makers_inlined
from derive.reverse.unconversion.openers import with_subjects_named
from derive.reverse.unconversion.plans import Plan, Planner
from derive.reverse.unconversion.representations import Record, records_of
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import body_of
from derive.syntax.walk import replace, rewrite, walk


def transform(module: cst.Module) -> cst.Module:
    while (simpler := _one_space(module)) is not None:
        module = simpler
    return module


def _one_space(module: cst.Module) -> cst.Module | None:
    """Unconvert the records that one place applies, if there is such a place."""
    records = records_of(module)
    order = Order(module, {n for n, r in records.items() if not r.is_tagged})
    tried: set[str] = set()
    for record in records.values():
        if not record.may_be_closure or record.name in tried:
            continue
        if not record.acts_as_function and not _is_built(record, module):
            continue
        names = Provisional(module)
        opened, openers = with_subjects_named(module, record, names)
        planner = Planner(opened, records_of(opened), names, order)
        group = planner.group(record.name)
        tried |= {each.name for each in group}
        if group and (plan := planner.plan(group)):
            result = _carried_out(opened, plan, names, order)
            bases = {base for each in plan.records for base in each.bases}
            return without_remains(module, result, openers | bases)
    return None


def _is_built(record: Record, module: cst.Module) -> bool:
    functions = [line for line in module.body if _title(line)]
    return any(record.arguments(node) is not None for node in walk(functions))


def _carried_out(
    module: cst.Module, plan: Plan, names: Provisional, order: Order
) -> cst.Module:
    def leave(old: Any, new: Any) -> Any:
        for record in plan.records:
            if (given := record.arguments(new)) is not None:
                return nodes.call(plan.makers[record.name].name.value, *given)
        return new

    def is_operand(name: str, user: Any) -> bool:
        # `thunk()` says more than `lookup(env, name)()`.
        call = nodes.returned(user)
        return name in plan.operands and isinstance(call, cst.Call) and bool(call.args)

    body = _with_makers(nodes.top_level(module), plan)
    body = rewrite(replace(body, plan.replacements), leave)
    body = [
        folded(line, order, is_operand) if _title(line) in plan.hosts else line
        for line in body
    ]
    for host in plan.hosts:
        body = _without_applier(body, host)
    makers = [maker.name.value for maker in plan.makers.values()]
    module = with_makers_inlined(module.with_changes(body=body), makers, order)
    module = as_callables(module, {r.name for r in plan.records if not r.is_tagged})
    return module.with_changes(body=names.settled(_makers_named(module, makers, names)))


def _title(statement: Any) -> str | None:
    return statement.name.value if isinstance(statement, cst.FunctionDef) else None


def _with_makers(body: list[Any], plan: Plan) -> list[Any]:
    """A maker stands where its class stood, or else before the first function."""
    classes: dict[int, Any] = {}
    others = []
    for record in plan.records:
        if record.plain:
            classes[id(record.plain.node)] = plan.makers[record.name]
        else:
            others.append(plan.makers[record.name])
    body = replaced(body, classes)
    first = next(index for index, line in enumerate(body) if _title(line))
    return [*body[:first], *others, *body[first:]]


def _makers_named(module: cst.Module, makers: list[str], names: Provisional) -> Any:
    return substitute(module.body, {maker: names.lasting(maker) for maker in makers})


def _without_applier(body: list[Any], name: str) -> list[Any]:
    """Where `apply(f, v)` has come down to `f(v)`, write that."""
    function = next((line for line in body if _title(line) == name), None)
    if function is None or function.decorators:
        return body
    lines = nodes.split_docstring(body_of(function))[1]
    call = nodes.returned(lines[0])
    if not isinstance(call, cst.Call) or not nodes.is_positional(call):
        return body
    parts = [nodes.name_of(part) for part in (call.func, *nodes.arguments(call))]
    mentions = {id(use.node) for use in variables.uses(body) if use.name == name}
    calls = {
        id(node)
        for node in walk(body)
        if isinstance(node, cst.Call)
        and id(node.func) in mentions
        and nodes.is_positional(node)
        and len(node.args) == len(parts)
    }
    if parts != nodes.parameter_names(function) or len(mentions) != len(calls) + 1:
        return body

    def leave(old: Any, new: Any) -> Any:
        return nodes.call(*nodes.arguments(new)) if id(old) in calls else new

    return rewrite(replaced(body, {id(function): None}), leave)
