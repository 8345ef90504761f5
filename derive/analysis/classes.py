"""The classes of a module that are plain data, with their fields in order."""

from __future__ import annotations

from dataclasses import dataclass

import libcst as cst

from derive.analysis import variables
from derive.analysis.constraints import last_name
from derive.syntax import nodes


@dataclass(frozen=True)
class PlainClass:
    """A dataclass or named tuple whose constructor only stores its arguments."""

    fields: dict[str, cst.Annotation]
    immutable: bool
    bases: tuple[str, ...]


NOT_FIELDS = ("ClassVar", "InitVar", "KW_ONLY")
"""Annotations that `dataclass` acts on."""
_DATACLASS = ("dataclass", "dataclasses.dataclass")
_MEDDLING = frozenset("""
    __del__ __getattr__ __getattribute__ __init__ __match_args__ __new__ __post_init__
    __setattr__
    """.split())


def plain_classes(module: cst.Module) -> dict[str, PlainClass]:
    found: dict[str, PlainClass] = {}
    seen: set[str] = set()
    for statement in module.body:
        made = getattr(statement, "name", None) or nodes.sides(statement)[0]
        source = nodes.dotted(getattr(nodes.small(statement), "module", None))
        is_foreign = source not in (None, "dataclasses", "typing")
        bound = variables.bound(statement) if is_foreign else {nodes.name_of(made)}
        if bound & {"dataclass", "NamedTuple"}:
            return found  # It only looks like the standard library's.
    for node in module.body:
        if isinstance(node, cst.ClassDef):
            name = node.name.value
            found.pop(name, None)
            if name not in seen and (plain := _plain(node)):
                found[name] = plain
            seen.add(name)
    return found


def _plain(node: cst.ClassDef) -> PlainClass | None:
    bases = tuple(last_name(base.value) for base in node.bases)
    decorators = [decorator.decorator for decorator in node.decorators]
    is_tuple = bases == ("NamedTuple",) and not decorators
    if not is_tuple and [last_name(d) for d in decorators] != ["dataclass"]:
        return None
    if any(nodes.dotted(getattr(d, "func", d)) not in _DATACLASS for d in decorators):
        return None
    options = {
        nodes.code(a).strip(", ") for d in decorators for a in getattr(d, "args", ())
    }
    if node.keywords or any(
        o.startswith(("init", "kw_only", "match_args")) for o in options
    ):
        return None
    fields = {}
    others: set[str] = set()
    for statement in node.body.body:
        inner = nodes.small(statement)
        if isinstance(inner, cst.AnnAssign) and (name := nodes.name_of(inner.target)):
            is_special = any(
                word in nodes.code(inner.annotation.annotation) for word in NOT_FIELDS
            )
            # Any other default could be a descriptor, or a `field(...)`.
            if is_special or inner.value and not nodes.is_constant(inner.value):
                return None
            fields[name] = inner.annotation
        else:
            others |= variables.bound(statement)
    if others & {*_MEDDLING, *fields}:
        return None
    immutable = is_tuple or "frozen=True" in options
    return PlainClass(fields, immutable, () if is_tuple else bases)
