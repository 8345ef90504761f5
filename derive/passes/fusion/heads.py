"""The head of a state: its first few tests, by which it may answer at once.

An evaluator answers at once for a literal or a variable. With the head copied to where the
state is jumped to, those cost no jump, and no frame need be pushed for them.

The first statements of a state are moved to each jump, so they still run once. Branches are
copied or put in another order only if they test the result of a selector against classes that
it tells apart: such tests have no effect, and at most one of them holds.
"""

from __future__ import annotations

from dataclasses import dataclass

import libcst as cst

from derive.analysis import control, variables
from derive.passes.fusion import moves
from derive.passes.fusion.language import Case, Goto, Invoke, Jump
from derive.passes.fusion.setting import Setting, size
from derive.rewriting import tails
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import holds

_LARGEST = 90
_MOST_ANSWERS = 4


@dataclass(frozen=True)
class Head:
    short: Case
    """What must run before the rest of the state. It ends in a jump to the rest."""
    long: Case
    """The same, with some cases of the rest as well, for a jump that would push a frame."""
    rest: Case


def split(state: str, case: Case, setting: Setting) -> Head | None:
    body = list(case.body)
    moved: Block = []
    copied: Block = []
    count, room = 0, _LARGEST
    while len(body) > 1 or body and _opened(body[0], setting) != body:
        body[:1] = _opened(body[0], setting)
        first = body[0]
        jumps = setting.jumps([first])
        if size(first) > room or not _can_move(first, setting) or len(body) == 1:
            break
        if not all(map(setting.answer, jumps)):
            break
        answered = len(tails.returns_in(moved))
        if answered >= _MOST_ANSWERS or answered >= 2 and not _tests_type(first):
            break
        moved.append(body.pop(0))
        room -= size(first)
        copied = _answers(first, body, room, setting)
        if jumps or copied:
            count = len(moved)
        if copied:
            break
    if not count:
        return None
    moved, body = moved[:count], [*moved[count:], *body]
    live = control.live_into(body)
    own = dict.fromkeys([*case.variables, *sorted(variables.bound(moved))])
    kept = [n for n in own if n in live - setting.declared and n != setting.k]
    rest = Case((*kept, setting.k), _postponed(copied, moved[-1], body, setting))
    onward = nodes.returns(nodes.call(state, *rest.variables))
    short = Case(case.variables, [*moved, onward])
    return Head(
        short.copy(), Case(case.variables, [*moved, *copied, onward]).copy(), rest
    )


def _postponed(copied: Block, asked: Statement, body: Block, setting: Setting) -> Block:
    """The branches that the head has mostly taken already go after their fellows."""
    count = len(_branches(asked, body, setting))
    others = [branch for branch in body[:count] if branch not in copied]
    return [*others, *copied, *body[count:]]


def _tests_type(statement: Statement) -> bool:
    test = statement.test if isinstance(statement, (cst.If, cst.While)) else ()
    return bool({"isinstance", "type"} & variables.read(test))


def _branches(first: Statement, after: Block, setting: Setting) -> list[cst.If]:
    """After `kind = selector(x)`, the branches that test only `kind`."""
    target, source = nodes.sides(first)
    classes = setting.selectors.get(nodes.callee(source) or "", set())
    tests = {f"{nodes.name_of(target)} is {name}" for name in classes}

    found = []
    for branch in after:
        if type(branch) is not cst.If or branch.orelse:
            break
        # One that runs off its end may have changed what the later ones test.
        is_final = not control.falls_through(body_of(branch))
        is_final = is_final or nodes.name_of(target) not in variables.bound(branch)
        if not is_final or not tests.issuperset(nodes.code(branch.test).split(" or ")):
            break
        found.append(branch)
    return found


def _opened(statement: Statement, setting: Setting) -> Block:
    """A first branch that ends in a jump, apart from the branches after it."""
    if type(statement) is cst.If and statement.orelse:
        if not control.falls_through(body_of(statement)):
            other = statement.orelse
            rest: Block = [other] if type(other) is cst.If else body_of(other)
            return [statement.with_changes(orelse=None), *rest]
    if type(statement) is cst.Match and len(statement.cases) > 1:
        first, *others = statement.cases
        subject = statement.subject
        is_variable = moves.is_variable(subject, setting)
        is_frame = patterns.class_of(first.pattern) in setting.machine.fields
        # A pattern that fails binds nothing, so the rest find the subject as it was.
        if is_variable and not (first.guard or is_frame):
            if not control.falls_through(body_of(first)):
                rest = [patterns.match(subject, others)]
                return [statement.with_changes(cases=[first]), *rest]
    return [statement]


def _can_move(statement: Statement, setting: Setting) -> bool:
    """Whether it can run while its continuation has a frame that is not yet pushed."""

    def pushes(jump: Jump) -> bool:
        if isinstance(jump, Goto | Invoke):
            return setting.only_pushes(jump.continuation)
        return setting.answer(jump) is not None

    jumps = setting.jumps([statement])
    return (
        moves.is_movable([statement])
        and variables.count(statement, setting.k) == len(jumps)
        and all(map(pushes, jumps))
        and not holds(statement, cst.Del)
    )


def _answers(first: Statement, after: Block, room: int, setting: Setting) -> Block:
    """After `kind = type(x)`, the small branches on it that may give a value."""
    found: list[tuple[bool, cst.If]] = []
    for branch in _branches(first, after, setting):
        values = list(map(setting.answer, setting.jumps([branch])))
        builds = any(map(_is_construction, values))
        if any(values) and size(branch) <= room and _can_move(branch, setting):
            if not control.falls_through(body_of(branch)):
                found.append((builds, branch))
    plain = [branch for builds, branch in found if not builds]
    chosen: Block = []
    for answer in plain[:_MOST_ANSWERS] or [branch for _, branch in found[:2]]:
        if size([*chosen, answer]) <= room:
            chosen.append(answer)
    # The longest is the one with work to do, as for a variable, and is the commonest.
    return sorted(chosen, key=size, reverse=True)


def _is_construction(value: Expression | None) -> bool:
    """A guess from the spelling, which only chooses the branches that are copied."""
    return (nodes.callee(value) or "").lstrip("_")[:1].isupper()
