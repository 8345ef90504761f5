"""The ways through one case of `step`. Each is a rule: conditions first, and then effects.

Where the code has an effect and then chooses, or its ways meet again, a rule ends in a
passing state, and the rules of that state go on. A loop, a `try` or a `with` is one effect,
whatever exits it holds.
"""

from __future__ import annotations

import ast
import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from derive.views.effects import Effects
from derive.views.outline import name_of
from derive.views.pattern_algebra import (
    as_expression,
    bound,
    captured,
    fresh,
    is_wildcard,
    mentioned,
)

_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)


@dataclass(frozen=True)
class Test:
    condition: ast.expr
    holds: bool = True
    is_implied: bool = False
    """Whether it says only that an earlier branch was not taken."""


@dataclass(frozen=True)
class Matches:
    subject: ast.expr
    pattern: ast.pattern


@dataclass(frozen=True)
class Otherwise:
    """No earlier branch of the same case was taken."""


Event = Test | Matches | Otherwise | ast.stmt


class Place(NamedTuple):
    """A point in `step`: the start of a field of a node, or with no field, of a statement.

    The field `cases` of a `match` stands for the way past all of them.
    """

    node: ast.AST
    field: str = ""


@dataclass(frozen=True)
class Branch:
    start: ast.pattern
    events: tuple[Event, ...] = ()
    places: tuple[Place, ...] = ()
    """Where it passes. The last is on the way of no other branch."""
    reasons: tuple[Event, ...] = ()
    """The choices of the case that lead here, as the code spells them."""
    exit: ast.Return | ast.Raise | None = None
    """None if the last event holds every exit."""
    choice: tuple[ast.IfExp, ast.expr] | None = None
    """A conditional in the exit, and the side that is taken."""
    prepares: bool = False
    """Whether it only does what must be done before a choice."""

    def after(self, *events: Event, at: Place | None = None) -> Branch:
        places = (*self.places, at) if at else self.places
        return replace(self, events=(*self.events, *events), places=places)

    def because(self, *reasons: Event) -> Branch:
        return replace(self, reasons=(*self.reasons, *reasons))

    @property
    def variables(self) -> list[str]:
        parts = (getattr(event, "pattern", event) for event in self.events)
        nodes = [self.start, *(part for part in parts if isinstance(part, ast.AST))]
        return list(dict.fromkeys(n for node in nodes for n in bound(node)))

    @property
    def is_error(self) -> bool:
        """Whether it can only raise."""
        done = (event for event in self.events if isinstance(event, ast.stmt))
        returns = any(_has_exit(statement, ast.Return) for statement in done)
        return isinstance(self.exit, ast.Raise) and not returns


