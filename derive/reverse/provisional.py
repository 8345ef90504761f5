"""Provisional names, under which code can move between scopes without capturing anything.

Once it has moved, each variable gets back its author's name, unless two values that are
needed at the same time would then share it.
"""

from __future__ import annotations

import builtins
import keyword
from collections.abc import Iterable, Mapping
from itertools import chain, count
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import Graph
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.walk import DEFINITIONS, FUNCTIONS, map_children, replace, rewrite


class Provisional:
    def __init__(self, module: cst.Module) -> None:
        self._taken = identifiers(module)
        self._wanted: dict[str, str] = {}
        self._numbers = count()

    def __contains__(self, name: object) -> bool:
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

    def apart(self, function: Any) -> Any:
        """The function, with a provisional name for each of its variables."""
        return renamed(function, self.for_each(variables.local_variables(function)))

    def settled(self, tree: Any) -> Any:
        """The tree, with a lasting name for each provisional one."""
        if isinstance(tree, (list, tuple)):
            return [self.settled(part) for part in tree]
        if isinstance(tree, FUNCTIONS):
            own = variables.local_variables(tree)
            used = (use.name for use in variables.inside(tree))
            for name in dict.fromkeys([*nodes.parameter_names(tree), *used]):
                if name in own and name in self:
                    tree = _named(tree, name, self._wanted[name])
        return map_children(tree, self.settled)


def renamed(function: Any, mapping: Mapping[str, str]) -> Any:
    """Rename variables of a function, its parameters among them."""
    new = {
        id(param.name): cst.Name(mapping[param.name.value])
        for param in nodes.parameters(function)
        if param.name.value in mapping
    }
    return function.with_changes(
        params=replace(function.params, new), body=substitute(function.body, mapping)
    )


def _named(function: Any, name: str, wanted: str) -> Any:
    if wanted == "_" and name in variables.read(function.body):
        wanted = "value"
    numbered = (f"{wanted}{number}" for number in count(2))
    choices = chain([wanted], numbered)
    chosen = next(choice for choice in choices if can_rename(function, name, choice))

    def without_copies(_: Any, block: Any) -> Any:
        """A copy from one of the two variables to the other would now do nothing."""
        if not isinstance(block, cst.IndentedBlock):
            return block
        kept = [
            line
            for line in block.body
            if set(map(nodes.name_of, nodes.sides(line))) != {name, chosen}
        ]
        return block.with_changes(body=kept or block.body)

    body = rewrite(function.body, without_copies, DEFINITIONS)
    return renamed(function.with_changes(body=body), {name: chosen})


def can_rename(function: Any, old: str, new: str) -> bool:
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


def _interfere(function: Any, first: str, second: str) -> bool:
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
