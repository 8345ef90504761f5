"""What the steps of the machine pass hand on: stage 3 as a `Source`, and then `Rule`s.

    rule  ::=  State(part, ...) if guard: body
    part  ::=  Variable  |  Tested(pattern)  |  Opened(part, ...)

Each part is some of the state, and may give it a name.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import dropwhile

import libcst as cst

from derive.analysis.stability import Stable
from derive.rewriting.names import Names
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression
from derive.syntax.patterns import Pattern
from derive.syntax.walk import Tree, find


@dataclass(frozen=True)
class Function:
    """A function that takes a continuation, as its last parameter."""

    parameters: list[str]
    body: Block

    def inspection(self) -> cst.Match | None:
        """The `match` on the first parameter, if it begins with one."""
        first, name = self.body[0], self.parameters[0]
        if type(first) is cst.Match and nodes.name_of(first.subject) == name:
            return first
        return None


@dataclass(frozen=True)
class Source:
    """One module of stage 3."""

    functions: dict[str, Function]
    frames: dict[str, cst.MatchCase]
    """The case of `continue_` for every frame but `Halt`."""
    closures: dict[str, list[str]]
    """The fields of each closure record."""
    outside: Block
    """The rest of the module."""
    assigned: set[str]
    """The globals that the functions assign."""
    is_open: bool
    """Whether support code makes `Continue` states too."""
    names: Names
    stable: Stable

    def mentioned(self, tree: Tree) -> list[str]:
        """The functions that some code names, each as often as it does."""
        return [n.value for n in find(tree, cst.Name) if n.value in self.functions]


@dataclass(frozen=True)
class Variable:
    name: str | None


@dataclass(frozen=True)
class Tested:
    """A part that must match a pattern from the body of the function."""

    name: str | None
    pattern: Pattern


@dataclass(frozen=True)
class Opened:
    """A frame, or for None a tuple, whose fields are parts in their turn."""

    name: str | None
    frame: str | None
    fields: tuple[Part, ...]


Part = Variable | Tested | Opened


@dataclass(frozen=True)
class Rule:
    state: str
    fields: tuple[Part, ...]
    body: Block
    guard: Expression | None = None
    lines: tuple[cst.EmptyLine, ...] = ()

    def parts(self) -> list[Part]:
        """Every part, in the order in which Python tries them."""
        return list(_in_order(self.fields))

    def leaves(self) -> list[str | None]:
        """The names of the parts that are not opened."""
        return [part.name for part in self.parts() if not isinstance(part, Opened)]

    def tests(self) -> list[Pattern]:
        return [part.pattern for part in self.parts() if isinstance(part, Tested)]

    def code(self) -> list[cst.CSTNode]:
        return [*self.body, *filter(None, [self.guard])]

    def can_test(self, names: list[str]) -> bool:
        """Whether patterns for these parts would be tried last, and in this order."""
        later = list(dropwhile(lambda part: part.name not in names, self.parts()))
        is_ordered = [part.name for part in later if part.name in names] == names
        return is_ordered and all(isinstance(part, Variable) for part in later)

    def changed(self, change: Callable[[Part], Part]) -> Rule:
        """With each part changed, from the inside out."""

        def visit(part: Part) -> Part:
            if isinstance(part, Opened):
                part = replace(part, fields=tuple(map(visit, part.fields)))
            return change(part)

        return replace(self, fields=tuple(map(visit, self.fields)))


def _in_order(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        yield part
        if isinstance(part, Opened):
            yield from _in_order(part.fields)
