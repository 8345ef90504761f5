"""The parts of a strict expression, made trivial from left to right.

What stands to the left of a serious call is evaluated before it, and kept in a variable.
"""

from __future__ import annotations

from collections.abc import Sequence

import libcst as cst

from derive.passes.cps.normal.emitter import Emitter
from derive.rewriting import vocabulary
from derive.syntax import nodes
from derive.syntax.walk import Expression, children, find, replace

_Field = cst.FormattedStringExpression


def parts_of(node: Expression) -> list[Expression]:
    """The operands of an operator that are sure to be evaluated, from left to right."""
    match node:
        case cst.Subscript(value, elements):
            inner = (part for element in elements for part in children(element.slice))
            return [value, *(part for part in inner if isinstance(part, Expression))]
        case cst.Attribute(only) | cst.UnaryOperation(_, only):
            return [only]
        case cst.BooleanOperation(left):
            return [left]
        case cst.BinaryOperation(left, _, right):
            return [left, right]
    raise AssertionError(f"no serious call can be in {nodes.code(node)}")


def rebuilt(
    emitter: Emitter,
    node: Expression,
    parts: Sequence[Expression],
    all_steady: bool = False,
) -> Expression:
    pairs = zip(parts, in_order(emitter, parts, all_steady))
    changes = {id(a): nodes.in_place_of(a, b) for a, b in pairs if a is not b}
    return replace(node, changes)


def in_order(
    emitter: Emitter, parts: Sequence[Expression], all_steady: bool = False
) -> list[Expression]:
    last = len(parts) if all_steady else _last_heavy(emitter, parts)
    early = [
        emitter.steady(emitter.trivial(part), _word_for(emitter, part))
        for part in parts[: max(last, 0)]
    ]
    return [*early, *map(emitter.trivial, parts[len(early) :])]


def _word_for(emitter: Emitter, node: Expression) -> str | None:
    """`left_number`, for `number(evaluate(left))`."""
    inner = emitter.first_serious(node)
    if inner is None:
        return None
    outer = vocabulary.of_expression(node) or "operand"
    return vocabulary.join(vocabulary.of_call(inner), outer)


def _last_heavy(emitter: Emitter, parts: Sequence[cst.CSTNode]) -> int:
    return max((n for n, p in enumerate(parts) if emitter.is_heavy(p)), default=-1)


def unpackable(
    emitter: Emitter, node: Expression, limit: int | None = None
) -> Expression:
    """An iterable that is about to be used up, or to have `limit` items taken from it."""
    if emitter.is_lazy(node):
        return emitter.collector(node)(limit)
    return emitter.trivial(node)


def display(
    emitter: Emitter, node: cst.Tuple | cst.List | cst.Set | cst.Dict
) -> Expression:
    last = _last_heavy(emitter, node.elements)
    elements = []
    for index, element in enumerate(node.elements):
        early = index < last
        if isinstance(element, cst.DictElement):
            key, value = in_order(emitter, [element.key, element.value], early)
            element = element.with_changes(key=nodes.value(key))
            value = nodes.value(value)
        elif isinstance(element, cst.Element):
            value = nodes.value(*in_order(emitter, [element.value], early))
        else:
            if isinstance(element, cst.StarredDictElement):
                value, copy = emitter.trivial(element.value), "{{**{}}}"
            else:
                value, copy = unpackable(emitter, element.value), "[*{}]"
            if early:
                value = emitter.keep(nodes.expression(copy, value), "spread_out")
            value = nodes.operand(value)
        elements.append(element.with_changes(value=value))
    return node.with_changes(elements=elements)


# Arguments


def by_kind(args: Sequence[cst.Arg]) -> tuple[list[cst.Arg], list[cst.Arg]]:
    """The positional arguments, starred or not; and the keywords, which Python takes later."""
    positional = [a for a in args if not a.keyword and a.star != "**"]
    return positional, [a for a in args if a.keyword or a.star == "**"]


