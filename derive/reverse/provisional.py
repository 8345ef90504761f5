"""Provisional names, under which code can move between scopes without capturing anything.

Once it has moved, each variable gets back its author's name, unless two values that are
needed at the same time would then share it.
"""

from __future__ import annotations

import builtins
import keyword
from collections.abc import Iterable, Mapping
from itertools import chain, count
from typing import TypeVar

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import Graph
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import (
    DEFINITIONS,
    FUNCTIONS,
    Function,
    Replacement,
    changed,
    map_children,
    replace,
    rewrite_each,
)

_Function = TypeVar("_Function", bound=Function)


class Provisional:
    def __init__(self, module: cst.Module) -> None:
        self._taken = identifiers(module)
        self._wanted: dict[str, str] = {}
        self._numbers = count()

    def __contains__(self, name: str) -> bool:
        return name in self._wanted

    def new(self, wanted: str) -> str:
        names = (f"provisional_{number}" for number in self._numbers)
        name = next(name for name in names if name not in self._taken)
        self._wanted[name] = self.wanted(wanted)
        return name

    def wanted(self, name: str) -> str:
        return self._wanted.get(name, name)

    def prefer(self, name: str, wanted: str) -> None:
        self._wanted[name] = self.wanted(wanted)

    def lasting(self, name: str) -> str:
        """A name for a definition of the module, which nothing else has."""
        wanted = self._wanted[name]
        choices = chain([wanted, f"make_{wanted}"], (f"{wanted}{n}" for n in count(2)))
        taken = {*self._taken, *dir(builtins), *keyword.kwlist}
        chosen = next(choice for choice in choices if choice not in taken)
        self._taken.add(chosen)
        return chosen

    def for_each(self, names: Iterable[str]) -> dict[str, str]:
        return {name: self.new(name) for name in sorted(names)}

    def apart(self, function: _Function) -> _Function:
        """The function, with a provisional name for each of its variables."""
        return renamed(function, self.for_each(variables.local_variables(function)))

    def settled(self, body: Block) -> Block:
        """The code, with a lasting name for each provisional one, outermost first."""
        return nodes.top_level(map_children(cst.Module(body), self._settled))

    def _settled(self, tree: Replacement) -> Replacement:
        if not isinstance(tree, cst.CSTNode):
            return [self._settled_node(node) for node in tree]
        return self._settled_node(tree)

    def _settled_node(self, node: cst.CSTNode) -> cst.CSTNode:
        if isinstance(node, FUNCTIONS):
            own = variables.local_variables(node)
            used = (use.name for use in variables.inside(node))
            for name in dict.fromkeys([*nodes.parameter_names(node), *used]):
                if name in own and name in self:
                    node = _named(node, name, self._wanted[name])
        return map_children(node, self._settled)


def renamed(function: _Function, mapping: Mapping[str, str]) -> _Function:
    """Rename variables of a function, its parameters among them."""
    new = {
        id(param.name): cst.Name(mapping[param.name.value])
        for param in nodes.parameters(function)
        if param.name.value in mapping
    }
    params, body = replace(function.params, new), substitute(function.body, mapping)
    return changed(function, params=params, body=body)


def _named(function: Function, name: str, wanted: str) -> Function:
    if wanted == "_" and name in variables.read(function.body):
        wanted = "value"
    numbered = (f"{wanted}{number}" for number in count(2))
    choices = chain([wanted], numbered)
    chosen = next(choice for choice in choices if can_rename(function, name, choice))

    def without_copies(_: cst.CSTNode, block: cst.IndentedBlock) -> cst.IndentedBlock:
        """A copy from one of the two variables to the other would now do nothing."""
        kept = [
            line
            for line in block.body
            if set(map(nodes.name_of, nodes.sides(line))) != {name, chosen}
        ]
        return block.with_changes(body=kept or block.body)

    body = rewrite_each(function.body, cst.IndentedBlock, without_copies, DEFINITIONS)
    return renamed(function.with_changes(body=body), {name: chosen})


def can_rename(function: Function, old: str, new: str) -> bool:
    """Whether a variable of the function can go by another name, which may be in use."""
    if new not in identifiers(function.body) | set(nodes.parameter_names(function)):
        return True
    before = [use.name for use in variables.inside(function)]
    after = [use.name for use in variables.inside(renamed(function, {old: new}))]
    if after.count(new) != before.count(old) + before.count(new):
        return False  # An inner scope would capture it.
    if new not in variables.local_variables(function):
        return new not in before
    both_given = {old, new} <= set(nodes.parameter_names(function))
    return not both_given and not _interfere(function, old, new)


def _interfere(function: Function, first: str, second: str) -> bool:
    graph = Graph()
    start = graph.add(nodes.body_of(function))
    live, rebound = graph.live(), graph.rebound()
    for one, other in (first, second), (second, first):
        if one in nodes.parameter_names(function) and other in live[start]:
            return True
        for point in graph.points:
            onward = filter(None, [*point.following, point.handler])
            needed = point.binds.union(*(live[later] for later in onward))
            if one in point.binds | point.unbinds and other in needed:
                return True
            # A closure would see the later value.
            captured = one in point.captures | point.self_references
            if captured and other in rebound[point]:
                return True
    return False
