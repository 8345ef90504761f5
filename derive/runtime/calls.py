"""Support for deciding at run time whether a call stays in the machine."""

from collections.abc import Callable
from typing import Any

from derive.runtime.wrappers import (
    BuiltinFunctionType,
    FunctionType,
    MethodType,
    unwrap_call,
)

ENTRIES: dict[int, tuple[Any, int, Any]] = {}


def enters(target: Any) -> Callable[[Any], Any]:
    """Record that a function is an entry to the machine, and where it leads."""

    def record(function: Any) -> Any:
        code = function.__code__
        plain = not code.co_kwonlyargcount and not code.co_flags & 0x0C
        # The code is kept so that nothing else can take its identity.
        ENTRIES[id(code)] = target, code.co_argcount if plain else -1, code
        return function

    return record


def resolve(function: Any, args: Any, kwargs: Any) -> tuple[Any, Any] | None:
    """Where in the machine a call leads, and with what; None if Python must make it."""
    while (kind := type(function)) is not BuiltinFunctionType:
        if kind is MethodType:
            function, args = function.__func__, (function.__self__, *args)
        elif kind is FunctionType and (entry := ENTRIES.get(id(function.__code__))):
            if kwargs or len(args) != entry[1]:
                args = bind_arguments(function, args, kwargs)
                if args is None:
                    return None
            if cells := function.__closure__:
                for cell in cells[::-1]:
                    args = (cell.cell_contents,) + args
            return entry[0], args
        elif inner := unwrap_call(function, args, kwargs):
            function, args, kwargs = inner
        else:
            break
    return None


def bind_arguments(function: Any, args: Any, kwargs: Any) -> Any:
    """One value for each parameter, in order; None if the arguments do not fit."""
    code, rest = function.__code__, {**kwargs}
    count, starred = code.co_argcount, code.co_flags & 0x0C
    if (
        starred & 0x04
        and len(args) >= count
        and not rest
        and not code.co_kwonlyargcount
    ):
        return args[:count] + ((args[count:], rest) if starred > 4 else (args[count:],))
    names = code.co_varnames
    values, defaults = list(args[:count]), function.__defaults__ or ()
    for index in range(len(values), count):
        if index >= code.co_posonlyargcount and names[index] in rest:
            values.append(rest.pop(names[index]))
        elif count - index <= len(defaults):
            values.append(defaults[index - count])
        else:
            return None
    if code.co_flags & 0x04:
        values.append(tuple(args[count:]))
    elif len(args) > count:
        return None
    for name in names[count : count + code.co_kwonlyargcount]:
        if name in rest:
            values.append(rest.pop(name))
        elif name in (function.__kwdefaults__ or ()):
            values.append(function.__kwdefaults__[name])
        else:
            return None
    if not code.co_flags & 0x08:
        return None if rest else tuple(values)
    for name in rest:
        if not isinstance(name, str) or name in names[code.co_posonlyargcount : count]:
            return None
    return (*values, rest)


def spread(function: Any, args: Any) -> tuple[Any, ...]:
    """The arguments of `function(*args)`."""
    if not hasattr(type(args), "__iter__") and not hasattr(type(args), "__getitem__"):
        function(*args)  # Python says what is wrong.
    return tuple(args)


def merge_keywords(function: Any, *mappings: Any) -> dict[str, Any]:
    """The keyword arguments of `function(**first, **second, ...)`."""
    merged: dict[str, Any] = {}
    for mapping in mappings:
        if not hasattr(mapping, "keys") or not merged.keys().isdisjoint(mapping.keys()):
            function(**merged, **mapping)  # Python says what is wrong.
        merged.update(mapping)
    return merged
