"""Running a block as far as it can be run when the shape of some variables is known.

It serves twice. Given a frame for the continuation, it leaves of the apply function the one
rule for that frame. Given nothing, it moves each frame that is built in steps to the call that
passes it on.
"""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import falls_through
from derive.reverse.refunctionalization import blocks, facts
from derive.reverse.refunctionalization.assignments import Assignments, Known, name_for
from derive.reverse.refunctionalization.constructions import HOLE
from derive.reverse.refunctionalization.folding import Fit
from derive.reverse.refusal import Irreversible
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block
from derive.syntax.walk import walk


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
            if nodes.assignment(statement):
                new = self._assignment(statement, rest, known)
            else:
                new = self._other(statement, rest, known)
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
        needed = sorted(blocks.live(rest))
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
            ends = [
                n
                for n in walk(self.block([*body, probe], inner))
                if nodes.callee(n) == HOLE
            ]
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
        watched = {n for n in variables.read(subject) if self._is_part(cst.Name(n))}
        is_static = bool(watched or variables.read(statement.subject) & known.keys())
        if is_static and isinstance(subject, cst.Tuple) and self.data.parts(subject):
            parts = [e.value for e in subject.elements]
            for index, part in enumerate(parts):
                if (
                    not self.data.is_inert(part)
                    and not variables.read(part) & self.folder.continuations
                ):
                    parts[index] = cst.Name(self._fresh(name_for(part)))
                    before.append(nodes.assign(parts[index], part))
            subject = nodes.bare(nodes.tuple_of(parts))
        is_static = is_static and self.data.is_inert(subject)
        rows: list[Any] = []
        covered: list[list[facts.Fact]] = []
        for case in statement.cases:
            fit = Fit()
            if not is_static:
                is_wild = patterns.is_plain(case.pattern) and not patterns.captured(
                    case.pattern
                )
                if not is_wild or rows or not self.data.is_inert(subject):
                    fit.tests.append((subject, case.pattern))
            elif not self.folder.fit(subject, case.pattern, fit):
                continue
            guard = case.guard
            if guard:
                self._check_captures(statement, case, fit, rest, known)
                captured = variables.bound(case.pattern)
                inner = {n: v for n, v in known.items() if n not in captured}
                guard = self.folder.test(self._read(guard, inner | fit.bindings))
                if self.folder.truth(guard) is False:
                    continue
                guard = None if self.folder.truth(guard) else guard
            said = [
                f for test in fit.tests for f in facts.of_case(*test, None, self.data)
            ]
            if any(facts.decide(earlier, said, self.data) for earlier in covered):
                continue
            covered += [] if guard else [said]
            rows.append((case, fit, guard))
            if not guard and (not fit.tests or case.pattern in self.machine.certain):
                break
        return comments.in_place_of(statement, before) + self._rows(
            statement, rows, rest, known
        )

    def _rows(
        self, statement: cst.Match, rows: list[Any], rest: Block, known: Known
    ) -> Block:
        if not rows:
            return self.block(rest, known)
        case, fit, guard = rows[0]
        if not any(fit.tests for _, fit, _ in rows) or not (fit.tests or guard):
            body = self._branch(
                nodes.body_of(case), rest, self._entered(case, fit, known), False
            )
            if guard is None:
                return blocks.under_comments(case, body)
            others = self._rows(statement, rows[1:], rest, known)
            falls = falls_through(body)
            test = nodes.branch(guard, body, others if falls else None)
            test = comments.with_origin(test, comments.origin(case))
            return blocks.under_comments(case, [test, *([] if falls else others)])
        tested = {nodes.code(part): part for _, fit, _ in rows for part, _ in fit.tests}
        arms = [
            (nodes.body_of(case), self._entered(case, fit, known))
            for case, fit, _ in rows
        ]
        shared = self._can_share(arms, rest, known)
        cases = []
        for case, fit, guard in rows:
            pattern = _joined(list(tested), fit.tests, case)
            inner = self._entered(case, fit, known)
            whole = [
                nodes.evaluates(guard or "None"),
                *blocks.followed(nodes.body_of(case), rest),
            ]
            captured = variables.bound(pattern)
            needed = blocks.live(whole) & inner.keys()
            clashes = captured & variables.read([inner[name] for name in needed])
            if clashes:
                renamed = {
                    name: cst.Name(self._fresh(name)) for name in sorted(clashes)
                }
                pattern = substitute(pattern, renamed)
                inner |= renamed
                guard = case.guard and self._read(case.guard, inner)
            body = self._branch(nodes.body_of(case), rest, inner, shared)
            row = patterns.case(pattern, body, guard, case.leading_lines)
            cases.append(row.with_changes(body=case.body.with_changes(body=body)))
        subjects = list(tested.values())
        subject = (
            subjects[0] if len(subjects) == 1 else nodes.bare(nodes.tuple_of(subjects))
        )
        new = statement.with_changes(
            subject=subject,
            cases=cases,
            whitespace_after_match=cst.SimpleWhitespace(" "),
        )
        if patterns.is_exhaustive(new) and not (shared and falls_through([new])):
            return [new]
        if (
            shared
            or not falls_through(rest)
            or not any(falls_through(nodes.body_of(c)) for c in cases)
        ):
            return [new, *self.block(rest, known)]
        last = patterns.case(patterns.capture(None), self.block(rest, known))
        return [new.with_changes(cases=[*cases, last])]

    def _check_captures(
        self, match: cst.Match, case: cst.MatchCase, fit: Fit, rest: Block, known: Known
    ) -> None:
        """A pattern binds its variables even if its guard then fails."""
        later = match.cases[match.cases.index(case) + 1 :]
        after = (
            [match.with_changes(subject=cst.Integer("0"), cases=later)] if later else []
        )
        for name in sorted(blocks.live(after + rest) & fit.bindings.keys()):
            before = known.get(name, cst.Name(name))
            if nodes.code(fit.bindings[name]) != nodes.code(before):
                reason = f"if this guard fails, a later rule reads the `{name}` that the pattern has bound: give it another name"
                raise Irreversible(reason, case)

    def _entered(self, case: cst.MatchCase, fit: Fit, known: Known) -> Known:
        captured = variables.bound(case.pattern)
        inner = {name: value for name, value in known.items() if name not in captured}
        self._learn(fit.bindings, inner)
        return inner


def _joined(subjects: list[str], tests: list[Any], case: cst.MatchCase) -> Any:
    """One pattern for all the subjects that are still to be tested."""
    found = {nodes.code(part): pattern for part, pattern in tests}
    if len(found) < len(tests):
        raise Irreversible("this pattern tests one part of the state twice", case)
    if not found:
        return patterns.capture(None)
    row = [found.get(subject, patterns.capture(None)) for subject in subjects]
    return row[0] if len(row) == 1 else patterns.sequence(row)
