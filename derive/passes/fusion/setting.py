"""What every step of fusion knows of the module, and the definitions that it adds to it."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.stability import Stable
from derive.passes.fusion.language import Machine
from derive.rewriting import tails
from derive.rewriting.names import Names
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression
from derive.syntax.walk import Tree, walk


@dataclass
class Setting:
    module: cst.Module
    machine: Machine
    names: Names
    stable: Stable
    declared: set[str]
    """The globals that the loop assigns."""
    outside: set[str]
    """The globals that the loop reads or assigns. None of its variables has such a name."""
    preamble: Block = field(default_factory=list)
    """Statements to put before the loop."""
    selectors: dict[str, set[str]] = field(default_factory=dict)
    """Each function by which a `match` is decided, with the classes that it tells apart."""
    originals: dict[str, str] = field(default_factory=dict)
    """For a state, the global that holds its entry as it was defined."""
    _routes: str = ""

    @classmethod
    def of(cls, module: cst.Module, machine: Machine, names: Names) -> Setting:
        declared = variables.declared(machine.step.body, cst.Global)
        free = {use.name for use in variables.free(machine.step)}
        stable = Stable(module, names.private)
        return cls(module, machine, names, stable, declared, free | declared)

    def is_steady(self, name: str) -> bool:
        """Whether a global may be read sooner or later than it was, or not at all."""
        is_generated = name in self.machine.scaffolding or name in self.records
        return (
            is_generated or self.names.is_support(name) or self.stable.is_steady(name)
        )

    @cached_property
    def records(self) -> dict[str, list[str]]:
        """The fields of each closure record."""
        return {
            statement.name.value: tails.fields_of(statement)
            for statement in nodes.top_level(self.module)
            if tails.has_base(statement, self.names["Closure"])
        }

    @property
    def k(self) -> str:
        return self.names["k"]

    def spare(self, word: str, busy: Iterable[str]) -> str:
        """A variable of the loop, named `word` if that is not `busy`."""
        temporaries = self.names.temporaries({*busy, *self.outside})
        return temporaries.take(word, f"own_{word}", f"other_{word}")

    def constant(self, *candidates: str) -> str:
        """A new global for the loop to read."""
        name = self.names.fresh(*candidates)
        self.outside.add(name)
        return name

    def family(self, word: str, *suffixes: str) -> str:
        """A new global, which is new with each of these suffixes too."""
        while True:
            name = self.constant(word)
            if all(self.names.is_free(name + suffix) for suffix in suffixes):
                self.outside.update(self.names.fresh(name + s) for s in suffixes)
                return name

    def support(self, role: str) -> str:
        """The spelling of a built-in or of support code, which the loop is about to read."""
        self.outside.add(self.names[role])
        return self.names[role]

    def routes(self) -> str:
        """For each number of arguments, the table of where functions lead."""
        if not self._routes:
            self._routes = self.constant("ROUTES")
            made = nodes.call(self.names["empty_routes"])
            self.preamble.append(nodes.assign(self._routes, made))
        return self._routes

    def is_general(self, statements: Block, index: int) -> bool:
        """Whether a statement is the `match` behind a decision by type, which is seldom run."""
        if not index or type(statements[index]) is not cst.Match:
            return False
        target, _ = nodes.sides(statements[index - 1])
        return nodes.name_of(target) in self.selectors.keys() & self.declared

    def is_frame(self, node: Any) -> bool:
        return nodes.callee(node) in self.machine.fields

    def is_link(self, node: Any) -> bool:
        """Whether this is `k`, or what is left of it without some frames."""
        while type(node) is cst.Attribute and node.attr.value == self.k:
            node = node.value
        return nodes.name_of(node) == self.k

    def is_inert(self, node: Expression) -> bool:
        """Whether it only puts local variables and constants together."""
        if type(node) is cst.Tuple:
            return all(
                type(e) is cst.Element and self.is_inert(e.value) for e in node.elements
            )
        if self.is_frame(node):
            return all(map(self.is_inert, nodes.arguments(node)))
        if type(node) is cst.Name:
            return node.value not in self.outside or self.is_steady(node.value)
        return nodes.is_constant(node) or self.is_link(node)

    def only_pushes(self, continuation: Expression) -> bool:
        """Whether this is `k` under ordinary frames: an exception would fare the same in it."""
        while self.is_frame(continuation):
            if nodes.callee(continuation) in self.machine.handlers:
                return False
            if not continuation.args:
                return False
            continuation = continuation.args[-1].value
        return nodes.name_of(continuation) == self.k

    def given(self, state: Any) -> Expression:
        """The value that a state gives to `k` itself; None for any other state."""
        if nodes.callee(state) == self.names["Continue"]:
            continuation, value = nodes.arguments(state)
            return value if nodes.name_of(continuation) == self.k else None
        return None

    def giving(self, value: Expression, continuation: Expression = None) -> cst.Call:
        return nodes.call(self.names["Continue"], continuation or self.k, value)


def size(tree: Tree) -> int:
    """The number of names and statements, by which the growth of the code is bounded."""
    counted: Collection[type] = (cst.Name, cst.SimpleStatementLine)
    return sum(type(node) in counted for node in walk(tree))
