"""A continuation with a name becomes the statements that follow the call.

`def then(v): rest` and `return then(e)` are `v = e` and `rest`. Where several branches end
in `then`, each assigns, and `rest` is written once, after them all.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.provisional import Provisional
from derive.reverse.remains import as_comments
from derive.reverse.single_uses import close_up
from derive.rewriting.tails import map_returns, returns_in
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import DEFINITIONS, clauses, map_blocks, rewrite, walk


def sequenced(tree: Any, names: Provisional) -> Any:
    def leave(_: Any, node: Any) -> Any:
        if not isinstance(node, cst.FunctionDef):
            return node
        return _Sequencer(node, names).result()

    return rewrite(tree, leave)


class _Sequencer:
    def __init__(self, function: cst.FunctionDef, names: Provisional) -> None:
        self.function, self.names = function, names
        self.globals: set[str] = set()

    def result(self) -> Any:
        body = self._block(body_of(self.function))
        if self.globals:
            docstring, rest = nodes.split_docstring(body)
            declaration = nodes.statement(f"global {', '.join(sorted(self.globals))}")
            body = [*docstring, declaration, *rest]
        return nodes.with_body(self.function, body)

    def _block(self, statements: Sequence[Statement]) -> Block:
        rest: Block = []
        for statement in reversed(statements):
            if not isinstance(statement, control.GUARDED):
                statement = map_blocks(statement, lambda c: self._block(body_of(c)))
            inlined = self._inlined(statement, rest) if _is_plain(statement) else None
            rest = inlined or [statement, *rest]
        return rest

    def _inlined(self, inner: Any, rest: Block) -> Block | None:
        name = inner.name.value
        ends = [end for end in returns_in(rest) if nodes.callee(end) == name]
        count = len(inner.params.params)
        if (
            not ends
            or control.falls_through(rest)
            or control.jumps_out(rest) != {cst.Return}
            or len(ends) != sum(use.name == name for use in variables.uses(rest))
            or name in variables.mentioned(inner.body)
            or name in variables.read(_others(self.function, inner))
            or not all(nodes.is_positional(e) and len(e.args) == count for e in ends)
        ):
            return None
        declared = variables.declared(inner.body, cst.Global)
        if declared & variables.local_variables(self.function):
            return None
        inner = self.names.apart(inner)
        body = [s for s in body_of(inner) if not isinstance(nodes.small(s), cst.Global)]
        docstring, body = nodes.split_docstring(body)
        if control.falls_through(body):
            body.append(nodes.returns("None"))
        remarks = comments.remarks(inner) + as_comments(docstring)

        def bindings(line: Statement) -> Block:
            values = nodes.arguments(nodes.returned(line))
            pairs = zip(nodes.parameter_names(inner), values, strict=True)
            read = variables.read(body)
            new = [
                nodes.assign(name, value) if name in read else nodes.evaluates(value)
                for name, value in pairs
                if name in read or not _is_idle(value)
            ]
            return comments.in_place_of(line, new)

        def spliced(line: Statement) -> Block:
            if nodes.returned(line) is not ends[0]:
                return [line]
            return [*bindings(line), *after]

        after = [comments.above(close_up(body[0]), remarks), *body[1:]]
        if len(ends) == 1:
            new = map_returns(rest, spliced)
        elif len(ends) == len(returns_in(rest)) and (tree := _structured(rest)):
            new = map_returns(tree, lambda s: bindings(s) or [nodes.statement("pass")])
            new += after
        else:
            return None
        self.globals |= declared
        return [close_up(new[0]), *new[1:]]


def _is_idle(value: Any) -> bool:
    return isinstance(value, cst.Name) or nodes.is_constant(value)


def _is_plain(node: Statement) -> bool:
    if not isinstance(node, cst.FunctionDef) or node.decorators or node.asynchronous:
        return False
    params = nodes.parameters(node)
    bound_to_it = (cst.Yield, cst.Nonlocal)
    return (
        len(params) == len(node.params.params)
        and not any(param.default for param in params)
        and not any(isinstance(n, bound_to_it) for n in walk(node.body, DEFINITIONS))
    )


def _others(function: Any, inner: Any) -> list[Any]:
    """The closures written before `inner`, which could call it by name."""
    found = []
    for node in walk(function.body, DEFINITIONS):
        if node is inner:
            break
        if isinstance(node, DEFINITIONS):
            found.append(node)
    return found


def _structured(statements: Block) -> Block | None:
    """The same code with each `return` last in its branch, if none need be copied."""
    for index, first in enumerate(statements):
        if nodes.small(first) or not returns_in([first]):
            continue
        rest = statements[index + 1 :]
        if not isinstance(first, (cst.If, cst.Match)):
            return None
        first = _closed(first, rest) if rest else first
        bodies = {id(c): _structured(body_of(c)) for c in clauses(first)}
        if first is None or not all(bodies.values()):
            return None
        return [*statements[:index], _refilled(first, bodies)]
    return statements


def _closed(choice: Any, rest: Block) -> Any:
    """A choice whose branches all leave, with what follows it as its last branch."""
    arms = clauses(choice)
    if any(control.falls_through(body_of(arm)) for arm in arms):
        return None
    if isinstance(choice, cst.Match):
        default = patterns.case(patterns.capture(None), rest)
        return choice.with_changes(cases=[*arms, default])
    closed = nodes.branch(arms[-1].test, rest, rest).orelse
    for arm in reversed(arms):
        closed = arm.with_changes(orelse=closed)
    return closed


def _refilled(choice: Any, bodies: dict[int, Any]) -> Any:
    return map_blocks(choice, lambda clause: bodies[id(clause)])
