"""States to which no rule applies, and that the driver would step for ever."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.tail_calls.declarations import Catalogue
from derive.reverse.tail_calls.points import Point
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import clauses, map_blocks, rewrite, walk

_ERROR = 'raise RuntimeError("no rule applies")'


def without_stuck(points: list[Point], catalogue: Catalogue) -> list[Point]:
    """A function that only calls itself becomes an error, where a call of it can be reached."""
    idle = {
        point.name for point in points if len(point.body) == 1 and _ends_idle(point)
    }

    def cleared(body: Any) -> Block:
        if not body or nodes.callee(nodes.returned(body[-1])) not in idle:
            return list(body)
        *first, last = body
        if first and _covers_a_union(first[-1], catalogue):
            return first
        error = nodes.statement(_ERROR)
        return [*first, *comments.in_place_of(last, [error])]

    def leave(_: Any, node: Any) -> Any:
        is_block = type(node) is cst.IndentedBlock
        return node.with_changes(body=cleared(node.body)) if is_block else node

    kept = [point for point in points if point.name not in idle]
    if not kept:
        return points
    for point in kept:
        if _ends_idle(point):
            error = nodes.statement(_ERROR)
            point.body[-1:] = comments.in_place_of(point.body[-1], [error])
    for point in kept if idle else ():
        point.body = cleared(rewrite(point.body, leave))
    return kept


def _only_tests(statement: Any) -> bool:
    """Whether control can pass this statement only by failing tests that have no effect."""
    if not isinstance(statement, (cst.If, cst.Match)):
        return False
    if any(control.falls_through(body_of(clause)) for clause in clauses(statement)):
        return False
    heads = map_blocks(statement, lambda _: [nodes.statement("pass")])
    called = {nodes.callee(node) for node in walk(heads) if type(node) is cst.Call}
    return called <= {"isinstance", "len", "type"}


def _ends_idle(point: Point) -> bool:
    """Whether the function goes round unchanged when none of its rules applies."""
    if not all(map(_only_tests, point.body[:-1])):
        return False
    call = nodes.returned(point.body[-1])
    given = (
        list(map(nodes.name_of, nodes.arguments(call))) if nodes.callee(call) else None
    )
    return nodes.callee(call) == point.name and given == list(point.parameters)


def _covers_a_union(statement: Any, catalogue: Catalogue) -> bool:
    """Whether it is a `match` with cases for all that some alias `A | B | ...` names."""
    if not isinstance(statement, cst.Match):
        return False
    matched = {
        patterns.class_of(n) for case in statement.cases for n in walk(case.pattern)
    }
    unions = filter(None, map(catalogue.value_of, catalogue.definitions))
    return any(
        type(union) in (cst.BinaryOperation, cst.Name)
        and set() < variables.read(union) <= matched
        for union in unions
    )
