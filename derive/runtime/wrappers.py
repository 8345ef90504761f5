"""Support for seeing through callables that only pass a call on.

What `functools` makes is known by comparing it with a sample, made through its public names.
Where the two do not agree the answer is None, and Python makes the call.
"""

from sys import modules
from typing import Any

FunctionType: Any = type(lambda: None)
MethodType: Any = type(FunctionType.__get__(lambda: None, 0))
BuiltinFunctionType: Any = type([].append)

SAMPLES: list[Any] = []


def unwrap_call(function: Any, args: Any, kwargs: Any) -> Any:
    """The call to which an object with `__call__`, or a part of functools, passes this one."""
    functools = modules.get("functools")
    if type(function) is FunctionType:
        method = function
    else:
        for owner in type(function).__mro__:
            if "__call__" in owner.__dict__:
                break
        else:
            return None
        if owner is getattr(functools, "partial", None):
            return unwrap_partial(owner, function, args, kwargs)
        method = owner.__dict__["__call__"]
        if type(method) is not FunctionType:
            return None
    if method.__globals__ is getattr(functools, "__dict__", None):
        chosen = dispatched(functools, function, args[0]) if args else None
        return None if chosen is None else (chosen, args, kwargs)
    return None if method is function else (method, (function, *args), kwargs)


def unwrap_partial(partial: Any, function: Any, args: Any, kwargs: Any) -> Any:
    given, rest = [], list(args)
    hole = getattr(modules["functools"], "Placeholder", rest)
    for value in partial.args.__get__(function):
        if value is hole and not rest:
            return None
        given.append(rest.pop(0) if value is hole else value)
    keywords = partial.keywords.__get__(function) | kwargs
    return partial.func.__get__(function), (*given, *rest), keywords


def holdings(thing: Any) -> list[Any]:
    """What a function has captured, or an object has stored."""
    if type(thing) is FunctionType:
        return [cell.cell_contents for cell in thing.__closure__ or ()]
    return list(thing.__dict__.values())


def dispatched(functools: Any, function: Any, first: Any) -> Any:
    """What a `singledispatch` function, or a bound `singledispatchmethod`, would call."""
    if not hasattr(functools, "singledispatchmethod"):
        return None
    if not SAMPLES:
        sample = functools.singledispatchmethod(lambda: None)
        SAMPLES[:] = sample.dispatcher, sample.__get__(SAMPLES, list)
    generic, bound = SAMPLES
    code = function.__code__ if type(function) is FunctionType else None
    if code is generic.__code__:
        dispatch = function.__dict__.get("dispatch")
        is_own = any(held is dispatch for held in holdings(function))
        return dispatch(first.__class__) if is_own else None
    if type(function) is not type(bound) or code and code is not bound.__code__:
        return None
    # It holds its instance and its class wherever the sample holds `SAMPLES` and `list`.
    held = dict(zip(map(id, holdings(bound)), holdings(function)))
    descriptor: Any = getattr(function.register, "__self__", None)
    if id(SAMPLES) not in held or id(list) not in held:
        return None
    if type(descriptor) is not functools.singledispatchmethod:
        return None
    instance, owner = held[id(SAMPLES)], held[id(list)]
    if instance is None and type(descriptor.func) is FunctionType:
        return None  # Pythons differ on which argument decides this.
    method = descriptor.dispatcher.dispatch(first.__class__)
    is_plain = type(method) in (FunctionType, classmethod, staticmethod)
    return method.__get__(instance, owner) if is_plain else None
