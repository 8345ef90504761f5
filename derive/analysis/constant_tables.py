"""The dictionaries of a module that are written out once, and then only looked in.

Flow analysis keeps what each holds apart from the heap, so that a table of handlers leads to
those handlers alone.
"""

from __future__ import annotations

from collections.abc import Iterator

import libcst as cst

from derive.analysis.scopes import Scope, Scopes
from derive.analysis.variables import Role
from derive.syntax import nodes


def constant_tables(module: Scope, scopes: Scopes) -> Iterator[str]:
    if len(scopes.modules) > 1:
        return
    looked_in = set(_looked_in([node for s in scopes.all for node in s.contents]))
    shared = {
        use.name
        for use in module.uses
        if use.role is Role.READ and use.node not in looked_in
    }
    for statement in module.tree.body:
        match nodes.small(statement):
            case cst.Assign(
                targets=[cst.AssignTarget(cst.Name(name))], value=cst.Dict(elements)
            ) | cst.AnnAssign(target=cst.Name(name), value=cst.Dict(elements)):
                literal = elements and all(map(_is_plain, elements))
                if literal and module.bindings[name] == 1 and name not in shared:
                    yield name


def _is_plain(element: cst.BaseDictElement) -> bool:
    return type(element) is cst.DictElement and type(element.key) is not cst.Call


def _looked_in(every: list[cst.CSTNode]) -> Iterator[cst.CSTNode]:
    """Each `table` of a `table[key]`, a `table.get` or a `key in table`."""
    written = {getattr(node, "target", None) for node in every}
    for node in every:
        if type(node) is cst.Subscript and node not in written:
            yield node.value
        elif type(node) is cst.Attribute and node.attr.value == "get":
            yield node.value
        elif type(node) is cst.ComparisonTarget:
            yield node.comparator