class Splitter:
    """`new_state` names a passing state with these fields. Each keeps those in `kept`."""

    def __init__(
        self,
        effects: Effects,
        new_state: Callable[[Sequence[str]], str],
        kept: Sequence[str],
        taken: set[str],
    ) -> None:
        self._effects = effects
        self._new_state = new_state
        self._kept = kept
        self._taken = taken
        self._joins: set[ast.stmt] = set()

    def hoisted(self, test: ast.expr) -> tuple[list[ast.stmt], ast.expr]:
        """Definitions, and a condition without effect, that together do as a test does."""
        effects = self._effects
        if effects.in_truth:
            return self._named(ast.Call(ast.Name("bool"), [test], []), "outcome")
        if not effects.within(test):
            return [], test
        if found := _without_first_walrus(test):
            walrus, rest = found
            if not effects.within(rest):
                return [ast.Assign([walrus.target], walrus.value)], rest
        return self._named(test, "outcome")

    def _named(self, value: ast.expr, word: str) -> tuple[list[ast.stmt], ast.expr]:
        name = fresh(word, self._taken)
        return [ast.Assign([ast.Name(name, ast.Store())], value)], ast.Name(name)

    def acts(self, events: Sequence[Event]) -> bool:
        effects = self._effects
        statements = (event for event in events if isinstance(event, ast.stmt))
        return any(
            not effects.is_definition(s) or effects.within(s) for s in statements
        )

    def branches(self, block: Sequence[ast.stmt], way: Branch) -> Iterator[Branch]:
        for index, statement in enumerate(block):
            rest = block[index + 1 :]
            if isinstance(statement, ast.Return | ast.Raise):
                yield from self._endings(statement, way)
                return
            if isinstance(statement, ast.If | ast.Match) and self._splits(
                statement, rest, way
            ):
                yield from self._choose(statement, rest, way)
                return
            if not _is_idle(statement):
                way = way.after(statement)
            if _always_exits([statement]):
                break
        # A `match` on every frame has no `_`, but nothing gets past it.
        if any(
            isinstance(event, ast.stmt) and _has_exit(event) for event in way.events
        ):
            yield way

    def _endings(self, exit: ast.Return | ast.Raise, way: Branch) -> Iterator[Branch]:
        if exit in self._joins:
            exit = _without_unbound(exit, way.variables)
        way = replace(way, exit=exit)
        match list(_choices(exit)):
            case [(choice, before)] if self._is_free(way, choice.test, *before):
                for side, field in ((True, "body"), (False, "orelse")):
                    test = Test(choice.test, side)
                    taken = way.after(test, at=Place(choice, field)).because(test)
                    yield replace(taken, choice=(choice, getattr(choice, field)))
            case _:
                yield way

    def _is_free(self, way: Branch, *evaluated: ast.expr) -> bool:
        """Whether a choice after all this could as well be made before it."""
        acts = self._effects.in_truth or any(map(self._effects.within, evaluated))
        return not acts and not self.acts(way.events)

    def _splits(
        self, statement: ast.If | ast.Match, rest: Sequence[ast.stmt], way: Branch
    ) -> bool:
        if isinstance(statement, ast.Match):
            # A pattern binds its variables even if its guard then fails.
            return _has_exit(statement) and not any(
                self.hoisted(case.guard)[0]
                or captured(case.pattern) & set(way.variables)
                for case in statement.cases
                if case.guard
            )
        if _has_exit(statement):
            return True
        is_last = _is_plain_exit(rest) and isinstance(rest[0], ast.Return)
        return is_last and bool(statement.orelse) and self._is_free(way, statement.test)

    def _choose(
        self, statement: ast.If | ast.Match, rest: Sequence[ast.stmt], way: Branch
    ) -> Iterator[Branch]:
        if isinstance(statement, ast.If):
            first, asked = self.hoisted(statement.test)
        elif self._effects.within(statement.subject):
            first, asked = self._named(statement.subject, "subject")
        else:
            first, asked = [], statement.subject
        way = way.after(*first)
        if self.acts(way.events):
            later = [asked, *_after_the_question(statement), *rest]
            leap, start = self._passing(way.variables, later)
            yield replace(way, exit=leap, prepares=True)
            way = Branch(start, reasons=way.reasons)
        arms = list(_arms(statement, asked, way))
        going_on = [body for _, body in arms if not _always_exits(body)]
        joined = None
        if rest and len(going_on) > 1 and not _is_plain_exit(rest):
            leap, start = self._passing([*way.variables, *bound(statement)], rest)
            joined = self.branches(
                rest, Branch(start, (), (Place(rest[0]),), way.reasons)
            )
            rest = [leap]
            self._joins.add(leap)
        for taken, body in arms:
            yield from self.branches([*body, *rest], taken)
        yield from joined or ()

    def _passing(
        self, variables: Sequence[str], later: Sequence[ast.AST]
    ) -> tuple[ast.Return, ast.pattern]:
        """The exit to a new state that has what is needed later, and the pattern for it."""
        needed = set().union(*map(mentioned, later)) - self._effects.shared
        own = [name for name in variables if name in needed and name not in self._kept]
        fields = [*dict.fromkeys(own), *self._kept]
        parts: list[ast.pattern] = [ast.MatchAs(None, field) for field in fields]
        start = ast.MatchClass(ast.Name(self._new_state(fields)), parts, [], [])
        return ast.Return(as_expression(start)), start


