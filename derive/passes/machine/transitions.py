"""Flattening the body of a state into cases of `step`, one for each transition."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from itertools import dropwhile
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.stability import Stable, is_harmless
from derive.passes.machine.rule_drafts import (
    TUPLE,
    Part,
    Received,
    Row,
    absorb_copy,
    absorb_unpacking,
    guard_as_pattern,
)
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.patterns import Pattern
from derive.syntax.walk import clauses, rewrite


class Flattener:
    """`frames` and `records` are generated classes. Matching one again has no effect.
    `shared` are declared `global`. With `instances`, the name `isinstance` is the built-in.
    """

    def __init__(
        self,
        frames: Collection[str],
        records: Collection[str],
        shared: Collection[str],
        stable: Stable,
        received: Received,
        instances: bool,
    ) -> None:
        self._stable = stable
        self._received = received
        self._classes = (
            stable.classes if instances and stable.is_builtin("isinstance") else set()
        )
        self._shared = shared
        self._frames = list(frames)
        self._records = records
        self._quiet = stable.quiet

    def cases(
        self, state: str, parameters: list[str], body: Block
    ) -> list[cst.MatchCase]:
        whole = Part(None, frame=state, fields=tuple(map(Part, parameters)))
        pending, done = [Row(whole, body)], []
        while pending:
            row = pending.pop()
            finer = None if row.guard else self._refine(row)
            pending += reversed(finer or [])
            done += [] if finer else [row]
        done = [guard_as_pattern(row, self._classes) for row in done]
        read = {name for row in done for name in variables.read(_code(row))}
        return [_case(row, read) for row in done]

    def _refine(self, row: Row) -> list[Row] | None:
        first = row.body[0]
        if isinstance(first, cst.Match):
            return self._split_match(row, first)
        if isinstance(first, cst.If):
            return self._split_if(row, first)
        return absorb_copy(row, self._shared) or absorb_unpacking(
            row, self._received, self._shared
        )

    def _authors_patterns(self, row: Row) -> bool:
        tested = (part.pattern for part in row.state.leaves() if part.pattern)
        return any(
            patterns.class_of(pattern) not in self._records for pattern in tested
        )

    def _falls_through(self, body: Block) -> bool:
        """A `match` with a case for every frame is exhaustive, though it has no `_`."""

        def close(old: Any, new: Any) -> Any:
            if type(new) is not cst.Match:
                return new
            if [patterns.class_of(case.pattern) for case in new.cases] != self._frames:
                return new
            last = new.cases[-1].with_changes(pattern=patterns.capture(None))
            return new.with_changes(cases=[*new.cases[:-1], last])

        return control.falls_through(body) and control.falls_through(
            rewrite(body, close, (cst.SimpleStatementLine,))
        )

    def _split_match(self, row: Row, match: cst.Match) -> list[Row] | None:
        tests, leaves = _tests(match), list(row.state.leaves())
        if tests is None:
            return None
        # Python tries the parts of a pattern from left to right, as the code did.
        if [part.name for part in leaves if part.name in tests[0]] != list(tests[0]):
            return None
        later = dropwhile(lambda part: part.name not in tests[0], row.state.in_order())
        if any(part.pattern or part.frame for part in later):
            return None
        if (self._authors_patterns(row) or len(tests[0]) > 1) and not self._quiet:
            return None
        taken = {
            name
            for part in leaves
            if part.pattern
            for name in variables.bound(part.pattern)
        }
        visible = taken | {part.name for part in leaves}
        for case in match.cases:
            bound = variables.bound(case.pattern)
            if self._falls_through(body_of(case)) or bound & taken:
                return None
            if case.guard and (
                bound & visible or not self._is_repeatable(row, case.guard)
            ):
                return None
        rows = [self._with_case(row, *pair) for pair in zip(tests, match.cases)]
        if row.body[1:] and not patterns.is_exhaustive(match):
            rows.append(Row(row.state, row.body[1:]))
        return _introduced(rows, row, match)

    def _with_case(
        self, row: Row, tests: dict[str, Pattern], case: cst.MatchCase
    ) -> Row:
        bound = variables.bound(case.pattern)
        needed = variables.mentioned([*body_of(case), *filter(None, [case.guard])])

        def change(part: Part) -> Part:
            kept = None if part.name in bound else part.name
            if part.name not in tests or part.frame:
                return replace(part, name=kept)
            pattern = tests[part.name]
            name = kept if kept in needed else None
            if patterns.class_of(pattern) in self._frames:
                fields = tuple(
                    Part(patterns.captured(p)) for p in patterns.parts(pattern)
                )
                return Part(name, None, patterns.class_of(pattern), fields)
            if patterns.is_plain(pattern) and not (name and patterns.captured(pattern)):
                return Part(patterns.captured(pattern) or kept)
            return Part(name, pattern)

        lines = (*case.leading_lines, *_header_comment(case))
        return Row(row.state.map(change), body_of(case), case.guard, lines)

    def _split_if(self, row: Row, first: cst.If) -> list[Row] | None:
        rows, rest = [], row.body[1:]
        for arm in clauses(first):
            lines = (
                *(() if arm is first else arm.leading_lines),
                *_header_comment(arm),
            )
            if isinstance(arm, cst.Else):
                rows.append(
                    Row(
                        row.state,
                        control.reachable([*body_of(arm), *rest]),
                        None,
                        lines,
                    )
                )
                return _introduced(rows, row, first)
            if self._falls_through(body_of(arm)) or not self._is_repeatable(
                row, arm.test
            ):
                return None
            rows.append(Row(row.state, body_of(arm), arm.test, lines))
        return _introduced([*rows, Row(row.state, rest)], row, first)

    def _is_repeatable(self, row: Row, test: Expression) -> bool:
        """Whether the state would match in the same way again after the test had failed."""
        if bound := variables.bound(test):
            # The next rule must neither see what the test bound nor lose what it hid.
            named = {part.name for part in row.state.in_order()}
            tested = [part.pattern for part in row.state.leaves() if part.pattern]
            if bound & {*named, *variables.bound(tested), *self._shared}:
                return False
            if not _is_only_for_first_arm(bound, test, row.body):
                return False
        return not self._authors_patterns(row) or (
            self._quiet and is_harmless(test, self._stable.harmless)
        )


def _tests(match: cst.Match) -> list[dict[str, Pattern]] | None:
    """For each case, its pattern for each variable of `match a:` or `match a, b:`."""
    if name := nodes.name_of(match.subject):
        return [{name: case.pattern} for case in match.cases]
    if not isinstance(match.subject, cst.Tuple):
        return None
    plain = (e.value for e in match.subject.elements if isinstance(e, cst.Element))
    names = list(dict.fromkeys(filter(None, map(nodes.name_of, plain))))
    if not names or len(names) != len(match.subject.elements):
        return None
    tests = []
    for case in match.cases:
        pattern: Any = case.pattern
        if patterns.is_plain(pattern) and not patterns.captured(pattern):
            tests.append(dict.fromkeys(names, pattern))
        elif isinstance(pattern, cst.MatchSequence):
            parts = patterns.parts(pattern)
            if len(parts) != len(names) or cst.MatchStar in map(type, parts):
                return None
            tests.append(dict(zip(names, parts)))
        else:
            return None
    return tests


def _is_only_for_first_arm(names: set[str], test: Expression, body: Block) -> bool:
    first, *rest = body
    if not isinstance(first, cst.If) or first.test is not test:
        return False
    return not names & variables.mentioned([*filter(None, [first.orelse]), *rest])


def _header_comment(clause: Any) -> list[cst.EmptyLine]:
    remark = comments.trailing(clause)
    return [comments.comment(remark.value)] if remark else []


def _introduced(rows: list[Row], row: Row, statement: Any) -> list[Row]:
    lines = (*row.lines, *statement.leading_lines, *rows[0].lines)
    return [replace(rows[0], lines=lines), *rows[1:]]


def _code(row: Row) -> list[Any]:
    return [*row.body, *filter(None, [row.guard])]


def _case(row: Row, read: set[str]) -> cst.MatchCase:
    """A part is named, as in a textbook, even where only other cases `read` it."""
    used = variables.mentioned(_code(row))
    stuck = isinstance(nodes.small(row.body[0]), cst.Raise)

    def pattern(part: Part) -> Pattern:
        inner: Any = part.pattern
        if part.frame == TUPLE:
            inner = patterns.sequence(map(pattern, part.fields))
        elif part.frame:
            inner = patterns.instance(part.frame, map(pattern, part.fields))
        name = (
            part.name
            if part.name in used or part.name in read and not (stuck or inner)
            else None
        )
        if inner is None:
            return patterns.capture(name)
        return patterns.named(inner, name) if name else inner

    lines = [line for line in row.lines if line.comment]
    case = patterns.case(pattern(row.state), row.body, row.guard, lines)
    return comments.with_origin(case, comments.origin(row.body[0]))
