"""Reverse pass 3: back to direct style.

Before, some functions take a continuation, and end by calling it or by passing it on.
Afterwards each returns what it gave to its continuation: `f(x, k)` has become `k(f(x))`.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import libcst as cst

from derive.reverse.direct_style.discipline import check
from derive.reverse.direct_style.known_results import with_results_unpacked
from derive.reverse.direct_style.merging import merged_with_entries
from derive.reverse.direct_style.parameters import Continuations
from derive.reverse.direct_style.sequencing import sequenced
from derive.reverse.direct_style.translation import Translation
from derive.analysis.classes import plain_records
from derive.reverse.provisional import Provisional
from derive.reverse.remains import without_remains
from derive.reverse.single_uses import Order, folded
from derive.syntax import nodes
from derive.syntax.walk import walk


def transform(module: cst.Module) -> cst.Module:
    found = Continuations(module)
    if not found.parameter:
        return module
    check(module, found)
    names = Provisional(module)
    records = plain_records(module)
    order = Order(module, records)
    translation = Translation(found, names, order)
    body = []
    for old in nodes.top_level(module):
        new = translation.top_level(old)
        if new is not old:
            new = sequenced(new, names)
            new = folded(new, order, partial(_is_temporary, names, _selections(new)))
        body.append(new)
    body = names.settled(with_results_unpacked(body, records, names))
    body = merged_with_entries(body, found.parameter)
    return without_remains(module, module.with_changes(body=body), found.identities)


def _is_temporary(names: Provisional, parts: set[str], name: str, _: Any) -> bool:
    """A variable of a continuation, or one that took a part of a term for a frame to hold."""
    return name in names or name in parts


def _selections(tree: Any) -> set[str]:
    """The variables that are given an attribute, or the element at a constant index."""
    found = set()
    for target, value in map(nodes.sides, walk(tree)):
        match target, value:
            case cst.Name(name), (
                cst.Attribute()
                | cst.Subscript(_, [cst.SubscriptElement(cst.Index(cst.Integer()))])
            ):
                found.add(name)
    return found
