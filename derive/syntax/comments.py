"""What comments carry: the author's words, pragmas, and the origin of each statement.

An origin is the line of stage 0 that a statement comes from. It travels through the passes
as a comment above the statement, and is taken out when a stage is written.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeGuard, TypeVar

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider

from derive.syntax.nodes import Block, Statement, code
from derive.syntax.walk import Clause, Shape, changed, rewrite, walk

ORIGIN = "#@derive-origin "
_PRAGMA = "derive:"

Commented = Statement | Clause
_Commented = TypeVar("_Commented", bound=Commented)


def comment(text: str) -> cst.EmptyLine:
    return cst.EmptyLine(comment=cst.Comment(text))


def _is_origin(line: cst.EmptyLine) -> bool:
    return line.comment is not None and line.comment.value.startswith(ORIGIN)


def is_commented(node: cst.CSTNode | None) -> TypeGuard[Commented]:
    """Whether it is a statement or a clause, and so has lines above it."""
    return type(node) is not cst.Decorator and hasattr(node, "leading_lines")


def origin(node: Commented) -> int | None:
    for line in reversed(node.leading_lines):
        if line.comment and _is_origin(line):
            return int(line.comment.value[len(ORIGIN) :])
    return None


def with_origin(node: _Commented, number: int | None) -> _Commented:
    if number is None or origin(node) is not None:
        return node
    lines = [*node.leading_lines, comment(f"{ORIGIN}{number}")]
    return changed(node, leading_lines=lines)


def remarks(node: Commented) -> list[cst.EmptyLine]:
    """The author's comments above a statement or a clause."""
    return [
        line for line in node.leading_lines if line.comment and not _is_origin(line)
    ]


def trailing(node: Commented) -> cst.Comment | None:
    """The comment at the end of a simple line, or of the line that opens a block."""
    if isinstance(node, cst.SimpleStatementLine):
        return node.trailing_whitespace.comment
    if isinstance(node, cst.Match):
        return node.whitespace_after_colon.comment
    return node.body.header.comment if type(node.body) is cst.IndentedBlock else None


def above(node: _Commented, lines: Sequence[cst.EmptyLine]) -> _Commented:
    if not lines:
        return node
    return changed(node, leading_lines=[*lines, *node.leading_lines])


def in_place_of(old: Commented, new: Sequence[Statement]) -> Block:
    """Give the statements that replace `old` its origin and its comments."""
    if not new:
        return []
    new = [with_origin(statement, origin(old)) for statement in new]
    lines = [line for line in old.leading_lines if not _is_origin(line)]
    last = trailing(old)
    if last is not None:
        only = new[0] if len(new) == 1 else None
        if isinstance(only, cst.SimpleStatementLine):
            new[0] = with_trailing(only, last.value)
        elif not any(trailing(statement) is last for statement in new):
            lines.append(comment(last.value))
    return [above(new[0], lines), *new[1:]]


def with_trailing(node: cst.SimpleStatementLine, text: str) -> cst.SimpleStatementLine:
    space = cst.TrailingWhitespace(cst.SimpleWhitespace("  "), cst.Comment(text))
    return node.with_changes(trailing_whitespace=space)


def uncommented(node: _Commented) -> _Commented:
    return changed(node, leading_lines=[])


def only_origins(tree: Shape) -> Shape:
    """A second copy of some code, which need not repeat the author's comments."""

    def leave(old: cst.CSTNode, new: cst.CSTNode) -> cst.CSTNode:
        lines = getattr(new, "leading_lines", ())
        kept = [line for line in lines if _is_origin(line)]
        if type(new) is cst.SimpleStatementLine and trailing(new):
            new = new.with_changes(trailing_whitespace=cst.TrailingWhitespace())
        return new.with_changes(leading_lines=kept) if len(kept) < len(lines) else new

    return rewrite(tree, leave)


def pragma_words(text: str) -> list[str]:
    """The words of `# derive: ...`, which may share its line with other comments."""
    parts = (part.strip() for part in text.split("#"))
    found = (part[len(_PRAGMA) :] for part in parts if part.startswith(_PRAGMA))
    return [word for part in found for word in part.replace(",", " ").split()]


def pragmas(statement: Commented) -> Iterator[tuple[str, list[cst.CSTNode]]]:
    """Each pragma of a statement or a clause, with the nodes that it may speak of.

    That is the statement and its own expressions; but a pragma on one line of several speaks
    of the calls and lambdas that begin on that line, if there are any.
    """
    simple = isinstance(statement, cst.SimpleStatementLine)
    lines = [
        *statement.leading_lines,
        *getattr(statement, "lines_after_decorators", ()),
    ]
    outer = [line.comment for line in lines] + [None if simple else trailing(statement)]
    for remark in filter(None, outer):
        for word in pragma_words(remark.value):
            yield word, _own_nodes(statement)
    if not isinstance(statement, cst.SimpleStatementLine) or _PRAGMA not in code(
        statement
    ):
        return
    own = _own_nodes(statement)
    wrapper = MetadataWrapper(cst.Module([statement]), unsafe_skip_copy=True)
    places = wrapper.resolve(PositionProvider)
    for found in places:
        if isinstance(found, cst.Comment) and not any(found is seen for seen in outer):
            here: list[cst.CSTNode] = [
                node
                for node in own
                if isinstance(node, (cst.Call, cst.Lambda))
                and places[node].start.line == places[found].start.line
            ]
            for word in pragma_words(found.value):
                yield word, here or own


def _own_nodes(statement: Commented) -> list[cst.CSTNode]:
    if isinstance(statement, cst.If) and isinstance(statement.orelse, cst.If):
        return [statement, *walk(statement.test)]
    return list(walk(statement, (cst.IndentedBlock, cst.MatchCase, cst.Else)))


def above_first(block: Sequence[Statement], lines: Sequence[cst.EmptyLine]) -> Block:
    return [above(block[0], lines), *block[1:]]
