"""Gathering the rules that look at the continuation into one apply function.

A function is split in two. What stays has the rules that ignore the continuation, and resumes
it wherever another would look at it. What goes has those other rules. It finds its way to the
right one by repeating the tests that led there, so these must have no effect.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import falls_through
from derive.reverse.refunctionalization import blocks, facts
from derive.reverse.refunctionalization.constructions import RESUME, Machine
from derive.reverse.refunctionalization.factoring import factored, uncaptured
from derive.reverse.refunctionalization.facts import Fact
from derive.reverse.refunctionalization.finding import columns
from derive.reverse.refunctionalization.gathered import Exit, Gathered, bound_after
from derive.reverse.refusal import Irreversible
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block
from derive.syntax.walk import walk


@dataclass
class Gathering:
    machine: Machine
    k: str
    looks: Callable[[Any], bool]
    exits: list[Exit] = field(default_factory=list)
    repeated: list[Any] = field(default_factory=list)
    rules: Block = field(default_factory=list)
    """The body of the apply function."""

    def only_applies(self, body: Block) -> bool:
        """Whether no transition is made without a look at the continuation."""
        called = map(nodes.callee, walk(self._staying(body, [], set(), set())))
        self.exits, self.repeated = [], []
        return not set(called) & (self.machine.slots.keys() - {RESUME})

    def split(self, body: Block, after: Block) -> Block:
        """What stays. The split is made as far in as there is only one way to go."""
        start = next(i for i, statement in enumerate(body) if self.looks(statement))
        before, first, rest = body[:start], body[start], body[start + 1 :]
        if not self.looks(rest):
            if isinstance(first, cst.Match):
                first = factored(
                    first, self.k, self.looks, rest + after, self.machine.data
                )
            if inner := self._descended(first, rest + after):
                return [*before, inner, *rest]
        region = blocks.followed([first, *rest], after)
        staying = self._staying(region, [], set(), set())
        self.rules = Gathered(self.machine, self.exits).block(
            region, [exit.facts for exit in self.exits]
        )
        for node in self.repeated:
            if not self.machine.data.is_pure(node):
                reason = (
                    "the rules that look at the continuation cannot be gathered: this may "
                    "have an effect, and it comes between them"
                )
                raise Irreversible(reason, node)
        return before + staying

    def _descended(self, statement: Any, after: Block) -> Any:
        if isinstance(statement, cst.If) and not self.looks(statement.test):
            then, orelse = nodes.body_of(statement), blocks.otherwise(statement)
            if not self.looks(orelse):
                return blocks.with_arms(statement, self.split(then, after), orelse)
            if not self.looks(then):
                return blocks.with_arms(statement, then, self.split(orelse, after))
        if isinstance(statement, cst.Match) and not self.looks(statement.subject):
            looking = [case for case in statement.cases if self.looks(case)]
            if len(looking) == 1 and not self.looks(looking[0].guard or []):
                new = nodes.with_body(
                    looking[0], self.split(nodes.body_of(looking[0]), after)
                )
                cases = [new if c is looking[0] else c for c in statement.cases]
                return statement.with_changes(cases=cases)
        return None

    def _exit(
        self, at: Any, known: list[Fact], rebound: set[str], passed: set[int]
    ) -> Any:
        self.exits.append(Exit(facts.without(known, rebound), rebound, set(passed)))
        resume = nodes.returns(nodes.call(RESUME, self.k))
        return comments.with_origin(resume, comments.origin(at))

    def _staying(
        self,
        body: Block,
        known: list[Fact],
        rebound: set[str],
        passed: set[int],
        more: bool = False,
    ) -> Block:
        """`more` is whether something after this block looks at the continuation."""
        done: Block = []
        for index, statement in enumerate(body):
            later = more or self.looks(body[index + 1 :])
            if not later and not self.looks(statement):
                return done + body[index:]
            if isinstance(statement, cst.If):
                new, known = self._staying_if(statement, known, rebound, passed, later)
            elif isinstance(statement, cst.Match):
                new = self._staying_match(statement, known, rebound, passed, later)
            elif self.looks(statement):
                new = [self._exit(statement, known, rebound, passed)]
            else:
                new = [statement]
                self.repeated += (
                    new
                    if falls_through(body[index:]) or self.looks(body[index:])
                    else []
                )
            done += new
            if not falls_through(new):
                break
            bound = bound_after(new)
            known, rebound = facts.without(known, bound), rebound | bound
        return done

    def _arm(
        self,
        owner: Any,
        known: list[Fact],
        rebound: set[str],
        passed: set[int],
        later: bool,
    ) -> Block:
        body = nodes.body_of(owner)
        if not self.looks(body) and not falls_through(body):
            passed.add(id(owner))
            return body
        return self._staying(body, known, rebound, set(passed), later)

    def _blind(self, test: Any, hidden: set[str]) -> list[Any]:
        """The conjuncts that can be tested without the continuation."""
        found, skipped = [], False
        for part in facts.conjuncts(test) if test else ():
            if self.looks(part) or variables.read(part) & hidden:
                skipped = True
            elif not skipped or _is_total(part):
                found.append(part)
        return found

    def _staying_if(
        self,
        statement: cst.If,
        known: list[Fact],
        rebound: set[str],
        passed: set[int],
        later: bool,
    ) -> tuple[Block, list[Fact]]:
        data = self.machine.data
        tests = self._blind(statement.test, set())
        if not tests:
            return [self._exit(statement, known, rebound, passed)], known
        test = facts.conjunction(tests)
        said = facts.of_test(test, data)
        outcome = facts.decide(said, known, data)
        self.repeated.append(test)
        then = []
        if outcome is not False and self.looks(statement.test):
            then = [self._exit(statement, known + said, rebound, passed)]
            statement = statement.with_changes(
                test=test, leading_lines=_origins(statement)
            )
        elif outcome is not False:
            then = self._arm(statement, known + said, rebound, passed, later)
        if outcome:
            return then, known
        failed = known + ([said[0].negated()] if len(said) == 1 else [])
        orelse = self._staying(
            blocks.otherwise(statement),
            failed,
            rebound,
            passed if not falls_through(then) else set(passed),
            later,
        )
        if outcome is False:
            return orelse, known
        new = blocks.with_arms(statement, then, orelse)
        return [new], known if falls_through(then) else failed

    def _staying_match(
        self,
        statement: cst.Match,
        known: list[Fact],
        rebound: set[str],
        passed: set[int],
        later: bool,
    ) -> Block:
        data, subject = self.machine.data, statement.subject
        parts = data.parts(subject) if isinstance(subject, cst.Tuple) else None
        seen = [i for i, part in enumerate(parts or ()) if not self.looks(part)]
        if self.looks(subject):
            lined_up = all(
                patterns.captured(c.pattern) is None
                and (
                    patterns.is_plain(c.pattern) or len(columns(subject, c.pattern)) > 1
                )
                for c in statement.cases
            )
            if not parts or not seen or not lined_up:
                return [self._exit(statement, known, rebound, passed)]
            kept = [parts[i] for i in seen]
            subject = kept[0] if len(kept) == 1 else nodes.bare(nodes.tuple_of(kept))
        self.repeated.append(subject)
        cases: list[cst.MatchCase] = []
        exits: list[list[Fact]] = []
        for case in statement.cases:
            pattern, hidden, peeks = case.pattern, set(), False
            if subject is not statement.subject and not patterns.is_plain(pattern):
                row = patterns.parts(pattern)
                others = [p for i, p in enumerate(row) if i not in seen]
                hidden = variables.bound(others)
                peeks = bool(hidden) or not all(map(patterns.is_plain, others))
                pattern = (
                    patterns.sequence(row[i] for i in seen)
                    if len(seen) > 1
                    else row[seen[0]]
                )
            peeks = peeks or self.looks(case.guard or [])
            tests = self._blind(case.guard, hidden)
            guard = facts.conjunction(tests) if tests else None
            self.repeated += tests
            said = facts.of_case(subject, pattern, guard, data)
            if facts.decide(said, known, data) is False or any(
                facts.decide(earlier, said, data) for earlier in exits
            ):
                continue
            if peeks:
                pattern = uncaptured(pattern, variables.read(tests))
                inner = rebound | variables.bound(pattern)
                body = [self._exit(case, known + said, inner, passed)]
                cases.append(patterns.case(pattern, body, guard, _origins(case)))
                exits.append(said)
            else:
                bound = variables.bound(pattern)
                body = self._arm(
                    case,
                    facts.without(known + said, bound),
                    rebound | bound,
                    passed,
                    later,
                )
                space = cst.SimpleWhitespace(" ")
                cases.append(
                    nodes.with_body(case, body).with_changes(
                        pattern=pattern, whitespace_after_case=space
                    )
                )
            if not said:
                while peeks and len(cases) > 1 and exits[-2:-1] and _resumes(cases[-2]):
                    del cases[-2]
                if patterns.captured(pattern) is None and not variables.bound(pattern):
                    cases[-1] = cases[-1].with_changes(pattern=patterns.capture(None))
                break
        space = cst.SimpleWhitespace(" ")
        return (
            [
                statement.with_changes(
                    subject=subject, cases=cases, whitespace_after_match=space
                )
            ]
            if cases
            else []
        )


def _resumes(case: cst.MatchCase) -> bool:
    return nodes.callee(nodes.returned(nodes.body_of(case)[0])) == RESUME


def _is_total(test: Any) -> bool:
    """Whether a test cannot fail, and so may be made before those that came before it."""
    return not any(
        isinstance(node, (cst.Attribute, cst.Subscript, cst.BinaryOperation))
        or (
            isinstance(node, cst.Call)
            and nodes.callee(node) not in ("isinstance", "type")
        )
        for node in walk(test)
    )


def _origins(node: Any) -> list[Any]:
    return list(comments.only_origins(node).leading_lines)
