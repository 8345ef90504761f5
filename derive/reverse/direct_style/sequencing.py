"""A continuation with a name becomes the statements that follow the call.

`def then(v): rest` and `return then(e)` are `v = e` and `rest`. Where several branches end
in `then`, each assigns, and `rest` is written once, after them all.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.provisional import Provisional
from derive.reverse.remains import as_comments
from derive.reverse.single_uses import close_up
from derive.rewriting.substitution import undeclared
from derive.rewriting.tails import map_returns, returns_in
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import (
    DEFINITIONS,
    clauses,
    holds,
    map_blocks,
    rewrite_each,
    walk,
)


def sequenced(statement: Statement, names: Provisional) -> Statement:
    return rewrite_each(
        statement, cst.FunctionDef, lambda _, f: _Sequencer(f, names).result()
    )


class _Sequencer:
    def __init__(self, function: cst.FunctionDef, names: Provisional) -> None:
        self.function, self.names = function, names
        self.globals: set[str] = set()

    def result(self) -> cst.FunctionDef:
        docstring, body = nodes.split_docstring(self._block(body_of(self.function)))
        if self.globals:
            body.insert(0, nodes.statement(f"global {', '.join(sorted(self.globals))}"))
        return nodes.with_body(self.function, docstring + body)

    def _block(self, statements: Sequence[Statement]) -> Block:
        rest: Block = []
        for statement in reversed(statements):
            if not isinstance(statement, control.GUARDED):
                statement = map_blocks(statement, lambda c: self._block(body_of(c)))
            inlined = None
            if isinstance(statement, cst.FunctionDef) and _is_plain(statement):
                inlined = self._inlined(statement, rest)
            rest = inlined or [statement, *rest]
        return rest

    def _inlined(self, inner: cst.FunctionDef, rest: Block) -> Block | None:
        name, count = inner.name.value, len(inner.params.params)
        ends = [end for end in returns_in(rest) if nodes.is_call(end, name)]
        declared = variables.declared(inner.body, cst.Global)
        if (
            not ends
            or control.falls_through(rest)
            or control.jumps_out(rest) != {cst.Return}
            or len(ends) != sum(use.name == name for use in variables.uses(rest))
            or name in variables.mentioned(inner.body)
            or name in variables.read(_earlier_closures(self.function, inner))
            or not all(nodes.is_positional(e) and len(e.args) == count for e in ends)
            or declared & variables.local_variables(self.function)
        ):
            return None
        inner = self.names.apart(inner)
        docstring, body = nodes.split_docstring(
            undeclared(body_of(inner), (cst.Global,))
        )
        if control.falls_through(body):
            body.append(nodes.returns("None"))
        remarks = comments.remarks(inner) + as_comments(docstring)
        after = comments.above_first([close_up(body[0]), *body[1:]], remarks)
        read = variables.read(body)

        def jump(line: Statement, then: Block) -> Block:
            """What a call of `inner` comes down to, before its body `then` runs."""
            end = nodes.returned(line)
            if not nodes.is_call(end, name):
                return [line]
            bindings = [
                nodes.assign(param, value) if param in read else nodes.evaluates(value)
                for param, value in zip(
                    nodes.parameter_names(inner), nodes.arguments(end)
                )
                if param in read
                or not (nodes.name_of(value) or nodes.is_constant(value))
            ]
            return comments.in_place_of(line, bindings) + then or [
                nodes.statement("pass")
            ]

        if len(ends) == 1:
            new = map_returns(rest, lambda line: jump(line, after))
        elif len(ends) == len(returns_in(rest)) and (tree := _structured(rest)):
            new = map_returns(tree, lambda line: jump(line, [])) + after
        else:
            return None
        self.globals |= declared
        return [close_up(new[0]), *new[1:]]


def _is_plain(function: cst.FunctionDef) -> bool:
    params = nodes.parameters(function)
    return (
        not (function.decorators or function.asynchronous)
        and len(params) == len(function.params.params)
        and not any(param.default for param in params)
        and not holds(function.body, cst.Yield, cst.Nonlocal, opaque=DEFINITIONS)
    )


def _earlier_closures(
    function: cst.FunctionDef, inner: cst.FunctionDef
) -> list[cst.CSTNode]:
    """The closures written before `inner`, which could call it by name."""
    before = takewhile(lambda node: node is not inner, walk(function.body, DEFINITIONS))
    return [node for node in before if isinstance(node, DEFINITIONS)]


def _structured(statements: Block) -> Block | None:
    """The same code with each `return` last in its branch, if none need be copied."""
    choices = (s for s in statements if not nodes.small(s) and returns_in([s]))
    choice = next(choices, None)
    if choice is None:
        return statements
    if not isinstance(choice, (cst.If, cst.Match)):
        return None
    index = statements.index(choice)
    if rest := statements[index + 1 :]:
        if any(control.falls_through(body_of(arm)) for arm in clauses(choice)):
            return None
        choice = _closed(choice, rest)
    bodies = {clause: _structured(body_of(clause)) or [] for clause in clauses(choice)}
    if not all(bodies.values()):
        return None
    return [*statements[:index], map_blocks(choice, bodies.__getitem__)]


def _closed(choice: cst.If | cst.Match, rest: Block) -> cst.If | cst.Match:
    """A choice whose branches all leave, with what follows it as its last branch."""
    if isinstance(choice, cst.Match):
        default = patterns.case(patterns.capture(None), rest)
        return choice.with_changes(cases=[*choice.cases, default])
    if isinstance(choice.orelse, cst.If):
        return choice.with_changes(orelse=_closed(choice.orelse, rest))
    last = choice.orelse or nodes.branch(choice.test, rest, rest).orelse
    return choice.with_changes(orelse=last)
