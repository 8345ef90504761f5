"""Running a block as far as it can be run when the shape of some variables is known.

It serves twice. Given a frame for the continuation, it leaves of the apply function the one
rule for that frame. Given nothing, it moves each frame that is built in steps to the call that
passes it on.
"""

from __future__ import annotations

from dataclasses import dataclass

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import falls_through, live_into
from derive.reverse.refunctionalization import blocks, facts
from derive.reverse.refunctionalization.assignments import Assignments, Known, name_for
from derive.reverse.refunctionalization.defunctionalized import HOLE
from derive.reverse.refusal import Irreversible
from derive.rewriting.partial_matching import Way, subject_of
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression
from derive.syntax.walk import find


@dataclass(frozen=True)
class _Row:
    """A case that may match, and what is left of its pattern and its guard."""

    case: cst.MatchCase
    way: Way
    guard: Expression | None


class Specialiser(Assignments):
    def block(self, statements: Block, known: Known) -> Block:
        known = dict(known)
        done: Block = []
        for index, statement in enumerate(statements):
            rest = statements[index + 1 :]
            if isinstance(statement, cst.If):
                return done + self._if(statement, rest, known)
            if isinstance(statement, cst.Match):
                return done + self._match(statement, rest, known)
            new = self._straight(statement, rest, known)
            if not new and rest:
                rest = blocks.under_comments(statement, rest)
                return done + self.block(rest, known)
            done += new
            if not falls_through([statement]):
                break
        return done

    def _branch(self, body: Block, rest: Block, known: Known, shared: bool) -> Block:
        return self.block(body if shared else blocks.followed(body, rest), known)

    def _can_share(
        self, arms: list[tuple[Block, Known]], rest: Block, known: Known
    ) -> bool:
        """Whether what follows a branching means the same after every arm."""
        needed = sorted(live_into(rest))
        probe = nodes.evaluates(nodes.call(HOLE, *needed))
        expected = nodes.code(self._read(probe, known))
        for body, inner in arms:
            if not rest or not falls_through(body):
                continue
            if any(
                self._only_passed(n, rest)
                for n in variables.bound(body).intersection(needed)
            ):
                return False
            taken = set(self.taken)
            calls = find(self.block([*body, probe], inner), cst.Call)
            ends = [call for call in calls if nodes.callee(call) == HOLE]
            self.taken = taken
            if any(nodes.code(nodes.evaluates(end)) != expected for end in ends):
                return False
        return True

    def _if(self, statement: cst.If, rest: Block, known: Known) -> Block:
        walrus = variables.bound(statement.test)
        saved = self._rebinding(walrus, [statement, *rest], known)
        test = self.folder.test(self._read(statement.test, known))
        then, orelse = nodes.body_of(statement), blocks.otherwise(statement)
        truth = self.folder.truth(test)
        if truth is not None:
            if truth:
                chosen = blocks.under_comments(statement, then)
            elif isinstance(statement.orelse, cst.Else):
                chosen = blocks.under_comments(statement.orelse, orelse)
            else:
                chosen = orelse
            return saved + self.block(blocks.followed(chosen, rest), known)
        shared = self._can_share([(then, known), (orelse, known)], rest, known)
        new = statement.with_changes(test=nodes.alone(test))
        first = self._branch(then, rest, known, shared) or [nodes.statement("pass")]
        if not shared and (not orelse and not falls_through(first)):
            return [*saved, blocks.with_arms(new, first, []), *self.block(rest, known)]
        new = blocks.with_arms(new, first, self._branch(orelse, rest, known, shared))
        return [
            *saved,
            new,
            *(self.block(rest, known) if shared and falls_through([new]) else []),
        ]

    def _match(self, statement: cst.Match, rest: Block, known: Known) -> Block:
        subject = self._read(statement.subject, known)
        before: Block = []
        is_static = bool(variables.read(statement.subject) & known.keys()) or any(
            self._is_part(cst.Name(name)) for name in variables.read(subject)
        )
        if (
            is_static
            and type(subject) is cst.Tuple
            and (parts := self.data.parts(subject))
        ):
            for index, part in enumerate(parts):
                is_plain = variables.read(part).isdisjoint(self.folder.continuations)
                if is_plain and not self.data.is_inert(part):
                    parts[index] = cst.Name(self._fresh(name_for(part)))
                    before.append(nodes.assign(parts[index], part))
            subject = nodes.bare(nodes.tuple_of(parts))
        is_inert = self.data.is_inert(subject)
        rows: list[_Row] = []
        covered: list[list[facts.Fact]] = []
        for case in statement.cases:
            is_wild = patterns.is_plain(case.pattern) and not patterns.captured(
                case.pattern
            )
            ways = [Way([(subject, case.pattern)])]
            if is_inert and (is_static or (is_wild and not rows)):
                ways = self.matcher.ways(subject, case.pattern)
            row = self._row(statement, case, ways[0], rest, known) if ways else None
            if row is None:
                continue
            tests = row.way.tests
            said = [f for test in tests for f in facts.of_case(*test, None, self.data)]
            if any(facts.decide(earlier, said, self.data) for earlier in covered):
                continue
            rows.append(row)
            if row.guard is None:
                if not tests or case.pattern in self.machine.certain:
                    break
                covered.append(said)
        written = self._rows(statement, rows, rest, known)
        return comments.in_place_of(statement, before) + written

    def _row(
        self, match: cst.Match, case: cst.MatchCase, way: Way, rest: Block, known: Known
    ) -> _Row | None:
        """None if the guard must fail."""
        if case.guard is None:
            return _Row(case, way, None)
        # A pattern binds its variables even if its guard then fails.
        later = match.cases[match.cases.index(case) + 1 :]
        after: Block = [patterns.match(cst.Integer("0"), later)] if later else []
        for name in sorted(live_into(after + rest) & way.captures.keys()):
            before = known.get(name, cst.Name(name))
            if nodes.code(way.captures[name]) != nodes.code(before):
                reason = f"if this guard fails, a later rule reads the `{name}` that the pattern has bound: give it another name"
                raise Irreversible(reason, case)
        inner = {**_outside(case, known), **way.captures}
        guard = self.folder.test(self._read(case.guard, inner))
        truth = self.folder.truth(guard)
        return None if truth is False else _Row(case, way, None if truth else guard)

    def _rows(
        self, statement: cst.Match, rows: list[_Row], rest: Block, known: Known
    ) -> Block:
        if not rows:
            return self.block(rest, known)
        first = rows[0]
        if first.way.tests or (first.guard and any(row.way.tests for row in rows)):
            return self._tested(statement, rows, rest, known)
        case, inner = first.case, self._entered(first, known)
        body = self._branch(nodes.body_of(case), rest, inner, False)
        if first.guard is None:
            return blocks.under_comments(case, body)
        others = self._rows(statement, rows[1:], rest, known)
        falls = falls_through(body)
        test = nodes.branch(first.guard, body, others if falls else None)
        test = comments.with_origin(test, comments.origin(case))
        return blocks.under_comments(case, [test, *([] if falls else others)])

    def _tested(
        self, statement: cst.Match, rows: list[_Row], rest: Block, known: Known
    ) -> Block:
        """A `match` on the parts that are still to be tested."""
        tested = {nodes.code(part): part for row in rows for part, _ in row.way.tests}
        arms = [(nodes.body_of(row.case), self._entered(row, known)) for row in rows]
        shared = self._can_share(arms, rest, known)
        cases = [self._case(row, list(tested), rest, known, shared) for row in rows]
        new = blocks.with_cases(statement, subject_of(list(tested.values())), cases)
        if patterns.is_exhaustive(new) and not (shared and falls_through([new])):
            return [new]
        runs_on = any(falls_through(nodes.body_of(case)) for case in cases)
        if shared or not runs_on or not falls_through(rest):
            return [new, *self.block(rest, known)]
        last = patterns.case(patterns.capture(None), self.block(rest, known))
        return [new.with_changes(cases=[*cases, last])]

    def _case(
        self, row: _Row, tested: list[str], rest: Block, known: Known, shared: bool
    ) -> cst.MatchCase:
        case, guard, body = row.case, row.guard, nodes.body_of(row.case)
        if row.way.tests_twice:
            raise Irreversible("this pattern tests one part of the state twice", case)
        pattern, inner = row.way.pattern(tested), self._entered(row, known)
        whole = [nodes.evaluates(guard or "None"), *blocks.followed(body, rest)]
        needed = [inner[name] for name in live_into(whole) & inner.keys()]
        if clashes := variables.bound(pattern) & variables.read(needed):
            renamed = {name: cst.Name(self._fresh(name)) for name in sorted(clashes)}
            pattern = substitute(pattern, renamed)
            inner |= renamed
            guard = case.guard and self._read(case.guard, inner)
        return blocks.remade(
            case, pattern, guard, self._branch(body, rest, inner, shared)
        )

    def _entered(self, row: _Row, known: Known) -> Known:
        inner = _outside(row.case, known)
        self._learn(row.way.captures, inner)
        return inner


def _outside(case: cst.MatchCase, known: Known) -> Known:
    """What is still known once its pattern has bound its variables."""
    captured = variables.bound(case.pattern)
    return {name: value for name, value in known.items() if name not in captured}
