"""What the parts of the normalizer share: the output so far, and what is known of names."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import libcst as cst

from derive.analysis.scopes import Scope
from derive.analysis.seriousness import Analysis
from derive.rewriting import vocabulary
from derive.rewriting.names import Names, Temporaries
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.walk import find

Sink = Callable[[Expression], Statement]
"""Makes the statement that does something with a value: returns it, say."""
Collector = Callable[[int | None], Expression]
"""Lists the items of an iterator, up to a limit if it is given one."""


@dataclass(frozen=True)
class Setting:
    """What holds for every function of a program."""

    analysis: Analysis
    names: Names
    lifted: Mapping[Scope, str]
    """The name of each function's version in continuation-passing style."""
    stop_iteration: bool
    """Whether `StopIteration` may be raised inside a generator expression."""


class Emitter(ABC):
    def __init__(
        self,
        function: Scope,
        setting: Setting,
        temporaries: Temporaries,
        unsteady: set[str],
        heavy: set[int],
    ) -> None:
        self.function = function
        self.setting = setting
        self.names = setting.names
        self.stable = setting.analysis.stable[function.module]
        self.temporaries = temporaries
        self.unsteady = unsteady
        """The variables whose reading may not be put off."""
        self.heavy = heavy
        """The nodes that must be taken apart, by identity."""
        self.written: dict[cst.Name, cst.Call] = {}
        """The author's call behind each serious call, by the new node that names its function."""
        self.output: Block = []

    @abstractmethod
    def trivial(self, node: Expression) -> Expression:
        """Emit the serious calls of an expression, and give what is left of it."""

    @abstractmethod
    def condition(self, node: Expression) -> Expression:
        """As `trivial`, where only truth matters: nothing has its truth asked twice."""

    @abstractmethod
    def collector(self, node: Expression) -> Collector:
        """Make a lazy iterator now, to be used up later."""

    def is_heavy(self, node: cst.CSTNode | None) -> bool:
        return id(node) in self.heavy

    def is_drawn(self, node: cst.CSTNode) -> bool:
        """Whether this is an iterable that is used up where it stands."""
        return id(node) in self.setting.analysis.flow.drawn

    def is_serious(self, node: cst.CSTNode) -> bool:
        """Whether this call is serious in itself. Through `map` it is a loop of them."""
        return id(node) in self.setting.analysis.calls and not self.is_drawn(node)

    def is_lazy(self, node: Expression) -> bool:
        """Whether this is an iterator that makes serious calls as it is used up."""
        drawn = self.is_heavy(node) and self.is_drawn(node)
        return drawn and isinstance(node, (cst.GeneratorExp, cst.Call))

    def first_serious(self, node: Expression) -> cst.Call | None:
        return next(filter(self.is_serious, find(node, cst.Call)), None)

    def emit(self, *statements: Statement) -> None:
        self.output += statements

    @contextmanager
    def aside(self) -> Iterator[Block]:
        """Collect what is emitted in a block of its own."""
        outer, self.output = self.output, []
        yield self.output
        self.output = outer

    def is_steady(self, node: Expression) -> bool:
        """Whether an expression means the same, and does nothing, whenever it is evaluated."""
        if nodes.is_constant(node):
            return True
        if isinstance(node, cst.Tuple):
            return all(
                type(e) is cst.Element and self.is_steady(e.value)
                for e in node.elements
            )
        if isinstance(node, cst.Lambda):
            return all(param.default is None for param in nodes.parameters(node))
        name = nodes.name_of(node)
        if name is None or name in self.unsteady:
            return False
        owner = self.function.owner(name)
        if owner.parent is not None or self.temporaries.is_open(name):
            return True
        if (owner, name) in self.setting.analysis.flow.patched:
            return False
        return self.stable.is_steady(name) or self.names.is_support(name)

    def steady(self, node: Expression, *words: str | None) -> Expression:
        """The value that an expression has now."""
        if self.is_steady(node):
            return node
        word = vocabulary.of_expression(node) or "operand"
        return self.keep(node, *words, word, vocabulary.join(word, "value"))

    def keep(self, node: Expression, *words: str | None) -> cst.Name:
        """Evaluate an expression into a new variable."""
        name = self.temporaries.take(*filter(None, words))
        self.emit(nodes.assign(name, node))
        return cst.Name(name)

    def loop(self, iterator: Expression, target: Expression, body: Block) -> cst.While:
        """`for target in iterator: body`, in a form that can be suspended and resumed."""
        name = nodes.name_of(target)
        if name is None or not self.temporaries.is_open(name):
            name = self.temporaries.take("item", "element")
            body = [nodes.assign(target, name), *body]
        end = self.names["END"]
        test = f"({name} := {self.names['next']}({{}}, {end})) is not {end}"
        return cst.While(nodes.expression(test, iterator), nodes.block(body))

    def iterator(self, iterable: Expression) -> cst.Name:
        word = vocabulary.of_expression(iterable) or "items"
        made = nodes.call(self.names["iter"], iterable)
        return self.keep(made, vocabulary.join("remaining", word), "remaining")
