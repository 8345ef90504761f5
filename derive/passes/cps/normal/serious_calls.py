"""Serious calls in normal form: positional if the target is certain, else through `call`."""

from __future__ import annotations

from collections.abc import Sequence

import libcst as cst

from derive.analysis.scopes import Scope
from derive.passes.cps.normal import operands
from derive.passes.cps.normal.emitter import Emitter
from derive.rewriting import tails
from derive.syntax import nodes
from derive.syntax.nodes import Expression
from derive.syntax.walk import Function


def serious_call(emitter: Emitter, node: cst.Call) -> cst.Call:
    target = direct_target(emitter, node, node.args)
    if target is not None:
        shuffled = _reorders(target.definition, node.args)
        arguments = operands.arguments(emitter, node.args, all_steady=shuffled)
        return finish(emitter, node, target, arguments)
    # A lone `*iterable` is unpacked after the keywords are evaluated.
    late = _has_lone_star(node.args) and len(node.args) > 1
    late = late and not all(emitter.is_steady(a.value) for a in node.args)
    function, arguments = operands.call_parts(emitter, node.func, node.args, late)
    return finish(emitter, node, function, arguments)


def _has_lone_star(args: Sequence[cst.Arg]) -> bool:
    return [a.star for a in operands.by_kind(args)[0]] == ["*"]


def direct_target(
    emitter: Emitter, node: cst.Call, args: Sequence[cst.Arg]
) -> Scope | None:
    """The function that the call at `node` surely calls, if these arguments surely fit it."""
    analysis = emitter.setting.analysis
    target = analysis.certain_target(analysis.calls[id(node)])
    if target is None or target not in analysis.serious:
        return None
    return None if bind(target.definition, args) is None else target


def finish(
    emitter: Emitter,
    source: cst.Call,
    function: Scope | Expression,
    arguments: Sequence[cst.Arg],
) -> cst.Call:
    """The call, bar its continuation. `function` is a direct target or an expression."""
    if isinstance(function, Scope):
        name = emitter.setting.lifted[function]
        values = bind(function.definition, arguments) or []
    else:
        name = emitter.names["call"]
        values = _packed(emitter, function, arguments)
    called = cst.Name(name)
    emitter.written[called] = source
    return nodes.call(called, *values)


def _packed(
    emitter: Emitter, function: Expression, arguments: Sequence[cst.Arg]
) -> list[Expression]:
    positional, keywords = operands.by_kind(arguments)
    params = emitter.function.definition.params

    def passes_on(given: list[cst.Arg], own: str | None) -> bool:
        """Whether these are just the function's own `*args` or `**kwargs`, never rebound."""
        if own is None or emitter.function.bindings[own] != 1:
            return False
        return [a.star and nodes.name_of(a.value) for a in given] == [own]

    args, kwargs = (
        param.name.value if isinstance(param, cst.Param) else None
        for param in (params.star_arg, params.star_kwarg)
    )
    sole = positional[0] if _has_lone_star(arguments) else None
    spreading = sole is not None and not passes_on(positional, args)
    passed_on = passes_on(keywords, kwargs)
    merging = any(a.star for a in keywords) and not passed_on
    if spreading or merging:
        function = emitter.steady(function, "callee")

    packed: Expression = sole.value if sole else nodes.tuple_of(positional)
    if spreading:
        packed = nodes.call(emitter.names["spread"], function.deep_clone(), packed)
    named: Expression
    if merging:
        named = operands.merged(emitter, function, keywords)
    else:
        named = keywords[0].value if passed_on else operands.dictionary(keywords)
    return [function, packed, named]


def _reorders(function: Function, args: Sequence[cst.Arg]) -> bool:
    """Whether the parameters come in another order than the arguments are written."""
    names = nodes.parameter_names(function)
    keywords = [a.keyword.value for a in args if a.keyword]
    places = [names.index(k) if k in names else len(names) for k in keywords]
    return places != sorted(places)


def bind(function: Function, args: Sequence[cst.Arg]) -> list[Expression] | None:
    """One expression for each parameter of a top-level function; None if that is not sure."""
    params = function.params
    fixed = [*params.posonly_params, *params.params]
    positional, named = operands.by_kind(args)
    keywords = {a.keyword.value: a for a in args if a.keyword}
    variadic = isinstance(params.star_arg, cst.Param)
    if any(a.star for a in (*positional[: len(fixed)], *named)):
        return None
    if len(positional) > len(fixed) and not variadic or _has_lone_star(args):
        return None
    values = [a.value for a in positional[: len(fixed)]]
    for param in [*fixed[len(values) :], params.star_arg, *params.kwonly_params]:
        if not isinstance(param, cst.Param):
            continue
        by_name = param not in params.posonly_params
        if param is params.star_arg:
            values.append(nodes.tuple_of(positional[len(fixed) :]))
        elif by_name and param.name.value in keywords:
            values.append(keywords.pop(param.name.value).value)
        elif param.default and isinstance(function, cst.FunctionDef):
            values.append(tails.default_of(function, param))
        else:
            return None
    if params.star_kwarg is None:
        return None if keywords else values
    repeated = any(param.name.value in keywords for param in params.params)
    return None if repeated else [*values, operands.dictionary(list(keywords.values()))]
