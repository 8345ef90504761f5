"""Taking out of the machine each function that turns out not to need it.

A function that calls itself only in tail position, as a lookup does, is a `while` loop. Its
callers can then call it as Python would, and some of them need the machine no more either.

A state that only gives values to `k`, or goes to itself with `k`, needs no continuation: to give
is to return, and to go round is to assign the parameters. A call that only looks like one of
the function itself goes round behind a guard, and is otherwise made by Python. Letting Python
make a call is always right, and is done by name only where the name is proved.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import libcst as cst

from derive.analysis import control, variables
from derive.passes.fusion import entries, guards, moves
from derive.passes.fusion.entries import Entry, Members
from derive.passes.fusion.language import Case, Goto, Invoke, Jump, Machine, Resume
from derive.passes.fusion.setting import Setting
from derive.rewriting import substitution, tails, vocabulary
from derive.rewriting.names import identifiers
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression
from derive.syntax.walk import find, walk

_ROUNDS = 4


@dataclass(frozen=True)
class Direct:
    """A state as an ordinary function."""

    name: str
    entry: Entry | None
    """The function whose body this is to be; None for a new function."""
    case: Case


class _Needed(Exception):
    """The function does need the machine."""


class Extraction:
    def __init__(
        self, setting: Setting, found: Sequence[Entry], members: Members
    ) -> None:
        self.setting = setting
        self.members = members
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        for entry in found:
            self.entries[entry.state].append(entry)
        self.ways_in = entries.ways_in(setting.module, setting.names)
        self.local = variables.local_variables(setting.machine.step)
        self.made: dict[str, Direct] = {}
        self.native: Counter[str] = Counter()
        """How many methods of each name have left the machine."""

    def extract(self, machine: Machine) -> Machine:
        for _ in range(_ROUNDS):
            elsewhere = {
                name
                for case in machine.cases()
                for name in map(nodes.callee, tails.returns_in(case.body))
                if name and case is not machine.states.get(name)
            }
            found = {
                state: direct
                for state, case in machine.states.items()
                if (direct := self.direct(state, case, machine, state in elsewhere))
            }
            if not found:
                break
            self.made |= found
            methods = (d for d in found.values() if d.entry and d.entry.is_method)
            self.native.update(direct.name for direct in methods)
            kept = {s: case for s, case in machine.states.items() if s not in found}
            machine = replace(machine, states=kept).rewritten(
                lambda body: self.setting.replace_jumps(body, self.site)
            )
        return machine

    def direct(
        self, state: str, case: Case, machine: Machine, is_jumped_to: bool
    ) -> Direct | None:
        found = self.entries[state]
        if len(found) > 1 or self.ways_in[state] > len(found):
            return None
        entry = found[0] if found else None
        if entry is None and not is_jumped_to:
            return None
        if entry and is_jumped_to and not self.can_be_called(entry):
            return None
        try:
            if entry:
                case = self.with_parameters(case, entry)
            writer = _Writer(self, state, case, machine, entry)
            body = writer.function()
        except _Needed:
            return None
        if entry is None and not writer.loops:
            return None
        name = entry.name if entry else self.setting.constant(vocabulary.snake(state))
        if is_jumped_to:
            self.setting.outside.add(name)
        return Direct(name, entry, Case(case.variables[:-1], body))

    def can_be_called(self, entry: Entry) -> bool:
        """Whether the loop can call the entry by name, with a value for each parameter."""
        return (
            not entry.is_method
            and not entry.is_decorated
            and not entry.is_starred
            and entry.name in self.setting.stable.names
            and entry.name not in self.local
        )

    def with_parameters(self, case: Case, entry: Entry) -> Case:
        own = [*nodes.parameter_names(entry.node), self.setting.k]
        mapping = {old: new for old, new in zip(case.variables, own) if old != new}
        taken = identifiers(case.body) | self.setting.outside
        if taken.intersection(mapping.values()):
            raise _Needed
        return Case(tuple(own), substitution.substitute(case.body, mapping))

    def is_native(self, call: Invoke) -> bool:
        """Whether no converted function is likely to be found under this name any more."""
        method = call.method
        if method is None:
            entries = (direct.entry for direct in self.made.values())
            return any(e and e.is_named_by(call.function) for e in entries)
        return (
            0 < self.native[method] == self.members.converted[method]
            and method not in self.members.obscure
        )

    def site(self, jump: Jump) -> Block | None:
        """A call of a function that has left the machine."""
        match jump:
            case Goto(state, [*arguments, continuation]) if state in self.made:
                parts = [cst.Name(self.made[state].name), *arguments]
            case Invoke(arguments=[*arguments]) if self.is_native(jump):
                parts, continuation = [jump.function, *arguments], jump.continuation
            case _:
                return None
        setting = self.setting
        plain = setting.is_inert(continuation) and not variables.bound(parts)
        if plain and setting.only_pushes(continuation):
            return [setting.answering(nodes.call(*parts), continuation)]
        own = _call_variables(arguments, (), setting)
        case = Case((*own, setting.k), [setting.answering(nodes.call(*own))])
        return moves.splice(case, [*parts, continuation], setting)


class _Writer:
    """Writes one state in direct style, or finds that it cannot."""

    def __init__(
        self,
        owner: Extraction,
        state: str,
        case: Case,
        machine: Machine,
        entry: Entry | None,
    ) -> None:
        self.owner, self.setting = owner, owner.setting
        self.state, self.case, self.machine, self.entry = state, case, machine, entry
        self.loops = False
        self.frames: set[str] = set()

    def function(self) -> Block:
        setting = self.setting
        body = setting.replace_jumps(self.case.body, self.resumed)
        jumps = setting.jumps(body)
        if not all(setting.answer(jump) or self.goes_round(jump) for jump in jumps):
            raise _Needed
        looping: Block = [n for n in walk(body) if isinstance(n, control.LOOPS)]
        if any(map(self.goes_round, setting.jumps(looping))):
            raise _Needed
        passed = variables.count(body, setting.k)
        if passed > len(jumps) or any(map(_is_mangled, find(body, cst.Name))):
            raise _Needed
        body = setting.replace_jumps(body, self.returned)
        if not self.loops:
            return body
        if type(nodes.small(body[-1])) is cst.Continue and len(body) > 1:
            body = body[:-1]
        return [cst.While(cst.Name("True"), nodes.block(body))]

    def resumed(self, jump: Jump) -> Block | None:
        """The code of a frame that is pushed only to be popped."""
        if not isinstance(jump, Resume):
            return None
        frame, name = jump.continuation, nodes.callee(jump.continuation) or ""
        if type(frame) is not cst.Call or name not in self.machine.frames:
            return None
        case = self.machine.resumption(name)
        again = name in self.frames or not moves.is_movable(case.body)
        if again or not self.setting.only_pushes(frame):
            raise _Needed
        self.frames.add(name)
        made = moves.splice(case, [*nodes.arguments(frame), jump.value], self.setting)
        return self.setting.replace_jumps(made, self.resumed)

    def goes_round(self, jump: Jump) -> bool:
        """Whether this is a tail call of the function itself, or most likely is."""
        if not isinstance(jump, Goto | Invoke):
            return False
        if nodes.name_of(jump.continuation) != self.setting.k:
            return False
        if isinstance(jump, Goto):
            return jump.state == self.state
        entry, arguments, members = self.entry, jump.arguments, self.owner.members
        if not entry or arguments is None or not entry.is_named_by(jump.function):
            return False
        if entry.is_method:
            is_alone = members.converted[entry.name] == 1
            is_alone &= entry.name not in members.obscure
        else:
            is_alone = not entry.is_decorated
        receiver = ["self"] * entry.is_method
        return is_alone and guards.given(entry, [*receiver, *arguments]) is not None

    def returned(self, jump: Jump) -> Block:
        """A jump that answers or goes round, in direct style."""
        setting = self.setting
        if value := setting.answer(jump):
            return [nodes.returns(value)]
        self.loops = True
        if isinstance(jump, Goto):
            pairs = zip(self.case.variables, jump.arguments)
            return [*moves.parallel(pairs, setting), nodes.line(cst.Continue())]
        assert isinstance(jump, Invoke) and self.entry and jump.arguments is not None
        own = _call_variables(jump.arguments, self.case.variables, setting)
        found = guards.expect(self.entry, own[0], own[1:], {}, setting)
        assert found is not None
        again = nodes.returns(nodes.call(self.state, *found[1], setting.k))
        body = [nodes.branch(found[0], [again]), setting.answering(nodes.call(*own))]
        parts = [jump.function, *jump.arguments]
        made = moves.splice(Case(tuple(own), body), parts, setting)
        return setting.replace_jumps(made, self.returned)


def _call_variables(
    arguments: Sequence[Expression], busy: Sequence[str], setting: Setting
) -> list[str]:
    return setting.spares(["callee", *["argument"] * len(arguments)], busy)


def _is_mangled(name: cst.Name) -> bool:
    return name.value.startswith("__") and not name.value.endswith("__")
