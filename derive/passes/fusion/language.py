"""The machine as fusion sees it: code for each state, frame and entry.

The code ends as in stage 4, by returning the next state. All of it shares one set of variables.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import libcst as cst

from derive.syntax import nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import walk


@dataclass(frozen=True, eq=False)
class Case:
    """The code for a state or a frame, which finds its fields in these variables."""

    variables: tuple[str, ...]
    body: Block


@dataclass(frozen=True)
class Machine:
    step: cst.FunctionDef
    states: dict[str, Case]
    """Every state but `Continue`."""
    frames: dict[str, Case]
    """What `Continue` does with each frame. Empty if the states look at frames themselves."""
    fields: dict[str, list[str]]
    """The fields of every frame."""
    handlers: frozenset[str]
    value: str
    """The variable in which a frame finds the value that it was waiting for."""
    scaffolding: frozenset[str]
    """The top-level names that stage 5 does without."""
    entries: dict[str, Case] = field(default_factory=dict)
    """For each state that is entered from outside, what runs on its fields."""
    roots: frozenset[str] = frozenset()
    """The frames that are pushed from outside."""

    def cases(self) -> list[Case]:
        return [*self.states.values(), *self.frames.values(), *self.entries.values()]

    def changed(self, change: Callable[[Case], Case]) -> Machine:
        states, frames, entries = (
            {name: change(case) for name, case in group.items()}
            for group in (self.states, self.frames, self.entries)
        )
        return replace(self, states=states, frames=frames, entries=entries)

    def resumption(self, frame: str) -> Case:
        """The code of a frame, on its fields and the value."""
        case = self.frames[frame]
        return Case((*case.variables, self.value), case.body)

    def pruned(self) -> Machine:
        """Without the states and frames that nothing leads to."""
        every = self.states | self.frames
        reached = set(self.roots)
        pending = [*self.entries.values(), *(every[n] for n in reached if n in every)]
        while pending:
            called = (nodes.callee(node) or "" for node in walk(pending.pop().body))
            found = every.keys() & called
            pending += [every[name] for name in found - reached]
            reached |= found
        unused = every.keys() - reached
        return replace(
            self,
            states={n: c for n, c in self.states.items() if n not in unused},
            frames={n: c for n, c in self.frames.items() if n not in unused},
            fields={n: f for n, f in self.fields.items() if n not in unused},
        )
