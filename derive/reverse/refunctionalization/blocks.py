"""Questions about blocks of statements that gathering and specialising both ask."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import falls_through
from derive.analysis.variables import Role
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import COMPREHENSIONS, FUNCTIONS, walk


def otherwise(statement: cst.If) -> Block:
    """The statements that run if the test fails. An `elif` is one of them."""
    if isinstance(statement.orelse, cst.If):
        return [statement.orelse]
    return nodes.body_of(statement.orelse)


def with_arms(statement: cst.If, then: Block, orelse: Block) -> cst.If:
    other: Any = None
    if len(orelse) == 1 and isinstance(orelse[0], cst.If):
        other = orelse[0]
    elif orelse and isinstance(statement.orelse, cst.Else):
        other = nodes.with_body(statement.orelse, orelse)
    elif orelse:
        other = cst.Else(nodes.block(orelse))
    return nodes.with_body(statement, then).with_changes(orelse=other)


def followed(body: Block, rest: Block) -> Block:
    return [*body, *rest] if falls_through(body) else body


def under_comments(clause: Any, body: Block) -> Block:
    """A body that no longer needs the clause that it stood in, with that clause's comments."""
    lines = comments.remarks(clause)
    if last := comments.trailing(clause):
        lines.append(comments.comment(last.value))
    return [comments.above(body[0], lines), *body[1:]] if body else body


def live(statements: Block, after: Collection[str] = ()) -> set[str]:
    """The variables that may be read before they are assigned."""
    needed = set(after)
    for statement in reversed(statements):
        if not falls_through([statement]):
            needed = set()
        if isinstance(statement, cst.If):
            arms = nodes.body_of(statement), otherwise(statement)
            needed = variables.read(statement.test).union(
                *(live(a, needed) for a in arms)
            )
        elif isinstance(statement, cst.Match):
            cases = [
                (
                    live(nodes.body_of(c), needed)
                    | variables.read([c.guard] if c.guard else [])
                )
                - variables.bound(c.pattern)
                for c in statement.cases
            ]
            needed = needed.union(variables.read(statement.subject), *cases)
        else:
            uses = variables.uses(statement)
            if nodes.small(statement) or isinstance(statement, cst.FunctionDef):
                needed -= {u.name for u in uses if u.role is Role.BIND and u.certain}
            needed |= variables.read(statement)
    return needed


def inner_names(tree: Any) -> set[str]:
    """The variables of the functions and comprehensions within a tree."""
    scopes = [node for node in walk(tree) if type(node) in FUNCTIONS + COMPREHENSIONS]
    return set().union(*map(variables.local_variables, scopes))


def fresh(wish: str, taken: Collection[str]) -> str:
    names = (f"{wish}{number}" for number in range(2, len(taken) + 3))
    return next(name for name in (wish, *names) if name not in taken)
