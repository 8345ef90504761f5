"""What every step of fusion knows of the module, and the definitions that it adds to it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeGuard

import libcst as cst

from derive.analysis.stability import Stable
from derive.passes.fusion.language import Jump, Machine, Resume, read_jump
from derive.rewriting import tails
from derive.rewriting.names import Names
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.walk import Tree, walk


@dataclass
class Setting:
    module: cst.Module
    machine: Machine
    names: Names
    stable: Stable
    records: dict[str, list[str]]
    """The fields of each closure record."""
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

    def is_steady(self, name: str) -> bool:
        """Whether a global may be read sooner or later than it was, or not at all."""
        is_generated = name in self.machine.scaffolding or name in self.records
        return (
            is_generated or self.names.is_support(name) or self.stable.is_steady(name)
        )

    @property
    def k(self) -> str:
        return self.names["k"]

    def spare(self, word: str, busy: Iterable[str]) -> str:
        """A variable of the loop, named `word` if that is not `busy`."""
        temporaries = self.names.temporaries({*busy, *self.outside})
        return temporaries.take(word, f"own_{word}", f"other_{word}")

    def spares(self, words: Iterable[str], busy: Iterable[str]) -> list[str]:
        """A different variable for each word."""
        taken, made = set(busy), []
        for word in words:
            made.append(self.spare(word, taken))
            taken.add(made[-1])
        return made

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

    def is_frame(self, node: cst.CSTNode) -> TypeGuard[cst.Call]:
        return nodes.callee(node) in self.machine.fields

    def is_link(self, node: cst.CSTNode) -> bool:
        """Whether this is `k`, or what is left of it without some frames."""
        while type(node) is cst.Attribute and node.attr.value == self.k:
            node = node.value
        return nodes.name_of(node) == self.k

    def is_inert(self, node: Expression) -> bool:
        """Whether it only puts local variables and constants together."""
        if (parts := nodes.displayed(node)) is not None:
            return all(map(self.is_inert, parts))
        if self.is_frame(node):
            return all(map(self.is_inert, nodes.arguments(node)))
        if type(node) is cst.Name:
            return node.value not in self.outside or self.is_steady(node.value)
        return nodes.is_constant(node) or self.is_link(node)

    def only_pushes(self, continuation: Expression) -> bool:
        """Whether this is `k` under ordinary frames: an exception would fare the same in it."""
        while self.is_frame(continuation):
            is_handler = nodes.callee(continuation) in self.machine.handlers
            if is_handler or not continuation.args:
                return False
            continuation = continuation.args[-1].value
        return nodes.name_of(continuation) == self.k

    def jump(self, state: Expression | None) -> Jump:
        return read_jump(state, self.names)

    def jumps(self, body: Block) -> list[Jump]:
        return list(map(self.jump, tails.returns_in(body)))

    def replace_jumps(
        self, body: Block, change: Callable[[Jump], Block | None]
    ) -> Block:
        return tails.replace_tails(body, lambda state: change(self.jump(state)))

    def answer(self, jump: Jump) -> Expression | None:
        """The value that a jump gives to `k` itself; None for any other jump."""
        if isinstance(jump, Resume) and nodes.name_of(jump.continuation) == self.k:
            return jump.value
        return None

    def answering(
        self, value: Expression, frame: Expression | None = None
    ) -> Statement:
        return nodes.returns(nodes.call(self.names["Continue"], frame or self.k, value))


def size(tree: Tree) -> int:
    """The number of names and statements, by which the growth of the code is bounded."""
    counted = (cst.Name, cst.SimpleStatementLine)
    return sum(type(node) in counted for node in walk(tree))
