"""Tidying the place of a `def` that has become `name = Record(...)`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import libcst as cst

from derive.analysis import variables
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import Expression, Statement, find, holds, rewrite_each


def tidy(statement: Statement, defined: Mapping[str, str]) -> Statement:
    """`defined` gives, for each record that was a `def`, the name that it had.

    The blank lines that set the `def` apart go. So does the variable, if it serves only
    to carry the record into the `return` on the next line. A record's fields never change
    once it could be made, so making it there instead is the same.
    """
    if not defined:
        return statement
    mentions = Counter(n.value for n in find(statement, cst.Name))

    def made(line: Statement) -> tuple[str, Expression] | None:
        target, value = nodes.sides(line)
        name = nodes.name_of(target)
        fits = name and defined.get(nodes.callee(value) or "") == name
        return (name, value) if name and value and fits else None

    def leave(_: cst.IndentedBlock, block: cst.IndentedBlock) -> cst.IndentedBlock:
        given = [line for line in block.body if isinstance(line, Statement)]
        if not any(map(made, given)):
            return block
        lines: Block = []
        for line in given:
            before = made(lines[-1]) if lines else None
            if before or made(line):
                kept = [above for above in line.leading_lines if above.comment]
                line = line.with_changes(leading_lines=kept)
            if before and mentions[before[0]] == 2 and _returns(line, before[0]):
                line = substitute(line, dict([before]))
                line = comments.above(line, comments.remarks(lines.pop()))
            lines.append(line)
        return block.with_changes(body=lines)

    return rewrite_each(statement, cst.IndentedBlock, leave)


def _returns(line: Statement, name: str) -> bool:
    """Whether it is a `return` that uses the variable once, at once, and as a value."""
    tail = nodes.returned(line)
    if tail is None or holds(tail, cst.FormattedString):
        return False
    return [use.nested for use in variables.uses(tail) if use.name == name] == [False]
