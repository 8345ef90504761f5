"""Functions made ready to be unfolded, and the work that remains at a place in one."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.tail_calls import drivers
from derive.reverse.tail_calls.store import Supply, is_local
from derive.rewriting import substitution
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import DEFINITIONS, replace, walk


@dataclass(frozen=True)
class Again:
    """The end of the body of the driver's loop."""


@dataclass(frozen=True)
class Back:
    """The end of an unfolded call, whose result goes to the target, if there is one."""

    target: Expression | None


@dataclass(frozen=True)
class Join:
    """The end of a block after which the output goes on as the source does."""

    records: dict[str, Any]
    is_loop: bool = False
    is_guarded: bool = False


Work = tuple[Any, ...]
"""Statements, and the marks above."""


def describe(work: Work) -> tuple[str, ...]:
    """Something that is equal where the work is the same."""

    def text(item: Any) -> str:
        if isinstance(item, Back):
            return f"back to {item.target and nodes.code(item.target)}"
        if isinstance(item, (Again, Join)):
            return type(item).__name__
        return _without_layout(nodes.code(comments.uncommented(item)))

    return tuple(map(text, work))


@lru_cache(maxsize=256)
def _without_layout(statement: str) -> str:
    return ast.dump(ast.parse(statement))


def statements(work: Work) -> Block:
    return [item for item in work if isinstance(item, cst.CSTNode)]


@dataclass(frozen=True)
class Source:
    """A function whose variables have names that no other function uses."""

    node: cst.FunctionDef
    names: dict[str, str]
    body: Block


class Sources:
    """`stand_ins` replace the calls that start the machine again from within its rules."""

    def __init__(
        self, driver: drivers.Driver, supply: Supply, stand_ins: dict[int, Expression]
    ) -> None:
        self._stand_ins = stand_ins
        self._driver = driver
        self._supply = supply
        self._prepared: dict[int, Source] = {}
        self.globals: set[str] = set()
        self.annotations: dict[str, cst.Annotation] = {}
        self._copies: list[tuple[str | None, str]] = []
        self.driver = self.of(driver.function)
        index = next(
            n for n, s in enumerate(body_of(driver.function)) if s is driver.loop
        )
        skipped = len(body_of(driver.function)) - index
        self.loop = self.driver.body[-skipped]
        self.turn = _turn(self.loop)
        self.state = self.driver.names.get(driver.state or "")
        graph = control.Graph()
        first = graph.add(self.driver.body[-skipped:])
        self.carried = graph.live()[first] & set(self.driver.names.values())
        self.changing = drivers.changed_by(self.loop) | {self.state}

    def of(self, function: cst.FunctionDef) -> Source:
        if id(function) not in self._prepared:
            self._prepared[id(function)] = self._prepare(function)
        return self._prepared[id(function)]

    def _prepare(self, function: cst.FunctionDef) -> Source:
        is_driver = function is self._driver.function
        body = drivers.as_while(self._driver) if is_driver else body_of(function)
        if id(nodes.returned(body[0])) not in self._stand_ins:
            body = replace(body, self._stand_ins)
        own = variables.local_variables(nodes.with_body(function, body))
        names = {name: self._supply.fresh(name).value for name in sorted(own)}
        self.globals |= variables.declared(body, cst.Global)
        body = substitution.undeclared(nodes.split_docstring(body)[1], (cst.Global,))
        body = substitution.substitute(body, names)
        for param in nodes.parameters(function):
            if param.annotation:
                self.annotations[names[param.name.value]] = param.annotation
        for node in walk(body, DEFINITIONS):
            if type(node) is cst.AnnAssign and (name := nodes.name_of(node.target)):
                self.annotations[name] = node.annotation
            if type(node) is cst.Assign and (name := nodes.name_of(node.value)):
                self._copies += [(t, name) for t in variables.bound(node)]
            elif type(node) is cst.Return and (name := nodes.name_of(node.value)):
                self._copies += [] if is_driver else [(None, name)]
            elif type(node) is cst.Call and self._starts(node):
                given = [getattr(node.func, "value", None), *nodes.arguments(node)]
                self._copies += [(None, n) for n in map(nodes.name_of, given) if n]
        return Source(function, names, body)

    def _starts(self, call: Any) -> bool:
        name = getattr(call.func, "attr", call.func)
        return nodes.name_of(name) == self._driver.function.name.value

    def may_hold_state(self, name: str, seen: Sequence[str] = ()) -> bool:
        """Whether what is assigned to this variable may come round the loop."""
        if name in self.carried:
            return name in self.changing
        return name not in seen and any(
            target is None or self.may_hold_state(target, [*seen, name])
            for target, source in self._copies
            if source == name
        )

    def live(self, work: Work) -> set[str]:
        """The variables that the work may read before it binds them."""
        found: set[str] = set()
        for item in reversed(work):
            if isinstance(item, Again):
                found |= self.carried
            elif isinstance(item, Back) and item.target is not None:
                written = nodes.assign(item.target, "None")
                found = found - variables.bound(written) | variables.read(written)
            elif isinstance(item, cst.CSTNode):
                found |= variables.read(item)
        return found

    def is_registers(self, target: Any) -> bool:
        """Whether it is the `c, e, k` of the driver's `c, e, k = step(c, e, k)`."""
        if type(target) is not cst.Tuple or not self._driver.step:
            return False
        return variables.mentioned(target) <= self.carried

    def holds_states(self, target: Any) -> bool:
        """Whether the target is meant for the whole state, and not for one part of it."""
        name = nodes.name_of(target)
        return (
            self.is_registers(target)
            or bool(name)
            and (name == self.state or name not in self.carried)
        )

    def in_order(self, names: set[str]) -> list[str]:
        """The variables in the order in which the driver first binds them."""
        driver = self.driver
        first = [driver.names[name] for name in nodes.parameter_names(driver.node)]
        first += [
            u.name for u in variables.uses(driver.body) if u.role is variables.Role.BIND
        ]
        return [
            n
            for n in dict.fromkeys([*first, *sorted(names)])
            if n in names and is_local(n)
        ]


def _turn(loop: cst.While) -> Block:
    """The body of a loop, with its test as a way out."""
    if control.is_endless(loop):
        return body_of(loop)
    leave = [*body_of(loop.orelse), nodes.statement("break")]
    test = nodes.branch(_opposite(loop.test), leave)
    return [comments.with_origin(test, comments.origin(loop)), *body_of(loop)]


def _opposite(test: Expression) -> Expression:
    pairs: dict[type, Any] = {cst.Is: cst.IsNot, cst.In: cst.NotIn}
    pairs |= {second: first for first, second in pairs.items()}
    if type(test) is cst.Comparison and len(test.comparisons) == 1:
        (target,) = test.comparisons
        if operator := pairs.get(type(target.operator)):
            return test.with_changes(
                comparisons=[target.with_changes(operator=operator())]
            )
    return nodes.negated(test)
