"""Turning early returns into code that runs off its end, so that more can follow it.

What followed a branch is moved to the end of each arm that goes on, and to a new last arm, so
every path runs the statements that it ran. In a loop with no `break`, `else` does the same.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import libcst as cst

from derive.analysis import control
from derive.rewriting import tails
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import clauses, map_blocks, walk

_LONGEST_REPEATED = 1


class _Tangled(Exception):
    """It would take a flag, or much code written twice."""


Answer = Callable[[Expression], Expression | None]


def falling_off(body: Block, result: str, answer: Answer = lambda v: v) -> Block | None:
    """The body, which never runs off its end, with its answers left in `result`.

    `answer` is given what a return returns, and gives None to leave that return as it is.
    The whole is None if it cannot be done.
    """
    try:
        return _Exits(result, answer).block(body)
    except _Tangled:
        return None


@dataclass(frozen=True)
class _Exits:
    result: str
    answer: Answer

    def leaves(self, statements: Block) -> bool:
        return any(map(self.answer, tails.returns_in(statements)))

    def stored(self, statements: Block, after: Block) -> Block:
        def store(returned: Expression) -> Block | None:
            if (value := self.answer(returned)) is None:
                return None
            is_there = nodes.name_of(value) == self.result
            return after if is_there else [nodes.assign(self.result, value), *after]

        return tails.replace_tails(statements, store)

    def block(self, statements: Block) -> Block:
        for index, statement in enumerate(statements):
            if self.leaves([statement]):
                before, rest = statements[:index], statements[index + 1 :]
                if nodes.small(statement):
                    return [*before, *self.stored([statement], [])]
                return [*before, *self.compound(statement, rest)]
        return statements

    def filled(self, statements: Block) -> Block:
        return self.block(control.reachable(statements)) or [nodes.line(cst.Pass())]

    def compound(self, statement: Statement, rest: Block) -> Block:
        if isinstance(statement, control.LOOPS):
            return self.loop(statement, rest)
        if isinstance(statement, control.GUARDED):
            raise _Tangled
        arms = [body_of(clause) for clause in clauses(statement)]
        last = clauses(statement)[-1]
        is_open = type(last) is cst.If or (
            type(statement) is cst.Match and not patterns.is_exhaustive(statement)
        )
        ways_on = is_open + sum(map(control.falls_through, arms))
        if ways_on > 1 and len(rest) > _LONGEST_REPEATED:
            raise _Tangled
        done = map_blocks(statement, lambda c: self.filled([*body_of(c), *rest]))
        otherwise = self.block(rest) if is_open else []
        if not otherwise:
            return [done]
        if type(done) is cst.Match:
            final = patterns.case(patterns.capture(None), otherwise)
            return [done.with_changes(cases=[*done.cases, final])]
        return [_with_else(cst.ensure_type(done, cst.If), otherwise)]

    def loop(self, loop: cst.For | cst.While, rest: Block) -> Block:
        inner: Block = [n for n in walk(loop.body) if isinstance(n, control.LOOPS)]
        if cst.Break in control.jumps_out(body_of(loop)) or self.leaves(inner):
            raise _Tangled
        body = self.stored(body_of(loop), [nodes.line(cst.Break())])
        after = [*body_of(loop.orelse), *rest]
        otherwise = [] if control.is_endless(loop) else self.block(after)
        orelse = cst.Else(nodes.block(otherwise)) if otherwise else None
        return [nodes.with_body(loop, body).with_changes(orelse=orelse)]


def _with_else(statement: cst.If, otherwise: Block) -> cst.If:
    if isinstance(statement.orelse, cst.If):
        return statement.with_changes(orelse=_with_else(statement.orelse, otherwise))
    return statement.with_changes(
        orelse=nodes.branch("True", otherwise, otherwise).orelse
    )
