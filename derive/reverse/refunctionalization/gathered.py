"""The body of a gathered apply function: the old rules, less those that cannot be reached."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import falls_through
from derive.reverse.refunctionalization import blocks, facts
from derive.reverse.refunctionalization.constructions import Machine
from derive.reverse.refunctionalization.facts import Fact
from derive.reverse.refunctionalization.finding import columns
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Block


@dataclass
class Exit:
    facts: list[Fact]
    """What is known of the state there, as it was when the split part was entered."""
    rebound: set[str]
    passed: set[int]
    """The rules that failed on the way, by identity."""


@dataclass
class Gathered:
    machine: Machine
    exits: list[Exit]

    def _is_behind(self, rule: Any, said: list[Fact], cases: list[list[Fact]]) -> bool:
        """Whether no exit can lead to a rule."""
        return all(
            id(rule) in exit.passed
            or facts.decide(said, known, self.machine.data) is False
            for exit, known in zip(self.exits, cases, strict=True)
        )

    def _is_sure(self, said: list[Fact], cases: list[list[Fact]]) -> bool:
        return all(facts.decide(said, known, self.machine.data) for known in cases)

    def block(self, body: Block, cases: list[list[Fact]]) -> Block:
        """`cases` has what is still known from each exit."""
        data = self.machine.data
        done: Block = []
        for statement in body:
            new = [statement]
            if isinstance(statement, cst.If):
                orelse = self.block(blocks.otherwise(statement), cases)
                tests = [
                    test
                    for test in facts.conjuncts(statement.test)
                    if not self._is_sure(facts.of_test(test, data), cases)
                ]
                if self._is_behind(
                    statement, facts.of_test(statement.test, data), cases
                ):
                    new = orelse
                elif tests:
                    then = self.block(nodes.body_of(statement), cases)
                    kept = statement.with_changes(test=facts.conjunction(tests))
                    new = [blocks.with_arms(kept, then, orelse)]
                else:
                    new = self.block(nodes.body_of(statement), cases)
            elif isinstance(statement, cst.Match):
                rows = [
                    self._case(statement.subject, case, cases)
                    for case in statement.cases
                    if not self._is_behind(
                        case,
                        facts.of_case(
                            statement.subject, case.pattern, case.guard, data
                        ),
                        cases,
                    )
                ]
                new = [statement.with_changes(cases=rows)] if rows else []
                for index, row in enumerate(rows):
                    if self._is_sure(
                        facts.of_case(statement.subject, row.pattern, None, data), cases
                    ):
                        self.machine.certain.append(row.pattern)
                    said = facts.of_case(
                        statement.subject, row.pattern, row.guard, data
                    )
                    if self._is_sure(said, cases) and not any(
                        falls_through(nodes.body_of(r)) for r in rows[: index + 1]
                    ):
                        if not variables.bound(row.pattern):
                            rows[index] = row.with_changes(
                                pattern=patterns.capture(None)
                            )
                        return [*done, statement.with_changes(cases=rows[: index + 1])]
            done += new
            if not falls_through(new):
                break
            cases = [facts.without(known, bound_after(new)) for known in cases]
        return done

    def _case(self, subject: Any, case: cst.MatchCase, cases: list[list[Fact]]) -> Any:
        data, bound = self.machine.data, variables.bound(case.pattern)
        inner = [facts.without(known, bound) for known in cases]
        case = nodes.with_body(case, self.block(nodes.body_of(case), inner))
        pairs = columns(subject, case.pattern)
        if len(pairs) == 1:
            return case
        row = []
        for part, pattern in pairs:
            name = (
                pattern.name.value
                if isinstance(pattern, cst.MatchAs) and pattern.name
                else None
            )
            sure = self._is_sure(facts.of_case(part, pattern, None, data), cases)
            row.append(
                patterns.capture(name)
                if sure and variables.bound(pattern) <= {name}
                else pattern
            )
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
