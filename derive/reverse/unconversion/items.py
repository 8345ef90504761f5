"""What the flow analysis knows of a value: what it is, and how it is wrapped."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

ANYWHERE = -1


class Item(NamedTuple):
    what: Any
    """The name of a record, the scope of a function or class, or one of the kinds below."""
    place: int | None = None
    """Its place in a container; None if it is in none."""
    deep: bool = False
    """Whether that container is within another."""


Items = set[Item]
ATOM = Item("a constant or a tuple")
MUTABLE = Item("an object that can be filled")
GIVEN = Item("the first argument of a caller outside, which is the program")
SUPPLIED = Item("a later argument, such as an environment, which may hold functions")
FOREIGN = Item("a built-in or an import")
UNKNOWN = frozenset({GIVEN, SUPPLIED, FOREIGN})


class Look(NamedTuple):
    """A place that depends on what a value is made of."""

    subject: Any
    items: frozenset[Item]
    how: str
    """One of `shown`, `compared`, `indexed`, `called`, or a dot and an attribute."""


def within(items: Iterable[Item], index: int = ANYWHERE) -> Items:
    return {
        Item(i.what, index) if i.place is None else i._replace(deep=True) for i in items
    }


def direct(items: Iterable[Item]) -> set[Any]:
    return {item.what for item in items if item.place is None}
