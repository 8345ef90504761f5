"""Removing the definitions and imports that only served what a pass has removed."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import libcst as cst

from derive.analysis import variables
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Statement
from derive.syntax.walk import find, holds, walk


def without_remains(
    before: cst.Module, after: cst.Module, spare: Collection[str] = ()
) -> cst.Module:
    """Drop the imports, the type aliases and the `spare` definitions that have lost their use."""
    once_used = _used(nodes.top_level(before))
    body = nodes.top_level(after)
    while True:
        dead = once_used - _used(body)
        gone = {id(s): _without(s, dead, spare) for s in body}
        if all(gone[id(statement)] is statement for statement in body):
            return after.with_changes(body=body)
        body = replaced(body, gone)


def replaced(body: Block, changes: Mapping[int, Statement | None]) -> Block:
    """Change or drop statements. A blank line above one that goes is kept for the next."""
    result: Block = []
    gap = False
    for statement in body:
        new = changes.get(id(statement), statement)
        if new is None:
            gap = gap or _set_apart(statement)
            continue
        if gap and not _set_apart(new):
            new = new.with_changes(leading_lines=[cst.EmptyLine(), *new.leading_lines])
        result.append(new)
        gap = False
    return result


def as_comments(docstring: Block) -> list[cst.EmptyLine]:
    """What remains of the docstring of a definition that is inlined."""
    texts = [nodes.text_of(said.value) or "" for said in find(docstring, cst.Expr)]
    lines = [line.strip() for text in texts for line in text.splitlines()]
    return [comments.comment(f"# {line}") for line in lines if line]


def _set_apart(statement: Statement) -> bool:
    return any(line.comment is None for line in statement.leading_lines)


def _used(body: Block) -> set[str]:
    """Strings count too: they may be annotations, or stand in `__all__`."""
    found: set[str] = set()
    for statement in body:
        names = variables.read(statement)
        if not nodes.is_docstring(statement):
            for text in filter(None, map(nodes.text_of, walk(statement))):
                names |= quoted_names(text)
        found |= names - variables.bound(statement)
    return found


def quoted_names(text: str) -> set[str]:
    """The variables in a string that could be an annotation."""
    try:
        return variables.read(cst.parse_expression(text))
    except (cst.ParserSyntaxError, cst.CSTValidationError):
        return set()


def _without(
    statement: Statement, dead: set[str], spare: Collection[str]
) -> Statement | None:
    small = nodes.small(statement)
    if isinstance(small, (cst.Import, cst.ImportFrom)):
        if isinstance(small.names, cst.ImportStar):
            return statement
        kept = [a for a in small.names if variables.imported_name(a).value not in dead]
        if len(kept) == len(small.names):
            return statement
        kept = [alias.with_changes(comma=cst.MaybeSentinel.DEFAULT) for alias in kept]
        fewer = [small.with_changes(names=kept)] if kept else None
        return statement.with_changes(body=fewer) if fewer else None
    names = variables.bound(statement)
    if names and names <= dead and (names <= set(spare) or is_alias(statement)):
        return None
    return statement


def is_alias(statement: Statement) -> bool:
    """Whether this names a type, as `Answer = Any` and `Value = int | Closure` do."""
    small = nodes.small(statement)
    if isinstance(small, cst.AnnAssign):
        return nodes.code(small.annotation.annotation).endswith("TypeAlias")
    target, value = nodes.sides(statement)
    name = (nodes.name_of(target) or "").lstrip("_")
    generic = nodes.name_of(value.value) if isinstance(value, cst.Subscript) else None
    if nodes.callee(value) == "TypeVar" or generic == "Callable":
        return True
    if not isinstance(value, (cst.Name, cst.Subscript, cst.BinaryOperation)):
        return False
    return not holds(value, cst.Call) and name[:1].isupper() and not name.isupper()
