"""The state for all calls of one shape, which looks the function up in a table.

Only a callee that is not in the table yet, or that does not fit it, is left to `call`.
The table is keyed by code, and says only what `resolve` found for that code and that number of
arguments; what the function has captured is read at each call. To let Python make a call is
always right.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import libcst as cst

from derive.passes.fusion import guards
from derive.passes.fusion.entries import Entry
from derive.passes.fusion.language import Case
from derive.passes.fusion.setting import Setting
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression

ORDINALS = ("first", "second", "third", "fourth", "fifth")
NUMBERS = ("None", "One", "Two", "Three", "Four", "Five")

Shape = int | Literal["Star", "Keywords"]
"""A number of positional arguments; a tuple of them; or a tuple and a dict."""


class General:
    """`objects` are the converted `__call__` methods."""

    def __init__(
        self, shape: Shape, callee: str, objects: Sequence[Entry], setting: Setting
    ) -> None:
        self.callee, self.objects, self.setting = callee, objects, setting
        self.methods: dict[Entry, None] = {}
        """The methods that calls of this shape name."""
        if isinstance(shape, int):
            self.name = setting.names.fresh(f"CallWith{NUMBERS[shape]}")
            self.arguments = [setting.spare(word, ()) for word in ORDINALS[:shape]]
            self.star, self.listed = None, self.arguments
        else:
            self.name = setting.names.fresh(f"CallWith{shape}")
            words = ["args", "kwargs"] if shape == "Keywords" else ["args"]
            self.arguments = [setting.spare(word, ()) for word in words]
            self.star, self.listed = self.arguments[0], [f"*{self.arguments[0]}"]

    def case(self) -> Case:
        setting, callee, name = self.setting, self.callee, self.setting.support
        kind, function = setting.spare("kind", ()), setting.spare("function", ())
        is_function = f"{name('type')}({function}) is {name('FunctionType')}"
        starred = [entry for entry in self.methods if entry.is_starred]
        method: Block = [
            nodes.statement(f"{function} = {callee}.__func__"),
            nodes.branch(nodes.expression(is_function), self.routed(function, True)),
            *self.expecting(function, f"{callee}.__self__", starred),
        ]
        built_in = (
            f"{kind} is {name('BuiltinFunctionType')} or {kind} is {name('type')}"
        )
        arms = [
            (f"{kind} is {name('MethodType')}", method),
            (built_in, [nodes.statement(self.native())]),
            (f"{kind} is {name('FunctionType')}", self.routed(callee, False)),
        ]
        plain = [entry for entry in self.objects if not entry.is_decorated]
        chain = self.expecting(function, callee, plain)
        if chain:
            # Only the class's own: `kind.__call__` could be a static method, or the metaclass's.
            own = f"{function} = {kind}.__dict__.get('__call__')"
            chain.insert(0, nodes.statement(own))
        chain = nodes.cascade([(nodes.expression(t), b) for t, b in arms], chain)
        body = [nodes.statement(f"{kind} = {name('type')}({callee})"), *chain]
        args, kwargs = self.star or nodes.tuple_of(self.arguments), cst.Dict([])
        if self.star:
            tests = [f"not {keywords}" for keywords in self.arguments[1:]]
            tests.append(f"{name('len')}({self.star}) < {name('MOST_ROUTED')}")
            body = [nodes.branch(nodes.expression(" and ".join(tests)), body)]
        keywords = self.arguments[1] if self.star and self.arguments[1:] else kwargs
        slow = nodes.call(setting.names["call"], callee, args, keywords, setting.k)
        return Case((callee, *self.arguments, setting.k), [*body, nodes.returns(slow)])

    def native(self) -> str:
        call = f"{self.callee}({', '.join(self.listed)})"
        return f"return {self.setting.names['Continue']}({self.setting.k}, {call})"

    def routed(self, function: str, is_bound: bool) -> Block:
        setting = self.setting
        route = setting.spare("route", ())
        count = str(len(self.listed) + is_bound)
        if self.star:
            count = f"{setting.support('len')}({self.star})" + " + 1" * is_bound
        receiver = [f"{self.callee}.__self__"] * is_bound
        given = ", ".join([*receiver, *self.listed, setting.k])
        name, resume = setting.support, setting.names["Continue"]
        captured = f"*{name('map')}({name('contents')}, {function}.__closure__)"
        text = (
            f"{route} = {setting.routes()}[{count}].get({name('id')}({function}.__code__))\n"
            f"if {route} is {name('NATIVE')}:\n    {self.native()}\n"
            f"if {route} is not None:\n"
            f"    if {function}.__closure__ is None:\n"
            f"        return {resume}(({route}, {given}), None)\n"
            f"    return {resume}(({route}, {captured}, {given}), None)\n"
        )
        return nodes.top_level(cst.parse_module(text))

    def expecting(self, function: str, receiver: str, entries: list[Entry]) -> Block:
        """Tests for methods that the table has no place for."""
        found: Block = []
        for entry in entries:
            condition, given = self.given(entry, nodes.expression(receiver))
            if given is not None:
                test = guards.is_unchanged(function, entry, self.setting) + condition
                jump = nodes.returns(nodes.call(entry.state, *given, self.setting.k))
                found.append(nodes.branch(nodes.expression(test), [jump]))
        return found

    def given(
        self, entry: Entry, receiver: Expression
    ) -> tuple[str, list[Expression] | None]:
        """When the arguments fit a method, and the value for each of its parameters."""
        if not self.star:
            return "", guards.given(entry, [receiver, *self.arguments])
        count = max(len(entry.positional) - 1, 0)
        parts = [
            receiver,
            *(nodes.expression(f"{self.star}[{n}]") for n in range(count)),
        ]
        size = f" and {self.setting.support('len')}({self.star})"
        if not entry.takes_more:
            return f"{size} == {count}", guards.given(entry, parts)
        more = nodes.expression(f"{self.star}[{count}:]" if count else self.star)
        return f"{size} >= {count}" if count else "", guards.given(entry, parts, more)
