"""Bringing each place that takes a record apart into the form `match variable:`."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.provisional import Provisional
from derive.reverse.unconversion.representations import Record
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import rewrite


def with_subjects_named(
    module: cst.Module, record: Record, names: Provisional
) -> tuple[cst.Module, set[str]]:
    """Also gives the functions that only returned the record's fields, now inlined."""
    openers = {
        line.name.value: line
        for line in module.body
        if isinstance(line, cst.FunctionDef) and _fields_returned(line, record)
    }

    def leave(_: Any, node: Any) -> Any:
        target, value = nodes.sides(node)
        if nodes.callee(value) in openers and len(value.args) == 1:
            opened = _opened(openers[value.func.value], record, target, value, names)
            return comments.in_place_of(node, opened) if opened else node
        cases = node.cases if isinstance(node, cst.Match) else ()
        if any(record.parts(bare(case.pattern)) is not None for case in cases):
            node = _without_guards(node)
            if not nodes.name_of(node.subject):
                name = names.new("function")
                match = node.with_changes(subject=cst.Name(name))
                named = nodes.assign(name, node.subject)
                return [comments.with_origin(named, comments.origin(node)), match]
        return node

    body = rewrite(nodes.top_level(module), leave)
    spent = set(openers) - variables.read(body)
    body = [line for line in body if not spent & variables.bound(line)]
    return module.with_changes(body=body), spent


def _without_guards(match: cst.Match) -> cst.Match:
    """Cases that differ only in their guards become one, with an `if` inside."""
    cases = [match.cases[-1]]
    for case in reversed(match.cases[:-1]):
        later = cases[0]
        same = nodes.code(case.pattern).strip() == nodes.code(later.pattern).strip()
        leaves = not control.falls_through(body_of(case))
        if same and case.guard and not later.guard and leaves:
            first, *rest = body_of(later)
            choice = nodes.branch(case.guard, body_of(case))
            body = [choice, comments.above(first, comments.remarks(later)), *rest]
            cases[0] = patterns.case(later.pattern, body, None, case.leading_lines)
        else:
            cases.insert(0, case)
    return match.with_changes(cases=cases)


def bare(pattern: Any) -> Any:
    """The pattern without its `as name`."""
    return getattr(pattern, "pattern", None) or pattern


def _fields_returned(function: cst.FunctionDef, record: Record) -> list[str] | None:
    """The fields in order, if the function only returns them or else raises."""
    match nodes.split_docstring(body_of(function))[1]:
        case [cst.Match(cst.Name(subject), [first, last])] if not first.guard:
            parts, (result, *_) = record.parts(first.pattern), body_of(first)
        case _:
            return None
    if parts is None or nodes.parameter_names(function) != [subject] or last.guard:
        return None
    fails = not control.falls_through(body_of(last)) and len(body_of(last)) == 1
    if function.decorators or not fails or control.jumps_out(body_of(last)):
        return None
    if not all(map(patterns.is_plain, [last.pattern, *parts.values()])):
        return None
    held = {patterns.captured(part): field for field, part in parts.items()}
    given = _names(nodes.returned(result))
    return [held[name] for name in given] if given and set(given) <= set(held) else None


def _names(node: Any) -> list[str]:
    if not isinstance(node, cst.Tuple):
        return [node.value] if nodes.name_of(node) else []
    found = [
        nodes.name_of(e.value) or "" for e in node.elements if type(e) is cst.Element
    ]
    return found if all(found) and len(found) == len(node.elements) > 1 else []


def _opened(
    opener: Any, record: Record, target: Any, call: Any, names: Provisional
) -> Block | None:
    fields, targets = _fields_returned(opener, record) or [], _names(target)
    distinct = len(set(fields)) == len(set(targets)) == len(targets) == len(fields)
    if not distinct or not record.plain or not nodes.is_positional(call):
        return None
    taken = dict(zip(fields, targets, strict=True))
    parts = [patterns.capture(taken.get(field)) for field in record.plain.positions]
    first = patterns.case(
        patterns.instance(record.name, parts), [nodes.statement("pass")]
    )
    apart = names.apart(opener)
    (name,) = nodes.parameter_names(apart)
    last = comments.only_origins(body_of(apart)[-1].cases[-1])
    return [nodes.assign(name, call.args[0].value), patterns.match(name, [first, last])]
