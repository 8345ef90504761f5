"""Finding the loop that drives a machine, among all the loops of a module."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import libcst as cst

from derive.analysis import control, graphs, variables
from derive.analysis.constraints import last_name
from derive.reverse.refusal import Irreversible
from derive.rewriting import tails
from derive.rewriting.names import identifiers
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import DEFINITIONS, replace, walk

_FEWEST_RULES = 3


@dataclass(frozen=True)
class Driver:
    function: cst.FunctionDef
    owner: str | None
    """The class, if the function is a method."""
    loop: Any
    step: str | None
    """The name of the step function; None if the rules are in the loop."""
    state: str | None
    """The variable that is given to the step function, if one holds the whole state."""
    weight: int
    """The number of branches in the rules."""


def functions_of(module: cst.Module) -> Iterator[tuple[str | None, cst.FunctionDef]]:
    """The functions and the methods, each after its class."""
    for statement in module.body:
        if isinstance(statement, cst.FunctionDef):
            yield None, statement
        elif isinstance(statement, cst.ClassDef):
            for member in body_of(statement):
                if isinstance(member, cst.FunctionDef):
                    yield statement.name.value, member


def find(module: cst.Module, spare: set[str]) -> Driver | None:
    """None if the module has no such loop, or if its machine is made of tail calls."""
    rules = _Rules(module)
    found = [
        driver
        for owner, function in functions_of(module)
        for loop in walk(function.body, DEFINITIONS)
        if isinstance(loop, (cst.While, cst.For))
        and (driver := rules.driver(owner, function, loop))
    ]
    # A loop in a function that the rules call, or in support code, is not the machine's.
    serving = {
        id(driver): rules.reached(variables.mentioned(driver.loop)) for driver in found
    }
    found = [
        driver
        for driver in found
        if driver.function.name.value not in spare
        and not any(
            driver.function.name.value in serving[id(other)]
            and other.function.name.value not in {*spare, *serving[id(driver)]}
            for other in found
            if takes_state(other) or not takes_state(driver)
        )
    ]
    if not found:
        return None
    # Of two loops over one step function, the plainer is the one that only runs it.
    best = max(found, key=lambda d: (d.weight, -len(list(walk(d.function.body)))))
    return None if rules.in_tail_calls(best) > best.weight else best


def _branches(tree: Any) -> int:
    return sum(
        type(n) in (cst.If, cst.Else, cst.MatchCase, cst.IfExp) for n in walk(tree)
    )


class _Rules:
    def __init__(self, module: cst.Module) -> None:
        self.bodies: dict[str, Block] = {}
        for node in walk(module, (cst.SimpleStatementLine,)):
            if isinstance(node, cst.FunctionDef):
                self.bodies.setdefault(node.name.value, []).extend(body_of(node))
        self.tables = {
            name: variables.mentioned(source) & self.bodies.keys()
            for target, source in filter(None, map(nodes.assignment, module.body))
            if (name := nodes.name_of(target)) and type(source) is cst.Dict
        }
        self.tail_calls = {
            name: self.called(tails.returns_in(body))
            for name, body in self.bodies.items()
        }
        self.delegates = {
            name: self.tail_calls[name] | self.called(_effects(body))
            for name, body in self.bodies.items()
        }

    def called(self, expressions: list[Any]) -> set[str]:
        found: set[str] = set()
        for call in expressions:
            if type(call) is cst.Call and type(call.func) is cst.Subscript:
                found |= self.tables.get(nodes.name_of(call.func.value) or "", set())
            elif type(call) is cst.Call:
                found |= {last_name(call)} & self.bodies.keys()
        return found

    def reached(self, names: set[str]) -> set[str]:
        """The functions to which these names lead."""
        graph = {
            n: variables.read(b) & self.bodies.keys() for n, b in self.bodies.items()
        }
        return graphs.reach(graph, names & graph.keys())

    def weight(self, steps: set[str]) -> int:
        bodies = [self.bodies[name] for name in graphs.reach(self.delegates, steps)]
        return sum(max(_branches(b), len(tails.returns_in(b)), 1) for b in bodies)

    def in_tail_calls(self, driver: Driver) -> int:
        """The number of branches in the other functions that call each other in a cycle."""
        own = graphs.reach(self.delegates, {driver.step or ""} & self.bodies.keys())
        cyclic = graphs.cycles(self.tail_calls).keys() - own
        return sum(
            _branches(self.bodies[name])
            for name in cyclic
            if all(
                any(node is tail for tail in tails.returns_in(self.bodies[name]))
                for node in walk(self.bodies[name])
                if nodes.callee(node) in cyclic
            )
        )

    def driver(self, owner: str | None, function: Any, loop: Any) -> Driver | None:
        inline = _branches(loop.body)
        found = []
        for call, state in _steps(loop):
            if steps := self.called([call]) - {function.name.value}:
                weight = self.weight(steps)
                found.append(Driver(function, owner, loop, min(steps), state, weight))
        best = max(found, key=lambda driver: driver.weight, default=None)
        if inline >= _FEWEST_RULES and _pushes(loop) and isinstance(loop, cst.While):
            if not best or _has_dispatch(loop):
                weight = inline + (best.weight if best else 0)
                return Driver(function, owner, loop, None, None, weight)
        if best and best.weight < _FEWEST_RULES:
            # A machine of so few rules must look the part.
            matches = isinstance(self.bodies[best.step or ""][-1], cst.Match)
            return best if matches and takes_state(best) else None
        return best


def _effects(body: Block) -> list[Any]:
    return [node.value for node in walk(body, DEFINITIONS) if type(node) is cst.Expr]


def _steps(loop: Any) -> Iterator[tuple[cst.Call, str | None]]:
    """The calls that may be a step: their result is their next argument, or is not used."""
    inside = list(walk([getattr(loop, "test", loop.body), loop.body], DEFINITIONS))
    targets = variables.mentioned(getattr(loop, "target", []))
    sources = {
        id(node.value): variables.bound(node)
        for node in inside
        if type(node) in (cst.Assign, cst.AnnAssign, cst.NamedExpr)
    }
    rebound = variables.bound(loop) - targets
    for call in inside:
        if type(call) is not cst.Call or variables.mentioned(call) & targets:
            continue
        given = [getattr(call.func, "value", None), *nodes.arguments(call)]
        names = list(filter(None, map(nodes.name_of, given)))
        if id(call) in sources:
            if carried := [name for name in names if name in rebound]:
                yield call, (
                    carried[0] if len(sources[id(call)] & set(names)) < 2 else None
                )
        elif len(names) <= 1 and not rebound.intersection(names):
            if isinstance(loop, cst.While) or _counts(loop):
                yield call, names[0] if names else None


def _counts(loop: cst.For) -> bool:
    return type(loop.iter) is cst.Call and last_name(loop.iter) in ("range", "count")


def _has_dispatch(loop: Any) -> bool:
    """Whether the loop has rules of its own, in which variables are set."""
    arms = (n for n in walk(loop.body) if type(n) in (cst.If, cst.Else, cst.MatchCase))
    return sum(bool(variables.bound(arm.body)) for arm in arms) >= _FEWEST_RULES


def _pushes(loop: Any) -> bool:
    """Whether the loop builds something on top of a variable of its own, as on a stack."""
    inside = list(walk(loop.body, DEFINITIONS))
    methods = {
        (nodes.code(node.func.value), node.func.attr.value)
        for node in inside
        if type(node) is cst.Call and type(node.func) is cst.Attribute
    }
    if any((stack, "pop") in methods for stack, name in methods if name != "pop"):
        return True
    builders = (cst.Call, cst.Tuple, cst.List, cst.BinaryOperation)
    for node in inside:
        if type(node) is cst.Assign:
            target: Any = node.targets[0].target
            source: Any = node.value
            pairs: list[Any] = [(target, source)]
            if type(target) is type(source) is cst.Tuple:
                pairs = [
                    (t.value, s.value) for t, s in zip(target.elements, source.elements)
                ]
            for target, source in pairs:
                inner = sum(type(part) in builders for part in walk(source))
                if type(source) in builders and nodes.name_of(target):
                    if inner > 1 or target.value in variables.read(source):
                        return True
    return False


def changed_by(loop: Any) -> set[str]:
    """The variables that a loop assigns, or whose attributes it does."""
    targets = [
        n.target for n in walk(loop) if type(n) in (cst.AssignTarget, cst.AugAssign)
    ]
    stored = (n for n in walk(targets, (cst.Subscript,)) if type(n) is cst.Attribute)
    return variables.bound(loop) | set(
        filter(None, (nodes.name_of(n.value) for n in stored))
    )


def takes_state(driver: Driver) -> bool:
    """Whether the driver is handed a whole state, rather than making the first itself."""
    given = nodes.parameter_names(driver.function)
    body = body_of(driver.function)
    before = list(takewhile(lambda statement: statement is not driver.loop, body))
    copies = {
        nodes.name_of(target): nodes.name_of(source)
        for target, source in filter(None, map(nodes.assignment, before))
    }
    if driver.step:
        return bool(driver.state) and copies.get(driver.state, driver.state) in given
    # The rules are in the loop. A state is built whole by every rule that sets it.
    sources: dict[str | None, list[Any]] = {}
    for target, source in filter(None, map(nodes.assignment, walk(driver.loop))):
        sources.setdefault(nodes.name_of(target), []).append(source)
    changed = changed_by(driver.loop)
    return any(
        name in changed - variables.bound(driver.loop)
        or len(sources.get(name, ())) >= _FEWEST_RULES
        and all(type(s) in (cst.Tuple, cst.Call) for s in sources[name])
        and not any(nodes.name_of(a) == name for s in sources[name] for a in walk(s))
        for name in changed
        if copies.get(name, name) in given[:1]
    )


def as_while(driver: Driver) -> Block:
    """The body of the driver's function, in which the loop is a `while` at the top level."""
    body, loop = body_of(driver.function), driver.loop
    if any(type(node) is cst.Yield for node in walk(body, DEFINITIONS)):
        raise Irreversible(
            "the driver is a generator, which shows each state to its caller", loop
        )
    if not any(statement is loop for statement in body):
        outer = next(s for s in body if any(node is loop for node in walk(s)))
        guarded = isinstance(outer, control.GUARDED)
        place = "a `try` or `with` block" if guarded else "another statement"
        raise Irreversible(
            f"the driver's loop is inside {place}, which tail calls would have to leave",
            loop,
        )
    if isinstance(loop, cst.While):
        return body
    counting = nodes.name_of(loop.target) in variables.read(body)
    given = nodes.arguments(loop.iter) if _counts(loop) else [None] * 2
    if counting or len(given) != (last_name(loop.iter) == "range"):
        raise Irreversible(
            "the driver's `for` loop does more than limit the number of steps", loop
        )
    left = "steps_left"
    while left in identifiers(driver.function):
        left += "_"
    first = [nodes.assign(left, limit) for limit in given]
    spend = [nodes.statement(f"{left} -= 1") for _ in given]
    test = nodes.expression(f"{left} > 0" if given else "True")
    inner = nodes.block([*spend, *body_of(loop)])
    new = comments.in_place_of(loop, [*first, cst.While(test, inner, loop.orelse)])
    return list(replace(body, {id(loop): new}))
