"""Cutting a body in normal form at its serious calls.

The result is a graph of pieces. A piece is straight code whose every path ends in an exit:
a tail call, a jump to another piece, or a value for the continuation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import libcst as cst

from derive.analysis import control
from derive.passes.cps.normal import extent
from derive.rewriting.names import Names, Temporaries
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import map_blocks, walk


@dataclass(eq=False)
class Piece:
    """A join point, a loop, a continuation or a handler."""

    kind: str
    source: Statement
    """The statement that gives rise to it."""
    parameter: cst.Param | None = None
    body: Block = field(default_factory=list)
    uses: int = 0


@dataclass(frozen=True)
class Exit:
    call: cst.Call | None = None
    value: Expression | None = None
    jump: Piece | None = None
    then: Piece | None = None
    """The continuation of `call`, or the handler that guards `jump`."""
    unguards: int = 0
    leaves: int = 0
    """How many `try` blocks, and how many `except` blocks, end here."""


@dataclass(eq=False)
class _Region:
    """A loop, a `try` block or an `except` block, and the regions around it."""

    kind: str
    outer: _Region | None
    breaking: _Label | None = None
    continuing: _Label | None = None
    cleanup: Block | None = None
    """What every way out runs first."""
    source: Statement = None
    result: str = ""
    ways_out: dict[type, _Label] = field(default_factory=dict)


@dataclass(eq=False)
class _Label:
    """Statements that are yet to be converted, and what follows them."""

    statements: Block
    then: _Label | None
    region: _Region | None
    kind: str = ""
    source: Statement = None
    piece: Piece | None = None


class Cutter:
    def __init__(
        self,
        is_serious: Callable[[Any], bool],
        local: Callable[[str], bool],
        is_plain_exception: Callable[[Any], bool],
        names: Names,
        temporaries: Temporaries,
    ) -> None:
        self.exits: dict[int, Exit] = {}
        """By the identity of the `return` that stands for each."""
        self.pieces: list[Piece] = []
        self._is_serious = is_serious
        self._local = local
        self._is_plain_exception = is_plain_exception
        self._names = names
        self._temporaries = temporaries
        self._result = temporaries.take("result", "returned", "answer")
        self._pending = temporaries.take("pending", "pending_result")
        self._errors: list[str] = []
        self._ignored = (
            temporaries.take("ignored") if temporaries.is_taken("_") else "_"
        )
        self._lowered: set[int] = set()
        self._kept: list[Statement] = []

    def cut(self, body: Block) -> Block:
        def needs_lowering(node: Any) -> bool:
            return self._is_serious(node) or (
                type(node) is cst.WithItem and self._exit_of(node)
            )

        self._lowered = extent.lowered(body, needs_lowering)
        return self._block(body, _Label([nodes.returns("None")], None, None), None)

    def _exit_of(self, item: cst.WithItem) -> Any:
        entered: Any = item.item
        return (
            nodes.callee(entered) == self._names["enter_with"] and entered.args[0].value
        )

    def _exit(self, source: Statement | None, **parts: Any) -> Statement:
        shown = parts.get("call") or parts.get("value")
        made = [nodes.returns(shown or "None")]
        (statement,) = comments.in_place_of(source, made) if source else made
        self._kept.append(statement)
        self.exits[id(statement)] = Exit(**parts)
        return statement

    def _piece(self, kind: str, source: Statement, parameter: Any = None) -> Piece:
        self.pieces.append(Piece(kind, source, parameter))
        return self.pieces[-1]

    def _block(
        self, statements: Block, then: Any, region: _Region | None, closed: bool = True
    ) -> Block:
        """A block that is not `closed` may run off its end, where Python goes on to `then`."""
        result: Block = []
        statements = control.reachable(statements)
        for index, statement in enumerate(statements):
            lowered = id(statement) in self._lowered
            inner = nodes.small(statement)
            if isinstance(inner, control.JUMPS) and not (
                lowered and _is_within(region)
            ):
                return result + self._jump(statement, region)
            if (
                isinstance(inner, cst.Pass)
                and closed
                and not comments.remarks(statement)
            ):
                continue
            if not lowered:
                result.append(self._redirected(statement, region))
                continue
            rest = _Label(statements[index + 1 :], then, region, "after", statement)
            if inner is not None:
                return [*result, self._call(statement, rest)]
            if isinstance(statement, cst.While):
                return result + self._loop(statement, rest)
            if isinstance(statement, control.GUARDED):
                return [*result, self._guarded(statement, rest)]
            result.append(self._branches(statement, rest))
            if not control.falls_through(result[-1:]):
                return result
            if rest.piece is not None:
                return result + self._go(rest, region)
        if closed and control.falls_through(result[-1:]):
            result += self._go(then, region)
        return result

    def _branches(self, statement: Statement, rest: _Label) -> Statement:
        return map_blocks(
            statement,
            lambda c: self._block(body_of(c), rest, rest.region, closed=False),
        )

    def _redirected(self, statement: Statement, region: _Region | None) -> Statement:
        """A statement that stays with Python, but for the jumps that leave it."""
        if not control.jumps_out([statement]):
            return statement

        def inside(clause: Any) -> Block:
            own = (
                _Region("native", region)
                if isinstance(clause, control.LOOPS)
                else region
            )
            return self._block(body_of(clause), None, own, closed=False)

        return map_blocks(statement, inside)

    def _go(
        self, label: _Label, region: _Region | None, source: Statement = None
    ) -> Block:
        while not label.statements and label.then and label.kind != "loop":
            label = label.then
        only = label.statements[0] if len(label.statements) == 1 else None
        value: Any = only and not comments.remarks(only) and nodes.returned(only)
        if value and self._is_atom(value) and not _cleans_up(region, None):
            return [
                self._exit(source, value=value.deep_clone(), **_crossing(region, None))
            ]
        # This can raise, so it keeps its own line, and never moves under a handler.
        if source is None and self._is_selection(value) and not _is_within(region):
            return [self._exit(only, value=value.deep_clone())]
        if label.piece is None:
            label.piece = self._piece(label.kind, label.source)
            label.piece.body = self._block(label.statements, label.then, label.region)
        label.piece.uses += 1
        return [self._exit(source, jump=label.piece, **_crossing(region, label.region))]

    def _is_atom(self, value: Expression) -> bool:
        return nodes.is_constant(value) or self._local(nodes.name_of(value) or "")

    def _is_selection(self, value: Any) -> bool:
        """`thunk.value` or `cache[key]`: shorter to repeat than to jump to."""
        if isinstance(value, cst.Subscript) and len(value.slice) == 1:
            index = value.slice[0].slice
            if not isinstance(index, cst.Index) or not self._is_atom(index.value):
                return False
        elif not isinstance(value, cst.Attribute):
            return False
        return self._is_atom(value.value) or self._is_selection(value.value)

    def _jump(self, statement: Statement, region: _Region | None) -> Block:
        kind = type(nodes.small(statement))
        value = nodes.returned(statement)
        if self._is_serious(value):
            return [self._exit(statement, call=value)]
        for passed in _outward(region, None):
            if kind is not cst.Return and passed.kind == "native":
                return [statement]
            if kind is not cst.Return and passed.kind == "loop":
                target = passed.breaking if kind is cst.Break else passed.continuing
                assert target is not None
                return self._go(target, region, statement)
            if passed.cleanup is not None:
                if kind not in passed.ways_out:
                    again = (
                        nodes.returns(passed.result) if value else nodes.line(kind())
                    )
                    passed.ways_out[kind] = _Label(
                        [*passed.cleanup, again],
                        None,
                        passed.outer,
                        "finally",
                        passed.source,
                    )
                moved = value and nodes.name_of(value) != passed.result
                saved = [nodes.assign(passed.result, value)] if moved else []
                saved = comments.in_place_of(statement, saved)
                return saved + self._go(passed.ways_out[kind], region)
        if _is_within(region) and not self._is_atom(value):
            # The value is computed while the handlers still stand.
            saved = comments.in_place_of(statement, [nodes.assign(self._result, value)])
            return [
                *saved,
                self._exit(
                    None, value=cst.Name(self._result), **_crossing(region, None)
                ),
            ]
        return [self._exit(statement, value=value, **_crossing(region, None))]

    def _call(self, statement: Statement, rest: _Label) -> Statement:
        inner = nodes.small(statement)
        target = (
            inner.targets[0].target
            if isinstance(inner, cst.Assign)
            else getattr(inner, "target", None)
        )
        name, first = nodes.name_of(target), []
        if isinstance(inner, cst.Return):
            name, first = self._result, [nodes.returns(self._result)]
        elif target is None:
            name = self._ignored
        elif not self._local(name or ""):
            name, first = self._result, [nodes.assign(target, self._result)]
        first = [
            comments.with_origin(line, comments.origin(statement)) for line in first
        ]
        body = self._block([*first, *rest.statements], rest.then, rest.region)
        only = self.exits.get(id(body[0])) if len(body) == 1 else None
        if (
            only
            and nodes.name_of(only.value) == name
            and not (only.unguards or only.leaves)
        ):
            return self._exit(statement, call=inner.value)
        parameter = cst.Param(cst.Name(name or ""), getattr(inner, "annotation", None))
        piece = self._piece("continuation", statement, parameter)
        piece.body = body
        return self._exit(statement, call=inner.value, then=piece)

    def _loop(self, statement: cst.While, rest: _Label) -> Block:
        piece = self._piece("loop", statement)
        again = _Label([], None, rest.region, "loop", statement, piece)
        inside = _Region("loop", rest.region, rest, again)
        piece.body = self._block(body_of(statement), again, inside)
        if not control.is_endless(statement):
            test = nodes.branch(statement.test, piece.body)
            otherwise = self._block(body_of(statement.orelse), rest, rest.region)
            piece.body = [
                comments.with_origin(test, comments.origin(statement)),
                *otherwise,
            ]
        return self._go(again, rest.region, statement)

    def _guarded(self, statement: Any, rest: _Label) -> Statement:
        handling = _Region("except", rest.region)
        inside = _Region("try", rest.region, source=statement)
        error, names = self._error(rest.region), self._names
        origin = comments.origin(statement)
        reraise = comments.with_origin(nodes.statement(f"raise {error}"), origin)
        if isinstance(statement, cst.With) and self._exit_of(statement.items[0]):
            leave = nodes.code(self._exit_of(statement.items[0]))
            inside.cleanup = [nodes.statement(f"{leave}(None, None, None)")]
            details = f"{names['type']}({error}), {error}, {error}.__traceback__"
            caught = [
                nodes.branch(nodes.expression(f"not {leave}({details})"), [reraise])
            ]
        elif statement.finalbody:
            inside.cleanup = body_of(statement.finalbody)
            caught = [*inside.cleanup, reraise]
        else:
            caught = self._clauses(statement.handlers, error, reraise)
        normal = inside.cleanup or body_of(getattr(statement, "orelse", None))
        kind = "finally" if inside.cleanup else "else"
        # A `try` within the cleanup may have a result of its own to hold.
        nests = any(
            isinstance(node, control.GUARDED) for node in walk(inside.cleanup or ())
        )
        inside.result = (
            self._temporaries.take(f"outer_{self._pending}") if nests else self._pending
        )
        handler = self._piece("handler", statement, cst.Param(cst.Name(error)))
        handler.body = self._block(caught, rest, handling)
        body = self._piece("try", statement)
        body.body = self._block(
            body_of(statement),
            _Label(normal, rest, rest.region, kind, statement),
            inside,
        )
        return self._exit(statement, jump=body, then=handler)

    def _error(self, region: _Region | None) -> str:
        """The name of an exception that is caught inside this many `except` blocks."""
        depth = _crossing(region, None)["leaves"]
        while len(self._errors) <= depth:
            self._errors.append(self._temporaries.take("error", "exception", "raised"))
        return self._errors[depth]

    def _clauses(
        self, handlers: Sequence[cst.ExceptHandler], error: str, reraise: Statement
    ) -> Block:
        """`except` clauses as tests of the exception."""
        result = [reraise]
        for handler in reversed(handlers):
            body = body_of(handler)
            if handler.name:
                body.insert(0, nodes.assign(handler.name.name, error))
            if handler.type is None:
                result = body
                continue
            role = "isinstance" if self._is_plain_exception(handler.type) else "catches"
            test = nodes.call(self._names[role], error, handler.type)
            choice = comments.above(
                nodes.branch(test, body, result), handler.leading_lines
            )
            if any(id(line) in self._lowered for line in (*body, *result)):
                self._lowered.add(id(choice))
                self._kept.append(choice)
            result = [choice]
        return result


def _outward(region: _Region | None, stop: _Region | None) -> list[_Region]:
    passed = []
    while region is not None and region is not stop:
        passed.append(region)
        region = region.outer
    return passed


def _crossing(region: _Region | None, stop: _Region | None) -> dict[str, int]:
    kinds = [passed.kind for passed in _outward(region, stop)]
    return {"unguards": kinds.count("try"), "leaves": kinds.count("except")}


def _is_within(region: _Region | None) -> bool:
    return any(_crossing(region, None).values())


def _cleans_up(region: _Region | None, stop: _Region | None) -> bool:
    return any(passed.cleanup is not None for passed in _outward(region, stop))
