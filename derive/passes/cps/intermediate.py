"""The two small languages inside pass 2.

    normal form (normal -> cutting)        cut form (cutting -> lifting)

    Step = Plain                           Line = Plain
         | Fork[Step] | Choice                  | Fork[Line]
         | Return | Break                       | Answer | Goto
         | Call | TailCall                      | Invoke
         | Loop | Guarded                       | Guard

No expression in either holds a serious call, but for the `call` of a step or a line. Each
has a `statement`: the Python that it stands for, with its origin and its comments.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

import libcst as cst

from derive.syntax.walk import Expression, Statement, map_blocks

_Member = TypeVar("_Member")


@dataclass(frozen=True)
class Plain:
    """It is left to Python, and no jump leaves it."""

    statement: Statement


@dataclass(frozen=True)
class Fork(Generic[_Member]):
    """A compound statement that is left to Python, but for its blocks: an arm for each."""

    statement: Statement
    arms: Sequence[Sequence[_Member]]


# The normal form


@dataclass(frozen=True)
class Choice(Fork["Step"]):
    """An `if` or a `match` with an arm that is cut, so that its end may be a join point."""


@dataclass(frozen=True)
class Return:
    statement: Statement
    value: Expression


@dataclass(frozen=True)
class Break:
    """A `break` or a `continue`."""

    statement: Statement
    kind: type[cst.Break | cst.Continue]


@dataclass(frozen=True)
class TailCall:
    statement: Statement
    call: cst.Call
    """Positional, and as yet without its continuation."""
    written: cst.Call
    """The author's call that it comes from."""


@dataclass(frozen=True)
class Call:
    """`target: annotation = call`. Without a target the value is dropped."""

    statement: Statement
    call: cst.Call
    written: cst.Call
    target: Expression | None = None
    annotation: cst.Annotation | None = None


@dataclass(frozen=True)
class Loop:
    statement: cst.While
    body: Steps
    otherwise: Steps


@dataclass(frozen=True)
class Guarded:
    """A `try` or a `with`. On any exception `caught` runs, with it in the variable `error`."""

    statement: cst.Try | cst.With
    body: Steps
    error: str
    caught: Steps
    otherwise: Steps = ()
    cleanup: Steps | None = None
    """What every other way out of the body runs first."""


Step = Plain | Fork["Step"] | Return | Break | TailCall | Call | Loop | Guarded
Steps = Sequence[Step]


# The cut form

JoinKind = Literal["after", "loop", "try", "else", "finally"]


@dataclass(frozen=True, eq=False)
class Join:
    """A piece that is jumped to. A piece's `source` is the statement that gives rise to it."""

    source: Statement
    kind: JoinKind


@dataclass(frozen=True, eq=False)
class Continuation:
    source: Statement
    parameter: str
    annotation: cst.Annotation | None
    written: cst.Call
    """The author's call that it waits for."""


@dataclass(frozen=True, eq=False)
class Handler:
    source: cst.Try | cst.With
    parameter: str


Piece = Join | Continuation | Handler


@dataclass(frozen=True)
class Crossing:
    """How many `try` blocks, and how many `except` blocks, end at an exit."""

    unguards: int = 0
    leaves: int = 0

    def __bool__(self) -> bool:
        return bool(self.unguards or self.leaves)


@dataclass(frozen=True)
class Answer:
    """A value for the continuation. An exit's statement returns what the exit evaluates."""

    statement: cst.SimpleStatementLine
    value: Expression
    crossing: Crossing


@dataclass(frozen=True)
class Goto:
    statement: cst.SimpleStatementLine
    piece: Join
    crossing: Crossing


@dataclass(frozen=True)
class Invoke:
    """A serious call. With no continuation of its own it is given the function's."""

    statement: cst.SimpleStatementLine
    call: cst.Call
    then: Continuation | None = None


@dataclass(frozen=True)
class Guard:
    """A jump to a piece, under a handler."""

    statement: cst.SimpleStatementLine
    piece: Join
    handler: Handler


Exit = Answer | Goto | Invoke | Guard
Line = Plain | Fork["Line"] | Exit
Code = Sequence[Line]


@dataclass(frozen=True)
class Cut:
    """A function as a graph of pieces: code whose every path raises or ends in an exit."""

    entry: Code
    pieces: Mapping[Piece, Code]


def statements(members: Iterable[Step | Line]) -> list[Statement]:
    return [member.statement for member in members]


def refilled(statement: Statement, blocks: Iterable[Sequence[Statement]]) -> Statement:
    """A compound statement with a new block for each of its clauses."""
    remaining = iter(blocks)
    return map_blocks(statement, lambda _: next(remaining))


def exits(code: Code) -> Iterator[Exit]:
    for line in code:
        if isinstance(line, Fork):
            yield from (found for arm in line.arms for found in exits(arm))
        elif not isinstance(line, Plain):
            yield line
