"""The language of this pass: what each step hands the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import libcst as cst

from derive.analysis.scopes import Scope
from derive.reverse.unconversion.representations import Record
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.walk import Clause, Replacement, clauses


@dataclass(frozen=True)
class Arm:
    """The code that runs when the subject is one kind of record."""

    record: Record
    subject: str
    body: Block
    clause: cst.If | cst.MatchCase | None = None
    """None if the arm is no branch, but all that follows an `assert`, a guard or nothing."""
    test: Expression | cst.MatchPattern | None = None
    """The pattern or the condition that recognises the record, if anything does."""
    captures: Mapping[str, str] = field(default_factory=dict)
    alias: str | None = None

    @property
    def own(self) -> set[str]:
        """The variables that hold the record or one of its fields."""
        return {self.subject, self.alias or self.subject, *self.captures.values()}


@dataclass(frozen=True)
class Place:
    """A statement that takes records apart."""

    scope: Scope
    statement: Statement
    rest: Block
    """What follows the statement in its block."""
    arms: tuple[Arm, ...]

    @property
    def subject(self) -> str:
        return self.arms[0].subject

    @property
    def takes_rest(self) -> bool:
        """Whether the rest of the block belongs to the arm."""
        return bool(self.rest) and self.arms[0].body[-1] is self.rest[-1]

    @property
    def other_clauses(self) -> list[Clause]:
        mine = [arm.clause for arm in self.arms]
        return [clause for clause in clauses(self.statement) if clause not in mine]


@dataclass(frozen=True)
class Selection:
    """`variable.field` or `variable[1]`, in an arm."""

    node: Expression
    variable: Expression
    field: str


@dataclass(frozen=True)
class Unpacking:
    """`a, b = variable`, in an arm."""

    node: cst.SimpleStatementLine
    variable: Expression
    targets: list[Expression]


@dataclass(frozen=True)
class Abstraction:
    """The function that an arm stands for. All its variables have provisional names."""

    fields: list[str]
    itself: str
    parameters: list[str]
    body: Block


@dataclass(frozen=True)
class Maker:
    """A function of a record's fields, which returns the closure."""

    record: Record
    function: cst.FunctionDef

    @property
    def name(self) -> str:
        return self.function.name.value


@dataclass(frozen=True)
class Plan:
    makers: list[Maker]
    replacements: Mapping[int, Replacement]
    hosts: list[str]
    """The functions in which a place becomes a call."""
    operands: set[str]
    """The variables in those calls."""
