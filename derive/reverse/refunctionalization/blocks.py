"""Questions about blocks and rules that gathering and specialising both ask."""

from __future__ import annotations

from collections.abc import Collection

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import falls_through
from derive.reverse.refunctionalization.data import Display
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression
from derive.syntax.patterns import Pattern
from derive.syntax.walk import Tree, walk

SPACE = cst.SimpleWhitespace(" ")


def otherwise(statement: cst.If) -> Block:
    """The statements that run if the test fails. An `elif` is one of them."""
    if isinstance(statement.orelse, cst.If):
        return [statement.orelse]
    return nodes.body_of(statement.orelse)


def with_arms(statement: cst.If, then: Block, orelse: Block) -> cst.If:
    other = nodes.branch("True", then, orelse).orelse
    if isinstance(other, cst.Else) and isinstance(statement.orelse, cst.Else):
        other = nodes.with_body(statement.orelse, orelse)
    return nodes.with_body(statement, then).with_changes(orelse=other)


def with_cases(
    match: cst.Match, subject: Expression, cases: list[cst.MatchCase]
) -> cst.Match:
    return match.with_changes(
        subject=subject, cases=cases, whitespace_after_match=SPACE
    )


def with_pattern(case: cst.MatchCase, pattern: Pattern) -> cst.MatchCase:
    return case.with_changes(pattern=pattern, whitespace_after_case=SPACE)


def remade(
    case: cst.MatchCase, pattern: Pattern, guard: Expression | None, body: Block
) -> cst.MatchCase:
    """A case that keeps only the comments of another."""
    new = patterns.case(pattern, body, guard, case.leading_lines)
    return new.with_changes(body=case.body.with_changes(body=body))


def columns(subject: Expression, pattern: Pattern) -> list[tuple[Expression, Pattern]]:
    """A tuple and a pattern for it, part by part if they line up."""
    if isinstance(subject, cst.Tuple) and isinstance(pattern, cst.MatchSequence):
        if len(parts := patterns.parts(pattern)) == len(subject.elements):
            return [(e.value, p) for e, p in zip(subject.elements, parts, strict=True)]
    return [(subject, pattern)]


def assigned(
    source: Expression, target: Expression
) -> list[tuple[Expression, Expression]]:
    """Likewise for a target."""
    if isinstance(source, cst.Tuple) and isinstance(target, Display):
        if len(source.elements) == len(target.elements):
            return [
                (s.value, t.value) for s, t in zip(source.elements, target.elements)
            ]
    return [(source, target)]


def followed(body: Block, rest: Block) -> Block:
    return [*body, *rest] if falls_through(body) else body


def under_comments(clause: comments.Commented, body: Block) -> Block:
    """A body that no longer needs the clause that it stood in, with that clause's comments."""
    lines = comments.remarks(clause)
    if last := comments.trailing(clause):
        lines.append(comments.comment(last.value))
    return [comments.above(body[0], lines), *body[1:]] if body else body


def inner_names(tree: Tree) -> set[str]:
    """The variables of the functions and comprehensions within a tree."""
    scopes = filter(variables.opens_scope, walk(tree))
    functions = (scope for scope in scopes if type(scope) is not cst.ClassDef)
    return {name for scope in functions for name in variables.local_variables(scope)}


def fresh(wish: str, taken: Collection[str]) -> str:
    names = (f"{wish}{number}" for number in range(2, len(taken) + 3))
    return next(name for name in (wish, *names) if name not in taken)
