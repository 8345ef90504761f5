"""Running in place of a jump the code that it would lead to, wherever that is known.

A jump means the code of its state, and a value given to a frame that is in sight means the code
of that frame: see `moves`. A frame may be pushed late, or never, if its fields are inert and
it is no handler, since then only the value that reaches it can tell that it is there.

The code for each jump grows by a bounded amount, so the output stays linear in the input.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.passes.fusion import exits, heads, moves
from derive.passes.fusion.heads import Head
from derive.passes.fusion.language import Case, Machine
from derive.passes.fusion.setting import Setting, size
from derive.rewriting import tails
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import map_blocks

_SMALL_STATE = 30
_LARGEST_FRAME = 130
_MOST_FRAMES = 3


def inline_states(
    machine: Machine, setting: Setting, but: Collection[str] = ()
) -> Machine:
    """Do without each state that is small, or that only one place jumps to."""
    jumps = {name: _targets(case) for name, case in machine.states.items()}
    uses = Counter(name for case in machine.cases() for name in _targets(case))
    done: dict[str, Case] = {}
    opened: set[str] = set()

    def finished(name: str) -> Case | None:
        if name not in done and name not in opened:
            opened.add(name)
            done[name] = inlined(machine.states[name])
        return done.get(name)

    def is_loop(name: str) -> bool:
        """Whether the state pushes a frame that leads back to it, and then jumps."""
        for state in tails.returns_in(machine.states[name].body):
            frame = machine.frames.get(nodes.callee(state.args[-1].value) or "")
            if frame and nodes.callee(state) in jumps and name in _targets(frame):
                return True
        return False

    def site(statement: Statement) -> Block:
        state = nodes.returned(statement)
        name = nodes.callee(state) or ""
        if name not in machine.states or name in jumps[name] or name in but:
            return [statement]
        if uses[name] > 1 and size(machine.states[name].body) > _SMALL_STATE:
            return [statement]
        case = finished(name)
        if case is None or name in _targets(case) or not moves.is_movable(case.body):
            return [statement]
        if uses[name] > 1 and (size(case.body) > 2 * _SMALL_STATE or is_loop(name)):
            return [statement]
        made = moves.splice_late(case, nodes.arguments(state), setting)
        return comments.in_place_of(statement, made)

    def inlined(case: Case) -> Case:
        return replace(case, body=tails.map_returns(case.body, site))

    # The states that stay are finished first: each other one is then copied only once.
    for name in sorted(machine.states, key=lambda name: -uses[name]):
        finished(name)
    rest = replace(machine, states={}).changed(inlined)
    return replace(rest, states={name: done[name] for name in machine.states}).pruned()


def _targets(case: Case) -> list[str | None]:
    return [nodes.callee(state) for state in tails.returns_in(case.body)]


@dataclass(frozen=True)
class _Allowed:
    """The frames whose code may yet be copied for one jump."""

    count: int = _MOST_FRAMES
    used: frozenset[str] = frozenset()


class Threader:
    def __init__(self, machine: Machine, setting: Setting) -> None:
        self.machine = machine
        self.setting = setting
        self.heads: dict[str, Head] = {}
        # A frame that is pushed only to be given a value hides that the state answers.
        states = {n: self.case(c, _Allowed(1)) for n, c in machine.states.items()}
        self.machine = machine = replace(machine, states=states)
        pushed = {
            nodes.callee(state)
            for case in machine.cases()
            for state in tails.returns_in(case.body)
            if type(state) is cst.Call and self.known(state.args[-1].value, _Allowed())
        }
        self.heads = {
            name: head
            for name, case in machine.states.items()
            if name in pushed and (head := heads.split(name, case, setting))
        }

    def thread(self) -> Machine:
        machine = self.machine
        states = machine.states | {n: head.rest for n, head in self.heads.items()}
        frames = {
            name: self.case(case, _Allowed(_MOST_FRAMES - 1, frozenset([name])))
            for name, case in machine.frames.items()
        }
        rest = replace(machine, states=states, frames={})
        rest = rest.changed(lambda case: self.case(case, _Allowed()))
        return replace(rest, frames=frames).pruned()

    def case(self, case: Case, allowed: _Allowed) -> Case:
        return replace(case, body=self.block(case.body, allowed))

    def block(self, body: Block, allowed: _Allowed) -> Block:
        if len(tails.returns_in(body)) > 2 and allowed.used:
            allowed = replace(allowed, count=min(allowed.count, 1))
        return self.threaded(body, allowed)

    def threaded(self, body: Block, allowed: _Allowed) -> Block:
        result: Block = []
        for index, statement in enumerate(body):
            here = _Allowed(0) if self.setting.is_general(body, index) else allowed
            if nodes.returned(statement) is not None:
                result += self.site(statement, here)
            else:
                inner = map_blocks(statement, lambda c: self.threaded(body_of(c), here))
                result.append(inner)
        return result

    def known(self, frame: Expression, allowed: _Allowed) -> Case | None:
        """The code of a frame that is being pushed, if it may be copied."""
        name = nodes.callee(frame) or ""
        if name not in self.machine.frames or not self.setting.only_pushes(frame):
            return None
        case = self.machine.resumption(name)
        fits = allowed.count and name not in allowed.used
        fits = fits and size(case.body) <= _LARGEST_FRAME
        return case if fits and moves.is_movable(case.body) else None

    def site(self, statement: Statement, allowed: _Allowed) -> Block:
        state, made = nodes.returned(statement), None
        name = nodes.callee(state) or ""
        if name == self.setting.names["Continue"]:
            frame, value = nodes.arguments(state)
            if self.known(frame, allowed):
                made = self.resume(frame, value, allowed)
        elif name in self.heads:
            if self.known(state.args[-1].value, allowed) and not variables.bound(state):
                made = self.in_place(state, allowed)
            made = made or self.short(state)
        return comments.in_place_of(statement, made) if made else [statement]

    def short(self, state: Any) -> Block:
        head = self.heads[state.func.value].short
        quiet = replace(head, body=[comments.only_origins(s) for s in head.body])
        return moves.splice(quiet, nodes.arguments(state), self.setting)

    def resume(self, frame: Any, value: Expression, allowed: _Allowed) -> Block:
        name = frame.func.value
        case = self.machine.resumption(name)
        case = replace(case, body=[comments.only_origins(s) for s in case.body])
        made = moves.splice_late(case, [*nodes.arguments(frame), value], self.setting)
        return self.block(made, _Allowed(allowed.count - 1, allowed.used | {name}))

    def in_place(self, state: Any, allowed: _Allowed) -> Block | None:
        """The head of the state, and then the code of the frame that was not pushed."""
        setting, k = self.setting, self.setting.k
        head = self.heads[state.func.value]
        before: Block = []
        busy = variables.mentioned(state)
        *arguments, frame = [
            moves.settled(word, part, before, busy, setting)
            for word, part in zip(head.long.variables, nodes.arguments(state))
        ]
        kept = variables.mentioned(frame)
        result = setting.spare(self.machine.value, kept)
        *body, last = moves.splice(head.long, [*arguments, cst.Name(k)], setting, kept)

        def pushing(statement: Statement) -> Block:
            """An answer, which is for the frame, becomes `return (value,)`. No state is a
            tuple, so nothing else is taken for one."""
            onward = nodes.returned(statement)
            if (value := setting.given(onward)) is not None:
                made = [nodes.returns(nodes.tuple_of([value]))]
            elif statement is not last and nodes.callee(onward) in self.heads:
                made = self.short(substitute(onward, {k: frame}))
            else:
                made = [nodes.returns(substitute(onward, {k: frame}))]
            return comments.in_place_of(statement, made)

        def storing(onward: Expression) -> Block | None:
            if type(onward) is not cst.Tuple:
                return None
            return moves.parallel([(result, onward.elements[0].value)], setting)

        made = exits.falling_off(tails.map_returns([*body, last], pushing), storing)
        if made is None:
            return None
        return [*before, *made, *self.resume(frame, cst.Name(result), allowed)]
