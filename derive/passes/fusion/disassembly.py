"""Reading stage 4: its states and frames, and the code that each runs.

The cases of `step` are nested again, so that each test of a state is made once. Rows are
tried in their order. Rows with one pattern share a test only if that pattern is derive's own, or
if stage 4 could take it that nothing changes between one try and the next.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.stability import Stable, is_harmless
from derive.passes.fusion.language import Case, Machine
from derive.rewriting import tails
from derive.rewriting.names import Names, identifiers
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.patterns import Pattern
from derive.syntax.walk import walk


@dataclass(frozen=True)
class _Row:
    tests: tuple[Pattern, ...]
    bindings: tuple[tuple[str, str], ...]
    """Each name that the row gives to a whole variable, with that variable."""
    guard: Expression | None
    body: Block
    lines: Sequence[cst.EmptyLine]


def read(module: cst.Module, names: Names) -> Machine | None:
    top: dict[str, Any] = {}
    for statement in module.body:
        target, source = nodes.assignment(statement) or (
            getattr(statement, "name", None),
            statement,
        )
        top[nodes.name_of(target) or ""] = source
    if names["State"] not in top:
        return None
    step = top.get(names["transition"]) or top[names["step"]]
    state_names, frame_names = (
        [node.value for node in walk(top[names[union]]) if type(node) is cst.Name]
        for union in ("State", "Continuation")
    )
    fields = {
        name: tails.fields_of(top[name]) if name in top else [] for name in frame_names
    }
    outside = {use.name for use in variables.free(step)} | variables.declared(
        step.body, cst.Global
    )
    held = {name for group in fields.values() for name in group}
    value = names.temporaries(outside).take("value", "result", "returned")
    records = {name for name in top if tails.has_base(top[name], names["Closure"])}
    taken = identifiers(step) | held | {value}
    nester = _Nester(fields, records, Stable(module, names.private), names, taken)
    cases: dict[str, list[Any]] = {name: [] for name in state_names}
    for case in body_of(step)[-1].cases:
        cases[patterns.class_of(case.pattern) or ""].append(case)
    states, frames = {}, {}
    for name, own in cases.items():
        if name == names["Continue"]:
            columns = [names["k"], value]
            frames = dict(nester.by_frame(nester.rows(own, columns), columns, set()))
        else:
            columns = tails.fields_of(top[name])
            states[name] = Case(
                tuple(columns), nester.nest(nester.rows(own, columns), columns, set())
            )
    for group in (states, frames):
        group.update({n: replace(c, body=_total(c.body)) for n, c in group.items()})
    api = ("State", "Continuation", "Done", "start")
    return Machine(
        step,
        states,
        frames,
        fields,
        frozenset(
            n for n in frame_names if tails.has_base(top.get(n), names["Handler"])
        ),
        value,
        frozenset([*state_names, *frame_names, *(names[role] for role in api)]),
    )


def _total(body: Block) -> Block:
    """Some case always matches, so the last pattern for a tuple is only an unpacking."""
    *before, last = body
    if type(last) is not cst.Match or patterns.is_exhaustive(last):
        return body
    *others, final = last.cases
    target = _target(final.pattern)
    if final.guard or target is None:
        return body
    made = [nodes.assign(nodes.bare(target), last.subject), *_total(body_of(final))]
    made[0] = comments.above(made[0], final.leading_lines)
    if not others:
        return [*before, *made]
    otherwise = patterns.case(patterns.capture(None), made)
    return [*before, last.with_changes(cases=[*others, otherwise])]


def _target(pattern: Pattern) -> Expression:
    if name := patterns.captured(pattern):
        return cst.Name(name)
    if (
        type(pattern) not in (cst.MatchList, cst.MatchTuple)
        or len(pattern.patterns) < 2
    ):
        return None
    parts = [_target(part) for part in patterns.parts(pattern)]
    return nodes.tuple_of(parts) if all(parts) else None


class _Nester:
    def __init__(
        self,
        frames: dict[str, list[str]],
        records: set[str],
        stable: Stable,
        names: Names,
        taken: set[str],
    ) -> None:
        self.frames = frames
        self.records = records
        self.stable = stable
        self.temporaries = names.temporaries(taken)
        self.k = names["k"]
        self.aside: dict[str, str] = {}

    def other_name(self, name: str) -> str:
        if name not in self.aside:
            self.aside[name] = self.temporaries.take(f"own_{name}")
        return self.aside[name]

    def rows(self, cases: Sequence[cst.MatchCase], columns: list[str]) -> list[_Row]:
        blank = [
            _Row((), (), case.guard, body_of(case), case.leading_lines)
            for case in cases
        ]
        return [
            self.extend(row, patterns.parts(case.pattern), columns)
            for row, case in zip(blank, cases)
        ]

    def extend(
        self, row: _Row, parts: Sequence[Pattern], columns: Sequence[str]
    ) -> _Row:
        """The row, with patterns for more variables in front of those it has."""
        tests, bindings = [], list(row.bindings)
        for part, column in zip(parts, columns):
            if isinstance(part, cst.MatchAs):
                bindings += [(part.name.value, column)] if part.name else []
                part = part.pattern
            tests.append(part)
        return replace(row, tests=(*tests, *row.tests), bindings=tuple(bindings))

    def nest(self, rows: list[_Row], columns: list[str], captured: set[str]) -> Block:
        """Code that tries the rows in order. `captured` has been bound on the way here."""
        if not columns:
            return self.leaves(rows)
        several = list(takewhile(lambda r: any(map(self.is_authors, r.tests)), rows))
        firsts = {row.tests[0] and self.is_authors(row.tests[0]) for row in several}
        if firsts == {None, True}:
            whole = self.match_together(several, columns, captured)
            return [whole, *self.nest(rows[len(several) :], columns, captured)]
        result: Block = []
        for tested, run in groupby(rows, lambda row: row.tests[0] is not None):
            group = list(run)
            if not tested:
                result += self.nest(
                    [_rest(row) for row in group], columns[1:], captured
                )
            elif patterns.class_of(group[0].tests[0]) in self.frames:
                cases = [
                    patterns.case(patterns.instance(frame, case.variables), case.body)
                    for frame, case in self.by_frame(group, columns, captured)
                ]
                # There is no other frame, and the flow of control should say so.
                never = patterns.case(
                    patterns.capture(None), [nodes.statement("raise")]
                )
                result.append(patterns.match(columns[0], [*cases, never]))
            elif self.is_tree([self.without_clobbering(r, columns) for r in group]):
                result.append(self.match(group, columns, captured))
            else:
                result.append(self.match_together(group, columns, captured))
        return result

    def is_authors(self, test: Pattern) -> bool:
        return test is not None and patterns.class_of(test) not in self.frames

    def is_tree(self, rows: list[_Row]) -> bool:
        """Whether a row's first test, once passed, rules out the rows with another."""
        for _, run in groupby(rows, lambda row: nodes.code(row.tests[0])):
            total = True
            for row in run:
                if any(map(self.is_authors, row.tests[1:])):
                    total = False
                elif row.guard is None:
                    total = True
            if not total:
                return False
        return True

    def match_together(
        self, rows: list[_Row], columns: list[str], captured: set[str]
    ) -> cst.Match:
        """`match a, b:`, as the author wrote it, with a first column for the tuple."""
        joined = [
            n
            for n in range(len(columns))
            if any(self.is_authors(row.tests[n]) for row in rows)
        ]

        def join(row: _Row) -> _Row:
            parts = [row.tests[n] or patterns.capture(None) for n in joined]
            whole = cst.MatchList([cst.MatchSequenceElement(p) for p in parts])
            others = [None if n in joined else t for n, t in enumerate(row.tests)]
            return replace(row, tests=(whole, *others))

        subject = ", ".join(columns[n] for n in joined)
        match = self.match(list(map(join, rows)), [columns[0], *columns], captured)
        return match.with_changes(subject=cst.parse_expression(subject))

    def by_frame(
        self, rows: list[_Row], columns: list[str], captured: set[str]
    ) -> list[tuple[str, Case]]:
        found = []
        for frame, run in groupby(
            rows, lambda row: patterns.class_of(row.tests[0]) or ""
        ):
            group = list(run)
            busy = {
                *columns,
                *captured,
                *(c for row in group for _, c in row.bindings),
            } - {self.k}
            own = [self.other_name(f) if f in busy else f for f in self.frames[frame]]
            inner = [
                self.extend(_rest(row), patterns.parts(row.tests[0]), own)
                for row in group
            ]
            found.append(
                (
                    frame,
                    Case(tuple(own), self.nest(inner, [*own, *columns[1:]], captured)),
                )
            )
        return found

    def match(
        self, rows: list[_Row], columns: list[str], captured: set[str]
    ) -> cst.Match:
        cases = []
        rows = [self.without_clobbering(row, columns) for row in rows]
        for _, run in groupby(rows, lambda row: nodes.code(row.tests[0])):
            group = list(run)
            pattern = group[0].tests[0]
            repeatable = patterns.class_of(pattern) in self.records or (
                self.stable.quiet
                and is_harmless(
                    [r.guard for r in group if r.guard], self.stable.harmless
                )
            )
            simple = all(test is None for row in group for test in row.tests[1:])
            if simple and (group[-1].guard or not repeatable):
                for row in map(self.bind, group):
                    cases.append(patterns.case(pattern, row.body, row.guard, row.lines))
                continue
            # A guarded row that ends the group falls through to the cases after it.
            last = max(n for n, row in enumerate(group) if row.guard is None)
            inner = [_rest(row) for row in group[: last + 1]]
            inner[0] = replace(inner[0], lines=())
            body = self.nest(inner, columns[1:], captured | variables.bound(pattern))
            cases.append(patterns.case(pattern, body, None, group[0].lines))
            for row in map(self.bind, group[last + 1 :]):
                cases.append(patterns.case(pattern, row.body, row.guard, row.lines))
        return patterns.match(columns[0], cases)

    def without_clobbering(self, row: _Row, columns: list[str]) -> _Row:
        """The row, with no capture named as a variable that may yet be needed."""
        needed = {column for _, column in row.bindings}
        needed |= {c for c, test in zip(columns[1:], row.tests[1:]) if test is not None}
        needed |= set(columns) if row.guard else set()
        mapping = {
            name: self.other_name(name)
            for name in variables.bound(row.tests[0]) & needed
        }
        first = substitute(row.tests[0], mapping)
        return replace(_renamed(row, mapping), tests=(first, *row.tests[1:]))

    def bind(self, row: _Row) -> _Row:
        """The row, speaking of the variables themselves."""
        code = [*filter(None, [row.guard]), *row.body]
        used = variables.mentioned(code)
        moved = {
            name: column
            for name, column in row.bindings
            if name != column and name in used
        }
        own = {name for name, _ in row.bindings}
        mapping = {c: self.other_name(c) for c in moved.values() if c in used - own}
        copies: dict[str, str] = {}
        for name, column in moved.items():
            (mapping if can_substitute(code, name, column) else copies)[name] = column
        for name in [name for name in copies if row.guard or name in moved.values()]:
            mapping[name] = self.other_name(name)
        row = _renamed(row, mapping)
        pairs = [(mapping.get(name, name), column) for name, column in copies.items()]
        if row.guard and pairs:
            puts = [nodes.expression(f"({name} := {column})") for name, column in pairs]
            return replace(
                row,
                guard=nodes.expression("{}[-1]", nodes.tuple_of([*puts, row.guard])),
            )
        return replace(row, body=[*(nodes.assign(*pair) for pair in pairs), *row.body])

    def leaves(self, rows: list[_Row]) -> Block:
        result: Block = []
        for row in map(self.bind, rows):
            first, *rest = (
                [nodes.branch(row.guard, row.body)] if row.guard else row.body
            )
            result += [comments.above(first, row.lines), *rest]
        return result


def _rest(row: _Row) -> _Row:
    return replace(row, tests=row.tests[1:])


def _renamed(row: _Row, mapping: dict[str, str]) -> _Row:
    guard = row.guard and substitute(row.guard, mapping)
    return replace(row, guard=guard, body=substitute(row.body, mapping))
