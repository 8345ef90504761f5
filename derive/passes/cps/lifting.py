"""Writing the pieces of one function out as functions in continuation-passing style."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import libcst as cst

from derive.analysis import control
from derive.passes.cps.cutting import Exit, Piece
from derive.rewriting.names import Names
from derive.rewriting.substitution import declaring
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import clauses, map_blocks

_DEEPEST = 10
"""Past this many levels a continuation goes on in a function of its own, so that output
stays linear in size and within what Python can parse."""


class Writer:
    """`name_piece` names a piece that is nested, or lifted; `header` makes a top-level `def`."""

    def __init__(
        self,
        body: Block,
        exits: dict[int, Exit],
        pieces: list[Piece],
        own: list[str],
        globals_: frozenset[str],
        names: Names,
        name_piece: Callable[[Piece, bool], str],
        header: Callable[[str, list[str], Block], cst.FunctionDef],
    ) -> None:
        self._exits = exits
        self._own = own
        self._globals = globals_
        self._names = names
        self._name_piece = name_piece
        self._header = header
        self._lifted: dict[Piece, str] = {}
        self._pending: list[Piece] = []

        def onward(statement: Statement) -> list[control.Point]:
            leaving = exits[id(statement)]
            return [self._entries[p] for p in (leaving.jump, leaving.then) if p]

        graph = control.Graph(onward, converted=True)
        self._entries = {piece: graph.point() for piece in pieces}
        self._starts = {piece: graph.add(piece.body) for piece in pieces}
        for piece, entry in self._entries.items():
            entry.following.append(self._starts[piece])
            entry.kills.update([piece.parameter.name.value] if piece.parameter else [])
        self._live = graph.live()
        self._body = body

    def write(self, name: str, parameters: list[str]) -> list[cst.FunctionDef]:
        """The function, then its loops and join points."""
        functions = [self._function(name, parameters, self._body)]
        for piece in self._pending:
            function = self._function(
                self._lifted[piece], self._needs(piece), piece.body
            )
            functions.append(
                comments.with_origin(function, comments.origin(piece.source))
            )
        return functions

    def _function(
        self, name: str, parameters: list[str], body: Block
    ) -> cst.FunctionDef:
        return self._header(
            name, parameters, declaring("global", self._globals, self._block(body, 0))
        )

    def _needs(self, piece: Piece) -> list[str]:
        live = self._live[self._starts[piece]]
        return [name for name in self._own if name in live]

    def _block(self, statements: Block, depth: int) -> Block:
        result: Block = []
        for statement in statements:
            if id(statement) in self._exits:
                result += self._exit(statement, self._exits[id(statement)], depth)
            elif clauses(statement) and cst.Return in control.jumps_out([statement]):
                inner = depth + 1 + isinstance(statement, cst.Match)
                result.append(
                    map_blocks(statement, lambda c: self._block(body_of(c), inner))
                )
            else:
                result.append(statement)
        return result

    def _exit(self, statement: Statement, leaving: Exit, depth: int) -> Block:
        names, jump = self._names, leaving.jump
        plain = not (leaving.then or leaving.unguards or leaving.leaves)
        if jump and jump.uses == 1 and plain and depth < _DEEPEST:
            first, *rest = self._block(jump.body, depth)
            return [comments.above(first, comments.remarks(statement)), *rest]
        k: Expression = cst.Name(names["k"])
        for _ in range(leaving.unguards):
            k = nodes.call(names["unguard"], k)
        before: Block = []
        if leaving.then:
            before.append(self._continuation(leaving.then, depth))
            nested = before[0].name.value
            k = nodes.call(names["guard"], nested, k) if jump else nested
        if jump:
            tail = self._jump(jump, k)
        elif leaving.call:
            tail = nodes.call(leaving.call.func, *nodes.arguments(leaving.call), k)
        else:
            tail = nodes.call(k, leaving.value)
        for _ in range(leaving.leaves):
            tail = nodes.call(names["Leave"], cst.Lambda(cst.Parameters(), tail))
        if not before:
            return comments.in_place_of(statement, [nodes.returns(tail)])
        last = nodes.returns(tail).with_changes(
            trailing_whitespace=statement.trailing_whitespace
        )
        last = last.with_changes(leading_lines=statement.leading_lines)
        return [comments.with_origin(before[0], comments.origin(statement)), last]

    def _jump(self, piece: Piece, k: Expression) -> Expression:
        if piece not in self._lifted:
            self._lifted[piece] = self._name_piece(piece, True)
            self._pending.append(piece)
        return nodes.call(self._lifted[piece], *self._needs(piece), k)

    def _continuation(self, piece: Piece, depth: int) -> Any:
        name = self._name_piece(piece, False)
        if depth < _DEEPEST or piece.kind == "handler":
            body = self._block(piece.body, depth + 1)
        else:
            body = [nodes.returns(self._jump(piece, self._names["k"]))]
        assert piece.parameter is not None
        inherited = set(self._needs(piece)) - {piece.parameter.name.value}
        body = declaring(
            "global", self._globals, declaring("nonlocal", inherited, body)
        )
        return nodes.define(name, [piece.parameter], body)
