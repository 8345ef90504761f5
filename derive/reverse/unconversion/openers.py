"""Bringing each place that takes a record apart into the form `match variable:`."""

from __future__ import annotations

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.provisional import Provisional
from derive.reverse.unconversion.representations import Record, unaliased
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Expression, body_of
from derive.syntax.walk import Replacement, find, rewrite_each


def with_subjects_named(
    module: cst.Module, record: Record, names: Provisional
) -> tuple[cst.Module, set[str]]:
    """Also gives the functions that only returned the record's fields, now inlined."""
    functions = nodes.functions_among(module.body)
    openers = {
        n: fs for n, f in functions.items() if (fs := _fields_returned(f, record))
    }

    def named(_: cst.CSTNode, match: cst.Match) -> Replacement:
        if all(record.parts(unaliased(case.pattern)) is None for case in match.cases):
            return match
        match = _without_guards(match)
        if nodes.name_of(match.subject):
            return match
        name = names.new("function")
        line = nodes.assign(name, match.subject)
        line = comments.with_origin(line, comments.origin(match))
        return [line, match.with_changes(subject=cst.Name(name))]

    def inlined(_: cst.CSTNode, line: cst.SimpleStatementLine) -> Replacement:
        target, call = nodes.sides(line)
        if not nodes.is_call(call, *openers) or not record.plain:
            return line
        title = nodes.callee(call) or ""
        fields, targets = openers[title], _names(target)
        distinct = len(set(fields)) == len(set(targets)) == len(targets) == len(fields)
        if not distinct or len(call.args) != 1 or not nodes.is_positional(call):
            return line
        taken = dict(zip(fields, targets))
        parts = [patterns.capture(taken.get(field)) for field in record.plain.positions]
        pattern = patterns.instance(record.name, parts)
        case = patterns.case(pattern, [nodes.statement("pass")])
        opener = names.apart(functions[title])
        (name,) = nodes.parameter_names(opener)
        last = comments.only_origins(next(find(opener, cst.Match)).cases[-1])
        subject = nodes.assign(name, call.args[0].value)
        return comments.in_place_of(line, [subject, patterns.match(name, [case, last])])

    body = rewrite_each(nodes.top_level(module), cst.Match, named)
    body = rewrite_each(body, cst.SimpleStatementLine, inlined) if openers else body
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
            rest = comments.above_first(body_of(later), comments.remarks(later))
            body = [nodes.branch(case.guard, body_of(case)), *rest]
            cases[0] = patterns.case(later.pattern, body, None, case.leading_lines)
        else:
            cases.insert(0, case)
    return match.with_changes(cases=cases)


def _fields_returned(function: cst.FunctionDef, record: Record) -> list[str]:
    """The fields in order, if the function only returns them or else raises."""
    match nodes.after_docstring(function):
        case [cst.Match(cst.Name(subject), [first, last])] if not first.guard:
            parts, (result, *_) = record.parts(first.pattern), body_of(first)
        case _:
            return []
    if parts is None or nodes.parameter_names(function) != [subject] or last.guard:
        return []
    fails = not control.falls_through(body_of(last)) and len(body_of(last)) == 1
    if function.decorators or not fails or control.jumps_out(body_of(last)):
        return []
    if not all(map(patterns.is_plain, [last.pattern, *parts.values()])):
        return []
    held = {patterns.captured(part): field for field, part in parts.items()}
    given = _names(nodes.returned(result))
    return [held[name] for name in given] if set(given) <= set(held) else []


def _names(node: Expression | None) -> list[str]:
    """The variables of `a` or of `a, b`."""
    if isinstance(node, cst.Name):
        return [node.value]
    members = nodes.displayed(node) or []
    found = [n.value for n in members if isinstance(n, cst.Name)]
    return found if len(found) == len(members) > 1 else []
