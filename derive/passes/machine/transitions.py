"""Flattening the body of a state into cases of `step`, one for each transition."""

from __future__ import annotations

from dataclasses import replace

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.stability import is_harmless
from derive.passes.machine import absorption
from derive.passes.machine.rule_language import (
    Opened,
    Part,
    Rule,
    Source,
    Tested,
    Variable,
)
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.patterns import Pattern
from derive.syntax.walk import Clause, clauses, rewrite_each


class Flattener:
    """Frames and closures are generated classes, so matching one again has no effect.

    `received` has, for some frames, every expression that can give them their value.
    """

    def __init__(self, source: Source, received: dict[str, list[Expression]]) -> None:
        self.source, self.received = source, received
        self.stable = stable = source.stable
        self.frames = [*source.frames, source.names["Halt"]]
        is_plain = source.names["isinstance"] == "isinstance"
        is_builtin = is_plain and stable.is_builtin("isinstance")
        self.classes = stable.classes if is_builtin else set()
        """Those for which `isinstance` is as good as a pattern."""

    def cases(
        self, state: str, parameters: list[str], body: Block
    ) -> list[cst.MatchCase]:
        pending, done = [Rule(state, tuple(map(Variable, parameters)), body)], []
        while pending:
            rule = pending.pop()
            if not rule.guard and (finer := self.refined(rule)):
                pending += reversed(finer)
            else:
                done.append(absorption.guard(rule, self.classes))
        read = variables.read([rule.code() for rule in done])
        return [_case(rule, read) for rule in done]

    def refined(self, rule: Rule) -> list[Rule] | None:
        first, assigned = rule.body[0], self.source.assigned
        if isinstance(first, cst.Match):
            return self.split_match(rule, first)
        if isinstance(first, cst.If):
            return self.split_if(rule, first)
        finer = absorption.copy(rule, assigned)
        if not finer and rule.state == self.source.names["Continue"]:
            finer = absorption.unpacking(rule, self.received, assigned)
        return [finer] if finer else None

    def has_authors_patterns(self, rule: Rule) -> bool:
        tested = map(patterns.class_of, rule.tests())
        return any(name not in self.source.closures for name in tested)

    def falls_through(self, body: Block) -> bool:
        """A `match` with a case for every frame is exhaustive, though it has no `_`."""

        def close(old: cst.Match, new: cst.Match) -> cst.Match:
            if [patterns.class_of(case.pattern) for case in new.cases] != self.frames:
                return new
            last = new.cases[-1].with_changes(pattern=patterns.capture(None))
            return new.with_changes(cases=[*new.cases[:-1], last])

        return control.falls_through(body) and control.falls_through(
            rewrite_each(body, cst.Match, close, (cst.SimpleStatementLine,))
        )

    def split_match(self, rule: Rule, match: cst.Match) -> list[Rule] | None:
        tests = _tests(match)
        # Python tries the parts of a pattern from left to right, as the code did.
        if tests is None or not rule.can_test(list(tests[0])):
            return None
        is_repeated = self.has_authors_patterns(rule) or len(tests[0]) > 1
        if is_repeated and not self.stable.quiet:
            return None
        taken = variables.bound(rule.tests())
        visible = {*taken, *rule.leaves()}
        for case in match.cases:
            bound = variables.bound(case.pattern)
            if self.falls_through(body_of(case)) or bound & taken:
                return None
            if case.guard:
                if bound & visible or not self.is_repeatable(rule, case.guard):
                    return None
        rules = [self.with_case(rule, *pair) for pair in zip(tests, match.cases)]
        if rule.body[1:] and not patterns.is_exhaustive(match):
            rules.append(Rule(rule.state, rule.fields, rule.body[1:]))
        return _introduced(rules, rule, match)

    def with_case(
        self, rule: Rule, tests: dict[str, Pattern], case: cst.MatchCase
    ) -> Rule:
        lines = (*case.leading_lines, *_header_comment(case))
        rule = replace(rule, body=body_of(case), guard=case.guard, lines=lines)
        bound, needed = variables.bound(case.pattern), variables.mentioned(rule.code())

        def change(part: Part) -> Part:
            kept = None if part.name in bound else part.name
            if part.name not in tests or isinstance(part, Opened):
                return replace(part, name=kept)
            pattern, name = tests[part.name], kept if kept in needed else None
            if (frame := patterns.class_of(pattern)) in self.frames:
                fields = map(Variable, patterns.captures(pattern))
                return Opened(name, frame, tuple(fields))
            if patterns.is_plain(pattern) and not (name and patterns.captured(pattern)):
                return Variable(patterns.captured(pattern) or kept)
            return Tested(name, pattern)

        return rule.changed(change)

    def split_if(self, rule: Rule, first: cst.If) -> list[Rule] | None:
        rules, last = [], Rule(rule.state, rule.fields, rule.body[1:])
        for arm in clauses(first):
            above = () if arm is first else arm.leading_lines
            lines, body = (*above, *_header_comment(arm)), body_of(arm)
            if not isinstance(arm, cst.If):
                body = control.reachable([*body, *last.body])
                last = replace(last, body=body, lines=lines)
            elif self.falls_through(body) or not self.is_repeatable(rule, arm.test):
                return None
            else:
                rules.append(replace(rule, body=body, guard=arm.test, lines=lines))
        return _introduced([*rules, last], rule, first)

    def is_repeatable(self, rule: Rule, test: Expression) -> bool:
        """Whether the state would match in the same way again after the test had failed."""
        if bound := variables.bound(test):
            # The next rule must neither see what the test bound nor lose what it hid.
            named = {part.name for part in rule.parts()}
            if bound & {*named, *variables.bound(rule.tests()), *self.source.assigned}:
                return False
            if not _is_only_for_first_arm(bound, test, rule.body):
                return False
        return not self.has_authors_patterns(rule) or (
            self.stable.quiet and is_harmless(test, self.stable.harmless)
        )


