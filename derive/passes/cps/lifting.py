"""Writing the pieces of one function out as functions in continuation-passing style."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import libcst as cst

from derive.analysis import control, variables
from derive.passes.cps import intermediate as form
from derive.passes.cps.intermediate import Code, Piece, statements
from derive.passes.cps.signatures import Style
from derive.rewriting.substitution import declaring
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import Expression, Statement

_DEEPEST = 10
"""Past this many levels a continuation goes on in a function of its own, so that output
stays linear in size and within what Python can parse."""


class Writer:
    def __init__(
        self,
        cut: form.Cut,
        parameters: list[str],
        local: Callable[[str], bool],
        style: Style,
    ) -> None:
        self._cut = cut
        self._parameters = parameters
        self._style = style
        self._names = style.setting.names
        self._globals = style.function.globals
        self._lifted: dict[Piece, str] = {}
        self._pending: list[Piece] = []
        blocks = [cut.entry, *cut.pieces.values()]
        exits = [leaving for code in blocks for leaving in form.exits(code)]
        self._uses = Counter(e.piece for e in exits if isinstance(e, form.Goto))
        used = (u.name for code in blocks for u in variables.uses(statements(code)))
        own = [name for name in used if local(name) and name not in parameters]
        order = dict.fromkeys([*own, *parameters])
        self._needs = {
            piece: [name for name in order if name in live]
            for piece, live in _live(cut, exits).items()
        }

    def write(self, name: str) -> list[cst.FunctionDef]:
        """The function, then its loops and join points."""
        first = self._function(name, self._parameters, self._cut.entry)
        functions = [comments.with_origin(first, self._style.origin)]
        for piece in self._pending:
            code = self._cut.pieces[piece]
            made = self._function(self._lifted[piece], self._needs[piece], code)
            functions.append(comments.with_origin(made, comments.origin(piece.source)))
        return functions

    def _function(self, name: str, given: list[str], code: Code) -> cst.FunctionDef:
        body = declaring("global", self._globals, self._block(code, 0))
        return self._style.header(name, given, body)

    def _block(self, code: Code, depth: int) -> Block:
        return [written for line in code for written in self._line(line, depth)]

    def _line(self, line: form.Line, depth: int) -> Block:
        k = cst.Name(self._names["k"])
        nested = None
        tail: Expression
        match line:
            case form.Plain(statement):
                return [statement]
            case form.Fork(statement, arms):
                depth += 1 + isinstance(statement, cst.Match)
                return [form.refilled(statement, [self._block(a, depth) for a in arms])]
            case form.Goto(statement, piece, crossing):
                if self._uses[piece] == 1 and not crossing and depth < _DEEPEST:
                    inlined = self._block(self._cut.pieces[piece], depth)
                    return comments.above_first(inlined, comments.remarks(statement))
                tail = self._across(crossing, lambda outer: self._jump(piece, outer))
            case form.Answer(_, value, crossing):
                tail = self._across(crossing, lambda outer: nodes.call(outer, value))
            case form.Invoke(_, call, then):
                nested = self._nested(then, depth) if then else None
                onward = nested.name.value if nested else k
                tail = nodes.call(call.func, *nodes.arguments(call), onward)
            case form.Guard(_, piece, handler):
                nested = self._nested(handler, depth)
                guard = nodes.call(self._names["guard"], nested.name.value, k)
                tail = self._jump(piece, guard)
        if nested is None:
            return comments.in_place_of(line.statement, [nodes.returns(tail)])
        last = line.statement.with_changes(body=nodes.returns(tail).body)
        return [comments.with_origin(nested, comments.origin(last)), last]

    def _across(
        self, crossing: form.Crossing, go: Callable[[Expression], Expression]
    ) -> Expression:
        """Go on with the continuation that lies outside the blocks which end here."""
        k: Expression = cst.Name(self._names["k"])
        for _ in range(crossing.unguards):
            k = nodes.call(self._names["unguard"], k)
        tail = go(k)
        for _ in range(crossing.leaves):
            tail = nodes.call(self._names["Leave"], cst.Lambda(cst.Parameters(), tail))
        return tail

    def _jump(self, piece: Piece, k: Expression) -> Expression:
        if piece not in self._lifted:
            self._lifted[piece] = self._style.name(piece, lifted=True)
            self._pending.append(piece)
        return nodes.call(self._lifted[piece], *self._needs[piece], k)

    def _nested(
        self, piece: form.Continuation | form.Handler, depth: int
    ) -> cst.FunctionDef:
        name = self._style.name(piece, lifted=False)
        if depth < _DEEPEST or isinstance(piece, form.Handler):
            body = self._block(self._cut.pieces[piece], depth + 1)
        else:
            body = [nodes.returns(self._jump(piece, cst.Name(self._names["k"])))]
        body = declaring("nonlocal", set(self._needs[piece]) - {piece.parameter}, body)
        body = declaring("global", self._globals, body)
        return nodes.define(name, [self._style.parameter(piece)], body)


def _live(cut: form.Cut, exits: list[form.Exit]) -> dict[Piece, set[str]]:
    """The variables that each piece, or one that it leads to, may read before binding them."""
    leading: dict[Statement, list[Piece]] = {e.statement: _onward(e) for e in exits}
    graph = control.Graph(lambda s: [entries[p] for p in leading[s]], converted=True)
    entries: dict[Piece, control.Point] = {p: graph.point() for p in cut.pieces}
    starts = {piece: graph.add(statements(code)) for piece, code in cut.pieces.items()}
    for piece, entry in entries.items():
        entry.following.append(starts[piece])
        if not isinstance(piece, form.Join):
            entry.kills.add(piece.parameter)
    live = graph.live()
    return {piece: live[start] for piece, start in starts.items()}


def _onward(leaving: form.Exit) -> list[Piece]:
    match leaving:
        case form.Goto(_, piece):
            return [piece]
        case form.Guard(_, piece, handler):
            return [piece, handler]
        case form.Invoke(_, _, then) if then:
            return [then]
    return []
