"""Gathering the rules that look at the continuation into one apply function.

A function is split in two. What stays has the rules that ignore the continuation, and resumes
it wherever another would look at it. What goes has those other rules. It finds its way to the
right one by repeating the tests that led there, so these must have no effect.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import falls_through
from derive.reverse.refunctionalization import blocks, facts, inspection
from derive.reverse.refunctionalization.constructions import Machine
from derive.reverse.refunctionalization.defunctionalized import RESUME
from derive.reverse.refunctionalization.factoring import factored, uncaptured
from derive.reverse.refunctionalization.facts import Fact
from derive.reverse.refunctionalization.gathered import Exit, Gathered, bound_after
from derive.reverse.refusal import Irreversible
from derive.rewriting.partial_matching import pattern_of, subject_of
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.patterns import Pattern
from derive.syntax.walk import Tree, find, holds, walk


@dataclass(frozen=True)
class _Path:
    """How a place is reached from the start of the part that is split."""

    known: list[Fact] = field(default_factory=list)
    rebound: set[str] = field(default_factory=set)
    passed: set[cst.If | cst.MatchCase] = field(default_factory=set)
    """The rules that have failed. It grows as they are passed, for all paths that share it."""
    more: bool = False
    """Whether something after the block looks at the continuation."""

    def knowing(self, said: list[Fact]) -> _Path:
        return replace(self, known=self.known + said)

    def binding(self, names: set[str]) -> _Path:
        known = facts.without(self.known, names)
        return replace(self, known=known, rebound=self.rebound | names)

    def fork(self) -> _Path:
        return replace(self, passed=set(self.passed))


@dataclass
class Gathering:
    machine: Machine
    k: str
    exits: list[Exit] = field(default_factory=list)
    repeated: list[cst.CSTNode] = field(default_factory=list)
    rules: Block = field(default_factory=list)
    """The body of the apply function."""

    def looks(self, tree: Tree | None) -> bool:
        return bool(tree and inspection.looks(tree, self.machine, {self.k}))

    def only_applies(self, body: Block) -> bool:
        """Whether no transition is made without a look at the continuation."""
        called = set(map(nodes.callee, walk(self._staying(body, _Path()))))
        return not called & (self.machine.slots.keys() - {RESUME})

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
        staying = self._staying(region, _Path())
        self.rules = Gathered(self.machine, self.exits).block(region)
        for node in self.repeated:
            if not self.machine.data.is_pure(node):
                reason = (
                    "the rules that look at the continuation cannot be gathered: this may "
                    "have an effect, and it comes between them"
                )
                raise Irreversible(reason, node)
        return before + staying

    def _descended(self, statement: Statement, after: Block) -> Statement | None:
        if isinstance(statement, cst.If) and not self.looks(statement.test):
            then, orelse = nodes.body_of(statement), blocks.otherwise(statement)
            if not self.looks(orelse):
                return blocks.with_arms(statement, self.split(then, after), orelse)
            if not self.looks(then):
                return blocks.with_arms(statement, then, self.split(orelse, after))
        if isinstance(statement, cst.Match) and not self.looks(statement.subject):
            looking = [case for case in statement.cases if self.looks(case)]
            if len(looking) == 1 and not self.looks(looking[0].guard):
                new = nodes.with_body(
                    looking[0], self.split(nodes.body_of(looking[0]), after)
                )
                cases = [new if c is looking[0] else c for c in statement.cases]
                return statement.with_changes(cases=cases)
        return None

    def _exit(self, at: comments.Commented, path: _Path) -> Block:
        known = facts.without(path.known, path.rebound)
        self.exits.append(Exit(known, path.rebound, frozenset(path.passed)))
        resume = nodes.returns(nodes.call(RESUME, self.k))
        return [comments.with_origin(resume, comments.origin(at))]

    def _staying(self, body: Block, path: _Path) -> Block:
        done: Block = []
        more = path.more
        for index, statement in enumerate(body):
            path = replace(path, more=more or self.looks(body[index + 1 :]))
            if not path.more and not self.looks(statement):
                return done + body[index:]
            if isinstance(statement, cst.If):
                new, path = self._staying_if(statement, path)
            elif isinstance(statement, cst.Match):
                new = self._staying_match(statement, path)
            elif self.looks(statement):
                new = self._exit(statement, path)
            else:
                new = [statement]
                if falls_through(body[index:]) or self.looks(body[index:]):
                    self.repeated.append(statement)
            done += new
            if not falls_through(new):
                break
            path = path.binding(bound_after(new))
        return done

    def _arm(self, rule: cst.If | cst.MatchCase, path: _Path) -> Block:
        body = nodes.body_of(rule)
        if not self.looks(body) and not falls_through(body):
            path.passed.add(rule)
            return body
        return self._staying(body, path.fork())

    def _blind(self, test: Expression | None, hidden: set[str]) -> list[Expression]:
        """The conjuncts that can be tested without the continuation."""
        found, skipped = [], False
        for part in facts.conjuncts(test) if test else ():
            if self.looks(part) or variables.read(part) & hidden:
                skipped = True
            elif not skipped or _is_total(part):
                found.append(part)
        return found

    def _staying_if(self, statement: cst.If, path: _Path) -> tuple[Block, _Path]:
        """What stays of it, and the path that goes on after it."""
        tests = self._blind(statement.test, set())
        if not tests:
            return self._exit(statement, path), path
        test = facts.conjunction(tests)
        said = facts.of_test(test, self.machine.data)
        outcome = facts.decide(said, path.known, self.machine.data)
        self.repeated.append(test)
        then = []
        if outcome is not False and self.looks(statement.test):
            then = self._exit(statement, path.knowing(said))
            lines = _origins(statement)
            statement = statement.with_changes(test=test, leading_lines=lines)
        elif outcome is not False:
            then = self._arm(statement, path.knowing(said))
        if outcome:
            return then, path
        failed = path.knowing([said[0].negated()] if len(said) == 1 else [])
        joins = falls_through(then)
        orelse = self._staying(
            blocks.otherwise(statement), failed.fork() if joins else failed
        )
        if outcome is False:
            return orelse, path
        return [blocks.with_arms(statement, then, orelse)], path if joins else failed

    def _staying_match(self, statement: cst.Match, path: _Path) -> Block:
        data, subject = self.machine.data, statement.subject
        seen = None
        if self.looks(subject):
            parts = data.parts(subject) if isinstance(subject, cst.Tuple) else None
            seen = {
                i: part for i, part in enumerate(parts or ()) if not self.looks(part)
            }
            if not seen or not all(
                _lines_up(subject, c.pattern) for c in statement.cases
            ):
                return self._exit(statement, path)
            subject = subject_of(list(seen.values()))
        self.repeated.append(subject)
        cases: list[cst.MatchCase] = []
        exits: list[list[Fact]] = []
        for case in statement.cases:
            pattern: Pattern = case.pattern
            others = []
            if seen and isinstance(pattern, cst.MatchSequence):
                row = patterns.parts(pattern)
                others = [p for i, p in enumerate(row) if i not in seen]
                pattern = pattern_of([row[i] for i in seen])
            hidden = variables.bound(others)
            peeks = (
                hidden
                or not all(map(patterns.is_plain, others))
                or self.looks(case.guard)
            )
            tests = self._blind(case.guard, hidden)
            guard = facts.conjunction(tests) if tests else None
            self.repeated += tests
            said = facts.of_case(subject, pattern, guard, data)
            if facts.decide(said, path.known, data) is False or any(
                facts.decide(earlier, said, data) for earlier in exits
            ):
                continue
            if peeks:
                pattern = uncaptured(pattern, variables.read(tests))
            inner = path.knowing(said).binding(variables.bound(pattern))
            if peeks:
                body = self._exit(case, inner)
                cases.append(patterns.case(pattern, body, guard, _origins(case)))
                exits.append(said)
            else:
                new = nodes.with_body(case, self._arm(case, inner))
                cases.append(blocks.with_pattern(new, pattern))
            if not said:
                while (
                    peeks and len(cases) > 1 and len(exits) > 1 and _resumes(cases[-2])
                ):
                    del cases[-2]
                if not variables.bound(pattern):
                    cases[-1] = cases[-1].with_changes(pattern=patterns.capture(None))
                break
        return [blocks.with_cases(statement, subject, cases)] if cases else []


def _lines_up(subject: Expression, pattern: Pattern) -> bool:
    """Whether a pattern can do without some parts of a tuple."""
    if patterns.is_plain(pattern):
        return patterns.captured(pattern) is None
    return len(blocks.columns(subject, pattern)) > 1


def _resumes(case: cst.MatchCase) -> bool:
    return nodes.callee(nodes.returned(nodes.body_of(case)[0])) == RESUME


def _is_total(test: Expression) -> bool:
    """Whether a test cannot fail, and so may be made before those that came before it."""
    if holds(test, cst.Attribute, cst.Subscript, cst.BinaryOperation):
        return False
    return all(
        nodes.is_call(call, "isinstance", "type") for call in find(test, cst.Call)
    )


def _origins(rule: cst.If | cst.MatchCase) -> list[cst.EmptyLine]:
    return list(comments.only_origins(rule).leading_lines)
