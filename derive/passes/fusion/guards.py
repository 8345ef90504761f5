"""Tests that a callee is the very function that was expected, and what it is then given.

A call runs the code of its function, on the arguments and the defaults. So where the function,
its code and the defaults that are used are all those of an entry, the call is a jump to that
entry's state. The test comes after the arguments are evaluated, when Python would look.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import libcst as cst

from derive.passes.fusion.entries import Entry
from derive.passes.fusion.setting import Setting
from derive.rewriting import vocabulary
from derive.syntax import nodes
from derive.syntax.nodes import Expression, Operand

_KEPT = ("_CODE", "_DEFAULTS")
"""What `known_as` keeps beside a function."""


def original(entry: Entry, setting: Setting) -> str:
    """The global that holds an entry as it was defined, whatever has replaced it since."""
    if entry.state not in setting.originals:
        word = vocabulary.snake(entry.state).upper()
        name = setting.originals[entry.state] = setting.family(
            f"{word}_FUNCTION", *_KEPT
        )
        targets = " = ".join([name, *(name + suffix for suffix in _KEPT)])
        setting.preamble.append(nodes.statement(f"{targets} = {setting.names['END']}"))
    return setting.originals[entry.state]


def is_unchanged(function: str, entry: Entry, setting: Setting) -> str:
    """A test that `function` is the entry, and has its own code."""
    known = original(entry, setting)
    return f"{function} is {known} and {known}.__code__ is {known}_CODE"


def expect(
    entry: Entry,
    callee: str,
    arguments: Sequence[Operand],
    keywords: Mapping[str, Expression],
    setting: Setting,
) -> tuple[Expression, list[Expression]] | None:
    """When a call leads to the entry, and its state's values; None if they do not fit.

    The arguments must be inert, as they may come out in another order.
    """
    receiver = [nodes.attribute(callee, "__self__")] if entry.is_method else []
    values: list[Operand] = [*receiver, *arguments]
    rest, defaulted = dict(keywords), False
    params = entry.positional
    defaults = [param.name.value for param in params if param.default]
    for place in range(len(values), len(params)):
        name, default = params[place].name.value, params[place].default
        if name in rest and place >= len(entry.node.params.posonly_params):
            values.append(rest.pop(name))
        elif default is None:
            return None
        else:
            held = f"{original(entry, setting)}_DEFAULTS[{defaults.index(name)}]"
            values.append(
                default if nodes.is_constant(default) else nodes.expression(held)
            )
            defaulted = True
    found = None if rest else given(entry, values)
    if found is None:
        return None
    test = is_unchanged(f"{callee}.__func__" if receiver else callee, entry, setting)
    if receiver:
        test = f"{setting.support('type')}({callee}) is {setting.support('MethodType')} and {test}"
    if defaulted:
        known = original(entry, setting)
        test += f" and {known}.__defaults__ is {known}_DEFAULTS"
    return nodes.expression(test), found


def given(
    entry: Entry, arguments: Sequence[Operand], more: Expression | None = None
) -> list[Expression] | None:
    """A value for each parameter; None if the arguments do not fit.

    `more` is a tuple of further arguments, which must all go to a `*` parameter.
    """
    params, count = entry.node.params, len(entry.positional)
    extra = list(arguments[count:])
    is_too_many = (extra or more) and not entry.takes_more
    if params.kwonly_params or len(arguments) < count or is_too_many:
        return None
    rest: list[Expression] = []
    if entry.takes_more:
        spread = [cst.Arg(more, star="*")] if more else []
        rest = [more if more and not extra else nodes.tuple_of([*extra, *spread])]
    rest += [cst.Dict([])] if params.star_kwarg else []
    return [nodes.value(value) for value in (*arguments[:count], *rest)]
