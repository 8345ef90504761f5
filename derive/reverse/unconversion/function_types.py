"""Types that name a record which has become a function."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.output.linking import with_import
from derive.reverse.remains import is_alias, quoted_names
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import substitute
from derive.rewriting.support import preamble_length
from derive.syntax import nodes
from derive.syntax.walk import rewrite, walk


def in_types(module: cst.Module, name: str) -> set[int]:
    """The nodes of annotations, and of the aliases that serve only in annotations."""
    annotations = [node for node in walk(module) if isinstance(node, cst.Annotation)]
    aliases = [line for line in module.body if is_alias(line)]
    found = {id(node) for node in walk([*annotations, *aliases])}
    running = {u.name for u in variables.uses(module.body) if id(u.node) not in found}
    if any(
        name in variables.read(line) and running & variables.bound(line)
        for line in aliases
    ):
        return {id(node) for node in walk(annotations)}
    return found


def as_callables(module: cst.Module, gone: Collection[str]) -> cst.Module:
    imports = [line for line in module.body if _is_import(line)]
    imported = "Callable" in variables.bound(imports)
    free = imported or "Callable" not in identifiers(module)
    mapping = dict.fromkeys(gone, "Callable" if free else "object")

    def leave(_: Any, node: Any) -> Any:
        text = nodes.text_of(node)
        if text and quoted_names(text) & set(gone):
            return nodes.string(nodes.code(retyped(cst.parse_expression(text))))
        if isinstance(node, cst.BinaryOperation) and isinstance(
            node.operator, cst.BitOr
        ):
            if nodes.name_of(node.right) in map(nodes.name_of, _options(node.left)):
                return node.left if nodes.name_of(node.right) else node
        return node

    def retyped(node: Any) -> Any:
        return rewrite(substitute(node, mapping), leave)

    def in_annotation(_: Any, node: Any) -> Any:
        return retyped(node) if isinstance(node, cst.Annotation) else node

    body = [
        retyped(line) if is_alias(line) else rewrite(line, in_annotation)
        for line in module.body
    ]
    changed = any(new is not old for new, old in zip(body, module.body, strict=True))
    if changed and free and not imported:
        start = preamble_length(cst.Module(body))
        body[:start] = with_import(body[:start], "collections.abc", ["Callable"])
    return module.with_changes(body=body)


def _options(union: Any) -> list[Any]:
    if isinstance(union, cst.BinaryOperation):
        return [*_options(union.left), union.right]
    return [union]


def _is_import(line: Any) -> bool:
    return isinstance(nodes.small(line), (cst.Import, cst.ImportFrom))
