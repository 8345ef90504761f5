"""Cutting a body in normal form at its serious calls, into a graph of pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import libcst as cst

from derive.analysis import control
from derive.passes.cps import intermediate as form
from derive.passes.cps.intermediate import Code, Line, Steps, statements
from derive.rewriting.names import Temporaries
from derive.syntax import comments, nodes
from derive.syntax.walk import Expression, Statement, clauses, holds


@dataclass(eq=False)
class _Label:
    """Steps that are yet to be cut, and what follows them unless they end in a jump."""

    piece: form.Join
    """What they become, if something jumps to them."""
    steps: Steps
    then: _Label | None
    region: _Region | None


@dataclass(frozen=True)
class _Cleanup:
    """What every way out of a `try` block runs first."""

    source: Statement
    steps: Steps
    result: str
    """The variable that holds what is being returned meanwhile."""
    ways_out: dict[type, _Label] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Region:
    """A loop, a `try` block or an `except` block, and the regions around it."""

    kind: Literal["loop", "try", "except"]
    outer: _Region | None
    targets: dict[type, _Label] = field(default_factory=dict)
    """Where `break` and `continue` lead. A loop that is left to Python has none."""
    cleanup: _Cleanup | None = None


class Cutter:
    def __init__(self, local: Callable[[str], bool], temporaries: Temporaries) -> None:
        self._pieces: dict[form.Piece, Code] = {}
        self._local = local
        self._temporaries = temporaries
        self._result = temporaries.take("result", "returned", "answer")
        self._pending = temporaries.take("pending", "pending_result")
        self._ignored = (
            temporaries.take("ignored") if temporaries.is_taken("_") else "_"
        )

    def cut(self, body: Steps) -> form.Cut:
        last = _returning("None")
        end = _Label(form.Join(last.statement, "after"), [last], None, None)
        return form.Cut(self._block(body, end, None), self._pieces)

    def _block(
        self,
        steps: Steps,
        then: _Label | None,
        region: _Region | None,
        closed: bool = True,
    ) -> Code:
        """A block that is not `closed` may run off its end, where Python goes on to `then`."""
        result: list[Line] = []
        steps = steps[: len(control.reachable(statements(steps)))]
        for index, step in enumerate(steps):
            if isinstance(step, form.Plain):
                result += [] if closed and _is_idle(step.statement) else [step]
                continue
            after = form.Join(step.statement, "after")
            rest = _Label(after, steps[index + 1 :], then, region)
            match step:
                case form.Return() | form.Break():
                    return [*result, *self._jump(step, region)]
                case form.TailCall(statement, call) if not _crossing(region):
                    return [*result, form.Invoke(_exit(statement, call), call)]
                case form.TailCall() | form.Call():
                    return [*result, self._call(step, rest)]
                case form.Loop():
                    return [*result, self._loop(step, rest)]
                case form.Guarded():
                    return [*result, self._guarded(step, rest)]
                case form.Choice():
                    result.append(self._fork(step, rest))
                    if not _falls_through(result):
                        return result
                    if after in self._pieces:
                        return [*result, self._go(rest, region)]
                case form.Fork():
                    result.append(self._fork(step, rest))
        if closed and then and _falls_through(result):
            result.append(self._go(then, region))
        return result

    def _fork(self, step: form.Fork[form.Step], rest: _Label) -> Line:
        arms = []
        for clause, arm in zip(clauses(step.statement), step.arms):
            is_loop = isinstance(clause, control.LOOPS)
            region = _Region("loop", rest.region) if is_loop else rest.region
            arms.append(self._block(arm, rest, region, closed=False))
        return form.Fork(form.refilled(step.statement, map(statements, arms)), arms)

    def _go(
        self, label: _Label, region: _Region | None, source: Statement | None = None
    ) -> form.Exit:
        while not label.steps and label.then and label.piece.kind != "loop":
            label = label.then
        match label.steps:
            case [form.Return(only, value)] if not comments.remarks(only):
                cleans_up = any(passed.cleanup for passed in _outward(region))
                if self._is_atom(value) and not cleans_up:
                    return _answer(source, value.deep_clone(), region)
                # This can raise, so it keeps its own line, and never moves under a handler.
                if not source and self._is_selection(value) and not _crossing(region):
                    return _answer(only, value.deep_clone(), region)
        self._fill(label)
        return form.Goto(_exit(source), label.piece, _crossing(region, label.region))

    def _fill(self, label: _Label) -> None:
        if label.piece not in self._pieces:
            self._pieces[label.piece] = ()  # It comes before the pieces within it.
            self._pieces[label.piece] = self._block(
                label.steps, label.then, label.region
            )

    def _is_atom(self, value: Expression) -> bool:
        return nodes.is_constant(value) or self._local(nodes.name_of(value) or "")

    def _is_selection(self, value: Expression) -> bool:
        """`thunk.value` or `cache[key]`: shorter to repeat than to jump to."""
        match value:
            case cst.Subscript(owner, [cst.SubscriptElement(cst.Index(key))]):
                if not self._is_atom(key):
                    return False
            case cst.Attribute(owner):
                pass
            case _:
                return False
        return self._is_atom(owner) or self._is_selection(owner)

    def _jump(self, step: form.Return | form.Break, region: _Region | None) -> Code:
        for passed in _outward(region):
            if isinstance(step, form.Break) and passed.kind == "loop":
                if not passed.targets:
                    return [form.Plain(step.statement)]
                return [self._go(passed.targets[step.kind], region, step.statement)]
            if passed.cleanup:
                return self._clean_up(step, passed.cleanup, passed.outer, region)
        assert isinstance(step, form.Return), "Python has no `break` outside a loop"
        if _crossing(region) and not self._is_atom(step.value):
            # The value is computed while the handlers still stand.
            saved = _saving(step, self._result)
            return [*saved, _answer(None, cst.Name(self._result), region)]
        return [_answer(step.statement, step.value, region)]

    def _clean_up(
        self,
        step: form.Return | form.Break,
        cleanup: _Cleanup,
        outside: _Region | None,
        region: _Region | None,
    ) -> Code:
        """Go to a copy of the cleanup that ends in the same kind of jump."""
        again: form.Step
        if isinstance(step, form.Break):
            kind: type = step.kind
            again, saved = form.Break(nodes.line(step.kind()), step.kind), []
        else:
            kind, again = cst.Return, _returning(cleanup.result)
            is_there = nodes.name_of(step.value) == cleanup.result
            saved = [] if is_there else _saving(step, cleanup.result)
        piece = form.Join(cleanup.source, "finally")
        way_out = _Label(piece, [*cleanup.steps, again], None, outside)
        return [*saved, self._go(cleanup.ways_out.setdefault(kind, way_out), region)]

    def _call(self, step: form.Call | form.TailCall, rest: _Label) -> form.Invoke:
        name, origin = self._result, comments.origin(step.statement)
        first: Steps = []
        if isinstance(step, form.TailCall):
            first = [_returning(name, origin)]
        elif step.target is None:
            name = self._ignored
        elif isinstance(step.target, cst.Name) and self._local(step.target.value):
            name = step.target.value
        else:
            stored = comments.with_origin(nodes.assign(step.target, name), origin)
            first = [form.Plain(stored)]
        body = self._block([*first, *rest.steps], rest.then, rest.region)
        statement = _exit(step.statement, step.call)
        match body:
            case [form.Answer(_, cst.Name(value), ends)] if value == name and not ends:
                return form.Invoke(statement, step.call)
        annotation = step.annotation if isinstance(step, form.Call) else None
        then = form.Continuation(step.statement, name, annotation, step.written)
        self._pieces[then] = body
        return form.Invoke(statement, step.call, then)

    def _loop(self, step: form.Loop, rest: _Label) -> form.Exit:
        loop = step.statement
        again = _Label(form.Join(loop, "loop"), [], None, rest.region)
        inside = _Region("loop", rest.region, {cst.Break: rest, cst.Continue: again})
        self._pieces[again.piece] = ()
        body = self._block(step.body, again, inside)
        if not control.is_endless(loop):
            test = nodes.branch(loop.test, statements(body))
            test = comments.with_origin(test, comments.origin(loop))
            otherwise = self._block(step.otherwise, rest, rest.region)
            body = [form.Fork(test, [body]), *otherwise]
        self._pieces[again.piece] = body
        return self._go(again, rest.region, loop)

    def _guarded(self, step: form.Guarded, rest: _Label) -> form.Guard:
        source, outside, cleanup = step.statement, rest.region, None
        if step.cleanup is not None:
            result = self._pending
            # A `try` within the cleanup may have a result of its own to hold.
            if holds(statements(step.cleanup), *control.GUARDED):
                result = self._temporaries.take(f"outer_{result}")
            cleanup = _Cleanup(source, step.cleanup, result)
        handler = form.Handler(source, step.error)
        self._pieces[handler] = ()
        handling = _Region("except", outside)
        self._pieces[handler] = self._block(step.caught, rest, handling)
        piece = form.Join(source, "finally" if step.cleanup else "else")
        normal = _Label(piece, step.cleanup or step.otherwise, rest, outside)
        inside = _Region("try", outside, cleanup=cleanup)
        body = _Label(form.Join(source, "try"), step.body, normal, inside)
        self._fill(body)
        return form.Guard(_exit(source), body.piece, handler)


def _exit(
    source: Statement | None, shown: Expression | str = "None"
) -> cst.SimpleStatementLine:
    """The statement of an exit, with the origin and the comments of its source."""
    made = nodes.returns(shown)
    (line,) = comments.in_place_of(source, [made]) if source else [made]
    assert isinstance(line, cst.SimpleStatementLine)
    return line


def _answer(
    source: Statement | None, value: Expression, region: _Region | None
) -> form.Answer:
    return form.Answer(_exit(source, value), value, _crossing(region))


def _returning(name: str, origin: int | None = None) -> form.Return:
    line = comments.with_origin(nodes.returns(name), origin)
    return form.Return(line, cst.Name(name))


def _saving(step: form.Return, name: str) -> list[form.Plain]:
    saved = comments.in_place_of(step.statement, [nodes.assign(name, step.value)])
    return [form.Plain(line) for line in saved]


def _is_idle(statement: Statement) -> bool:
    return type(nodes.small(statement)) is cst.Pass and not comments.remarks(statement)


def _falls_through(code: Code) -> bool:
    return control.falls_through(statements(code[-1:]))


def _outward(region: _Region | None, stop: _Region | None = None) -> Iterator[_Region]:
    while region is not None and region is not stop:
        yield region
        region = region.outer


def _crossing(region: _Region | None, stop: _Region | None = None) -> form.Crossing:
    kinds = [passed.kind for passed in _outward(region, stop)]
    return form.Crossing(kinds.count("try"), kinds.count("except"))
