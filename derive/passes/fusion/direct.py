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
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.passes.fusion import call_sites, entries, guards, moves
from derive.passes.fusion.entries import Entry, Members
from derive.passes.fusion.language import Case, Machine
from derive.passes.fusion.setting import Setting
from derive.rewriting import substitution, tails, vocabulary
from derive.rewriting.names import identifiers
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Statement
from derive.syntax.walk import walk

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
        self.mentions: Counter[str | None] = Counter()
        """How often each state is entered other than by a jump."""
        for node in walk(setting.module):
            state = entries.started(node, setting.names)
            if nodes.callee(node) == setting.names["Leave"]:
                state = node.args[0].value
            self.mentions[nodes.callee(state)] += 1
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
            for direct in found.values():
                self.native[direct.name] += bool(
                    direct.entry and direct.entry.is_method
                )
            kept = {s: case for s, case in machine.states.items() if s not in found}
            machine = replace(machine, states=kept).changed(
                lambda case: replace(case, body=tails.map_returns(case.body, self.site))
            )
        return machine

    def direct(
        self, state: str, case: Case, machine: Machine, is_jumped_to: bool
    ) -> Direct | None:
        found = self.entries[state]
        if len(found) > 1 or self.mentions[state] > len(found):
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
            and not guards.is_starred(entry)
            and entry.name in self.setting.stable.names
            and entry.name not in self.local
        )

    def with_parameters(self, case: Case, entry: Entry) -> Case:
        own = [*nodes.parameter_names(entry.node), self.setting.k]
        mapping = {old: new for old, new in zip(case.variables, own) if old != new}
        taken = identifiers(nodes.block(case.body)) | self.setting.outside
        if taken.intersection(mapping.values()):
            raise _Needed
        return Case(tuple(own), substitution.substitute(case.body, mapping))

    def is_native(self, call: cst.Call) -> bool:
        """Whether no converted function is likely to be found under this name any more."""
        method = call_sites.method_name(call)
        if method is None:
            entries = (direct.entry for direct in self.made.values())
            return any(e and e.is_named_by(call.args[0].value) for e in entries)
        return (
            0 < self.native[method] == self.members.converted[method]
            and method not in self.members.obscure
        )

    def site(self, statement: Statement) -> Block:
        """A call of a function that has left the machine."""
        setting, state = self.setting, nodes.returned(statement)
        name = nodes.callee(state) or ""
        if name in self.made:
            *arguments, continuation = nodes.arguments(state)
            function: Any = cst.Name(self.made[name].name)
        elif name == setting.names["call"] and self.is_native(state):
            function, *_, continuation = nodes.arguments(state)
            arguments = call_sites.plain_arguments(state)  # type: ignore[assignment]
            if arguments is None:
                return [statement]
        else:
            return [statement]
        parts = [function, *arguments]
        plain = setting.is_inert(continuation) and not variables.bound(parts)
        if plain and setting.only_pushes(continuation):
            made = [nodes.returns(setting.giving(nodes.call(*parts), continuation))]
        else:
            own = _call_variables(len(arguments), (), setting)
            body = [nodes.returns(setting.giving(nodes.call(*own)))]
            case = Case((*own, setting.k), body)
            made = moves.splice(case, [*parts, continuation], setting)
        return comments.in_place_of(statement, made)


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
        body = self.resumed(self.case.body)
        for state in tails.returns_in(body):
            if self.setting.given(state) is None and not self.goes_round(state):
                raise _Needed
        looping = [n for n in walk(body) if isinstance(n, control.LOOPS)]
        if any(map(self.goes_round, tails.returns_in(looping))):
            raise _Needed
        passed = sum(use.name == self.setting.k for use in variables.uses(body))
        words = (node.value for node in walk(body) if type(node) is cst.Name)
        if passed > len(tails.returns_in(body)) or any(map(_is_mangled, words)):
            raise _Needed
        body = tails.map_returns(body, self.returned)
        if not self.loops:
            return body
        if type(nodes.small(body[-1])) is cst.Continue and len(body) > 1:
            body = body[:-1]
        return [cst.While(cst.Name("True"), nodes.block(body))]

    def resumed(self, body: Block) -> Block:
        """The body, with the code of each frame that is pushed only to be popped."""

        def resume(statement: Statement) -> Block:
            state = nodes.returned(statement)
            if nodes.callee(state) != self.setting.names["Continue"]:
                return [statement]
            frame, value = nodes.arguments(state)
            name = nodes.callee(frame) or ""
            if name not in self.machine.frames:
                return [statement]
            case = self.machine.resumption(name)
            again = name in self.frames or not moves.is_movable(case.body)
            if again or not self.setting.only_pushes(frame):
                raise _Needed
            self.frames.add(name)
            made = moves.splice(case, [*nodes.arguments(frame), value], self.setting)
            return comments.in_place_of(statement, self.resumed(made))

        return tails.map_returns(body, resume)

    def goes_round(self, state: Any) -> bool:
        """Whether this is a tail call of the function itself, or most likely is."""
        name, entry = nodes.callee(state), self.entry
        if not name or nodes.name_of(state.args[-1].value) != self.setting.k:
            return False
        if name != self.setting.names["call"] or entry is None:
            return name == self.state
        arguments, members = call_sites.plain_arguments(state), self.owner.members
        if arguments is None or not entry.is_named_by(state.args[0].value):
            return False
        if entry.is_method:
            is_alone = members.converted[entry.name] == 1
            is_alone &= entry.name not in members.obscure
        else:
            is_alone = not entry.is_decorated
        receiver = ["self"] * entry.is_method
        return is_alone and guards.given(entry, [*receiver, *arguments]) is not None

    def returned(self, statement: Statement) -> Block:
        setting, state = self.setting, nodes.returned(statement)
        if (value := setting.given(state)) is not None:
            return comments.in_place_of(statement, [nodes.returns(value)])
        self.loops = True
        if nodes.callee(state) == self.state:
            pairs = zip(self.case.variables, nodes.arguments(state))
            made = [*moves.parallel(pairs, setting), nodes.line(cst.Continue())]
            return comments.in_place_of(statement, made)
        assert self.entry
        parts = [state.args[0].value, *(call_sites.plain_arguments(state) or ())]
        own = _call_variables(len(parts) - 1, self.case.variables, setting)
        found = guards.expect(self.entry, own[0], own[1:], {}, setting)
        assert found is not None
        again = nodes.returns(nodes.call(self.state, *found[1], setting.k))
        body = [
            nodes.branch(found[0], [again]),
            nodes.returns(setting.giving(nodes.call(*own))),
        ]
        made = moves.splice(Case(tuple(own), body), parts, setting)
        return comments.in_place_of(statement, tails.map_returns(made, self.returned))


def _call_variables(count: int, busy: Sequence[str], setting: Setting) -> list[str]:
    """Variables for a callee and so many arguments."""
    own: list[str] = []
    for word in ("callee", *["argument"] * count):
        own.append(setting.spare(word, [*own, *busy]))
    return own


def _is_mangled(name: str) -> bool:
    return name.startswith("__") and not name.endswith("__")
