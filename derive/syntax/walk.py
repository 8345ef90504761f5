"""Traversal that skips layout.

libcst's own visitors rebuild every node and every space between two tokens. The passes walk
a tree many times, so these visit only nodes with meaning, and rebuild only what changed. A
node that is left alone keeps its identity, which is how analysis refers to it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from operator import is_not
from typing import Any

import libcst as cst

Tree = cst.CSTNode | Sequence[cst.CSTNode]
Leave = Callable[[Any, Any], Any]

FUNCTIONS = (cst.FunctionDef, cst.Lambda)
COMPREHENSIONS = (
    cst.ListComp,
    cst.SetComp,
    cst.DictComp,
    cst.StarredDictComp,
    cst.GeneratorExp,
)
DEFINITIONS = (*FUNCTIONS, cst.ClassDef)

_LAYOUT = frozenset("""
    lpar rpar lbracket rbracket lbrace rbrace comma trailing_comma semicolon dot equal star
    colon first_colon second_colon separator operator asynchronous posonly_ind relative
    header footer indent leading_lines lines_after_decorators encoding default_indent
    default_newline has_trailing_newline start end conversion
    """.split())


class _Fields(dict[type, tuple[str, ...]]):
    """For each class of node, the fields that may hold nodes with meaning."""

    def __missing__(self, kind: type) -> tuple[str, ...]:
        names = (f.name for f in dataclasses.fields(kind) if f.type is not str)
        self[kind] = tuple(
            n for n in names if n not in _LAYOUT and "whitespace" not in n
        )
        return self[kind]


class _IsNode(dict[type, bool]):
    """`isinstance` goes through `ABCMeta` for libcst's classes, which is slow."""

    def __missing__(self, kind: type) -> bool:
        return self.setdefault(kind, issubclass(kind, cst.CSTNode))


# Tables, not functions: the loops below are the innermost of every pass.
_FIELDS = _Fields()
_IS_NODE = _IsNode()


def children(tree: Tree) -> Sequence[Any]:
    if isinstance(tree, (list, tuple)):
        return tree
    found: list[cst.CSTNode] = []
    for name in _FIELDS[type(tree)]:
        value = getattr(tree, name)
        held = type(value)
        if _IS_NODE[held]:
            found.append(value)
        elif held is tuple or held is list:
            found += value
    return found


def walk(tree: Tree, opaque: tuple[type, ...] = ()) -> Iterator[Any]:
    """Every node, parents first. An `opaque` node is given, but not what it holds."""
    pending: list[Any] = list(tree)[::-1] if isinstance(tree, (list, tuple)) else [tree]
    while pending:
        node = pending.pop()
        yield node
        kind = type(node)
        if kind is cst.Name or kind in opaque:
            continue
        if not _IS_NODE[kind]:
            pending += reversed(node)
            continue
        for name in _FIELDS[kind][::-1]:
            value = getattr(node, name)
            held = type(value)
            if _IS_NODE[held]:
                pending.append(value)
            elif held is tuple or held is list:
                pending += value[::-1]


def rewrite(tree: Any, leave: Leave, opaque: tuple[type, ...] = ()) -> Any:
    """Rebuild from the leaves up, replacing each node by `leave(original, updated)`.

    A member of a sequence may be replaced by a list of nodes.
    """
    return _Rewriter(leave, opaque).visit(tree)


@dataclasses.dataclass(slots=True)
class _Rewriter:
    leave: Leave
    opaque: tuple[type, ...]

    def visit(self, tree: Any) -> Any:
        kind = type(tree)
        if kind is cst.Name or kind in self.opaque:
            return self.leave(tree, tree)
        if _IS_NODE[kind]:
            return self.leave(tree, map_children(tree, self.visit))
        members: list[Any] = []
        for member in tree:
            new = self.visit(member)
            if isinstance(new, list):
                members += new
            else:
                members.append(new)
        return members


