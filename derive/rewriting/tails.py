"""Finding and replacing the tail calls of code in continuation-passing style."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeGuard

import libcst as cst

from derive.rewriting.names import Names
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import clauses, map_blocks


def takes_continuation(
    node: cst.CSTNode | None, names: Names
) -> TypeGuard[cst.FunctionDef]:
    return type(node) is cst.FunctionDef and names["k"] in nodes.parameter_names(node)


def map_returns(
    statements: Sequence[Statement], change: Callable[[Statement], Block]
) -> Block:
    """Replace each `return` of a body, but none of a function inside it."""
    result: Block = []
    for statement in statements:
        if nodes.returned(statement) is not None:
            result += change(statement)
        elif clauses(statement):
            result.append(
                map_blocks(statement, lambda c: map_returns(body_of(c), change))
            )
        else:
            result.append(statement)
    return result


def replace_tails(
    statements: Sequence[Statement], change: Callable[[Expression], Block | None]
) -> Block:
    """Put what `change` makes of a returned value, unless None, in place of its `return`.

    The new statements keep its origin and its comments.
    """

    def site(statement: Statement) -> Block:
        tail = nodes.returned(statement)
        made = change(tail) if tail else None
        return [statement] if made is None else comments.in_place_of(statement, made)

    return map_returns(statements, site)


def returns_in(statements: Sequence[Statement]) -> list[Expression]:
    """What the `return` statements of a body return."""
    found = []
    pending = list(statements)[::-1]
    while pending:
        statement = pending.pop()
        if (value := nodes.returned(statement)) is not None:
            found.append(value)
        for clause in reversed(clauses(statement)):
            pending += reversed(body_of(clause))
    return found


def has_base(node: cst.CSTNode | None, base: str) -> TypeGuard[cst.ClassDef]:
    bases = node.bases if type(node) is cst.ClassDef else ()
    return any(nodes.name_of(given.value) == base for given in bases)


def fields_of(node: cst.ClassDef) -> list[str]:
    lines = map(nodes.small, body_of(node))
    return [
        nodes.code(line.target) for line in lines if isinstance(line, cst.AnnAssign)
    ]


def records_of(module: cst.Module, base: str) -> dict[str, list[str]]:
    """The fields of each class with this base."""
    return {s.name.value: fields_of(s) for s in module.body if has_base(s, base)}


def default_of(function: cst.FunctionDef, param: cst.Param) -> Expression:
    """A default of a top-level function: the very value that its `def` computed."""
    if param.default and nodes.is_constant(param.default):
        return param.default.deep_clone()
    name, params = function.name.value, function.params
    if any(param is p for p in params.kwonly_params):
        return nodes.expression(f"{name}.__kwdefaults__[{param.name.value!r}]")
    defaulted = [p for p in (*params.posonly_params, *params.params) if p.default]
    index = next(n for n, p in enumerate(defaulted) if p is param)
    return nodes.expression(f"{name}.__defaults__[{index}]")
