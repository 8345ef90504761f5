"""Control flow inside one function: where it can go, and which variables it then needs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import libcst as cst

from derive.analysis.variables import Role, bound, uses
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import Clause, Handler, Tree, clauses

JUMPS = (cst.Return, cst.Break, cst.Continue)
LOOPS = (cst.For, cst.While)
GUARDED = (cst.Try, cst.TryStar, cst.With)


def is_endless(loop: cst.CSTNode | None) -> bool:
    """Whether this is `while True`."""
    return isinstance(loop, cst.While) and nodes.code(loop.test) in ("True", "1")


def jumps_out(statements: Sequence[Statement]) -> set[type]:
    """The kinds of jump that can leave these statements."""
    found: set[type] = set()
    for statement in statements:
        if isinstance(nodes.small(statement), JUMPS):
            found.add(type(nodes.small(statement)))
        for clause in clauses(statement):
            inner = jumps_out(body_of(clause))
            found |= inner & {cst.Return} if isinstance(clause, LOOPS) else inner
    return found


def falls_through(statements: Sequence[Statement]) -> bool:
    """Whether control can reach the end of these statements."""
    return all(_completes(statement) for statement in reversed(statements))


def _completes(statement: Statement) -> bool:
    def passes(clause: Clause | None) -> bool:
        return falls_through(body_of(clause))

    match statement:
        case cst.SimpleStatementLine():
            return not isinstance(nodes.small(statement), (*JUMPS, cst.Raise))
        case cst.If():
            arms = clauses(statement)
            return isinstance(arms[-1], cst.If) or any(map(passes, arms))
        case cst.Match():
            exhaustive = patterns.is_exhaustive(statement)
            return not exhaustive or any(map(passes, statement.cases))
        case cst.For() | cst.While():
            if cst.Break in jumps_out(body_of(statement)):
                return True
            return not is_endless(statement) and passes(statement.orelse)
        case cst.Try() | cst.TryStar():
            normal = passes(statement) and passes(statement.orelse)
            handled = any(map(passes, statement.handlers))
            return (normal or handled) and passes(statement.finalbody)
    return True


def reachable(statements: Sequence[Statement]) -> Block:
    """The statements up to the first that does not complete."""
    for index, statement in enumerate(statements):
        if not _completes(statement):
            return list(statements[: index + 1])
    return list(statements)


@dataclass(eq=False)
class Point:
    """A place in the flow graph, and what happens to variables there."""

    following: list[Point] = field(default_factory=list)
    handler: Point | None = None
    reads: set[str] = field(default_factory=set)
    captures: set[str] = field(default_factory=set)
    self_references: set[str] = field(default_factory=set)
    """A `def` that captures its own name, which it binds before it can be called."""
    kills: set[str] = field(default_factory=set)
    binds: set[str] = field(default_factory=set)
    unbinds: set[str] = field(default_factory=set)


Facts = dict[Point, set[str]]


@dataclass(frozen=True)
class _Exits:
    handler: Point | None = None
    returning: Point | None = None
    breaking: Point | None = None
    continuing: Point | None = None


class Graph:
    """The flow graph of a body. Any point can raise.

    `onward` gives the points to which a `return` hands control, for code in which a return
    is a jump. In `converted` code, no decorator stands between a `def` and its own name.
    """

    def __init__(
        self,
        onward: Callable[[Statement], Iterable[Point]] = lambda _: (),
        converted: bool = False,
    ) -> None:
        self._converted = converted
        self.points: list[Point] = []
        self.handlers: dict[int, list[Point]] = {}
        """For each `try` and `with`, by identity, where an exception in its body goes."""
        self._onward = onward

    def add(self, statements: Sequence[Statement]) -> Point:
        """Add a body, and give its first point."""
        return self._block(statements, self.point(), _Exits())

    def point(
        self,
        tree: Tree = (),
        following: Iterable[Point | None] = (),
        exits: _Exits = _Exits(),
    ) -> Point:
        point = Point([p for p in following if p], exits.handler)
        own = None
        if type(tree) is cst.FunctionDef and (self._converted or not tree.decorators):
            own = tree.name.value
        for use in uses(tree):
            name = use.name
            if use.deferred:
                (point.self_references if name == own else point.captures).add(name)
                continue
            if use.role in (Role.READ, Role.DELETE) and name not in point.kills:
                point.reads.add(name)
            if use.role in (Role.BIND, Role.DELETE):
                point.binds.add(name)
            if use.role is Role.BIND and use.certain:
                point.kills.add(name)
            if use.role is Role.DELETE:
                point.unbinds.add(name)
        self.points.append(point)
        return point

    def live(self, captures: bool = True) -> Facts:
        """At each point, the variables that may be read before they are next bound."""

        def before(point: Point, after: set[str]) -> set[str]:
            needed = point.reads | (after - point.kills)
            return needed | point.captures if captures else needed

        return self._solve(before)

    def rebound(self) -> Facts:
        """At each point, the variables that may be bound there or later."""
        return self._solve(lambda point, after: point.binds | point.unbinds | after)

    def _solve(self, before: Callable[[Point, set[str]], set[str]]) -> Facts:
        facts: Facts = {point: set() for point in self.points}
        earlier: dict[Point, list[Point]] = {point: [] for point in self.points}
        for point in self.points:
            for later in filter(None, [*point.following, point.handler]):
                earlier[later].append(point)
        pending = dict.fromkeys(reversed(self.points))
        while pending:
            point, _ = pending.popitem()
            fact = before(point, set().union(*(facts[p] for p in point.following)))
            if point.handler:
                fact |= facts[point.handler]
            if fact != facts[point]:
                facts[point] = fact
                pending.update(dict.fromkeys(earlier[point]))
        return facts

    def _block(
        self, statements: Sequence[Statement], after: Point, exits: _Exits
    ) -> Point:
        for statement in reversed(statements):
            after = self._statement(statement, after, exits)
        return after

    def _statement(self, node: Statement, after: Point, exits: _Exits) -> Point:
        def enter(clause: Clause) -> Point:
            return self._block(body_of(clause), after, exits)

        inner = nodes.small(node) or node
        match inner:
            case cst.Return():
                return self.point(node, [exits.returning, *self._onward(node)], exits)
            case cst.Raise():
                return self.point(node, [], exits)
            case cst.Break():
                return self.point((), [exits.breaking])
            case cst.Continue():
                return self.point((), [exits.continuing])
            case cst.If():
                rest = after
                for arm in reversed(clauses(node)):
                    if isinstance(arm, cst.If):
                        rest = self.point(arm.test, [enter(arm), rest], exits)
                    else:
                        rest = enter(arm)
                return rest
            case cst.Match():
                untried = None if patterns.is_exhaustive(inner) else after
                for case in reversed(inner.cases):
                    chosen = enter(case)
                    if case.guard:
                        chosen = self.point(case.guard, [chosen, untried], exits)
                    matched = self.point(case.pattern, [chosen], exits)
                    untried = self.point((), [matched, untried], exits)
                return self.point(inner.subject, [untried], exits)
            case cst.For() | cst.While():
                return self._loop(inner, after, exits)
            case cst.Try() | cst.TryStar():
                return self._try(inner, after, exits)
            case cst.With():
                return self._with(inner, inner.items, after, exits)
        return self.point(node, [after], exits)

    def _loop(self, node: cst.For | cst.While, after: Point, exits: _Exits) -> Point:
        head = self.point(node.test if isinstance(node, cst.While) else (), (), exits)
        inner = replace(exits, breaking=after, continuing=head)
        body = self._block(body_of(node), head, inner)
        if not is_endless(node):
            head.following.append(self._block(body_of(node.orelse), after, exits))
        if isinstance(node, cst.While):
            head.following.append(body)
            return head
        item = cst.Assign([cst.AssignTarget(node.target)], cst.Name("None"))
        head.following.append(self.point(item, [body], exits))
        return self.point(node.iter, [head], exits)

    def _through(self, cleanup: Callable[[Point], Point], exits: _Exits) -> _Exits:
        """The exits of a region that is left only by way of `cleanup`."""
        return _Exits(
            cleanup(self.point((), [exits.handler])),
            cleanup(exits.returning or self.point()),
            exits.breaking and cleanup(exits.breaking),
            exits.continuing and cleanup(exits.continuing),
        )

    def _try(self, node: cst.Try | cst.TryStar, after: Point, exits: _Exits) -> Point:
        if node.finalbody:
            outer = exits

            def finish(then: Point) -> Point:
                return self._block(body_of(node.finalbody), then, outer)

            after, exits = finish(after), self._through(finish, exits)
        rest = self.point((), [exits.handler])
        handlers: Sequence[Handler] = node.handlers
        for handler in reversed(handlers):
            rest = self.point(
                handler.type or (), [self._handler(handler, after, exits), rest], exits
            )
        self.handlers.setdefault(id(node), []).append(rest)
        otherwise = self._block(body_of(node.orelse), after, exits)
        inner = replace(exits, handler=rest)
        return self.point((), [self._block(body_of(node), otherwise, inner)], inner)

    def _handler(self, handler: Handler, after: Point, exits: _Exits) -> Point:
        if handler.name is None:
            return self._block(body_of(handler), after, exits)
        names = bound(handler.name)

        def forget(then: Point) -> Point:
            point = self.point((), [then])
            point.unbinds |= names
            return point

        body = self._block(
            body_of(handler), forget(after), self._through(forget, exits)
        )
        return self.point(handler.name, [body], exits)

    def _with(
        self, node: cst.With, items: Sequence[cst.WithItem], after: Point, exits: _Exits
    ) -> Point:
        if not items:
            return self._block(body_of(node), after, exits)
        # A context manager may swallow the exception.
        swallowing = self.point((), [after], exits)
        self.handlers.setdefault(id(node), []).append(swallowing)
        inner = replace(exits, handler=swallowing)
        body = self._with(node, items[1:], after, inner)
        # Binding a plain name cannot fail.
        target = items[0].asname
        plain = target is None or isinstance(target.name, cst.Name)
        entered = self.point(target or (), [body], exits if plain else inner)
        return self.point(items[0].item, [entered], exits)


def live_into(statements: Sequence[Statement]) -> set[str]:
    """The variables that these statements may read before they bind them."""
    graph = Graph()
    first = graph.add(statements)
    return graph.live()[first]


def maybe_unbound(graph: Graph, first: Point, live: Facts, given: set[str]) -> set[str]:
    """The variables that may be read when they have no value; `given` start with one."""
    found = live[first] - given
    for point in graph.points:
        for later in point.following if point.unbinds else ():
            found |= point.unbinds & live[later]
    return found