def arguments(
    emitter: Emitter, args: Sequence[cst.Arg], all_steady: bool
) -> list[cst.Arg]:
    """As `call_parts`, where the function is known and need not be evaluated."""
    return call_parts(emitter, cst.Name("None"), args, all_steady)[1]


def call_parts(
    emitter: Emitter,
    function: Expression,
    args: Sequence[cst.Arg],
    all_steady: bool = False,
) -> tuple[Expression, list[cst.Arg]]:
    """The function and the arguments of a call, made trivial."""
    positional, keywords = by_kind(args)
    args = [*positional, *keywords]
    # A lone `*iterable` is not unpacked until the call is made.
    lone = positional[0] if len(positional) == 1 else None
    late = lone and lone.star and keywords and emitter.is_lazy(lone.value)
    last = len(args) if all_steady or late else _last_heavy(emitter, args)
    function = emitter.trivial(function)
    function = emitter.steady(function) if last >= 0 else function
    finish = emitter.collector(args[0].value) if late else None
    result: list[cst.Arg] = []
    for index, argument in enumerate(args):
        if finish and argument is lone:
            continue
        given = argument.value
        is_unpacked = argument.star == "*"
        value = unpackable(emitter, given) if is_unpacked else emitter.trivial(given)
        if index < last and argument.star == "**":
            result, earlier = by_kind(result)
            earlier.append(cst.Arg(nodes.value(value), star="**"))
            value = emitter.keep(merged(emitter, function, earlier), "keywords")
        elif index < last and is_unpacked and argument is not lone:
            value = emitter.keep(nodes.expression("[*{}]", value), "spread_out")
        elif index < last:
            keyword = nodes.name_of(argument.keyword)
            value = emitter.steady(value, keyword, _word_for(emitter, given))
        value = nodes.operand(value) if argument.star else nodes.value(value)
        result.append(cst.Arg(value, argument.keyword, star=argument.star))
    return function, [cst.Arg(finish(None), star="*"), *result] if finish else result


def merged(
    emitter: Emitter, function: Expression, keywords: Sequence[cst.Arg]
) -> cst.Call:
    """Keyword arguments as one dictionary, or Python's own error for a call of `function`."""
    groups = [a.value if a.star else dictionary([a]) for a in keywords]
    return nodes.call(emitter.names["merge_keywords"], function.deep_clone(), *groups)


def dictionary(keywords: Sequence[cst.Arg]) -> cst.Dict:
    pairs = [(nodes.string(a.keyword.value), a.value) for a in keywords if a.keyword]
    return cst.Dict([cst.DictElement(key, value) for key, value in pairs])


# f-strings


def formatted(emitter: Emitter, node: Expression) -> Expression:
    """Each field to the left of a serious call is formatted before it."""
    fields = [
        (string, part)
        for string in find(node, cst.FormattedString, (cst.FormattedString,))
        for part in string.parts
        if isinstance(part, _Field)
    ]
    last = _last_heavy(emitter, [part for _, part in fields])
    changes = {}
    for index, (string, field) in enumerate(fields[: last + 1]):
        new = _field(emitter, string, field)
        if index < last:
            new = _Field(emitter.keep(_alone_in(string, new), "text", "more_text"))
        changes[id(field)] = new
    return replace(node, changes)


def _field(emitter: Emitter, string: cst.FormattedString, field: _Field) -> _Field:
    inner = [part for part in field.format_spec or () if isinstance(part, _Field)]
    value = emitter.trivial(field.expression)
    last = _last_heavy(emitter, inner)
    if value is not field.expression or last >= 0:
        # A plain name needs no quotes or brackets that the string might not allow.
        known = nodes.name_of(value) and emitter.is_steady(value)
        value = value if known else emitter.keep(value, "shown")
    changes: dict[int, cst.CSTNode] = {id(field.expression): value}
    for part in inner[: last + 1]:
        text = _alone_in(string, _field(emitter, string, part))
        changes[id(part)] = _Field(emitter.keep(text, "spec"))
    return replace(field, changes)


def _alone_in(string: cst.FormattedString, field: _Field) -> Expression:
    return cst.FormattedString([field], string.start, string.end)
