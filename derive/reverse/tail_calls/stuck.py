"""States to which no rule applies, and that the driver would step for ever."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.declarations import Declarations
from derive.reverse.tail_calls.residue import Point
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import clauses, find, map_blocks, walk

_ERROR = 'raise RuntimeError("no rule applies")'


def without_stuck(points: Sequence[Point], declared: Declarations) -> Sequence[Point]:
    """A function that only calls itself becomes an error, where a call of it can be reached."""
    idle = {
        point.name for point in points if len(point.body) == 1 and _ends_idle(point)
    }

    def failing(body: Block) -> Block:
        return [*body[:-1], *comments.in_place_of(body[-1], [nodes.statement(_ERROR)])]

    def cleared(body: Block) -> Block:
        body = [map_blocks(line, lambda c: cleared(body_of(c))) for line in body]
        if not body or nodes.callee(nodes.returned(body[-1])) not in idle:
            return body
        is_covered = len(body) > 1 and _covers_a_union(body[-2], declared)
        return body[:-1] if is_covered else failing(body)

    def mended(point: Point) -> Point:
        body = failing(point.body) if _ends_idle(point) else point.body
        return replace(point, body=cleared(body) if idle else body)

    return [mended(point) for point in points if point.name not in idle] or points


def _only_tests(statement: Statement) -> bool:
    """Whether control can pass this statement only by failing tests that have no effect."""
    if not isinstance(statement, (cst.If, cst.Match)):
        return False
    if any(control.falls_through(body_of(clause)) for clause in clauses(statement)):
        return False
    called = set(map(nodes.callee, find(nodes.emptied(statement), cst.Call)))
    return called <= {"isinstance", "len", "type"}


def _ends_idle(point: Point) -> bool:
    """Whether the function goes round unchanged when none of its rules applies."""
    if not all(map(_only_tests, point.body[:-1])):
        return False
    call = nodes.returned(point.body[-1])
    if not nodes.is_call(call, point.name):
        return False
    return list(map(nodes.name_of, nodes.arguments(call))) == list(point.parameters)


def _covers_a_union(statement: Statement, declared: Declarations) -> bool:
    """Whether it is a `match` with cases for all that some alias `A | B | ...` names."""
    if not isinstance(statement, cst.Match):
        return False
    matched = {
        patterns.class_of(n) for case in statement.cases for n in walk(case.pattern)
    }
    return any(
        type(union) in (cst.BinaryOperation, cst.Name)
        and set() < variables.read(union) <= matched
        for union in declared.constants.values()
    )
