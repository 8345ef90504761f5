"""The functions by which the machine is entered."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.rewriting.names import Names
from derive.syntax import nodes
from derive.syntax.nodes import Expression, body_of
from derive.syntax.walk import walk


@dataclass(frozen=True, eq=False)
class Entry:
    """A function or method at the top of the module that starts a state on its arguments."""

    node: cst.FunctionDef
    state: str
    is_method: bool
    is_decorated: bool
    """By the author."""
    heirs: int
    """How many classes name its class as a base."""

    @property
    def name(self) -> str:
        return self.node.name.value

    def is_named_by(self, function: Expression) -> bool:
        """Whether a callee is spelled as this entry would be. That proves nothing."""
        if self.is_method:
            return type(function) is cst.Attribute and function.attr.value == self.name
        return nodes.name_of(function) == self.name


def started(node: Any, names: Names) -> Any:
    """The state in `run(state).value`; None for any other node."""
    if type(node) is cst.Attribute and nodes.callee(node.value) == names["run"]:
        run: Any = node.value
        return run.args[0].value
    return None


def find(module: Any, names: Names) -> Iterator[Entry]:
    bases = (base for s in module.body for base in getattr(s, "bases", ()))
    heirs = Counter(nodes.name_of(base.value) for base in bases)
    for statement in module.body:
        is_class = type(statement) is cst.ClassDef
        for node in body_of(statement) if is_class else [statement]:
            if type(node) is not cst.FunctionDef:
                continue
            _, body = nodes.split_docstring(body_of(node))
            state = len(body) == 1 and started(nodes.returned(body[0]), names)
            if not state or nodes.callee(state) == names["Continue"]:
                continue
            *given, last = nodes.arguments(state)
            if nodes.callee(last) == names["Halt"]:
                if list(map(nodes.name_of, given)) == nodes.parameter_names(node):
                    marks = [nodes.callee(d.decorator) for d in node.decorators]
                    decorated = any(mark != names["enters"] for mark in marks)
                    count = heirs[statement.name.value] if is_class else 0
                    name = nodes.callee(state) or ""
                    yield Entry(node, name, is_class, decorated, count)


class Members:
    """What an attribute of a given name may be, as far as the program shows.

    This only chooses between calling a method in the machine and letting Python call it.
    """

    def __init__(self, modules: list[cst.Module], names: Names) -> None:
        self.converted: Counter[str] = Counter()
        """How many converted methods have each name."""
        self.obscure: set[str] = set()
        """Names that are given a value other than by a plain `def`."""
        for node in walk(modules):
            kind = type(node)
            if kind is cst.ClassDef:
                for member in body_of(node):
                    self.note(member, names)
            elif kind in (cst.AssignTarget, cst.AnnAssign):
                stored = (n for n in walk(node.target) if type(n) is cst.Attribute)
                self.obscure.update(target.attr.value for target in stored)

    def note(self, member: Any, names: Names) -> None:
        if type(member) is not cst.FunctionDef:
            self.obscure |= variables.bound(member)
            return
        marks = [nodes.callee(d.decorator) for d in member.decorators]
        self.converted[member.name.value] += names["enters"] in marks
        if any(mark != names["enters"] for mark in marks):
            self.obscure.add(member.name.value)
