"""Calls whose target is known only at run time, decided within the loop.

Each call first tests for the function or method that its name suggests. Failing that it goes
to a state for all calls of its shape. The name only chooses what to test for: see `guards`.
The callee and the arguments are evaluated once, in order, before either way is taken.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.passes.fusion import forwarding, guards, moves
from derive.passes.fusion.entries import Entry
from derive.passes.fusion.language import Case, Machine
from derive.passes.fusion.routing import NUMBERS, ORDINALS, General, Shape
from derive.passes.fusion.setting import Setting
from derive.rewriting import tails
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement

_MOST_EXPECTED = 3


def plain_arguments(call: Any) -> list[Expression] | None:
    """The arguments of `call(function, args, kwargs, k)`, if it has no star or keyword."""
    _, args, kwargs, _ = nodes.arguments(call)
    return _displayed(args) if _is_empty(kwargs) else None


def _displayed(args: Expression) -> list[Expression] | None:
    if type(args) is not cst.Tuple:
        return None
    if any(type(element) is not cst.Element for element in args.elements):
        return None
    return [element.value for element in args.elements]


def _is_empty(kwargs: Expression) -> bool:
    return type(kwargs) is cst.Dict and not kwargs.elements


def method_name(call: Any) -> str | None:
    function = call.args[0].value
    return function.attr.value if type(function) is cst.Attribute else None


class Calls:
    def __init__(
        self, setting: Setting, entries: Sequence[Entry], machine: Machine
    ) -> None:
        self.setting = setting
        self.machine = machine
        self.methods: dict[str, list[Entry]] = defaultdict(list)
        self.functions: dict[str | None, Entry] = {}
        for entry in entries:
            if entry.is_method:
                self.methods[entry.name].append(entry)
            else:
                self.functions[entry.name] = entry
        self.shapes: dict[Shape, General] = {}
        self.forwarders: dict[tuple[Entry, int], str | None] = {}
        self.states: dict[str, Case] = {}
        self.callee = setting.spare("callee", ())

    def lower(self) -> Machine:
        machine = self.machine.changed(self.case)
        for general in self.shapes.values():
            self.states[general.name] = general.case()
        return replace(machine, states=machine.states | self.states)

    def case(self, case: Case) -> Case:
        return replace(case, body=tails.map_returns(case.body, self.site))

    def expected(self, name: str | None) -> list[Entry]:
        """The methods of this name, those that most classes inherit first."""
        found = self.methods.get(name or "", [])
        found = sorted(found, key=lambda entry: -entry.heirs)
        return found if len(found) <= _MOST_EXPECTED else []

    def site(self, statement: Statement) -> Block:
        setting, call = self.setting, nodes.returned(statement)
        if nodes.callee(call) != setting.names["call"]:
            return [statement]
        methods = self.expected(method_name(call))
        likely = self.functions.get(nodes.name_of(call.args[0].value))
        likely = methods[0] if methods else likely
        made: Block = []
        if likely and (guarded := self.guarded(likely, call)):
            made, call = guarded
        if setting.names.private and (line := comments.origin(statement)):
            made.append(nodes.statement(f"{setting.names['calling_line']} = {line}"))
        made.append(nodes.returns(self.general(call, methods)))
        return comments.in_place_of(statement, made)

    def general(self, call: cst.Call, methods: list[Entry]) -> cst.Call:
        """The state for all calls of this shape."""
        function, args, kwargs, continuation = nodes.arguments(call)
        arguments = plain_arguments(call)
        shape: Shape = "Star" if _is_empty(kwargs) else "Keywords"
        if arguments is None or len(arguments) > len(ORDINALS):
            arguments = [self.spread(args), *([] if shape == "Star" else [kwargs])]
        else:
            shape = len(arguments)
        if shape not in self.shapes:
            objects = self.expected("__call__")
            self.shapes[shape] = General(shape, self.callee, objects, self.setting)
        self.shapes[shape].methods |= dict.fromkeys(methods)
        return nodes.call(self.shapes[shape].name, function, *arguments, continuation)

    def guarded(self, entry: Entry, call: cst.Call) -> tuple[Block, cst.Call] | None:
        """Code that jumps if the callee is the entry, and the call that is left to make."""
        setting = self.setting
        function, args, kwargs, continuation = nodes.arguments(call)
        arguments = _displayed(args)
        if arguments is None or type(kwargs) is not cst.Dict or variables.bound(call):
            return None
        before: Block = []
        busy = variables.mentioned(call)

        def settled(word: str, part: Expression) -> Expression:
            return moves.settled(word, part, before, busy, setting)

        callee = settled(self.callee, function)
        words = chain(ORDINALS, repeat("argument"))
        arguments = [settled(word, part) for word, part in zip(words, arguments)]
        pairs: Any = kwargs.elements
        keywords = {p.key.raw_value: settled(next(words), p.value) for p in pairs}
        continuation = settled(setting.k, continuation)
        if type(function) is cst.Name and len(before) == 1 and callee is not function:
            callee, before = function, []  # Nothing runs between the two readings.
        found = guards.expect(entry, callee.value, arguments, keywords, setting)
        if found is None:
            return None
        test, given = found
        state, count = entry.state, len(arguments) + entry.is_method
        fixed = len(guards.positional(entry))
        if (
            not keywords
            and count >= fixed
            and (forwarder := self.forwarder(entry, count))
        ):
            state, given = forwarder, [
                *given[:fixed],
                *arguments[fixed - entry.is_method :],
            ]
        jump = nodes.returns(nodes.call(state, *given, continuation))
        named = [p.with_changes(value=keywords[p.key.raw_value]) for p in pairs]
        parts = callee, nodes.tuple_of(arguments), cst.Dict(named), continuation
        return [*before, nodes.branch(test, [jump])], nodes.call(call.func, *parts)

    def forwarder(self, entry: Entry, count: int) -> str | None:
        if not len(guards.positional(entry)) or count > len(ORDINALS):
            return None
        if (entry, count) not in self.forwarders:
            extra = ORDINALS[: count - len(guards.positional(entry))]
            case = self.machine.states[entry.state]
            made = forwarding.specialised(entry, case, extra, self.setting)
            word = f"{entry.state}With{NUMBERS[count - entry.is_method]}"
            name = self.setting.names.fresh(word) if made else None
            self.forwarders[entry, count] = name
            if made and name:
                self.states[name] = self.case(made)
        return self.forwarders[entry, count]

    def spread(self, args: Expression) -> Expression:
        """`spread(function, args)` costs a call, and of an exact list only makes a tuple."""
        setting = self.setting
        if nodes.callee(args) != setting.names["spread"]:
            return args
        name = nodes.name_of(args.args[1].value)
        if name is None or name in setting.outside:
            return args
        test = f"{setting.support('type')}({name}) is {setting.support('list')}"
        return nodes.expression(f"(*{name},) if {test} else {{}}", args)
