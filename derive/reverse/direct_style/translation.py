"""Taking the continuations out of the calls: `f(x, c)` becomes `c(f(x))`, and `k(v)`, `v`."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.direct_style.discipline import carriers
from derive.reverse.direct_style.parameters import Continuations, is_identity, made_by
from derive.reverse.direct_style.totality import is_total, unions
from derive.reverse.provisional import Provisional
from derive.reverse.refusal import Irreversible
from derive.reverse.single_uses import Order
from derive.rewriting.substitution import substitute
from derive.rewriting.tails import map_returns
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import map_blocks, rewrite, walk

NO_RULE = 'raise TypeError("no rule applies")'
"""A machine stops where no rule applies, but a function would return None and go on."""


class Translation:
    def __init__(self, found: Continuations, names: Provisional, order: Order) -> None:
        self.found, self.names, self.order = found, names, order
        self._unions = unions(found.module)
        self._translated = names.for_each(found.parameter)

    def top_level(self, statement: Statement) -> Statement:
        name = statement.name.value if isinstance(statement, cst.FunctionDef) else ""
        k = self.found.parameter.get(name)
        if k is None and not any(map(self.found.argument, walk(statement))):
            return statement
        if k is not None:
            if closure := made_by(statement):
                statement = self._uncurried(statement, closure)
            statement = self._function(statement, k, carriers(statement, k))
            statement = statement.with_changes(params=_without(statement.params, k))
        statement = rewrite(rewrite(statement, self._entry), self._inner_call)
        return substitute(statement, {v: n for n, v in self._translated.items()})

    def _uncurried(self, maker: Any, closure: Any) -> Any:
        """A function that makes a continuation takes that one's value as well."""
        closure = self.names.apart(closure)
        params = [*maker.params.params, *nodes.parameters(closure)]
        docstring = nodes.split_docstring(body_of(maker))[0]
        body = comments.in_place_of(body_of(maker)[-1], body_of(closure))
        return nodes.with_body(maker, [*docstring, *body]).with_changes(
            params=maker.params.with_changes(params=params),
            returns=getattr(closure, "returns", None),
        )

    def _function(self, function: Any, k: str, held: set[str]) -> Any:
        """Translate a body all of whose paths end in `k`, or in one of the `held` names."""

        def block(statements: Block) -> Block:
            return [new for old in statements for new in one(old)]

        def one(old: Statement) -> Block:
            target, value = nodes.sides(old)
            if isinstance(old, cst.FunctionDef) and old.name.value in held:
                return [self._function(old, k, held)]
            if nodes.name_of(target) in held:
                return comments.in_place_of(old, self._defined(target.value, value, k))
            if (result := nodes.returned(old)) is not None:
                return comments.in_place_of(old, self._tail(result, k))
            return [map_blocks(old, lambda clause: block(body_of(clause)))]

        body = block(body_of(function))
        if control.falls_through(body) and not is_total(function, self._unions):
            body.append(nodes.statement(NO_RULE))
        return nodes.with_body(function, body)

    def _entry(self, _: Any, node: Any) -> Any:
        """A function with no continuation of its own may supply one."""

        def change(old: Statement) -> Block:
            result = nodes.returned(old)
            if self.found.argument(result) is None or self._is_made(result):
                return [old]
            return comments.in_place_of(old, self._tail(result, None))

        if not isinstance(node, cst.FunctionDef):
            return node
        return nodes.with_body(node, map_returns(body_of(node), change))

    def _inner_call(self, _: Any, node: Any) -> Any:
        argument = self.found.argument(node)
        if argument is None:
            return node
        given = argument.value
        plain = self._is_final(given) or self.order.is_inert(given)
        if self._is_made(node) or not plain:
            reason = "a continuation is made here, outside a tail call"
            raise Irreversible(reason, argument.value)
        direct = self._direct(node, [a for a in node.args if a is not argument])
        return direct if self._is_final(given) else nodes.call(given, direct)

    def _direct(self, call: cst.Call, args: list[cst.Arg]) -> cst.Call:
        """The call without its continuation, under a name that says it is translated."""
        if "#" not in "".join(map(nodes.code, args)):
            tight = cst.SimpleWhitespace("")
            args = [
                arg.with_changes(
                    comma=cst.MaybeSentinel.DEFAULT, whitespace_after_arg=tight
                )
                for arg in args
            ]
        return cst.Call(cst.Name(self._translated[nodes.code(call.func)]), args)

    def _is_made(self, node: Expression) -> bool:
        return nodes.callee(node) in self.found.makers and bool(
            self.found.argument(node)
        )

    def _is_final(self, node: Expression) -> bool:
        return is_identity(node) or nodes.name_of(node) in self.found.identities

    def _tail(self, node: Expression, k: str | None) -> Block:
        if k and isinstance(node, cst.IfExp):
            then, otherwise = self._tail(node.body, k), self._tail(node.orelse, k)
            if len(then) == len(otherwise) == 1:
                one, other = (nodes.returned(b[0]) for b in (then, otherwise))
                choice = nodes.expression("{} if {} else {}", one, node.test, other)
                return [nodes.returns(choice)]
            return [nodes.branch(node.test, then), *otherwise]
        if argument := self.found.argument(node):
            before: Block = []
            args = [arg for arg in node.args if arg is not argument]
            if not self.order.is_inert(argument.value):
                node, before = self._prepared(node)
                argument = self.found.argument(node) or argument
                args = [arg for arg in node.args if arg is not argument]
            return before + self._give(argument.value, self._direct(node, args), k)
        if k and len(node.args) == 1 and nodes.is_positional(node):
            function, before = self._prepared(node.func)
            return before + self._give(function, node.args[0].value, k)
        return [nodes.returns(node)]

    def _prepared(self, node: Expression) -> tuple[Expression, Block]:
        """Name the operands of a call and of its continuation, which run before either."""
        before: Block = []

        def named(value: Expression, wanted: str) -> Expression:
            if self.order.is_inert(value):
                return value
            name = self.names.new(wanted)
            before.append(nodes.assign(name, value))
            return cst.Name(name)

        def visit(part: Any) -> Any:
            if isinstance(part, cst.Lambda):
                params = [
                    (
                        p.with_changes(default=named(p.default, p.name.value))
                        if p.default
                        else p
                    )
                    for p in part.params.params
                ]
                return part.with_changes(params=part.params.with_changes(params=params))
            continuation = self.found.argument(part)
            if continuation is None:
                return part
            wanted = nodes.parameter_names(self.found.functions[part.func.value])
            values = [
                visit(arg.value) if arg is continuation else named(arg.value, name)
                for arg, name in zip(part.args, wanted, strict=False)
            ]
            pairs = zip(part.args, values, strict=True)
            return part.with_changes(args=[a.with_changes(value=v) for a, v in pairs])

        return visit(node), before

    def _give(self, function: Expression, value: Expression, k: str | None) -> Block:
        """Statements that pass a value to a continuation, and return what reaches `k`."""
        if nodes.name_of(function) == k if k else self._is_final(function):
            return [_returning(value)]
        if isinstance(function, cst.Lambda):
            function = self.names.apart(function)
            first, *others = nodes.parameters(function)
            if not all(param.default for param in others):
                raise Irreversible("a continuation takes several values", value)
            kept = [nodes.assign(param.name, param.default) for param in others]
            bound = nodes.assign(first.name, value)
            if first.name.value not in variables.read(function.body):
                bound = nodes.evaluates(value)
            return [*kept, bound, *self._tail(function.body, k)]
        if self._is_made(function):
            argument = self.found.argument(function)
            assert argument is not None
            closure = made_by(self.found.functions[function.func.value])
            name = self.names.new(nodes.parameter_names(closure)[0])
            args = [arg for arg in function.args if arg is not argument]
            if any(arg.keyword for arg in args):
                raise Irreversible("a continuation is made with keywords", function)
            call = self._direct(function, [*args, cst.Arg(cst.Name(name))])
            return [nodes.assign(name, value), *self._give(argument.value, call, k)]
        return [nodes.returns(nodes.call(function, value))]

    def _defined(self, name: str, function: Expression, k: str) -> Block:
        """`name = continuation` as a `def`."""
        function, before = self._prepared(function)
        if not isinstance(function, cst.Lambda) or variables.outer_parts(function):
            # A `def` reads its variables late, so it is given copies.
            local = variables.read(function) - {k, *self.found.functions}
            copies = self.names.for_each(local)
            before += [nodes.assign(new, old) for old, new in copies.items()]
            function = substitute(function, copies)
        value = self.names.new("value")
        body = self._give(function, cst.Name(value), k)
        return [*before, nodes.define(name, [value], body)]


def _returning(value: Expression) -> Statement:
    """A tuple no longer needs the parentheses that it had as an argument."""
    pair = isinstance(value, cst.Tuple) and len(value.elements) > 1
    if pair and "\n" not in nodes.code(value):
        return nodes.line(cst.Return(nodes.bare(value)))
    return nodes.returns(value)


def _without(params: cst.Parameters, name: str) -> cst.Parameters:
    def kept(group: Any) -> list[cst.Param]:
        return [
            (
                cst.Param(p.name, p.annotation, default=p.default)
                if "#" not in nodes.code(p)
                else p
            )
            for p in group
            if p.name.value != name
        ]

    starred = params.star_arg if isinstance(params.star_arg, cst.Param) else None
    return cst.Parameters(
        kept(params.params),
        starred or cst.MaybeSentinel.DEFAULT,
        kept(params.kwonly_params),
        params.star_kwarg,
        kept(params.posonly_params),
    )
