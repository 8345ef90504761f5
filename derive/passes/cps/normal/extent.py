"""How much of a function has to be taken apart."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import libcst as cst

from derive.analysis import control
from derive.syntax.nodes import Statement, body_of
from derive.syntax.walk import DEFINITIONS, children, clauses


def holding(
    statements: Sequence[Statement], is_serious: Callable[[cst.CSTNode], bool]
) -> set[int]:
    """The identities of the nodes that are, or hold, a serious call."""
    found: set[int] = set()

    def visit(node: cst.CSTNode) -> bool:
        inner = () if type(node) in DEFINITIONS else children(node)
        if sum(map(visit, inner)) or is_serious(node):
            found.add(id(node))
            return True
        return False

    for statement in statements:
        visit(statement)
    return found


def repeats(loop: cst.For | cst.While, marked: set[int]) -> bool:
    """Whether something marked is in the loop proper, and not just in what it iterates over."""
    head = loop.target if isinstance(loop, cst.For) else loop.test
    parts = [head, *body_of(loop), *body_of(loop.orelse)]
    return any(id(part) in marked for part in parts)


def lowered(
    statements: Sequence[Statement], is_serious: Callable[[cst.CSTNode], bool]
) -> set[int]:
    """The same, with each `try` that a jump leaves: it would cover its continuation."""
    found = holding(statements, is_serious)

    def mark(block: Sequence[Statement], leaving: set[type]) -> bool:
        for statement in block:
            guarded = isinstance(statement, control.GUARDED)
            if guarded and control.jumps_out([statement]) & leaving:
                found.add(id(statement))
            for clause in clauses(statement):
                is_loop = isinstance(clause, control.LOOPS)
                if mark(body_of(clause), {cst.Return} if is_loop else leaving):
                    found.add(id(statement))
            if isinstance(statement, control.LOOPS) and repeats(statement, found):
                if control.jumps_out(body_of(statement)) - {cst.Return}:
                    mark(body_of(statement), {*control.JUMPS})
        return any(id(statement) in found for statement in block)

    mark(statements, {cst.Return})
    return found
