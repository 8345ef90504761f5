"""What the apply function is given besides the continuation, as the one value of a closure."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import live_into
from derive.reverse.refunctionalization import blocks
from derive.reverse.refunctionalization.data import Data
from derive.reverse.refunctionalization.defunctionalized import Apply, Kind, Payload
from derive.reverse.refusal import Irreversible
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Operand


def chosen(apply: Apply, kinds: Collection[Kind], data: Data) -> Payload:
    """An apply function keeps its parameters. Gathered rules get the variables they need."""
    params = nodes.parameter_names(apply.source)
    if apply.staying is None:
        return Payload([name for name in params if name != apply.k])
    own = variables.local_variables(apply.staying)
    needed = {name for kind in kinds for name in live_into(kind.rule)}
    needed &= own | variables.local_variables(apply.source)
    if lost := needed & apply.rebound:
        reason = (
            "the rules that look at the continuation cannot be gathered: "
            f"`{min(lost)}` is assigned between them"
        )
        raise Irreversible(reason, apply.rules[0])
    if unbound := needed - own:
        reason = f"`{min(unbound)}` may have no value in this rule"
        raise Irreversible(reason, apply.rules[0])
    order = [*params, *(use.name for use in variables.uses(apply.staying.body))]
    is_matched = sum(kind.first.is_linked for kind in kinds) == 1
    payload = Payload(sorted(needed, key=order.index), is_matched=is_matched)
    for kind in kinds:
        if not kind.first.is_linked and len(kind.rule) == 1:
            payload = _following(payload, nodes.returned(kind.rule[0]), data)
    return payload


def _following(payload: Payload, answer: Expression | None, data: Data) -> Payload:
    """Bundle the variables as the machine does in its answer, if it bundles them all."""
    names = [nodes.name_of(part) or "" for part in data.parts(answer) or ()]
    if sorted(names) != sorted(payload.variables):
        return payload
    if isinstance(answer, cst.Tuple):
        return replace(payload, variables=names)
    record = data.made_by(answer)
    if record and list(record.positions) == record.names and len(names) > 1:
        return Payload(names, nodes.callee(answer), record.names, payload.is_matched)
    return payload


def packed(payload: Payload, values: Sequence[Operand]) -> Expression:
    if payload.record:
        return nodes.call(payload.record, *values)
    if len(values) > 1:
        return nodes.tuple_of(values)
    return nodes.value(values[0] if values else "None")


def projected(payload: Payload, name: str) -> list[Expression]:
    if payload.record:
        return [nodes.attribute(name, field) for field in payload.fields]
    count = len(payload.variables)
    return [
        nodes.expression(f"{name}[{n}]" if count > 1 else name) for n in range(count)
    ]


def received(payload: Payload, rule: Block) -> tuple[str, Block]:
    """A parameter for a closure, and the rule with that taken apart."""
    if len(payload.variables) == 1:
        return payload.variables[0], rule
    needed = live_into(rule)
    if needed.isdisjoint(payload.variables):
        return blocks.fresh("_", needed), rule
    taken = variables.mentioned(rule).union(payload.variables)
    name = blocks.fresh("value" if payload.record else "result", taken)
    answer, bundle = nodes.returned(rule[0]), packed(payload, payload.variables)
    if answer and nodes.code(nodes.bare(answer)) == nodes.code(nodes.bare(bundle)):
        return name, comments.in_place_of(rule[0], [nodes.returns(name)])
    names = [v if v in needed or "_" in needed else "_" for v in payload.variables]
    line = comments.origin(rule[0])
    if not payload.record:
        opening = [nodes.unpack(names, name)]
    elif not payload.is_matched:
        pairs = zip(names, projected(payload, name), strict=True)
        opening = [
            nodes.assign(target, part) for target, part in pairs if target != "_"
        ]
    else:
        parts = [patterns.capture(None if n == "_" else n) for n in names]
        case = patterns.case(patterns.instance(payload.record, parts), rule)
        match = patterns.match(name, [comments.with_origin(case, line)])
        return name, [comments.with_origin(match, line)]
    return name, [*(comments.with_origin(s, line) for s in opening), *rule]
