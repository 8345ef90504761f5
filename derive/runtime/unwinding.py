"""Support for a stage 4 that has handlers. It overrides `step` and `run`."""

from dataclasses import dataclass
from typing import Any

from derive.runtime.frames import Handler
from derive.runtime.origins import locate
from derive.runtime.states import Continue, Done, Halt, transition
from derive.runtime.values import while_handling


@dataclass(eq=False, slots=True)
class Handled:
    """An exception whose `except` block is running, and the continuation of that block."""

    error: BaseException
    k: Any
    outer: Any


@dataclass(eq=False, slots=True)
class Handling:
    """A state inside an `except` block."""

    handled: Handled
    state: Any
    k: Any


@dataclass(eq=False, slots=True)
class Leave:
    """The end of an `except` block, and the state that follows it."""

    state: Any


def unwind(state: Any, begun: bool, error: BaseException, handled: Any) -> Any:
    """What is being handled and the state, once the nearest handler has the exception.

    Both are None if there is no handler. Unless the state's transition had `begun`, the
    exception came from a signal, and the frame on top has yet to be taken.
    """
    while type(state) is Leave:
        handled, state = handled.outer, state.state
    if (
        handled
        and not begun
        and error.__context__ is None
        and error is not handled.error
    ):
        BaseException.__setattr__(error, "__context__", handled.error)
    k: Any = Halt() if type(state) is Done else state.k
    if type(state) is Continue and isinstance(k, Handler):
        handled, k = (handled, state.k.k) if begun else (handled.outer, k)
    while True:
        while handled and handled.k is k:
            handled = handled.outer
        if type(k) is Halt:
            return None, None
        frame, k = k, k.k
        if isinstance(frame, Handler):
            return Handled(error, k, handled), Continue(frame, error)


def advance(state: Any, fuel: int | None) -> Any:
    """Make transitions. An exception unwinds the continuation to the nearest handler."""
    handled: Any = None
    begun = False
    if type(state) is Handling:
        handled, state = state.handled, state.state
    # A signal can raise anywhere. The outer `try` is for one that comes while unwinding.
    # No loop has a test: CPython 3.13 leaves the jump back to one outside every `try`.
    while True:
        try:
            while True:
                try:
                    while True:
                        if type(state) is Leave:
                            handled, state = handled.outer, state.state
                        elif type(state) is not Done and (fuel is None or fuel > 0):
                            fuel, begun = fuel and fuel - 1, True
                            state = while_handling(
                                handled and handled.error, transition, state
                            )
                            begun = False
                        elif handled:
                            return Handling(handled, state, state.k)
                        else:
                            return state
                except BaseException as error:  # noqa: BLE001
                    handled, state = unwind(state, begun, error, handled)
                    begun = False
                    if state is None:
                        raise
        except BaseException as error:  # noqa: BLE001
            if state is not None:
                handled, state = unwind(state, begun, error, handled)
                begun = False
            if state is None:
                locate(error)
                raise


def step(state: Any) -> Any:
    """The next state."""
    return advance(state, 1)


def run(state: Any, fuel: int | None = None) -> Any:
    """Step until done, or until `fuel` steps are spent: pass the state back to resume."""
    return advance(state, fuel)
