"""The cases of a `match` as rows of tests on places, in the order in which Python makes them.

A place is read where it is needed, which may be later than Python would, or never. The table
has checked that reading it runs no code, and a closed module promises that comparing two
values changes no term. Captures are made before the guard, as in Python.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import libcst as cst

from derive.analysis import variables
from derive.passes.fusion import moves
from derive.passes.fusion.setting import Setting
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.patterns import Pattern

Test = tuple[Expression, Pattern]
"""A place, which is a variable or a field that is sure to be there, and its pattern."""


@dataclass(frozen=True)
class Row:
    tests: tuple[Test, ...]
    captures: tuple[moves.Move, ...]
    """Made only when every test has passed, as Python does."""
    guard: Expression | None
    body: Block
    lines: Sequence[cst.EmptyLine] = ()

    @classmethod
    def of(cls, case: cst.MatchCase, tests: Iterable[Test]) -> Row:
        row = cls((), (), case.guard, body_of(case), case.leading_lines)
        return row.with_tests(tests)

    @property
    def is_certain(self) -> bool:
        return not self.tests and self.guard is None

    @property
    def is_error(self) -> bool:
        return type(nodes.small(self.body[-1])) is cst.Raise

    def with_tests(self, tests: Iterable[Test], instead_of: Test | None = None) -> Row:
        new, captures = [], list(self.captures)
        pattern: Pattern | None
        for place, pattern in tests:
            while type(pattern) is cst.MatchAs:
                captures += [(pattern.name.value, place)] if pattern.name else []
                pattern = pattern.pattern
            new += [(place, pattern)] if pattern else []
        every = [t for old in self.tests for t in (new if old is instead_of else [old])]
        every += [] if instead_of else new
        return replace(self, tests=tuple(every), captures=tuple(captures))

    def first_test(self, place: Expression) -> Test | None:
        """The test that the row makes first, if it is of this place."""
        is_there = self.tests and nodes.code(self.tests[0][0]) == nodes.code(place)
        return self.tests[0] if is_there else None

    def alternatives(self, place: Expression) -> list[Row]:
        """A row for each side of an or-pattern. A guard must be tried once, so it stays."""
        test = self.first_test(place)
        if test is None or type(test[1]) is not cst.MatchOr or self.guard:
            return [self]
        sides = (self.with_tests([(place, o.pattern)], test) for o in test[1].patterns)
        return [row for side in sides for row in side.alternatives(place)]


def is_default(case: cst.MatchCase) -> bool:
    return case.guard is None and patterns.is_wildcard(case.pattern)


def bound_by_failing(match: cst.Match) -> set[str]:
    """What a case may have bound when its guard fails, and the next is tried."""
    return variables.bound([[c.pattern, c.guard] for c in match.cases if c.guard])


def compares(row: Row) -> bool:
    """Whether trying the row may run the author's code, and so must not be done twice."""
    kinds = {type(pattern) for _, pattern in row.tests}
    return row.guard is not None or bool(kinds - {cst.MatchSingleton})


def attempt(row: Row, setting: Setting, last_use: bool) -> Block:
    """Code that runs the row if it matches, and otherwise runs off its end.

    With `last_use`, nothing but the row's own code can read what it captures.
    """
    captures, body = list(row.captures), row.body
    others, tests, holes = list(row.tests), [], []
    while others and isinstance(
        value := others[0][1], cst.MatchValue | cst.MatchSingleton
    ):
        tests.append("{} == {}" if type(value) is cst.MatchValue else "{} is {}")
        holes += [others.pop(0)[0], value.value]
    if last_use and row.guard is None:
        used = variables.mentioned(body) | setting.outside
        captures = [move for move in captures if move[0] in used]
        if not others and _can_read_late(body, captures, setting):
            captures, body = [], substitute(body, dict(captures))
    body = [nodes.branch(row.guard, body)] if row.guard else body
    if others:
        body = [_matching(others, captures, body, setting)]
    else:
        body = [*moves.parallel(captures, setting), *body]
    if tests:
        body = [nodes.branch(nodes.expression(" and ".join(tests), *holes), body)]
    return comments.above_first(body, row.lines)


def _can_read_late(body: Block, captures: list[moves.Move], setting: Setting) -> bool:
    """Whether the body only hands on what is captured, once each, and pushes no frame."""
    state = nodes.returned(body[0]) if len(body) == 1 else None
    is_state = nodes.callee(state) in setting.machine.scaffolding
    if not is_state or type(state) is not cst.Call:
        return False
    parts = []
    for part in nodes.arguments(state):
        is_record = nodes.callee(part) in setting.records
        parts += (
            nodes.arguments(part) if is_record and type(part) is cst.Call else [part]
        )
    return (
        all(variables.count(body, name) == 1 for name, _ in captures)
        and setting.outside.isdisjoint(name for name, _ in captures)
        and all(map(setting.is_inert, parts))
        and not any(map(setting.is_frame, parts))
    )


def _matching(
    tests: list[Test], captures: list[moves.Move], body: Block, setting: Setting
) -> cst.Match:
    needed = variables.mentioned([place for _, place in captures])
    if needed & variables.bound([pattern for _, pattern in tests]):
        tests += [(place, patterns.capture(name)) for name, place in captures]
    else:
        body = [*moves.parallel(captures, setting), *body]
    subject, pattern = tests[0]
    if len(tests) > 1:
        subject = nodes.tuple_of(place for place, _ in tests)
        pattern = patterns.sequence(part for _, part in tests)
    return patterns.match(subject, [patterns.case(pattern, body)])
