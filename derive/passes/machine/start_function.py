"""`start`, which gives the first state of a call.

Where every entry is a top-level function or a record, a table of them will do.
"""

from __future__ import annotations

from collections.abc import Mapping

import libcst as cst

from derive.analysis import variables
from derive.passes.machine.rule_language import Source
from derive.rewriting import tails
from derive.rewriting.names import Names
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import walk


def define(
    source: Source, first_states: Mapping[int, Expression], resumes: bool
) -> cst.FunctionDef:
    """`first_states` are by the identity of a call. It `resumes` if `Continue` is a state."""
    names, table = source.names, _table(source, first_states)
    take = names.temporaries(variables.mentioned(table)).take
    function, args, kwargs, first = map(
        take, ("function", "args", "kwargs", "first_state")
    )
    given = f"*{args}, **{kwargs}"
    lines = [f"if {function} in {first}:\n    return {first}[{function}]({given})"]
    if source.closures:
        kind = f"{names['type']}({function})"
        lines.append(
            f"if {kind} in {first}:\n    return {first}[{kind}]({function}, {given})"
        )
    if resumes:
        lines.append(
            f"return {names['Continue']}({names['Halt']}(), {function}({given}))"
        )
    else:
        lines.append(f"return {names['Done']}({function}({given}))")
    typed = "" if names.private else f": {names['Any']}"
    header = (
        f"{names['start']}({function}{typed}, /, *{args}{typed}, **{kwargs}{typed})"
    )
    docstring = '"""The first state of the call `function(*args, **kwargs)`."""'
    body = [nodes.statement(docstring), nodes.assign(first, table)]
    return giving_state(header, [*body, *map(nodes.statement, lines)], names)


def giving_state(header: str, body: Block, names: Names) -> cst.FunctionDef:
    result = f"{names['State']} | {names['Done']}"
    function = nodes.statement(f"def {header} -> {result}:\n    pass")
    return nodes.with_body(cst.ensure_type(function, cst.FunctionDef), body)


def _table(source: Source, first_states: Mapping[int, Expression]) -> cst.Dict:
    rows = []
    for statement in source.outside:
        if isinstance(statement, (cst.FunctionDef, cst.ClassDef)):
            is_record = tails.has_base(statement, source.names["Closure"])
            entry = body_of(statement)[-1] if is_record else statement
            states = (first_states.get(id(node)) for node in walk(entry))
            if type(entry) is cst.FunctionDef and (
                state := next(filter(None, states), None)
            ):
                maker = cst.Lambda(_untyped(entry), state)
                rows.append(cst.DictElement(cst.Name(statement.name.value), maker))
    return cst.Dict(rows)


def _untyped(function: cst.FunctionDef) -> cst.Parameters:
    """The parameters of a function, for a lambda that shares its defaults."""

    def plain(param: cst.Param) -> cst.Param:
        default = tails.default_of(function, param) if param.default else None
        return cst.Param(cst.Name(param.name.value), default=default, star=param.star)

    params, star = function.params, function.params.star_arg
    return cst.Parameters(
        list(map(plain, params.params)),
        plain(star) if isinstance(star, cst.Param) else cst.MaybeSentinel.DEFAULT,
        list(map(plain, params.kwonly_params)),
        plain(params.star_kwarg) if params.star_kwarg else None,
        list(map(plain, params.posonly_params)),
    )
