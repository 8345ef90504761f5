"""The places that take a record apart, and what is left of them once it is a function."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.scopes import Scope, Scopes
from derive.reverse.totality import NO_RULE
from derive.reverse.unconversion.openers import bare
from derive.reverse.unconversion.representations import Record
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import clauses, replace, walk


@dataclass(frozen=True)
class Arm:
    """The code that runs when the subject is one kind of record."""

    record: Record
    body: Block
    clause: Any = None
    test: Any = None
    """The pattern or the condition that recognises the record, if anything does."""
    captures: Mapping[str, str] = field(default_factory=dict)
    alias: str | None = None


@dataclass(frozen=True)
class Place:
    scope: Scope
    subject: str
    statement: Statement
    rest: Block
    """What follows the statement in its block."""
    arms: tuple[Arm, ...]

    @property
    def takes_rest(self) -> bool:
        """Whether the rest of the block belongs to the arm."""
        return bool(self.rest) and self.arms[0].body[-1] is self.rest[-1]

    @property
    def other_branches(self) -> Block:
        """The code in which the subject is none of the records."""
        mine = [arm.clause for arm in self.arms]
        others = [
            c for c in clauses(self.statement) if c not in mine and mine != [None]
        ]
        if self.arms[0].clause is None and self.arms[0].test:
            return [self.statement]
        found = [line for clause in others for line in body_of(clause)]
        return found if self.takes_rest else found + self.rest


def _blocks(statements: Block) -> Iterator[Block]:
    yield statements
    for statement in statements:
        for clause in clauses(statement):
            yield from _blocks(body_of(clause))


def _positions(scopes: Scopes) -> Iterator[tuple[Scope, Statement, Block]]:
    for scope in scopes.functions:
        if isinstance(scope.node, cst.FunctionDef):
            for block in _blocks(body_of(scope.node)):
                for index, statement in enumerate(block):
                    yield scope, statement, block[index + 1 :]


def tested_places(scopes: Scopes, records: Sequence[Record]) -> list[Place]:
    """The statements that choose by the kind of a record."""
    found = []
    for scope, statement, rest in _positions(scopes):
        choices = [
            choice
            for clause in clauses(statement) or [nodes.small(statement)]
            for record in records
            if (choice := _choice(record, statement, clause, rest))
        ]
        if choices:
            subject = choices[0][0]
            arms = tuple(arm for name, arm in choices if name == subject)
            found.append(Place(scope, subject, statement, rest, arms))
    return found


def _choice(
    record: Record, statement: Statement, clause: Any, rest: Block
) -> tuple[str, Arm] | None:
    if isinstance(clause, cst.MatchCase):
        subject, parts = nodes.name_of(statement.subject), record.parts(
            bare(clause.pattern)
        )
        if not subject or parts is None or clause.guard:
            return None
        if not all(map(patterns.is_plain, parts.values())):
            return None
        captures = {f: n for f, part in parts.items() if (n := patterns.captured(part))}
        alias = nodes.name_of(getattr(clause.pattern, "name", None))
        body = _completed(statement, clause, rest)
        return subject, Arm(record, body, clause, clause.pattern, captures, alias)
    tested = (
        record.tested(clause.test) if type(clause) in (cst.If, cst.Assert) else None
    )
    if tested is None:
        return None
    subject, holds = tested
    if isinstance(clause, cst.If) and holds:
        return subject, Arm(
            record, _completed(statement, clause, rest), clause, clause.test
        )
    guards = isinstance(clause, cst.Assert) and holds
    if clause is statement and not clause.orelse:
        guards = not control.falls_through(body_of(clause))
    return (subject, Arm(record, rest, None, clause.test)) if guards and rest else None


def _completed(statement: Statement, clause: Any, rest: Block) -> Block:
    """The body of a branch, and the rest of the block if no other branch gets there."""
    body = body_of(clause)
    without = replace(
        statement, {id(clause.body): nodes.block([nodes.returns("None")])}
    )
    if control.falls_through(body) and not control.falls_through([without]) and rest:
        return [s for s in body if not isinstance(nodes.small(s), cst.Pass)] + rest
    return body


def untested_places(scopes: Scopes, record: Record, subjects: set[int]) -> list[Place]:
    """The statements that first open a variable; `subjects` are the nodes opened."""
    found: list[Place] = []
    for scope, statement, rest in _positions(scopes):
        own = statement if nodes.small(statement) else []
        opened = [n.value for n in walk(own) if id(n) in subjects and nodes.name_of(n)]
        if opened and not any(statement in walk(place.rest) for place in found):
            arm = Arm(record, [statement, *rest])
            found.append(Place(scope, opened[0], statement, rest, (arm,)))
    return found


def fallback(place: Place) -> Block | None:
    """What happens to anything but the records, if it is the same for all."""
    mine = [arm.clause for arm in place.arms]
    others = [clause for clause in clauses(place.statement) if clause not in mine]
    if mine == [None] or len(others) > 1:
        return None
    if not others:
        return None if control.falls_through(place.rest) else place.rest
    (last,) = others
    if isinstance(last, cst.Else):
        return body_of(last)
    if not isinstance(last, cst.MatchCase) or last.guard:
        return None
    name = patterns.captured(last.pattern)
    if not patterns.is_plain(last.pattern) or control.falls_through(body_of(last)):
        return None
    return substitute(body_of(last), {name: place.subject} if name else {})


def needs_test(place: Place, call: Expression) -> bool:
    """Whether the place does more for other values than a plain call would."""
    if place.arms[0].test is None:
        return False
    otherwise = fallback(place)
    if otherwise is None or len(otherwise) > 1 or nodes.small(otherwise[0]) is None:
        return True
    message = f'f"{{type({place.subject}).__name__!r}} object is not callable"'
    same = (NO_RULE, f"raise TypeError({message})", f"return {nodes.code(call)}")
    written = nodes.code(nodes.small(otherwise[0]))
    return ast.dump(ast.parse(written)) not in (ast.dump(ast.parse(s)) for s in same)


def with_call(place: Place, call: Expression, kept: Block) -> dict[int, Any]:
    """The replacements that leave a call at the place, after the `kept` statements."""
    first = place.arms[0]
    origin = comments.origin(first.body[len(kept)])
    done = [*kept, comments.with_origin(nodes.returns(call), origin)]
    test = nodes.call("callable", place.subject)
    otherwise = fallback(place)
    gone: dict[int, Any] = {id(line): [] for line in place.rest}
    if first.clause is None:
        new = []
        if first.test is not None:
            asserted = nodes.small(place.statement) is not None
            test = test if asserted else nodes.negated(test)
            new = [replace(place.statement, {id(first.test): test})]
        return gone | {id(place.statement): new + done}
    if otherwise is not None and not control.falls_through(otherwise):
        if needs_test(place, call):
            done = [nodes.branch(nodes.negated(test), otherwise), *done]
        return gone | {id(place.statement): comments.in_place_of(place.statement, done)}
    statement = _with_branch(place, test, done)
    return (gone if place.takes_rest else {}) | {id(place.statement): statement}


def _with_branch(place: Place, test: Expression, done: Block) -> Statement:
    first, *later = (arm.clause for arm in place.arms)
    kept = [clause for clause in clauses(place.statement) if clause not in later]
    if isinstance(first, cst.MatchCase):
        new = patterns.case(patterns.capture(None), done, test, first.leading_lines)
        return place.statement.with_changes(
            cases=[new if c is first else c for c in kept]
        )
    result = None
    for clause in reversed(kept):
        if clause is first:
            clause = nodes.with_body(clause, done).with_changes(test=test)
        is_last = isinstance(clause, cst.Else)
        result = clause if is_last else clause.with_changes(orelse=result)
    return result


def is_sound(place: Place) -> bool:
    """Whether the arms stand together, and each runs to the end of the function."""
    order = clauses(place.statement)
    indices = [order.index(arm.clause) for arm in place.arms if arm.clause]
    together = not indices or indices[-1] - indices[0] == len(place.arms) - 1
    bound_here = (cst.Yield, cst.Await, cst.Nonlocal, cst.Global)
    return (
        together
        and not any(isinstance(node, bound_here) for node in place.scope.contents)
        and all(
            not control.falls_through(arm.body)
            and control.jumps_out(arm.body) <= {cst.Return}
            and place.subject not in variables.bound(arm.body)
            for arm in place.arms
        )
    )
