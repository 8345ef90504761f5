"""The normalizer's last step: its Python as the steps that cutting takes, or no result.

Until here the normal form is spelled in Python, so that renaming and cells, which other
passes share, can work on it. The clauses of a `try`, and the protocol of a `with`, become
plain tests of the exception.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import libcst as cst

from derive.analysis import control
from derive.passes.cps import intermediate as form
from derive.rewriting.names import Names, Temporaries
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import Expression, Statement, clauses


class Recognizer:
    """`written` has the author's call behind each serious call, by the name that it calls."""

    def __init__(
        self,
        written: Mapping[cst.Name, cst.Call],
        is_plain_exception: Callable[[Expression], bool],
        names: Names,
        temporaries: Temporaries,
    ) -> None:
        self._written = written
        self._is_plain_exception = is_plain_exception
        self._names = names
        self._temporaries = temporaries
        self._errors: list[str] = []
        """The name of an exception that is caught inside this many `except` blocks."""
        self._lowered: set[int] = set()
        self._made: Block = []
        """Keeps alive what is made here, so that no identity is used twice."""

    def steps(self, body: Block, lowered: set[int]) -> form.Steps:
        """`lowered` is the extent of what must be cut."""
        self._lowered = set(lowered)
        return self._block(body, 0)

    def _block(self, statements: Sequence[Statement], depth: int) -> form.Steps:
        return [self._step(statement, depth) for statement in statements]

    def _step(self, statement: Statement, depth: int) -> form.Step:
        if id(statement) in self._lowered:
            return self._cut_step(statement, depth)
        if (value := nodes.returned(statement)) is not None:
            return form.Return(statement, value)
        if isinstance(jump := nodes.small(statement), (cst.Break, cst.Continue)):
            return form.Break(statement, type(jump))
        if control.jumps_out([statement]):
            return form.Fork(statement, self._arms(statement, depth))
        return form.Plain(statement)

    def _arms(self, statement: Statement, depth: int) -> list[form.Steps]:
        return [self._block(body_of(clause), depth) for clause in clauses(statement)]

    def _cut_step(self, statement: Statement, depth: int) -> form.Step:
        match nodes.small(statement) or statement:
            case cst.Return(value=cst.Call(func=cst.Name() as name) as call):
                return form.TailCall(statement, call, self._written[name])
            case cst.Expr(value=cst.Call(func=cst.Name() as name) as call):
                return form.Call(statement, call, self._written[name])
            case cst.Assign([only], cst.Call(func=cst.Name() as name) as call):
                return form.Call(statement, call, self._written[name], only.target)
            case cst.AnnAssign(target, kind, cst.Call(func=cst.Name() as name) as call):
                return form.Call(statement, call, self._written[name], target, kind)
            case cst.If() | cst.Match():
                return form.Choice(statement, self._arms(statement, depth))
            case cst.While() as loop:
                otherwise = self._block(body_of(loop.orelse), depth)
                return form.Loop(loop, self._block(body_of(loop), depth), otherwise)
            case cst.Try() | cst.With() as guarded:
                return self._guarded(guarded, depth)
        raise AssertionError(f"not in normal form: {nodes.code(statement)}")

    def _guarded(self, statement: cst.Try | cst.With, depth: int) -> form.Guarded:
        if depth == len(self._errors):
            self._errors.append(self._temporaries.take("error", "exception", "raised"))
        error, origin = self._errors[depth], comments.origin(statement)
        reraise = comments.with_origin(nodes.statement(f"raise {error}"), origin)
        cleanup: Block | None = None
        otherwise: Block = []
        caught: Block
        if isinstance(statement, cst.With):
            marker = statement.items[0].item
            assert nodes.is_call(marker, self._names["enter_with"])
            leave = nodes.code(marker.args[0].value)
            cleanup = [nodes.statement(f"{leave}(None, None, None)")]
            details = f"{self._names['type']}({error}), {error}, {error}.__traceback__"
            refused = nodes.expression(f"not {leave}({details})")
            caught = [nodes.branch(refused, [reraise])]
        elif statement.finalbody:
            cleanup = body_of(statement.finalbody)
            caught = [*cleanup, reraise]
        else:
            caught = self._tests(statement.handlers, error, reraise)
            otherwise = body_of(statement.orelse)
        return form.Guarded(
            statement,
            self._block(body_of(statement), depth),
            error,
            self._block(caught, depth + 1),
            self._block(otherwise, depth),
            None if cleanup is None else self._block(cleanup, depth),
        )

    def _tests(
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
            choice = nodes.branch(test, body, result)
            choice = comments.above(choice, handler.leading_lines)
            if any(id(line) in self._lowered for line in (*body, *result)):
                self._lowered.add(id(choice))
                self._made.append(choice)
            result = [choice]
        return result