def map_children(node: Any, change: Callable[[Any], Any]) -> Any:
    """Apply `change` to each child, or to each whole sequence of children."""
    changes = {}
    for name in _FIELDS[type(node)]:
        old = getattr(node, name)
        held = type(old)
        if _IS_NODE[held]:
            if (new := change(old)) is not old:
                changes[name] = new
        elif (held is tuple or held is list) and old:
            new = change(old)
            if len(new) != len(old) or any(map(is_not, new, old)):
                changes[name] = new
    return changed(node, **changes) if changes else node


def changed(node: Any, **changes: Any) -> Any:
    """`with_changes`, also where the author wrote `not(x)` or `in[1]` with no space."""
    try:
        return node.with_changes(**changes)
    except cst.CSTValidationError:
        return node.with_changes(
            **_spaced(node) | changes | _spaced_parts(node, changes)
        )


def _spaced(node: Any) -> dict[str, Any]:
    return {
        field.name: cst.SimpleWhitespace(" ")
        for field in dataclasses.fields(node)
        if isinstance(space := getattr(node, field.name), cst.SimpleWhitespace)
        and space.empty
    }


def _spaced_parts(node: Any, changes: dict[str, Any]) -> dict[str, Any]:
    """The keywords that libcst keeps, with their spaces, in a child."""

    def spaced(part: Any) -> Any:
        if isinstance(part, cst.ComparisonTarget):
            return part.with_changes(operator=spaced(part.operator))
        return part.with_changes(**_spaced(part))

    parts: dict[str, Any] = {}
    for name in ("operator", "cause", "asname", "for_in", "inner_for_in"):
        part = changes.get(name, getattr(node, name, None))
        if part is not None:
            parts[name] = spaced(part)
    for name in ("comparisons", "ifs"):
        if hasattr(node, name):
            parts[name] = [spaced(p) for p in changes.get(name, getattr(node, name))]
    return parts


def replace(tree: Any, replacements: dict[int, Any]) -> Any:
    """Replace the nodes with the given identities, in every place where they stand."""
    if not replacements:
        return tree
    return rewrite(tree, lambda old, new: replacements.get(id(old), new))


def replace_first(tree: Any, old: cst.CSTNode, new: cst.CSTNode) -> Any:
    """Replace a node in the first place where it stands."""
    pending = [new]
    return rewrite(
        tree, lambda node, kept: pending.pop() if node is old and pending else kept
    )


def unshared(tree: Any) -> Any:
    """The tree with no name standing in two places, so that its identity tells its place."""
    seen: set[cst.Name] = set()

    def leave(old: Any, new: Any) -> Any:
        if type(old) is not cst.Name:
            return new
        new = old.with_changes() if old in seen else old
        seen.add(old)
        return new

    return rewrite(tree, leave)


def clauses(statement: Any) -> list[Any]:
    """The parts of a compound statement that own a block: `if`, `elif`, `case` and so on."""
    match statement:
        case cst.If():
            found = []
            while statement is not None:
                found.append(statement)
                statement = getattr(statement, "orelse", None)
            return found
        case cst.Match():
            return list(statement.cases)
        case cst.For() | cst.While():
            return [statement, *filter(None, [statement.orelse])]
        case cst.Try() | cst.TryStar():
            last = filter(None, [statement.orelse, statement.finalbody])
            return [statement, *statement.handlers, *last]
        case cst.With():
            return [statement]
    return []


def map_blocks(statement: Any, change: Callable[[Any], Sequence[Any]]) -> Any:
    """Replace the statements of each clause by `change(clause)`, in source order."""

    def refill(clause: Any) -> Any:
        if clause is None:
            return None
        return clause.with_changes(body=clause.body.with_changes(body=change(clause)))

    match statement:
        case cst.If():
            *earlier, statement = [refill(clause) for clause in clauses(statement)]
            for clause in reversed(earlier):
                statement = clause.with_changes(orelse=statement)
            return statement
        case cst.Match():
            return statement.with_changes(cases=[refill(c) for c in statement.cases])
        case cst.For() | cst.While():
            return refill(statement).with_changes(orelse=refill(statement.orelse))
        case cst.Try() | cst.TryStar():
            return refill(statement).with_changes(
                handlers=[refill(handler) for handler in statement.handlers],
                orelse=refill(statement.orelse),
                finalbody=refill(statement.finalbody),
            )
        case cst.With():
            return refill(statement)
    return statement
