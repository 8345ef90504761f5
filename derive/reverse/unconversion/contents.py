"""Which records and functions each variable may hold, and where they are looked into.

This runs on the solver of `analysis.flow`, with finer values. That analysis has one heap, and
is never trusted. This one must show that nothing looks into a record, so it keeps the fields
apart, and for the built-in containers remembers the index at which a value lies in the
innermost one. It takes no account of order.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import libcst as cst

from derive.analysis import graphs
from derive.analysis.scopes import Scope
from derive.analysis.slots import Slot, Solver, Value
from derive.reverse.unconversion.representations import Record

ANYWHERE = -1


class Kind(Enum):
    ATOM = "a constant or a tuple"
    MUTABLE = "an object that can be filled"
    GIVEN = "the first argument of a caller outside, which is the program"
    SUPPLIED = "a later argument, such as an environment, which may hold functions"
    FOREIGN = "a built-in or an import"


What = str | Scope | Kind
"""The name of a record, the scope of a function or class, or a value that is not followed."""


@dataclass(frozen=True)
class Item:
    what: What
    place: int | None = None
    """Its place in a container; None if it is in none."""
    deep: bool = False
    """Whether that container is within another."""


ATOM, MUTABLE, GIVEN, SUPPLIED, FOREIGN = map(Item, Kind)
_UNKNOWN = (GIVEN, SUPPLIED, FOREIGN)

How = Enum("How", "SHOWN COMPARED INDEXED CALLED")


@dataclass(frozen=True)
class Look:
    """A place that depends on what a value is made of."""

    subject: cst.CSTNode | None
    slot: Slot
    how: How | str
    """A string is the name of an attribute."""


def items(slot: Slot) -> set[Item]:
    return {value for value in slot.values if isinstance(value, Item)}


def direct(found: Iterable[Item]) -> set[What]:
    return {item.what for item in found if item.place is None}


class Contents(Solver):
    """The slots of a module, and how containers and attributes connect them."""

    def __init__(self, records: Mapping[str, Record]) -> None:
        super().__init__()
        self.records = records
        self.looks: list[Look] = []
        self.fields: dict[str, Slot] = defaultdict(Slot)
        self.results: dict[Scope, Slot] = defaultdict(Slot)
        self.filling = Slot()
        """All that is put into any mutable object."""
        self._variables: dict[tuple[Scope, str], Slot] = defaultdict(Slot)

    def variable(self, scope: Scope, name: str) -> Slot:
        return self._variables[scope.owner(name), name]

    def each(self, source: Slot, rule: Callable[[Item], Slot | None]) -> Slot:
        """All that a rule gives for the items that a slot has or comes to have."""
        found = Slot()

        def apply(value: Value) -> None:
            if isinstance(value, Item) and (slot := rule(value)):
                self.pour(slot, found)

        self.watch(source, apply)
        return found

    def within(self, source: Slot, index: int = ANYWHERE) -> Slot:
        """The same values, put into a container."""

        def wrapped(item: Item) -> Slot:
            is_bare = item.place is None
            return Slot(Item(item.what, index) if is_bare else replace(item, deep=True))

        return self.each(source, wrapped)

    def members(self, source: Slot, index: int = ANYWHERE) -> Slot:
        def taken(item: Item) -> Slot | None:
            if item.deep:
                return Slot(item, replace(item, deep=False))
            if item.place is not None:
                is_there = ANYWHERE in (index, item.place) or index == item.place
                return Slot(Item(item.what)) if is_there else None
            if isinstance(item.what, str):
                slots = enumerate(self.records[item.what].slots)
                chosen = (field for n, field in slots if index in (ANYWHERE, n))
                return self.union(self.fields[f] if f else Slot(ATOM) for f in chosen)
            return self._any_part(item)

        return self.each(source, taken)

    def attribute(self, owner: Slot, name: str) -> Slot:
        return self.union([self.fields[name], self.each(owner, self._any_part)])

    def _any_part(self, item: Item) -> Slot | None:
        if item in _UNKNOWN:
            return Slot(item)
        return self.filling if item == MUTABLE else None

    def reachable(self, roots: Iterable[Item]) -> set[What]:
        """All that these values hold, at any depth. Ask only once the slots are solved."""
        return graphs.reach(self._holding, (item.what for item in roots))

    @cached_property
    def _holding(self) -> dict[What, set[What]]:
        found: dict[What, set[What]] = {
            Kind.MUTABLE: {i.what for i in items(self.filling)}
        }
        for name, record in self.records.items():
            found[name] = {i.what for f in record.fields for i in items(self.fields[f])}
        return found
