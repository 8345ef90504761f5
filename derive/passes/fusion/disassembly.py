"""Reading stage 4: its states and frames, and the code that each runs.

The cases of `step` are nested again, so that each test of a state is made once. Rows are
tried in their order. Rows with one pattern share a test only if that pattern is derive's own, or
if stage 4 could take it that nothing changes between one try and the next.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, takewhile

import libcst as cst

from derive.analysis import variables
from derive.analysis.stability import Stable, is_harmless
from derive.passes.fusion.language import Case, Machine
from derive.passes.fusion.setting import Setting
from derive.rewriting import tails
from derive.rewriting.names import Names, Temporaries, identifiers
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.patterns import Pattern
from derive.syntax.walk import find

_ANY = patterns.capture(None)
"""The test of a variable that a row does not look at."""


@dataclass(frozen=True)
class _Row:
    tests: tuple[cst.MatchPattern, ...]
    bindings: tuple[tuple[str, str], ...]
    """Each name that the row gives to a whole variable, with that variable."""
    guard: Expression | None
    body: Block
    lines: Sequence[cst.EmptyLine]


def defined_by(statement: Statement) -> str | None:
    if isinstance(statement, (cst.FunctionDef, cst.ClassDef)):
        return statement.name.value
    return nodes.name_of(nodes.sides(statement)[0])


def read(module: cst.Module, names: Names) -> Setting | None:
    """None for a module that has no part in the machine."""
    top = {defined_by(statement): statement for statement in module.body}
    if names["State"] not in top:
        return None
    step = top.get(names["transition"]) or top[names["step"]]
    assert type(step) is cst.FunctionDef
    classes = {s.name.value: s for s in module.body if type(s) is cst.ClassDef}

    def members(union: str) -> dict[str, list[str]]:
        """Each with its fields, or with none if support code declares it."""
        _, *found = (name.value for name in find(top[names[union]], cst.Name))
        return {n: tails.fields_of(classes[n]) if n in classes else [] for n in found}

    state_fields, fields = members("State"), members("Continuation")
    outside = variables.globals_of(step)
    value = names.temporaries(outside).take("value", "result", "returned")
    records = tails.records_of(module, names["Closure"])
    stable = Stable(module, names.private)
    taken = identifiers(step).union([value], *fields.values())
    nester = _Nester(fields, set(records), stable, names.temporaries(taken), names["k"])
    rules: dict[str | None, list[cst.MatchCase]] = defaultdict(list)
    for rule in cst.ensure_type(body_of(step)[-1], cst.Match).cases:
        rules[patterns.class_of(rule.pattern)].append(rule)
    states, frames = {}, {}
    for name, columns in state_fields.items():
        if name == names["Continue"]:
            columns = [names["k"], value]
            frames = dict(nester.by_frame(_rows(rules[name], columns), columns, set()))
        else:
            body = nester.nest(_rows(rules[name], columns), columns, set())
            states[name] = Case(tuple(columns), body)
    handlers = frozenset(fields.keys() & tails.records_of(module, names["Handler"]))
    api = (names[role] for role in ("State", "Continuation", "Done", "start"))
    scaffolding = frozenset([*state_fields, *fields, *api])
    machine = Machine(step, states, frames, fields, handlers, value, scaffolding)
    machine = machine.rewritten(_total)
    declared = variables.declared(step.body, cst.Global)
    return Setting(module, machine, names, stable, records, declared, outside)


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
    made = comments.above_first(made, final.leading_lines)
    if not others:
        return [*before, *made]
    otherwise = patterns.case(_ANY, made)
    return [*before, last.with_changes(cases=[*others, otherwise])]


def _target(pattern: Pattern) -> Expression | None:
    if name := patterns.captured(pattern):
        return cst.Name(name)
    parts = [_target(part) for part in patterns.fixed_parts(pattern) or ()]
    return nodes.tuple_of(filter(None, parts)) if parts[1:] and all(parts) else None


def _rows(cases: Sequence[cst.MatchCase], columns: list[str]) -> list[_Row]:
    rows = (_Row((c.pattern,), (), c.guard, body_of(c), c.leading_lines) for c in cases)
    return [_opened(row, columns) for row in rows]


def _opened(row: _Row, columns: Sequence[str]) -> _Row:
    """The row, with the parts of its first test, a state or a frame, as tests of these."""
    tests, bindings = [], list(row.bindings)
    first = cst.ensure_type(row.tests[0], cst.MatchClass)
    for element, column in zip(first.patterns, columns):
        part = element.value
        if isinstance(part, cst.MatchAs):
            bindings += [(part.name.value, column)] if part.name else []
            part = part.pattern or _ANY
        tests.append(part)
    return replace(row, tests=(*tests, *row.tests[1:]), bindings=tuple(bindings))


@dataclass(frozen=True)
class _Nester:
    frames: dict[str, list[str]]
    records: set[str]
    stable: Stable
    temporaries: Temporaries
    k: str
    aside: dict[str, str] = field(default_factory=dict)

    def other_name(self, name: str) -> str:
        if name not in self.aside:
            self.aside[name] = self.temporaries.take(f"own_{name}")
        return self.aside[name]

    def nest(self, rows: list[_Row], columns: list[str], captured: set[str]) -> Block:
        """Code that tries the rows in order. `captured` has been bound on the way here."""
        if not columns:
            return self.leaves(rows)
        several = list(takewhile(lambda r: any(map(self.is_authors, r.tests)), rows))
        firsts = [row.tests[0] for row in several if row.tests[0] is not _ANY]
        if 0 < len(firsts) < len(several) and all(map(self.is_authors, firsts)):
            whole = self.match_together(several, columns, captured)
            return [whole, *self.nest(rows[len(several) :], columns, captured)]
        result: Block = []
        for tested, run in groupby(rows, lambda row: row.tests[0] is not _ANY):
            group = list(run)
            if not tested:
                result += self.nest(list(map(_rest, group)), columns[1:], captured)
            elif patterns.class_of(group[0].tests[0]) in self.frames:
                cases = [
                    patterns.case(patterns.instance(frame, case.variables), case.body)
                    for frame, case in self.by_frame(group, columns, captured)
                ]
                # There is no other frame, and the flow of control should say so.
                never = patterns.case(_ANY, [nodes.statement("raise")])
                result.append(patterns.match(columns[0], [*cases, never]))
            elif self.is_tree([self.without_clobbering(r, columns) for r in group]):
                result.append(self.match(group, columns, captured))
            else:
                result.append(self.match_together(group, columns, captured))
        return result

    def is_authors(self, test: Pattern) -> bool:
        return test is not _ANY and patterns.class_of(test) not in self.frames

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
            parts = [row.tests[n] for n in joined]
            whole = cst.MatchList([cst.MatchSequenceElement(p) for p in parts])
            others = [_ANY if n in joined else t for n, t in enumerate(row.tests)]
            return replace(row, tests=(whole, *others))

        subject = ", ".join(columns[n] for n in joined)
        match = self.match(list(map(join, rows)), [columns[0], *columns], captured)
        return match.with_changes(subject=cst.parse_expression(subject))

    def by_frame(
        self, rows: list[_Row], columns: list[str], captured: set[str]
    ) -> Iterator[tuple[str, Case]]:
        for frame, run in groupby(rows, lambda r: patterns.class_of(r.tests[0]) or ""):
            group = list(run)
            named = (column for row in group for _, column in row.bindings)
            busy = {*columns, *captured, *named} - {self.k}
            own = [self.other_name(f) if f in busy else f for f in self.frames[frame]]
            inner = [_opened(row, own) for row in group]
            body = self.nest(inner, [*own, *columns[1:]], captured)
            yield frame, Case(tuple(own), body)

    def match(
        self, rows: list[_Row], columns: list[str], captured: set[str]
    ) -> cst.Match:
        cases = []
        rows = [self.without_clobbering(row, columns) for row in rows]
        for _, run in groupby(rows, lambda row: nodes.code(row.tests[0])):
            group = list(run)
            pattern = group[0].tests[0]
            guards = [row.guard for row in group if row.guard]
            is_quiet = self.stable.quiet and is_harmless(guards, self.stable.harmless)
            repeatable = patterns.class_of(pattern) in self.records or is_quiet
            simple = all(test is _ANY for row in group for test in row.tests[1:])
            if not simple or repeatable and not group[-1].guard:
                # A guarded row that ends the group falls through to the cases after it.
                last = max(n for n, row in enumerate(group) if row.guard is None)
                inner = [_rest(row) for row in group[: last + 1]]
                inner[0] = replace(inner[0], lines=())
                body = self.nest(
                    inner, columns[1:], captured | variables.bound(pattern)
                )
                cases.append(patterns.case(pattern, body, None, group[0].lines))
                group = group[last + 1 :]
            for row in map(self.bind, group):
                cases.append(patterns.case(pattern, row.body, row.guard, row.lines))
        return patterns.match(columns[0], cases)

    def without_clobbering(self, row: _Row, columns: list[str]) -> _Row:
        """The row, with no capture named as a variable that may yet be needed."""
        needed = {column for _, column in row.bindings}
        needed |= {c for c, test in zip(columns[1:], row.tests[1:]) if test is not _ANY}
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
            guard = nodes.expression("{}[-1]", nodes.tuple_of([*puts, row.guard]))
            return replace(row, guard=guard)
        return replace(row, body=[*(nodes.assign(*pair) for pair in pairs), *row.body])

    def leaves(self, rows: list[_Row]) -> Block:
        result: Block = []
        for row in map(self.bind, rows):
            body = [nodes.branch(row.guard, row.body)] if row.guard else row.body
            result += comments.above_first(body, row.lines)
        return result


def _rest(row: _Row) -> _Row:
    return replace(row, tests=row.tests[1:])


def _renamed(row: _Row, mapping: dict[str, str]) -> _Row:
    guard = substitute(row.guard, mapping) if row.guard else None
    return replace(row, guard=guard, body=substitute(row.body, mapping))