def _arms(
    statement: ast.If | ast.Match, asked: ast.expr, way: Branch
) -> Iterator[tuple[Branch, list[ast.stmt]]]:
    if isinstance(statement, ast.If):
        body = statement.body
        # A rule that raises may be left out of the table, and then implies nothing.
        is_implied = _always_exits(body) and not isinstance(body[-1], ast.Raise)
        for side, field in ((True, "body"), (False, "orelse")):
            test = Test(asked, side, is_implied and not side)
            taken = way.after(test, at=Place(statement, field))
            yield taken.because(Test(statement.test, side)), getattr(statement, field)
        return
    for case in statement.cases:
        is_wild = is_wildcard(case.pattern)
        events: list[Event] = [Otherwise() if is_wild else Matches(asked, case.pattern)]
        events += [Test(case.guard)] if case.guard else []
        yield way.after(*events, at=Place(case, "body")).because(*events), case.body
    if not _is_exhaustive(statement):
        yield way.after(Otherwise(), at=Place(statement, "cases")), []


def _without_unbound(leap: ast.stmt, variables: Sequence[str]) -> ast.Return:
    """The way to a join gives None for a variable that only another way there binds."""
    made = copy.deepcopy(leap)
    assert isinstance(made, ast.Return) and isinstance(made.value, ast.Call)
    made.value.args = [
        part if name_of(part) in variables else ast.Constant(None)
        for part in made.value.args
    ]
    return made


def _after_the_question(statement: ast.If | ast.Match) -> Sequence[ast.AST]:
    if isinstance(statement, ast.If):
        return [*statement.body, *statement.orelse]
    return statement.cases


def _without_first_walrus(test: ast.expr) -> tuple[ast.NamedExpr, ast.expr] | None:
    """A `:=` that is the first thing to be evaluated, and the test with its variable there."""
    rest = copy.copy(test)
    match rest:
        case ast.NamedExpr(target):
            return rest, ast.Name(target.id)
        case ast.Compare(left) if found := _without_first_walrus(left):
            rest.left = found[1]
        case ast.UnaryOp(_, operand) if found := _without_first_walrus(operand):
            rest.operand = found[1]
        case ast.BoolOp(_, [first, *others]) if found := _without_first_walrus(first):
            rest.values = [found[1], *others]
        case _:
            return None
    return found[0], rest


def _choices(
    node: ast.AST | None, before: tuple[ast.expr, ...] = ()
) -> Iterator[tuple[ast.IfExp, tuple[ast.expr, ...]]]:
    """The conditionals that are evaluated whenever this is, each with what comes first."""
    if isinstance(node, ast.IfExp):
        yield node, before
    elif isinstance(node, ast.Return):
        yield from _choices(node.value)
    elif isinstance(node, ast.Call | ast.Tuple):
        before += (node.func,) if isinstance(node, ast.Call) else ()
        for part in node.args if isinstance(node, ast.Call) else node.elts:
            yield from _choices(part, before)
            before += (part,)


def _is_plain_exit(block: Sequence[ast.stmt]) -> bool:
    is_exit = bool(block) and isinstance(block[0], ast.Return | ast.Raise)
    return is_exit and not any(_choices(block[0]))


def _is_idle(statement: ast.stmt) -> bool:
    match statement:
        case ast.Pass() | ast.AnnAssign(value=None) | ast.Expr(ast.Constant()):
            return True
    return False


def _blocks(statement: ast.AST) -> list[list[ast.stmt]]:
    clauses = [*getattr(statement, "cases", ()), *getattr(statement, "handlers", ())]
    own = [getattr(statement, name, []) for name in ("body", "orelse", "finalbody")]
    return own + [clause.body for clause in clauses]


def _has_exit(statement: ast.stmt, *kinds: type) -> bool:
    if isinstance(statement, _SCOPES):
        return False
    if isinstance(statement, kinds or (ast.Return, ast.Raise)):
        return True
    return any(_has_exit(s, *kinds) for block in _blocks(statement) for s in block)


def _is_exhaustive(statement: ast.Match) -> bool:
    match statement.cases[-1]:
        case ast.match_case(ast.MatchAs(None), None):
            return True
    return False


def _always_exits(block: list[ast.stmt]) -> bool:
    match block[-1:]:
        case [ast.Return() | ast.Raise()]:
            return True
        case [ast.If(_, body, orelse)]:
            return _always_exits(body) and _always_exits(orelse)
        case [ast.Match(_, cases) as statement] if _is_exhaustive(statement):
            return all(_always_exits(case.body) for case in cases)
        case [ast.Try(body, handlers, orelse)]:
            ways = [orelse or body, *(handler.body for handler in handlers)]
            return all(map(_always_exits, ways))
    return False
