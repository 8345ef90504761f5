"""The body of a gathered apply function: the old rules, less those that cannot be reached."""

from __future__ import annotations

from dataclasses import dataclass, replace

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import falls_through
from derive.reverse.refunctionalization import blocks, facts
from derive.reverse.refunctionalization.constructions import Machine
from derive.reverse.refunctionalization.facts import Fact
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Block, Expression


@dataclass(frozen=True)
class Exit:
    """A place where what stays of the function resumes the continuation."""

    facts: list[Fact]
    """What is known of the state there, as it was when the split part was entered."""
    rebound: set[str]
    passed: frozenset[cst.If | cst.MatchCase]
    """The rules that failed on the way."""


@dataclass(frozen=True)
class Gathered:
    """The exits at one place in the rules, each with what is still known from it there."""

    machine: Machine
    exits: list[Exit]

    def _without(self, names: set[str]) -> Gathered:
        exits = [replace(e, facts=facts.without(e.facts, names)) for e in self.exits]
        return Gathered(self.machine, exits)

    def _is_behind(self, rule: cst.If | cst.MatchCase, said: list[Fact]) -> bool:
        """Whether no exit can lead to a rule."""
        return all(
            rule in exit.passed
            or facts.decide(said, exit.facts, self.machine.data) is False
            for exit in self.exits
        )

    def _is_sure(self, said: list[Fact]) -> bool:
        return all(facts.decide(said, e.facts, self.machine.data) for e in self.exits)

    def block(self, body: Block) -> Block:
        done: Block = []
        here = self
        for statement in body:
            new, is_last = [statement], False
            if isinstance(statement, cst.If):
                new = here._if(statement)
            elif isinstance(statement, cst.Match):
                rows, is_last = here._rows(statement)
                new = [statement.with_changes(cases=rows)] if rows else []
            done += new
            if is_last or not falls_through(new):
                break
            here = here._without(bound_after(new))
        return done

    def _if(self, statement: cst.If) -> Block:
        data, orelse = self.machine.data, self.block(blocks.otherwise(statement))
        if self._is_behind(statement, facts.of_test(statement.test, data)):
            return orelse
        then, tests = self.block(nodes.body_of(statement)), facts.conjuncts(
            statement.test
        )
        tests = [test for test in tests if not self._is_sure(facts.of_test(test, data))]
        if not tests:
            return then
        kept = statement.with_changes(test=facts.conjunction(tests))
        return [blocks.with_arms(kept, then, orelse)]

    def _rows(self, statement: cst.Match) -> tuple[list[cst.MatchCase], bool]:
        """The cases that can be reached, and whether one of them is sure to end the rule."""
        data, subject = self.machine.data, statement.subject
        rows = [
            self._case(subject, case)
            for case in statement.cases
            if not self._is_behind(
                case, facts.of_case(subject, case.pattern, case.guard, data)
            )
        ]
        ends = True
        for index, row in enumerate(rows):
            if self._is_sure(facts.of_case(subject, row.pattern, None, data)):
                self.machine.certain.append(row.pattern)
            ends = ends and not falls_through(nodes.body_of(row))
            if ends and self._is_sure(
                facts.of_case(subject, row.pattern, row.guard, data)
            ):
                if not variables.bound(row.pattern):
                    row = row.with_changes(pattern=patterns.capture(None))
                return [*rows[:index], row], True
        return rows, False

    def _case(self, subject: Expression, case: cst.MatchCase) -> cst.MatchCase:
        inner = self._without(variables.bound(case.pattern))
        case = nodes.with_body(case, inner.block(nodes.body_of(case)))
        pairs = blocks.columns(subject, case.pattern)
        if len(pairs) == 1:
            return case
        row = []
        for part, pattern in pairs:
            name = nodes.name_of(pattern.name) if type(pattern) is cst.MatchAs else None
            sure = self._is_sure(facts.of_case(part, pattern, None, self.machine.data))
            is_idle = sure and variables.bound(pattern) <= {name}
            row.append(patterns.capture(name) if is_idle else pattern)
        return case.with_changes(pattern=patterns.sequence(row))


def bound_after(statements: Block) -> set[str]:
    """What statements may have assigned when they complete."""
    found: set[str] = set()
    for statement in statements:
        if isinstance(statement, cst.If):
            found |= variables.bound(statement.test)
            arms = [nodes.body_of(statement), blocks.otherwise(statement)]
            found.update(*(bound_after(arm) for arm in arms if falls_through(arm)))
        elif isinstance(statement, cst.Match):
            for case in statement.cases:
                if falls_through(nodes.body_of(case)):
                    found |= variables.bound(case)
                elif case.guard:
                    found |= variables.bound([case.pattern, case.guard])
        else:
            found |= variables.bound(statement)
    return found
