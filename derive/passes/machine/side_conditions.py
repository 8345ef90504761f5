"""A `match` inside a rule that has one way to go on becomes a "where (t, e) = ...".

That is what is left of the apply function of a closed space with a single record. The
check moves to a function of its own, so anything else is still refused as it was.
"""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.passes.machine.rule_language import Source
from derive.rewriting import vocabulary
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Statement, body_of


def simplified(
    rule: cst.MatchCase, source: Source, openers: list[cst.FunctionDef]
) -> cst.MatchCase:
    """The rule with its "where", if it has one. The function for it joins the `openers`."""
    *before, match = body_of(rule)
    if type(match) is not cst.Match or not _has_one_way(match, source):
        return rule
    taken, subject = match.cases[0], match.subject
    name, body = nodes.name_of(subject), body_of(taken)
    openers.append(_opener(match, source))
    place: Statement = match
    copy = nodes.assignment(before[-1]) if before else None
    needed = variables.mentioned([*before[:-1], *body]) | source.assigned
    if copy and nodes.name_of(copy[0]) == name and name not in needed:
        subject, place = copy[1], comments.above(before.pop(), comments.remarks(match))
    fields = list(filter(None, patterns.captures(taken.pattern)))
    where = nodes.unpack(fields, nodes.call(openers[-1].name.value, subject))
    return nodes.with_body(
        rule, [*before, *comments.in_place_of(place, [where]), *body]
    )


def _has_one_way(match: cst.Match, source: Source) -> bool:
    name, names = nodes.name_of(match.subject), source.names
    if name is None or len(match.cases) != 2:
        return False
    taken, refusal = match.cases[0], body_of(match.cases[1])[0]
    fields = patterns.captures(taken.pattern)
    return (
        patterns.class_of(taken.pattern) in source.closures
        and not taken.guard
        and bool(fields)
        and all(fields)
        and patterns.is_exhaustive(match)
        and isinstance(nodes.small(refusal), cst.Raise)
        and variables.mentioned(refusal) == {name, names["type"], names["TypeError"]}
    )


def _opener(match: cst.Match, source: Source) -> cst.FunctionDef:
    """The function that gives the fields of the record."""
    taken, refused = match.cases
    record = patterns.class_of(taken.pattern) or ""
    name = source.names.fresh(vocabulary.join("open", vocabulary.snake(record)))
    fields = source.closures[record]
    parts = nodes.tuple_of(fields)
    result = nodes.line(cst.Return(nodes.bare(parts) if fields[1:] else parts))
    taken = patterns.case(patterns.instance(record, fields), [result])
    body = [patterns.match(match.subject, [taken, refused])]
    return nodes.define(name, [nodes.name_of(match.subject) or ""], body)
