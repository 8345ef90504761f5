"""Serious calls in normal form: positional if the target is certain, else through `call`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import libcst as cst

from derive.analysis.scopes import Scope
from derive.rewriting import tails
from derive.syntax import nodes
from derive.syntax.nodes import Expression

if TYPE_CHECKING:
    from derive.passes.cps.normal.expressions import Expressions


def serious_call(emitter: Expressions, node: cst.Call) -> cst.Call:
    target = direct_target(emitter, node, node.args)
    if target is not None:
        shuffled = _reorders(target.node, node.args)
        _, arguments = emitter.arguments(None, node.args, all_steady=shuffled)
        return finish(emitter, node, target, arguments)
    # A lone `*iterable` is unpacked after the keywords are evaluated.
    late = _has_lone_star(node.args) and len(node.args) > 1
    late = late and not all(emitter.is_steady(a.value) for a in node.args)
    function, arguments = emitter.arguments(node.func, node.args, all_steady=late)
    return finish(emitter, node, function, arguments)


def _has_lone_star(args: Sequence[cst.Arg]) -> bool:
    return [a.star for a in args if not a.keyword and a.star != "**"] == ["*"]


def direct_target(
    emitter: Expressions, node: cst.Call, args: Sequence[cst.Arg]
) -> Scope | None:
    """The function that the call at `node` surely calls, if these arguments surely fit it."""
    analysis = emitter.setting.analysis
    target = analysis.certain_target(analysis.calls[id(node)])
    if target in analysis.serious and target and bind(target.node, args) is not None:
        return target
    return None


def finish(
    emitter: Expressions, source: cst.Call, function: Any, arguments: Sequence[cst.Arg]
) -> cst.Call:
    """The call, bar its continuation. `function` is a direct target or an expression."""
    if isinstance(function, Scope):
        name = emitter.setting.lifted[function]
        values = bind(function.node, arguments) or []
    else:
        name = emitter.names["call"]
        values = _packed(emitter, function, arguments)
    result = nodes.call(name, *values)
    assert isinstance(result.func, cst.Name)
    emitter.sources[id(result.func)] = result.func, source
    return result


def _packed(
    emitter: Expressions, function: Any, arguments: Sequence[cst.Arg]
) -> list[Any]:
    positional = [a for a in arguments if not a.keyword and a.star != "**"]
    keywords = [a for a in arguments if a.keyword or a.star == "**"]
    params = emitter.function.node.params

    def is_own(argument: cst.Arg, param: Any) -> bool:
        name = nodes.name_of(argument.value)
        own = isinstance(param, cst.Param) and param.name.value == name
        return own and emitter.function.bindings[name or ""] == 1

    sole = positional[0] if len(positional) == 1 and positional[0].star else None
    spreading = sole is not None and not is_own(sole, params.star_arg)
    passed_on = (
        len(keywords) == 1
        and keywords[0].star
        and is_own(keywords[0], params.star_kwarg)
    )
    merging = any(a.star for a in keywords) and not passed_on
    if spreading or merging:
        function = emitter.steady(function, "callee")

    packed: Expression = sole.value if sole else nodes.tuple_of(positional)
    if spreading:
        packed = nodes.call(emitter.names["spread"], function.deep_clone(), packed)
    if merging:
        named = merged(emitter, function, keywords)
    else:
        named = keywords[0].value if passed_on else _dictionary(keywords)
    return [function, packed, named]


def merged(emitter: Expressions, function: Any, keywords: Sequence[cst.Arg]) -> Any:
    """Keyword arguments as one dictionary, or Python's own error for a call of `function`."""
    groups = [a.value if a.star else _dictionary([a]) for a in keywords]
    return nodes.call(emitter.names["merge_keywords"], function.deep_clone(), *groups)


def _dictionary(keywords: Sequence[Any]) -> Any:
    return cst.Dict(
        [cst.DictElement(nodes.string(a.keyword.value), a.value) for a in keywords]
    )


def _reorders(function: Any, args: Sequence[cst.Arg]) -> bool:
    """Whether the parameters come in another order than the arguments are written."""
    names = nodes.parameter_names(function)
    keywords = [a.keyword.value for a in args if a.keyword]
    places = [names.index(k) if k in names else len(names) for k in keywords]
    return places != sorted(places)


def bind(function: Any, args: Sequence[cst.Arg]) -> list[Expression] | None:
    """One expression for each parameter of a top-level function; None if that is not sure."""
    params = function.params
    fixed = [*params.posonly_params, *params.params]
    positional = [a for a in args if not a.keyword]
    keywords = {a.keyword.value: a for a in args if a.keyword}
    variadic = isinstance(params.star_arg, cst.Param)
    if any(a.star == "**" for a in args) or any(
        a.star for a in positional[: len(fixed)]
    ):
        return None
    if len(positional) > len(fixed) and not variadic or _has_lone_star(args):
        return None
    values = [a.value for a in positional[: len(fixed)]]
    for param in [*fixed[len(values) :], params.star_arg, *params.kwonly_params]:
        if not isinstance(param, cst.Param):
            continue
        by_name = not any(param is p for p in params.posonly_params)
        if param is params.star_arg:
            values.append(nodes.tuple_of(positional[len(fixed) :]))
        elif by_name and param.name.value in keywords:
            values.append(keywords.pop(param.name.value).value)
        elif param.default is not None:
            values.append(tails.default_of(function, param))
        else:
            return None
    if params.star_kwarg is None:
        return None if keywords else values
    repeated = any(param.name.value in keywords for param in params.params)
    return None if repeated else [*values, _dictionary(list(keywords.values()))]
