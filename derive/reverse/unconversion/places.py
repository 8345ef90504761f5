"""The places that take a record apart, and what is left of them once it is a function."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator, Sequence

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.scopes import Scope, Scopes
from derive.reverse.totality import NO_RULE
from derive.reverse.unconversion.forms import Arm, Place, Selection, Unpacking
from derive.reverse.unconversion.representations import Record, unaliased
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import Replacement, clauses, find, replace, walk


def _blocks(statements: Block) -> Iterator[Block]:
    yield statements
    for statement in statements:
        for clause in clauses(statement):
            yield from _blocks(body_of(clause))


def _statements(scopes: Scopes) -> Iterator[tuple[Scope, Statement, Block]]:
    """Each statement of a function, with what follows it in its block."""
    for scope in scopes.functions:
        if isinstance(scope.node, cst.FunctionDef):
            for block in _blocks(body_of(scope.node)):
                for index, statement in enumerate(block):
                    yield scope, statement, block[index + 1 :]


def tested_places(scopes: Scopes, records: Sequence[Record]) -> list[Place]:
    """The statements that choose by the kind of a record."""
    found = []
    for scope, statement, rest in _statements(scopes):
        parts: list[cst.CSTNode] = [*clauses(statement)] or [statement]
        arms = [
            arm
            for clause in parts
            for record in records
            if (arm := _arm(record, statement, clause, rest))
        ]
        if arms:
            same = tuple(arm for arm in arms if arm.subject == arms[0].subject)
            found.append(Place(scope, statement, rest, same))
    return found


def _arm(
    record: Record, statement: Statement, clause: cst.CSTNode, rest: Block
) -> Arm | None:
    match statement, clause:
        case cst.Match(cst.Name(subject)), cst.MatchCase(pattern, guard=None) as case:
            parts = record.parts(unaliased(pattern))
            if parts is None or not all(map(patterns.is_plain, parts.values())):
                return None
            captures = {f: n for f, p in parts.items() if (n := patterns.captured(p))}
            alias = pattern.name if isinstance(pattern, cst.MatchAs) else None
            body = _completed(statement, case, rest)
            return Arm(
                record, subject, body, case, pattern, captures, nodes.name_of(alias)
            )
        case _, cst.If(test) as branch if tested := record.tested(test):
            subject, holds = tested
            if holds:
                return Arm(
                    record, subject, _completed(statement, branch, rest), branch, test
                )
            is_alone = branch is statement and not branch.orelse
            if is_alone and rest and not control.falls_through(body_of(branch)):
                return Arm(record, subject, rest, None, test)
        case cst.SimpleStatementLine([cst.Assert(test)]), _ if rest:
            if (tested := record.tested(test)) and tested[1]:
                return Arm(record, tested[0], rest, None, test)
    return None


def _completed(
    statement: Statement, clause: cst.If | cst.MatchCase, rest: Block
) -> Block:
    """The body of a branch, and the rest of the block if no other branch gets there."""
    body = body_of(clause)
    leaving = nodes.block([nodes.returns("None")])
    without = replace(statement, {id(clause.body): leaving})
    if control.falls_through(body) and not control.falls_through([without]) and rest:
        return [s for s in body if not isinstance(nodes.small(s), cst.Pass)] + rest
    return body


def untested_places(
    scopes: Scopes, record: Record, opened: Collection[cst.CSTNode]
) -> list[Place]:
    """The simple statements that first open a variable, given the nodes that are opened."""
    found: list[Place] = []
    for scope, statement, rest in _statements(scopes):
        own = find(statement, cst.Name) if nodes.small(statement) else ()
        subject = next((name.value for name in own if name in opened), None)
        if subject and not any(statement in walk(place.rest) for place in found):
            arm = Arm(record, subject, [statement, *rest])
            found.append(Place(scope, statement, rest, (arm,)))
    return found


def openings(arm: Arm) -> Iterator[Selection | Unpacking]:
    """Each expression or assignment that takes fields from the record."""
    uses = variables.uses(arm.body)
    mentions = {use.node for use in uses if use.name in (arm.subject, arm.alias)}
    for node in walk(arm.body):
        target, value = nodes.sides(node)
        if isinstance(node, (cst.Attribute, cst.Subscript)) and node.value in mentions:
            if field := arm.record.selected(node):
                yield Selection(node, node.value, field)
        elif type(node) is cst.SimpleStatementLine and value and value in mentions:
            targets = nodes.displayed(target)
            if targets and len(targets) == len(arm.record.slots):
                yield Unpacking(node, value, targets)


def other_branches(place: Place) -> Block:
    """The code in which the subject is none of the records."""
    if place.arms[0].clause is None and place.arms[0].test:
        return [place.statement]
    found = [line for clause in place.other_clauses for line in body_of(clause)]
    return found if place.takes_rest else found + place.rest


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


def _fallback(place: Place) -> Block | None:
    """What happens to anything but the records, if it is the same for all."""
    if place.arms[0].clause is None:
        return None
    match place.other_clauses:
        case [] if not control.falls_through(place.rest):
            return place.rest
        case [cst.Else() as last]:
            return body_of(last)
        case [cst.MatchCase(cst.MatchAs(None, name), guard=None) as case]:
            if not control.falls_through(body := body_of(case)):
                return substitute(body, {name.value: place.subject} if name else {})
    return None


def needs_test(place: Place, call: Expression) -> bool:
    """Whether the place does more for other values than a plain call would."""
    if place.arms[0].test is None:
        return False
    otherwise = _fallback(place) or []
    if len(otherwise) != 1 or not (only := nodes.small(otherwise[0])):
        return True
    message = f'f"{{type({place.subject}).__name__!r}} object is not callable"'
    same = (NO_RULE, f"raise TypeError({message})", f"return {nodes.code(call)}")
    written = ast.dump(ast.parse(nodes.code(only)))
    return written not in (ast.dump(ast.parse(text)) for text in same)


def with_call(place: Place, call: Expression, kept: Block) -> dict[int, Replacement]:
    """The replacements that leave a call at the place, after the `kept` statements."""
    first, statement = place.arms[0], place.statement
    origin = comments.origin(first.body[len(kept)])
    done = [*kept, comments.with_origin(nodes.returns(call), origin)]
    test = nodes.call("callable", place.subject)
    otherwise = _fallback(place)
    gone: dict[int, Replacement] = {id(line): [] for line in place.rest}
    if first.clause is None:
        if first.test is not None:
            guard = test if nodes.small(statement) else nodes.negated(test)
            done.insert(0, replace(statement, {id(first.test): guard}))
        return gone | {id(statement): done}
    if otherwise is not None and not control.falls_through(otherwise):
        if needs_test(place, call):
            done.insert(0, nodes.branch(nodes.negated(test), otherwise))
        return gone | {id(statement): comments.in_place_of(statement, done)}
    new = replace(statement, _one_branch(first.clause, place, test, done))
    return (gone if place.takes_rest else {}) | {id(statement): new}


def _one_branch(
    first: cst.If | cst.MatchCase, place: Place, test: Expression, done: Block
) -> dict[int, Replacement]:
    """One branch in place of all the arms, which stand together."""
    last = place.arms[-1].clause
    if isinstance(last, cst.If):
        branch = nodes.with_body(first, done)
        return {id(first): branch.with_changes(test=test, orelse=last.orelse)}
    case = patterns.case(patterns.capture(None), done, test, first.leading_lines)
    return {id(arm.clause): [case] if arm.clause is first else [] for arm in place.arms}