def _tests(match: cst.Match) -> list[dict[str, Pattern]] | None:
    """For each case, its pattern for each variable of `match a:` or `match a, b:`."""
    if name := nodes.name_of(match.subject):
        return [{name: case.pattern} for case in match.cases]
    subjects = nodes.displayed(match.subject) or []
    names = list(dict.fromkeys(filter(None, map(nodes.name_of, subjects))))
    if not names or len(names) != len(subjects):
        return None
    tests = []
    for case in match.cases:
        parts = patterns.fixed_parts(case.pattern) or []
        if patterns.is_wildcard(case.pattern):
            parts = [case.pattern] * len(names)
        if len(parts) != len(names):
            return None
        tests.append(dict(zip(names, parts)))
    return tests


def _is_only_for_first_arm(names: set[str], test: Expression, body: Block) -> bool:
    first, *rest = body
    if not isinstance(first, cst.If) or first.test is not test:
        return False
    return not names & variables.mentioned([*filter(None, [first.orelse]), *rest])


def _header_comment(clause: Clause) -> list[cst.EmptyLine]:
    remark = comments.trailing(clause)
    return [comments.comment(remark.value)] if remark else []


def _introduced(rules: list[Rule], whole: Rule, statement: Statement) -> list[Rule]:
    lines = (*whole.lines, *statement.leading_lines, *rules[0].lines)
    return [replace(rules[0], lines=lines), *rules[1:]]


def _case(rule: Rule, read: set[str]) -> cst.MatchCase:
    """A part is named, as in a textbook, even where only other cases `read` it."""
    used = variables.mentioned(rule.code())
    is_stuck = isinstance(nodes.small(rule.body[0]), cst.Raise)

    def pattern(part: Part) -> Pattern:
        match part:
            case Variable(name):
                is_named = name in used or name in read and not is_stuck
                return patterns.capture(name if is_named else None)
            case Tested():
                inner = part.pattern
            case Opened(frame=str(frame)):
                inner = patterns.instance(frame, map(pattern, part.fields))
            case Opened():
                inner = patterns.sequence(map(pattern, part.fields))
        return patterns.named(inner, part.name) if part.name in used else inner

    state = patterns.instance(rule.state, map(pattern, rule.fields))
    lines = [line for line in rule.lines if line.comment]
    case = patterns.case(state, rule.body, rule.guard, lines)
    return comments.with_origin(case, comments.origin(rule.body[0]))
