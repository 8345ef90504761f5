"""The work that remains at a place in the machine: statements, and marks between them."""

from __future__ import annotations

import ast
from dataclasses import dataclass
from functools import lru_cache

import libcst as cst

from derive.reverse.tail_calls.store import Record
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement


@dataclass(frozen=True)
class Again:
    """The end of the body of the driver's loop."""


@dataclass(frozen=True)
class Back:
    """The end of an unfolded call, whose result goes to the target, if there is one."""

    target: Expression | None


@dataclass(frozen=True)
class Join:
    """The end of a block after which the output goes on as the source does."""

    records: dict[str, Record]
    is_loop: bool = False
    is_guarded: bool = False


Task = Statement | Again | Back | Join
Work = tuple[Task, ...]


def statements(work: Work) -> Block:
    return [task for task in work if isinstance(task, cst.CSTNode)]


def first_line(work: Work) -> cst.BaseSmallStatement | None:
    """The statement that the work begins with, if that is a simple one."""
    return nodes.small(work[0]) if work and isinstance(work[0], cst.CSTNode) else None


def described(task: Task) -> str:
    """Something that is equal where the tasks are the same."""
    if isinstance(task, Back):
        return f"back to {task.target and nodes.code(task.target)}"
    if isinstance(task, (Again, Join)):
        return type(task).__name__
    return _without_layout(nodes.code(comments.uncommented(task)))


@lru_cache(maxsize=256)
def _without_layout(statement: str) -> str:
    return ast.dump(ast.parse(statement))
