"""Deciding class patterns by exact type, with the general `match` behind.

A class pattern costs CPython ten times what `type(x) is C` and a few attribute reads do. So
each `match` on classes is preceded by code that takes the subjects it can be sure of, and
leaves the rest, untouched, to the `match`.

This is done for closure records, and for the classes of a closed module that are bound before
any pattern can be tried. Their names can be read at any time, and what a table has learnt of
them stays true. The `match` takes over only if nothing has been tried that could run code, so
nothing is done twice. Other class patterns are left to `class_patterns`.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import dropwhile, islice

import libcst as cst

from derive.analysis import control, variables
from derive.passes.fusion import pattern_rows
from derive.passes.fusion.language import Case
from derive.passes.fusion.pattern_rows import Row
from derive.passes.fusion.setting import size
from derive.passes.fusion.switches import Switches
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import declaring
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.patterns import Pattern
from derive.syntax.walk import Node, holds, map_blocks

_LONGEST_DEFAULT = 20
_GROWTH = 4
_SEQUENCES = ("tuple", "list")
_REFLECTIVE = frozenset({"locals", "vars", "dir", "eval", "exec"})


class _Undecided(Exception):
    """The `match` would have to take over after a guard has been tried."""


@dataclass(frozen=True)
class _Path:
    """What is known on the way down one decision."""

    busy: frozenset[str]
    may_give_up: bool = True
    is_inner: bool = False


class Decisions:
    def __init__(self, switches: Switches) -> None:
        self.setting = switches.setting
        self.switches = switches

    def case(self, case: Case) -> Case:
        if not holds(case.body, cst.MatchClass):
            return case
        return replace(case, body=self.block(case.body, frozenset(case.names()), True))

    def function(self, function: cst.FunctionDef) -> cst.FunctionDef:
        """The same for a function beside the loop."""
        is_seen = (
            u.deferred or u.name in _REFLECTIVE for u in variables.inside(function)
        )
        if not holds(function, cst.MatchClass) or any(is_seen):
            return function
        outside = variables.globals_of(function)
        setting = replace(self.setting, outside=outside, declared=set())
        inner = Decisions(replace(self.switches, setting=setting))
        body = inner.block(body_of(function), frozenset(identifiers(function)), True)
        return nodes.with_body(function, declaring("global", setting.declared, body))

    def block(self, statements: Block, busy: frozenset[str], last_use: bool) -> Block:
        result: Block = []
        for index, statement in enumerate(statements):
            if type(statement) is cst.Match:
                result += self.match(statement, statements[index + 1 :], busy, last_use)
            else:
                result.append(self.inside(statement, busy, last_use))
        return result

    def inside(self, statement: Node, busy: frozenset[str], last_use: bool) -> Node:
        last_use &= isinstance(statement, (cst.If, cst.Match))
        return map_blocks(statement, lambda c: self.block(body_of(c), busy, last_use))

    def match(
        self, match: cst.Match, rest: Block, busy: frozenset[str], last_use: bool
    ) -> Block:
        lowered = self.inside(match, busy, last_use)
        if not self.switches.is_worthwhile(match):
            return [lowered]
        first, places = self.places(match, busy)
        busy |= variables.bound(first)
        subject = places[0] if len(places) == 1 else nodes.tuple_of(places)
        runs_on = any(control.falls_through(body_of(case)) for case in match.cases)
        leading = [self.switches.leads_to_class(case.pattern) for case in match.cases]
        skip = leading.index(True) if any(leading) and not runs_on else 0
        if skip:
            first.append(patterns.match(subject, lowered.cases[:skip]))
        every = [Row.of(c, _tests(places, c.pattern)) for c in lowered.cases[skip:]]
        general = match.with_changes(subject=subject, cases=match.cases[skip:])
        general = comments.only_origins(general)
        if runs_on:
            made = _Decision(self, False).choice(every, _Path(busy), general)
        else:
            is_short = size(rest[:_LONGEST_DEFAULT]) < _LONGEST_DEFAULT
            if is_short and not control.falls_through(rest):
                every.append(Row((), (), None, rest))
            made = _Decision(self, last_use).attempt(every, _Path(busy), general)
        if not made or size(made) > _GROWTH * size(lowered) + 100:
            return [lowered]
        return comments.above_first([*first, *made], comments.remarks(match))

    def places(
        self, match: cst.Match, busy: Collection[str]
    ) -> tuple[Block, list[Expression]]:
        """Variables that hold the subject, or each of its parts, and what fills them."""
        parts = nodes.displayed(match.subject) or []
        if len(parts) < 2 or not all(
            len(patterns.fixed_parts(c.pattern) or ()) == len(parts)
            or patterns.is_wildcard(c.pattern)
            for c in match.cases
        ):
            parts = [match.subject]
        unsafe = variables.bound(match.subject) | pattern_rows.bound_by_failing(match)
        unsafe |= self.setting.outside
        first: Block = []
        places: list[Expression] = []
        for part in parts:
            name = nodes.name_of(part)
            if name is None or name in unsafe or nodes.is_constant(part):
                name = self.setting.spare("subject", {*busy, *variables.bound(first)})
                made = nodes.assign(name, part)
                first.append(comments.with_origin(made, comments.origin(match)))
            places.append(cst.Name(name))
        return first, places


def _tests(places: list[Expression], pattern: Pattern) -> list[pattern_rows.Test]:
    if len(places) == 1:
        return [(places[0], pattern)]
    return list(zip(places, patterns.fixed_parts(pattern) or ()))


class _Decision:
    """The code for one `match`."""

    def __init__(self, owner: Decisions, last_use: bool) -> None:
        self.setting = owner.setting
        self.switches = owner.switches
        self.last_use = last_use

    def attempt(self, every: list[Row], path: _Path, general: cst.Match) -> Block:
        """For cases that each end in a jump. Running off the end is giving up."""
        made = self.try_to_decide(every, path)
        if not made or not control.falls_through(made):
            return made
        if any(self.switches.is_foreign(case.pattern) for case in general.cases):
            return [*made, general]
        # Closure records have no subclasses, so only the other cases are left.
        others = [c for c in general.cases if not self.switches.is_certain(c)]
        if len(others) == 1 and pattern_rows.is_default(others[0]):
            return [*made, *body_of(others[0])]
        return [*made, general.with_changes(cases=others)] if others else made

    def choice(self, every: list[Row], path: _Path, general: cst.Match) -> Block:
        """For cases that run on into the code after them: only those that cannot fail."""
        place = self.best_place(every)
        if place is None:
            return []
        groups = self.switches.on(place, every)
        decided = [
            (group, pattern_rows.attempt(group.rows[0], self.setting, False))
            for group in groups
            if group.rows[0].is_certain
        ]
        if not decided:
            return []
        kind = self.setting.spare("kind", path.busy)
        first, arms, last = self.switches.code(place, groups, decided, kind)
        return [*first, *nodes.cascade(arms, [*last, general])]

    def best_place(self, every: list[Row]) -> Expression | None:
        """The place of the first row's first test, if that leads to a class pattern."""
        if not every[0].tests:
            return None
        place, pattern = every[0].tests[0]
        if not self.switches.leads_to_class(pattern):
            return None
        # A guard could store something else in a field, after its type was asked.
        later = dropwhile(lambda row: row.guard is None, every)
        is_stale = any(row.first_test(place) for row in islice(later, 1, None))
        return None if is_stale and type(place) is not cst.Name else place

    def decide(self, every: list[Row], path: _Path) -> Block:
        made: Block = []
        for index, row in enumerate(every):
            place = self.best_place(every[index:]) if path.may_give_up else None
            if place is not None and path.is_inner:
                # Giving up must be rare, so no other row may be waiting for its turn.
                others = (r for r in every[index:] if not r.first_test(place))
                place = place if all(r.is_error for r in others) else None
            if place is not None:
                return [*made, *self.split(place, every[index:], path)]
            made += pattern_rows.attempt(row, self.setting, self.last_use)
            if row.is_certain:
                return made
            if pattern_rows.compares(row):
                path = replace(path, may_give_up=False)
        if not path.may_give_up:
            raise _Undecided
        return made

    def split(self, place: Expression, every: list[Row], path: _Path) -> Block:
        every = [side for row in every for side in row.alternatives(place)]
        test = every[0].first_test(place)
        if test and (parts := patterns.fixed_parts(test[1])):
            return self.unpack(place, parts, every, path)
        groups = self.switches.on(place, every)
        kind = self.setting.spare("kind", path.busy)
        inner = replace(path, busy=path.busy | {kind}, is_inner=True)
        decided = [
            (g, body) for g in groups if (body := self.try_to_decide(g.rows, inner))
        ]
        if not decided:
            return []
        first, arms, last = self.switches.code(place, groups, decided, kind)
        return [*first, *(nodes.branch(test, body) for test, body in arms), *last]

    def try_to_decide(self, every: list[Row], path: _Path) -> Block:
        try:
            return self.decide(every, path)
        except _Undecided:
            return []

    def unpack(
        self, place: Expression, parts: list[Pattern], every: list[Row], path: _Path
    ) -> Block:
        """Take a sequence apart, for the sake of the class patterns inside it."""
        names: list[str] = []
        for part in parts:
            word = patterns.captured(part) or ("rest" if names else "head")
            word = f"next_{word}" if word in path.busy else word
            names.append(self.setting.spare(word, {*path.busy, *names}))
        places = [cst.Name(name) for name in names]
        inner = []
        for row in every:
            test = row.first_test(place)
            own = patterns.fixed_parts(test[1]) if test else None
            if own is None:
                is_none = test and type(test[1]) is cst.MatchSingleton
                inner += [] if is_none else [row]
            elif len(own) == len(parts):
                inner.append(row.with_tests(zip(places, own), test))
        body = self.try_to_decide(inner, replace(path, busy=path.busy | set(names)))
        pattern = patterns.sequence(map(patterns.capture, names))
        if not body:
            return []
        # A sequence of another class might notice being taken apart once, or twice.
        kind = f"{self.setting.support('type')}({nodes.code(place)})"
        exact = " or ".join(f"{kind} is {self.setting.support(n)}" for n in _SEQUENCES)
        opened = patterns.match(place, [patterns.case(pattern, body)])
        return [nodes.branch(nodes.expression(exact), [opened])]
