"""Class patterns whose parts are read by plain code, with nothing assumed of the class.

Python's class pattern is slow only once the class has matched, while it gathers the parts. So
the class is still tested by a pattern, `case App():`, when its case is tried. The parts are
then read as Python reads them: all of them, in order, once each, under the names that
`__match_args__` has at that moment, and an `AttributeError` means that the case does not match.
Inner patterns, the captures and the guard follow, in that order.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby
from typing import TypeGuard

import libcst as cst

from derive.analysis import control, variables
from derive.passes.fusion import pattern_rows
from derive.passes.fusion.fields import Fields
from derive.passes.fusion.language import Case
from derive.passes.fusion.setting import Setting
from derive.passes.fusion.switches import SELF_MATCHING, has_private_key
from derive.rewriting import vocabulary
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.patterns import Pattern
from derive.syntax.walk import holds, map_blocks

_DEEPEST = 3
"""Each level of a pattern is three of indentation, of which Python allows a hundred."""


class ClassPatterns:
    def __init__(self, setting: Setting, fields: Fields) -> None:
        self.setting = setting
        self.fields = fields
        self.readers: dict[tuple[str, int], str] = {}
        self.busy: set[str] = set()
        """The names that the code at hand has for itself."""
        self.globals: set[str] = set()

    def case(self, case: Case) -> Case:
        body = self.lowered(case.body, set(case.variables), self.setting.outside)
        return replace(case, body=body)

    def lowered(self, body: Block, own: set[str], globals_: set[str]) -> Block:
        if not holds(body, cst.MatchClass):
            return body
        self.busy, self.globals = own | variables.mentioned(body), globals_
        return self.block(body, set())

    def block(self, statements: Block, live: set[str]) -> Block:
        """`live` are the variables that may be read after these statements."""
        result: Block = []
        for index, statement in reversed(list(enumerate(statements))):
            if nodes.small(statement) or self.setting.is_general(statements, index):
                result.append(statement)
            elif type(statement) is cst.Match:
                result += reversed(self.match(statement, live))
            else:
                again = () if type(statement) is cst.If else variables.read(statement)
                after = live.union(again)
                result.append(
                    map_blocks(statement, lambda c: self.block(body_of(c), after))
                )
            live = live | control.live_into([statement])
        return result[::-1]

    def match(self, match: cst.Match, live: set[str]) -> Block:
        cases = [
            nodes.with_body(case, self.block(body_of(case), live))
            for case in match.cases
        ]
        # What a failed case must leave as it was: all that a later one, or the rest, reads.
        needed: list[set[str]] = []
        later = live | self.globals
        for case in reversed(match.cases):
            needed.insert(0, later)
            later = later | control.live_into([patterns.match("None", [case])])
        first, subject = self.subject(match)
        needed = [names | {subject.value} for names in needed]
        rows = [(c, n, self.is_taken(c.pattern, n)) for c, n in zip(cases, needed)]
        if not any(is_taken for _, _, is_taken in rows):
            return [match.with_changes(cases=cases)]
        runs_on = any(control.falls_through(body_of(case)) for case in cases[:-1])
        flag = self.setting.spare("matched", self.busy) if runs_on else None
        steps: list[Block] = []
        for is_taken, run in groupby(rows, lambda row: row[2]):
            group = [(_noting(case, flag), names) for case, names, _ in run]
            if is_taken:
                steps += [self.attempt(subject, case, names) for case, names in group]
            else:
                steps.append(_native(subject, [case for case, _ in group]))
        if flag:
            first.append(nodes.assign(flag, "False"))
            steps[1:] = [
                [nodes.branch(nodes.negated(flag), step)] for step in steps[1:]
            ]
        made = [*first, *(statement for step in steps for statement in step)]
        return comments.above_first(made, match.leading_lines)

    def subject(self, match: cst.Match) -> tuple[Block, cst.Name]:
        """A variable that holds the subject for as long as cases are tried."""
        changing = pattern_rows.bound_by_failing(match) | self.globals
        if nodes.is_variable(match.subject) and match.subject.value not in changing:
            return [], match.subject
        name = self.setting.spare("subject", self.busy)
        return [nodes.assign(name, match.subject)], cst.Name(name)

    def is_taken(self, pattern: Pattern, needed: set[str]) -> TypeGuard[cst.MatchClass]:
        """Whether it is a class pattern worth taking apart, and safe to."""
        name = patterns.class_of(pattern)
        if type(pattern) is not cst.MatchClass or not name:
            return False
        if name in SELF_MATCHING or name in self.setting.machine.fields:
            return False
        # The class is named twice, which for a global is the same as once.
        if name.partition(".")[0] not in self.globals:
            return False
        if bool(pattern.kwds) == bool(pattern.patterns) or has_private_key(pattern):
            return False
        # An inner pattern binds as soon as it matches, though a later one may not.
        inner = [part for part in _parts(pattern) if not patterns.is_plain(part)]
        return not variables.bound(inner[:-1]) & needed

    def attempt(
        self, subject: cst.Name, case: cst.MatchCase, needed: set[str]
    ) -> Block:
        body = body_of(case)
        body = [nodes.branch(case.guard, body)] if case.guard else body
        taken = self.busy | {subject.value}
        pattern = cst.ensure_type(case.pattern, cst.MatchClass)
        made = self.opened(subject, pattern, body, needed, taken, 1)
        return [comments.above(made, case.leading_lines)]

    def opened(
        self,
        subject: cst.Name,
        pattern: cst.MatchClass,
        body: Block,
        needed: set[str],
        taken: set[str],
        level: int,
    ) -> Statement:
        """Code that runs the body if the pattern matches, and otherwise runs off its end."""
        holders = []
        for part in _parts(pattern):
            name = holder = patterns.captured(part)
            if holder is None or holder in needed:
                holder = self.setting.spare(f"found_{name}" if name else "_part", taken)
                taken = taken | {holder}
                body = [nodes.assign(name, holder), *body] if name else body
            holders.append(holder)
        for holder, part in reversed(list(zip(holders, _parts(pattern)))):
            if type(part) is cst.MatchValue:
                body = [
                    nodes.branch(nodes.expression("{} == {}", holder, part.value), body)
                ]
            elif level < _DEEPEST and self.is_taken(part, needed):
                body = [
                    self.opened(cst.Name(holder), part, body, needed, taken, level + 1)
                ]
            elif not patterns.is_plain(part):
                body = [patterns.match(holder, [patterns.case(part, body)])]
        missing = cst.Name(self.setting.support("AttributeError"))
        reading = cst.Try(
            nodes.block(self.reads(subject, pattern, holders, taken)),
            [cst.ExceptHandler(nodes.block([nodes.line(cst.Pass())]), missing)],
            cst.Else(nodes.block(body)),
        )
        bare = cst.MatchClass(pattern.cls)
        return patterns.match(subject, [patterns.case(bare, [reading])])

    def reads(
        self,
        subject: cst.Name,
        pattern: cst.MatchClass,
        holders: list[str],
        taken: set[str],
    ) -> Block:
        parts: list[Expression]
        if pattern.kwds:
            parts = [nodes.attribute(subject, k.key.value) for k in pattern.kwds]
            return list(map(nodes.assign, holders, parts))
        setting, cls, count = self.setting, pattern.cls, len(holders)
        declared = self.fields.declared(cls, count)
        reader, get = self.reader(cls, declared, count), setting.support("getattr")
        current = nodes.expression(f"{get}({{}}, '__match_args__', None)", cls)
        first: Block = []
        if declared:
            parts = [nodes.attribute(subject, name) for name in declared]
        else:
            held = setting.spare("fields", taken)
            first, current = [nodes.assign(held, current)], cst.Name(held)
            texts = (f"{get}({subject.value}, {held}[{n}])" for n in range(count))
            parts = list(map(nodes.expression, texts))
        test = nodes.expression(f"{{}} is {reader}.fields", current)
        slowly = nodes.unpack(
            holders, nodes.call(nodes.attribute(reader, "parts"), cls, subject)
        )
        return [
            *first,
            nodes.branch(test, list(map(nodes.assign, holders, parts)), [slowly]),
        ]

    def reader(self, cls: Expression, declared: list[str] | None, count: int) -> str:
        key = nodes.dotted(cls) or "", count
        if key not in self.readers:
            word = vocabulary.snake(key[0].rpartition(".")[2]).upper()
            self.readers[key] = self.setting.constant(f"{word}_PARTS")
            expected = map(nodes.string, declared) if declared else ["None"] * count
            made = nodes.call(self.setting.names["Positions"], *expected)
            self.setting.preamble.append(nodes.assign(self.readers[key], made))
        return self.readers[key]


def _parts(pattern: cst.MatchClass) -> list[Pattern]:
    return [*patterns.parts(pattern), *(keyword.pattern for keyword in pattern.kwds)]


def _noting(case: cst.MatchCase, flag: str | None) -> cst.MatchCase:
    """The case, saying that it ran once it has. Until then the flag is free for inner use."""
    if flag is None or not control.falls_through(body_of(case)):
        return case
    return nodes.with_body(case, [*body_of(case), nodes.assign(flag, "True")])


def _native(subject: cst.Name, cases: list[cst.MatchCase]) -> Block:
    first = cases[0]
    if not pattern_rows.is_default(first):
        return [patterns.match(subject, cases)]
    return comments.above_first(body_of(first), first.leading_lines)
