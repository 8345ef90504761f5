"""Taking the continuations out of the calls: `f(x, c)` becomes `c(f(x))`, and `k(v)`, `v`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.declarations import Declarations
from derive.reverse import totality
from derive.reverse.direct_style.passing import Continuations, Passing, carriers
from derive.reverse.order import is_inert
from derive.reverse.provisional import Provisional
from derive.reverse.refusal import Irreversible
from derive.rewriting.substitution import substitute
from derive.rewriting.tails import replace_tails
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import Function, map_blocks, rewrite_each, walk


class Translation:
    def __init__(
        self,
        module: cst.Module,
        found: Continuations,
        names: Provisional,
        declared: Declarations,
    ) -> None:
        self.found, self.names, self.declared = found, names, declared
        self._unions = totality.unions(module)
        self._translated = names.for_each(found.parameter)

    def top_level(self, statement: Statement) -> Statement:
        takers = self.found.parameter
        if isinstance(statement, cst.FunctionDef) and statement.name.value in takers:
            statement = self._without_continuation(statement)
        elif not any(map(self.found.passing, walk(statement))):
            return statement
        statement = rewrite_each(statement, cst.FunctionDef, self._entry)
        statement = rewrite_each(statement, cst.Call, self._inner_call)
        return substitute(statement, {v: n for n, v in self._translated.items()})

    def _without_continuation(self, function: cst.FunctionDef) -> cst.FunctionDef:
        k = self.found.parameter[function.name.value]
        if closure := self.found.makers.get(function.name.value):
            function = _uncurried(function, self.names.apart(closure))
        function = self._function(function, k, carriers(function, k))
        return function.with_changes(params=_without(function.params, k))

    def _function(
        self, function: cst.FunctionDef, k: str, held: set[str]
    ) -> cst.FunctionDef:
        """Translate a body all of whose paths end in `k`, or in one of the `held` names."""

        def block(statements: Block) -> Block:
            return [new for old in statements for new in one(old)]

        def one(old: Statement) -> Block:
            target, value = nodes.sides(old)
            if isinstance(old, cst.FunctionDef) and old.name.value in held:
                return [self._function(old, k, held)]
            if isinstance(target, cst.Name) and target.value in held and value:
                return comments.in_place_of(old, self._defined(target.value, value, k))
            if result := nodes.returned(old):
                return comments.in_place_of(old, self._tail(result, k))
            return [map_blocks(old, lambda clause: block(body_of(clause)))]

        body = block(body_of(function))
        if control.falls_through(body) and not totality.is_total(
            function, self._unions
        ):
            body.append(nodes.statement(totality.NO_RULE))
        return nodes.with_body(function, body)

    def _entry(self, _: cst.CSTNode, function: cst.FunctionDef) -> cst.FunctionDef:
        """A function with no continuation of its own may supply one."""

        def change(tail: Expression) -> Block | None:
            supplies = self.found.passing(tail) and not self.found.making(tail)
            return self._tail(tail, None) if supplies else None

        return nodes.with_body(function, replace_tails(body_of(function), change))

    def _inner_call(self, _: cst.CSTNode, call: cst.Call) -> cst.Call:
        passing = self.found.passing(call)
        if passing is None:
            return call
        given = passing.continuation
        is_final = self.found.is_final(given)
        if self.found.making(call) or not (is_final or is_inert(given, self.declared)):
            raise Irreversible(
                "a continuation is made here, outside a tail call", given
            )
        direct = self._direct(passing)
        return direct if is_final else nodes.call(given, direct)

    def _direct(self, passing: Passing, *more: cst.Arg) -> cst.Call:
        """The call without its continuation, under a name that says it is translated."""
        args = [*passing.others, *more]
        if "#" not in "".join(map(nodes.code, args)):
            comma, tight = cst.MaybeSentinel.DEFAULT, cst.SimpleWhitespace("")
            args = [
                a.with_changes(comma=comma, whitespace_after_arg=tight) for a in args
            ]
        return nodes.call(self._translated[passing.function], *args)

    def _tail(self, node: Expression, k: str | None) -> Block:
        before: Block = []
        if k and isinstance(node, cst.IfExp):
            then, otherwise = self._tail(node.body, k), self._tail(node.orelse, k)
            one, other = nodes.returned(then[0]), nodes.returned(otherwise[0])
            if one and other:
                choice = nodes.expression("{} if {} else {}", one, node.test, other)
                return [nodes.returns(choice)]
            return [nodes.branch(node.test, then), *otherwise]
        if passing := self.found.passing(node):
            if not is_inert(passing.continuation, self.declared):
                passing = self._prepared_call(passing, before)
            return before + self._give(passing.continuation, self._direct(passing), k)
        match node:
            case cst.Call(function, [cst.Arg(value, None, star="")]) if k:
                function = self._prepared(function, before)
                return before + self._give(function, value, k)
        return [nodes.returns(node)]

    def _prepared(self, node: Expression, before: Block) -> Expression:
        """A continuation whose operands, which run before it does, are named in `before`."""
        if isinstance(node, cst.Lambda):
            params = list(node.params.params)
            for index, param in enumerate(params):
                if param.default:
                    default = self._named(param.default, param.name.value, before)
                    params[index] = param.with_changes(default=default)
            return node.with_changes(params=node.params.with_changes(params=params))
        passing = self.found.passing(node)
        return self._prepared_call(passing, before).call if passing else node

    def _prepared_call(self, passing: Passing, before: Block) -> Passing:
        wanted = nodes.parameter_names(self.found.functions[passing.function])
        args: list[cst.Arg] = []
        for arg, name in zip(passing.call.args, chain(wanted, repeat("value"))):
            if len(args) == passing.position:
                value = self._prepared(arg.value, before)
            else:
                value = self._named(arg.value, name, before)
            args.append(arg.with_changes(value=value))
        return replace(passing, call=passing.call.with_changes(args=args))

    def _named(self, value: Expression, wanted: str, before: Block) -> Expression:
        if is_inert(value, self.declared):
            return value
        name = self.names.new(wanted)
        before.append(nodes.assign(name, value))
        return cst.Name(name)

    def _give(self, function: Expression, value: Expression, k: str | None) -> Block:
        """Statements that pass a value to a continuation, and return what reaches `k`."""
        if nodes.name_of(function) == k if k else self.found.is_final(function):
            return [_returning(value)]
        if isinstance(function, cst.Lambda):
            function = self.names.apart(function)
            first, *others = nodes.parameters(function)
            kept = [nodes.assign(p.name, p.default) for p in others if p.default]
            if len(kept) < len(others):
                raise Irreversible("a continuation takes several values", value)
            bound = nodes.assign(first.name, value)
            if first.name.value not in variables.read(function.body):
                bound = nodes.evaluates(value)
            return [*kept, bound, *self._tail(function.body, k)]
        if making := self.found.making(function):
            if any(arg.keyword for arg in making.others):
                raise Irreversible("a continuation is made with keywords", function)
            (wanted,) = nodes.parameter_names(self.found.makers[making.function])
            name = self.names.new(wanted)
            call = self._direct(making, cst.Arg(cst.Name(name)))
            return [
                nodes.assign(name, value),
                *self._give(making.continuation, call, k),
            ]
        return [nodes.returns(nodes.call(function, value))]

    def _defined(self, name: str, function: Expression, k: str) -> Block:
        """`name = continuation` as a `def`."""
        before: Block = []
        function = self._prepared(function, before)
        if not isinstance(function, cst.Lambda) or variables.outer_parts(function):
            # A `def` reads its variables late, so it is given copies.
            local = variables.read(function) - {k, *self.found.functions}
            copies = self.names.for_each(local)
            before += [nodes.assign(new, old) for old, new in copies.items()]
            function = substitute(function, copies)
        value = self.names.new("value")
        body = self._give(function, cst.Name(value), k)
        return [*before, nodes.define(name, [value], body)]


def _uncurried(maker: cst.FunctionDef, closure: Function) -> cst.FunctionDef:
    """A function that makes a continuation takes that one's value as well."""
    params = [*maker.params.params, *nodes.parameters(closure)]
    docstring, rest = nodes.split_docstring(body_of(maker))
    body = comments.in_place_of(rest[-1], body_of(closure))
    return nodes.with_body(maker, [*docstring, *body]).with_changes(
        params=maker.params.with_changes(params=params),
        returns=nodes.result_annotation(closure),
    )


def _returning(value: Expression) -> Statement:
    """A tuple no longer needs the parentheses that it had as an argument."""
    pair = isinstance(value, cst.Tuple) and len(value.elements) > 1
    if pair and "\n" not in nodes.code(value):
        return nodes.line(cst.Return(nodes.bare(value)))
    return nodes.returns(value)


def _without(params: cst.Parameters, name: str) -> cst.Parameters:
    def plain(param: cst.Param) -> cst.Param:
        if "#" in nodes.code(param):
            return param
        return cst.Param(param.name, param.annotation, default=param.default)

    def kept(group: Sequence[cst.Param]) -> list[cst.Param]:
        return [plain(param) for param in group if param.name.value != name]

    starred = params.star_arg if isinstance(params.star_arg, cst.Param) else None
    return cst.Parameters(
        kept(params.params),
        starred or cst.MaybeSentinel.DEFAULT,
        kept(params.kwonly_params),
        params.star_kwarg,
        kept(params.posonly_params),
    )
