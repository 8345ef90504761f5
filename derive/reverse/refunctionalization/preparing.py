"""Bringing a machine to the form in which each frame is built in the call that passes it on."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import (
    accessors,
    finding,
    inspection,
    shared_stack,
    stacks,
    stuck_messages,
)
from derive.reverse.refunctionalization.constructions import Machine
from derive.reverse.refunctionalization.data import Data
from derive.reverse.refunctionalization.folding import Folder
from derive.reverse.refunctionalization.specialising import Specialiser
from derive.reverse.refusal import Irreversible, NoContinuation
from derive.rewriting.names import identifiers
from derive.rewriting.tails import returns_in
from derive.syntax import comments, nodes
from derive.syntax.walk import rewrite, walk


def prepared(module: cst.Module) -> tuple[cst.Module, Machine | None]:
    """There is no machine if the continuations are functions already."""
    data = Data(module)
    slots = finding.find(data)
    if not slots:
        module = shared_stack.threaded(module)
        data = Data(module)
        slots = finding.find(data)
    if not slots:
        if any(map(_resumes_parameter, data.functions.values())):
            return module, None
        raise NoContinuation(
            "found no continuation: no parameter is handed on by every transition, "
            "with frames pushed on it and taken off"
        )
    _check_only_called(module, slots)
    module = stacks.positional(module, data, slots)
    body, in_place = [], False
    for statement in nodes.top_level(module):
        k = _continuation(statement, slots)
        if isinstance(statement, cst.FunctionDef):
            statement = accessors.inlined(statement, k or "", slots, data)
        if k:
            statement = stuck_messages.without_continuation(statement, k)
            new = stacks.persistent(statement, k)
            in_place = in_place or new is not statement
            statement = _with_plain_returns(new, slots)
        body.append(statement)
    if in_place:
        stacks.check_unshared(module, slots)
    module = module.with_changes(body=body)
    machine = Machine(module, data, slots)

    def leave(old: Any, new: Any) -> Any:
        if not isinstance(new, cst.FunctionDef):
            return new
        k = _continuation(new, slots) if old in body else None
        if k is None and not any(map(machine.given, walk(new))):
            return new
        specialiser = Specialiser(
            machine, Folder(data, {k} if k else set()), identifiers(new)
        )
        return nodes.with_body(new, specialiser.block(nodes.body_of(new), {}))

    module = rewrite(module, leave)
    members = [(s, k) for s in module.body if (k := _continuation(s, slots))]
    for function, k in members:
        inspection.handed_on(function, machine, {k})
    for function, k in members:
        inspection.note_holders(function, machine, {k})
    return module, machine


def _continuation(statement: Any, slots: finding.Slots) -> str | None:
    if isinstance(statement, cst.FunctionDef) and statement.name.value in slots:
        return statement.params.params[slots[statement.name.value]].name.value
    return None


def _resumes_parameter(function: cst.FunctionDef) -> bool:
    called = map(nodes.callee, returns_in(nodes.body_of(function)))
    return not set(nodes.parameter_names(function)).isdisjoint(called)


def _check_only_called(module: cst.Module, slots: finding.Slots) -> None:
    """Whoever got hold of one of the machine's functions could give it a frame unseen."""
    called = {id(node.func) for node in walk(module) if isinstance(node, cst.Call)}
    for use in variables.uses(nodes.top_level(module)):
        if (
            use.name in slots
            and use.role is variables.Role.READ
            and id(use.node) not in called
        ):
            reason = f"`{use.name}` is used as a value, so not every frame that it is given can be found"
            raise Irreversible(reason, use.node)
    for function in nodes.top_level(module):
        if _continuation(function, slots) and function.decorators:
            reason = (
                f"the decorator of `{function.name.value}` can see its continuation"
            )
            raise Irreversible(reason, function)


def _with_plain_returns(function: Any, slots: finding.Slots) -> Any:
    """A choice between transitions, or between continuations, becomes a statement."""

    def spread(result: Any) -> list[Any]:
        options = None
        if isinstance(result, cst.IfExp) and any(
            nodes.callee(n) in slots for n in walk(result)
        ):
            choice, options = result, [result.body, result.orelse]
        elif (name := nodes.callee(result)) in slots:
            choice = result.args[slots[name]].value
            earlier = nodes.arguments(result)[: slots[name]]
            if isinstance(choice, cst.IfExp) and not any(
                isinstance(n, (cst.Call, cst.Subscript)) for n in walk(earlier)
            ):
                options = [
                    result.deep_replace(choice, arm)
                    for arm in (choice.body, choice.orelse)
                ]
        if options is None:
            return [nodes.returns(result)]
        return [nodes.branch(choice.test, spread(options[0])), *spread(options[1])]

    def leave(old: Any, new: Any) -> Any:
        result = nodes.returned(new)
        if result is None or len(lines := spread(result)) == 1:
            return new
        placed = rewrite(
            lines,
            lambda _, n: (
                comments.with_origin(n, comments.origin(new)) if nodes.small(n) else n
            ),
        )
        return comments.in_place_of(new, placed)

    return rewrite(function, leave)
