"""Support for stage 4. A module that stands alone defines some of these names itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from derive.runtime.calls import resolve
from derive.runtime.origins import locate


@dataclass(eq=False, slots=True)
class Halt:
    pass


@dataclass(eq=False, slots=True)
class Continue:
    k: Any
    value: Any


@dataclass(eq=False, slots=True)
class Done:
    value: Any


def call(function: Any, args: Any, kwargs: Any, k: Any) -> Any:
    """The state after a call whose target is known only at run time."""
    if found := resolve(function, args, kwargs):
        return found[0](*found[1], k)
    return Continue(k, function(*args, **kwargs))


OWNERS: dict[type, Callable[[Any], Any]] = {Halt: lambda state: Done(state.value)}


def owns(*kinds: type) -> Callable[[Any], Any]:
    """Record which module's transitions take these states and frames apart."""

    def record(function: Any) -> Any:
        OWNERS.update(dict.fromkeys(kinds, function))
        return function

    return record


def transition(state: Any) -> Any:
    return OWNERS[type(state.k if type(state) is Continue else state)](state)


def step(state: Any) -> Any:
    """The next state."""
    try:
        return transition(state)
    except BaseException as error:  # noqa: BLE001
        locate(error)
        raise


def start(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """The first state of the call `function(*args, **kwargs)`."""
    return call(function, args, kwargs, Halt())


def run(state: Any, fuel: int | None = None) -> Any:
    """Step until done, or until `fuel` steps are spent: pass the state back to resume."""
    while not isinstance(state, Done) and (fuel is None or fuel > 0):
        state = step(state)
        if fuel is not None:
            fuel -= 1
    return state
