"""Types that name a record which has become a function."""

from __future__ import annotations

from collections.abc import Collection

import libcst as cst

from derive.analysis import variables
from derive.output.linking import with_import
from derive.reverse.remains import is_alias, quoted_names
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import substitute
from derive.rewriting.support import preamble_length
from derive.syntax import nodes
from derive.syntax.nodes import Expression
from derive.syntax.walk import Node, find, rewrite, rewrite_each, walk

_IMPORTS = (cst.Import, cst.ImportFrom)


def in_types(module: cst.Module, name: str) -> set[cst.CSTNode]:
    """The nodes of annotations, and of the aliases that serve only in annotations."""
    annotations = set(walk(list(find(module, cst.Annotation))))
    aliases = [line for line in module.body if is_alias(line)]
    found = annotations | set(walk(aliases))
    running = {use.name for use in variables.uses(module.body) if use.node not in found}
    naming = [line for line in aliases if name in variables.read(line)]
    return annotations if running & variables.bound(naming) else found


def as_callables(module: cst.Module, gone: Collection[str]) -> cst.Module:
    imports = [line for line in module.body if isinstance(nodes.small(line), _IMPORTS)]
    imported = "Callable" in variables.bound(imports)
    free = imported or "Callable" not in identifiers(module)
    mapping = dict.fromkeys(gone, "Callable" if free else "object")

    def leave(_: cst.CSTNode, node: cst.CSTNode) -> cst.CSTNode:
        text = nodes.text_of(node)
        if text and quoted_names(text) & set(gone):
            return nodes.string(nodes.code(retyped(cst.parse_expression(text))))
        match node:
            case cst.BinaryOperation(left, cst.BitOr(), cst.Name(last)):
                return left if last in map(nodes.name_of, _options(left)) else node
        return node

    def retyped(node: Node) -> Node:
        return rewrite(substitute(node, mapping), leave)

    body = [
        (
            retyped(line)
            if is_alias(line)
            else rewrite_each(line, cst.Annotation, lambda _, a: retyped(a))
        )
        for line in module.body
    ]
    if body != list(module.body) and free and not imported:
        start = preamble_length(cst.Module(body))
        body[:start] = with_import(body[:start], "collections.abc", ["Callable"])
    return module.with_changes(body=body)


def _options(union: Expression) -> list[Expression]:
    if isinstance(union, cst.BinaryOperation):
        return [*_options(union.left), union.right]
    return [union]
