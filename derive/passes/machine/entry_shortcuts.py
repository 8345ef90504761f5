"""Calls that enter the machine at a function which only calls another: they can go straight there.

Each way of finding them gives, for such a call by identity, the call to which it leads at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import libcst as cst

from derive.analysis import variables
from derive.passes.machine.rule_language import Function, Source
from derive.rewriting import tails
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Expression, Statement, body_of
from derive.syntax.walk import find

Shortcuts = dict[int, Expression]


def past_corridor(
    name: str, source: Source, is_movable: Callable[[Expression], bool]
) -> Shortcuts:
    """A function that only builds frames and calls another needs no state for its entry."""
    function = source.functions[name]
    tail = nodes.returned(function.body[0])
    if not nodes.is_call(tail, *source.functions.keys() - {name}):
        return {}
    if not all(map(is_movable, nodes.arguments(tail))):
        return {}
    *parameters, k = function.parameters
    found: Shortcuts = {}
    for entry in source.outside:
        if (
            type(entry) is cst.FunctionDef
            and nodes.parameter_names(entry) == parameters
        ):
            for call in _calls(entry, name):
                *passed, halt = nodes.arguments(call)
                if list(map(nodes.name_of, passed)) == parameters:
                    found[id(call)] = substitute(tail, {k: halt})
    return found


def past_apply(name: str, source: Source) -> Shortcuts:
    """A record that calls the apply function on itself knows which case will be taken."""
    function = source.functions[name]
    match = function.inspection()
    cases = match.cases if match else ()
    by_record = {patterns.class_of(c.pattern): c for c in cases if not c.guard}
    found: Shortcuts = {}
    for record in source.outside:
        if type(record) is cst.ClassDef and (case := by_record.get(record.name.value)):
            for call in _calls(record, name):
                tail = _applied(function, case, tails.fields_of(record), call)
                if tail is None or nodes.callee(tail) == name:
                    return {}
                found[id(call)] = tail
    return found


def _applied(
    function: Function, case: cst.MatchCase, fields: list[str], call: cst.Call
) -> Expression | None:
    """The tail call of a case that otherwise only copies, in terms of the arguments."""
    arguments = nodes.arguments(call)
    mapping = dict(zip(function.parameters, arguments))
    for name, field in zip(patterns.captures(case.pattern), fields):
        mapping[name or ""] = nodes.attribute(arguments[0], field)
    *copies, last = body_of(case)
    for copy in copies:
        new, old = map(nodes.name_of, nodes.sides(copy))
        if not new or old not in mapping:
            return None
        mapping[new] = mapping[old]
    tail = nodes.returned(last)
    if tail is None or variables.bound(tail):
        return None
    free = variables.mentioned(tail) - mapping.keys()
    is_hidden = any(nodes.name_of(argument) in free for argument in arguments)
    if is_hidden or not all(can_substitute(tail, *pair) for pair in mapping.items()):
        return None
    return substitute(tail, mapping)


def _calls(statement: Statement, name: str) -> Iterator[cst.Call]:
    return (call for call in find(statement, cst.Call) if nodes.callee(call) == name)
