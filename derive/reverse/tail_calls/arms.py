"""Statements with blocks: choosing the arms that a known state can take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.tail_calls.reduction import Reducer
from derive.reverse.tail_calls.store import Store
from derive.reverse.tail_calls.storing import Binder
from derive.reverse.tail_calls.unfolding import Calls
from derive.reverse.tail_calls.work import Again, Back, Join, Work, first_line
from derive.rewriting.partial_matching import Matcher, Way, subject_of
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of, displayed
from derive.syntax.walk import DEFINITIONS, Clause, clauses, map_blocks, walk

_Row = tuple[cst.MatchCase, Way]
_WRITERS = (
    cst.AssignTarget,
    cst.AugAssign,
    cst.AnnAssign,
    cst.NamedExpr,
    cst.Del,
    cst.For,
    cst.CompFor,
)


@dataclass
class Branches:
    """Each method gives the output for a statement and for the work that follows it."""

    _reducer: Reducer
    _binder: Binder
    _calls: Calls
    _run: Callable[[Work, Store], Block]

    def _test(self, node: Expression, store: Store) -> Expression:
        self._binder.renew(variables.bound(node), store)
        reduced = self._reducer.reduced(self._calls.expanded(node, store), store)
        return self._reducer.knowing(store).test(reduced)

    def _truth(self, test: Expression, trial: Store) -> bool | None:
        return self._reducer.knowing(trial).truth(self._test(test, trial))

    def _joins(self, statement: Statement, rest: Work, store: Store) -> bool:
        """Whether the arms are to meet again, so that what follows is written only once."""
        open_arms = [c for c in clauses(statement) if control.falls_through(body_of(c))]
        if not open_arms or not rest or isinstance(rest[0], (Again, Back)):
            return False
        if isinstance(first_line(rest), control.JUMPS):
            return False
        for node in walk([arm.body for arm in open_arms], DEFINITIONS):
            if isinstance(node, _WRITERS) and self._binder.wants_state(
                node.target, store
            ):
                return False
            record = store.held(node)
            if record and self._reducer.declared.is_mutable(record.kind):
                return False
        return True

    def _arm(self, clause: Clause, rest: Work, store: Store) -> Block:
        inner = store.arm()
        inner.origin = comments.origin(clause) or inner.origin
        return _or_pass(self._run((*body_of(clause), *rest), inner))

    def _after(self, rest: Work, store: Store, fixed: frozenset[str]) -> Block:
        store.fixed = fixed
        return self._run(rest, store)

    def conditional(self, node: cst.If, rest: Work, store: Store) -> Block:
        orelse = node.orelse
        otherwise: Block = [orelse] if isinstance(orelse, cst.If) else body_of(orelse)
        truth = self._truth(node.test, store.fork())
        if truth is False:
            # Its comments go with it: they speak of a rule for another kind of state.
            if isinstance(orelse, cst.Else):
                store.visit(orelse)
            return self._run((*otherwise, *rest), store)
        store.visit(node, whole=bool(truth))
        if truth:
            return self._run((*body_of(node), *rest), store)
        out: Block = []
        fixed, joins = store.fixed, self._joins(node, rest, store)
        if joins:
            self._binder.fix(variables.bound(node), store, out)
        elif any(not use.certain for use in variables.uses(node.test)):
            self._binder.fix(variables.bound(node.test), store, out)
        ending = (Join(dict(store.records)), *rest) if joins else rest
        test = self._reducer.built(self._test(node.test, store), store)
        then = nodes.with_body(node, self._arm(node, ending, store))
        (written,) = store.written(then.with_changes(test=_plain(test), orelse=None))
        # An arm that ends where an enclosing block does must not run on into the rest.
        apart = joins or not control.falls_through(body_of(then))
        if not otherwise and apart:
            return [*out, written, *self._after(rest, store, fixed)]
        other = self._run((*otherwise, *ending), store.fork())
        chained = isinstance(orelse, cst.If) and other and isinstance(other[0], cst.If)
        if chained and (len(other) == 1 or apart and not joins):
            written, other = written.with_changes(orelse=other[0]), other[1:]
        elif other and (joins or not apart or isinstance(orelse, cst.Else)):
            clause = (
                orelse if isinstance(orelse, cst.Else) else cst.Else(nodes.block([]))
            )
            written = written.with_changes(orelse=nodes.with_body(clause, other))
            other = []
        following = self._after(rest, store, fixed) if joins else other
        return [*out, written, *following]

    def match(self, node: cst.Match, rest: Work, store: Store) -> Block:
        reducer, binder = self._reducer, self._binder
        out: Block = []
        fixed = store.fixed
        binder.renew(variables.bound(node.subject), store)
        subject = reducer.reduced(node.subject, store)
        parts = displayed(subject) or [subject]
        rows = None
        if any(reducer.is_known(part, store) for part in parts):
            subject = binder.state(subject, store, out)
            rows = self._rows(node, subject, store)
        if rows == []:
            return [*out, *self._run(rest, store)]
        if rows and not (rows[0][1].tests or rows[0][0].guard):
            case, way = rows[0]
            store.visit(case)
            for name, atom in way.captures.items():
                binder.assign(cst.Name(name), atom, store, out)
            return [*out, *self._run((*body_of(case), *rest), store)]
        if rows is None:
            subject = reducer.built(subject, store)
            rows = [(case, Way([(subject, case.pattern)])) for case in node.cases]
            tested = [nodes.code(subject)]
        else:
            used = {nodes.code(part) for _, way in rows for part, _ in way.tests}
            tested = [name for name in store.columns(subject) if name in used]
            subject = subject_of(tested) if tested else subject
        joins = self._joins(node.with_changes(cases=[c for c, _ in rows]), rest, store)
        leaked = _leaked([case for case, _ in rows], store)
        binder.fix(variables.bound(node.cases) if joins else leaked, store, out)
        ending = (Join(dict(store.records)), *rest) if joins else rest
        cases = [self._case(case, way, tested, ending, store) for case, way in rows]
        runs_on = not joins and any(control.falls_through(body_of(c)) for c in cases)
        if runs_on and not patterns.is_exhaustive(node.with_changes(cases=cases)):
            last = _or_pass(self._run(rest, store.arm()))
            cases.append(patterns.case(patterns.capture(None), last))
        if tested:
            written: Block = [node.with_changes(subject=subject, cases=cases)]
        else:
            written = _as_tests(cases, joins or runs_on)
        out += [*store.written(written[0]), *written[1:]]
        if joins or not runs_on and control.falls_through(written):
            out += self._after(rest, store, fixed)
        return out

    def _rows(
        self, node: cst.Match, subject: Expression, store: Store
    ) -> list[_Row] | None:
        """The cases that may match, each with a way; None if the subject is needed whole."""
        rows, matcher = [], Matcher(self._reducer.knowing(store), splits=True)
        for case in node.cases:
            ways = matcher.ways(subject, case.pattern)
            left = (part for way in ways for part, _ in way.tests)
            if any(self._reducer.is_known(part, store) for part in left):
                return None
            if len(ways) > 1 and case.guard and ways[0].tests:
                return None
            for way in ways:
                if way.tests_twice:
                    return None
                kept = case
                if case.guard:
                    inner = store.fork()
                    self._binder.renew(variables.bound(case.pattern), inner)
                    inner.values |= way.captures
                    truth = self._truth(case.guard, inner)
                    if truth is False:
                        continue
                    if truth:
                        kept = patterns.case(
                            case.pattern, body_of(case), None, case.leading_lines
                        )
                rows.append((kept, way))
                if not way.tests:
                    if not kept.guard:
                        return rows
                    break
        return rows

    def _case(
        self, case: cst.MatchCase, way: Way, tested: list[str], rest: Work, store: Store
    ) -> cst.MatchCase:
        inner, copies = store.fork(), []
        pattern = way.pattern(tested)
        self._binder.renew(variables.bound(pattern), inner)
        pattern = self._reducer.residual(pattern, inner)
        if case.guard:
            rebound = variables.bound(case.guard) & variables.bound(case.pattern)
            self._binder.renew(rebound & way.captures.keys(), inner)
            inner.fixed |= rebound
        for name, atom in way.captures.items():
            if name in inner.fixed:
                copy = nodes.assign(
                    inner.values[name], self._reducer.built(atom, inner)
                )
                copies.append(inner.placed(copy))
            else:
                self._binder.alias(name, atom, inner)
                self._reducer.supply.captured[nodes.code(atom)] += 1
        if copies and case.guard:
            raise store.refusal(
                "a case with a guard captures part of the state in a variable that is"
                " still in use if the guard fails"
            )
        guard = case.guard and self._reducer.built(self._test(case.guard, inner), inner)
        for name in variables.bound([case.pattern, *filter(None, [case.guard])]):
            if guard and name not in store.values:
                store.values[name] = inner.values[name]
        body = [*copies, *self._arm(case, rest, inner)]
        made = patterns.case(pattern, body, guard and _plain(guard), case.leading_lines)
        return made.with_changes(body=case.body.with_changes(body=body))

    def block(self, node: Statement, rest: Work, store: Store) -> Block:
        """A loop within a rule, a `try` or a `with`."""
        out: Block = []
        fixed = store.fixed
        self._binder.fix(variables.bound(node) - self._binder.results, store, out)
        records = dict(store.records)
        inner = store.arm()
        has_finally = isinstance(node, (cst.Try, cst.TryStar)) and bool(node.finalbody)

        def fill(clause: Clause) -> Block:
            is_loop = isinstance(clause, control.LOOPS)
            is_guarded = isinstance(clause, control.GUARDED) or has_finally
            ending = (Join(records, is_loop, is_guarded), *rest)
            if clause is node and isinstance(node, cst.Try) and node.orelse:
                # What the body leaves in the store is there for the `else` block.
                ending = (Join({}, False, True), *rest)
                return self._run((*body_of(node), *ending), inner)
            is_else = isinstance(node, cst.Try) and clause is node.orelse
            if is_else:
                ending = (Join(dict(inner.records), False, is_guarded), *rest)
            return self._arm(clause, ending, inner if is_else else store)

        blocks = iter([_or_pass(fill(clause)) for clause in clauses(node)])
        heads = self._reducer.residual(nodes.emptied(node), store)
        written = map_blocks(heads, lambda _: next(blocks))
        out += store.written(written)
        if control.falls_through([written]):
            out += self._after(rest, store, fixed)
        return out


def _or_pass(body: Block) -> Block:
    return body or [nodes.statement("pass")]


def _plain(test: Expression) -> Expression:
    keeps = isinstance(test, (cst.Tuple, cst.GeneratorExp))
    return test if keeps else nodes.alone(nodes.bare(test))


def _leaked(cases: list[cst.MatchCase], store: Store) -> set[str]:
    """The variables that a case binds anew, and leaves so when its guard fails."""
    found: set[str] = set()
    for index, case in enumerate(cases):
        if not case.guard:
            continue
        text = nodes.code(case.pattern)
        for later in cases[index + 1 :]:
            if nodes.code(later.pattern) != text:
                break
            if not later.guard:
                text = ""
                break
        found |= variables.bound(case.guard)
        found |= variables.bound(case.pattern) if text else set()
    return found & store.values.keys()


def _as_tests(cases: list[cst.MatchCase], joins: bool) -> Block:
    """Cases of which only the guards are left."""
    result: Block = []
    for case in reversed(cases):
        if case.guard is None:
            result = body_of(case)
            result[0] = comments.above(result[0], comments.remarks(case))
            continue
        made = nodes.branch(case.guard, body_of(case), result if joins else None)
        made = made.with_changes(leading_lines=case.leading_lines, body=case.body)
        result = [made] if joins else [made, *result]
    return result
