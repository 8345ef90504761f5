"""The language of the normal form: a module, and the loop that drives its machine."""

from __future__ import annotations

from dataclasses import dataclass

import libcst as cst

from derive.syntax.nodes import Block

Loop = cst.While | cst.For


@dataclass(frozen=True)
class Driver:
    function: cst.FunctionDef
    owner: str | None
    """The class, if the function is a method."""
    loop: Loop
    """As the author wrote it."""
    step: str | None
    """The name of the step function; None if the rules are in the loop."""
    state: str | None
    """The variable that is given to the step function, if one holds the whole state."""
    weight: int
    """The number of branches in the rules."""

    @property
    def name(self) -> str:
        return self.function.name.value


@dataclass(frozen=True)
class Machine:
    module: cst.Module
    driver: Driver
    body: Block
    """The body of the driver's function, with a `while` in the place of its loop."""
    takes_state: bool
    """Whether the driver is handed a whole state, rather than making the first itself."""
    spare: frozenset[str]
    """The functions of support code, which are to go unless something else uses them."""
