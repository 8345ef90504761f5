"""What each case of the source became: the pieces of a stage, sorted by where they came from.

Origins are by line, and a block is read whole. So a branch that begins with the code of one
case belongs to that case, with whatever was copied into it from others.
"""

from __future__ import annotations

import ast
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from derive.views.definition_parts import (
    DEFINITIONS,
    TOP_LEVEL,
    Case,
    arms,
    cases,
    first_line,
    parse,
)
from derive.views.outline import fields_of
from derive.views.series import Series, Stage


@dataclass(frozen=True)
class Piece:
    first: int
    last: int
    indent: int
    """What all its lines have in common."""
    within: str
    """The top-level definition that it is a part of, unless it opens that."""
    record: str
    """If it declares a generated class, its name and fields."""


@dataclass(frozen=True)
class Row:
    case: Case | None
    """None for support code, which comes from no place in the source."""
    cells: tuple[tuple[Piece, ...], ...]
    """One for each stage."""
    versions: tuple[int, ...]
    """Stages have the same number here if they have the same code."""

    @property
    def title(self) -> str:
        if self.case is None:
            return "support code"
        return ": ".join(filter(None, (self.case.within, self.case.title)))

    def is_unchanged(self, stages: Sequence[int]) -> bool:
        return len(stages) > 1 and len({self.versions[n] for n in stages}) == 1


def align(series: Series) -> list[Row]:
    """Every line that is not blank is in exactly one piece."""
    source = series.stages[0]
    parts = cases(source.text)
    authors = {n.name for n in parse(source.text).body if isinstance(n, ast.ClassDef)}
    columns = [_Column(stage, parts, stage is source) for stage in series.stages]
    pieces = [column.pieces(authors) for column in columns]
    rows = []
    for owner in (*range(len(parts)), None):
        cells = tuple(tuple(found.get(owner, ())) for found in pieces)
        codes = [column.code(cell) for column, cell in zip(columns, cells)]
        if any(cells):
            case = None if owner is None else parts[owner]
            rows.append(Row(case, cells, tuple(map(codes.index, codes))))
    return rows


class _Column:
    """One stage, with the case that owns each line."""

    def __init__(self, stage: Stage, parts: list[Case], is_source: bool) -> None:
        self.lines = ["", *stage.text.expandtabs(4).removesuffix("\n").split("\n")]
        self.tree = parse(stage.text)
        self.parts = parts
        starts = [part.line for part in parts]
        numbers = range(1, len(self.lines))
        origins = {n: n for n in numbers} if is_source else stage.origins
        self.origins = {
            line: max(bisect_right(starts, origin) - 1, 0)
            for line, origin in origins.items()
        }
        self.sizes: Counter[int | None] = Counter(self.origins.values())
        self.owners: dict[int, int | None] = {}
        if is_source:
            self.owners.update(self.origins)
        else:
            self._block(self.tree.body)
        self._attach_comments()

    def _block(self, body: Sequence[ast.stmt]) -> None:
        for node in body:
            line, last = node.lineno, node.end_lineno or node.lineno
            own = self._origin(node)
            self._give(first_line(node), last, own)
            if isinstance(node, ast.If):
                for start, _, block in arms(node):
                    self._branch(start, block, None)
            elif isinstance(node, ast.Match):
                self._give(line, last, None if self._is_leaf(own) else own)
                for case in node.cases:
                    start = first_line(case)
                    self._branch(start, case.body, self.origins.get(start))
                self._unite(line, first_line(node.cases[0]), last)
            elif not (
                isinstance(node, DEFINITIONS) and self._is_whole(line, last, own)
            ):
                for part in (node, *getattr(node, "handlers", ())):
                    for name in ("body", "orelse", "finalbody"):
                        self._block(getattr(part, name, ()))

    def _origin(self, node: ast.stmt) -> int | None:
        own = self.origins.get(node.lineno)
        if isinstance(node, DEFINITIONS) and own is None:
            return self.origins.get(node.body[0].lineno)
        if isinstance(node, ast.ImportFrom) and not node.col_offset and own is not None:
            return own if self.parts[own].title == TOP_LEVEL else None
        return own

    def _is_dispatch(self, first: int, last: int, owner: int | None) -> bool:
        """Whether these lines hold all that several other cases became."""
        inside = Counter(map(self.origins.get, range(first, last + 1)))
        others = (n for n in inside if n != owner and self._is_leaf(n))
        return sum(inside[n] == self.sizes[n] for n in others) > 1

    def _is_whole(self, first: int, last: int, owner: int | None) -> bool:
        return self._is_leaf(owner) and not self._is_dispatch(first, last, owner)

    def _branch(self, line: int, body: list[ast.stmt], named: int | None) -> None:
        opening, last = body[0], body[-1].end_lineno or line
        if not self._is_leaf(named) and not isinstance(opening, (ast.If, ast.Match)):
            named = self.origins.get(opening.lineno)
        if self._is_whole(line, last, named):
            self._give(line, last, named)
        else:
            own = self.origins.get(line)
            self._give(line, last, None if self._is_leaf(own) else own)
            self._block(body)
            self._unite(line, first_line(opening), last)

    def _unite(self, head: int, first: int, last: int) -> None:
        """A heading goes with its body, if all of that is from one case."""
        inside = {self.owners[n] for n in range(first, last + 1) if self._is_code(n)}
        if len(inside) == 1:
            self._give(head, last, inside.pop())

    def _give(self, first: int, last: int, owner: int | None) -> None:
        self.owners.update(dict.fromkeys(range(first, last + 1), owner))

    def _is_leaf(self, owner: int | None) -> bool:
        return owner is not None and self.parts[owner].leaf

    def _is_code(self, line: int) -> bool:
        return self.lines[line].lstrip()[:1] not in ("", "#")

    def _attach_comments(self) -> None:
        """A comment goes with the code below it."""
        below = None
        for line in range(len(self.lines) - 1, 0, -1):
            if self._is_code(line):
                below = self.owners.get(line)
            self.owners[line] = below

    def pieces(self, authors: set[str]) -> dict[int | None, list[Piece]]:
        homes = {
            line: node
            for node in self.tree.body
            if isinstance(node, DEFINITIONS)
            for line in range(first_line(node), (node.end_lineno or 0) + 1)
        }
        filled = (n for n, line in enumerate(self.lines) if line.strip())
        found: dict[int | None, list[Piece]] = {}
        for (owner, home), run in groupby(
            filled, lambda n: (self.owners[n], homes.get(n))
        ):
            numbers = list(run)
            texts = [self.lines[n] for n in numbers]
            indent = min(len(text) - len(text.lstrip(" ")) for text in texts)
            within = record = ""
            if home and numbers[0] > first_line(home):
                within = home.name
            elif isinstance(home, ast.ClassDef) and home.name not in authors:
                record = f"{home.name}({', '.join(fields_of(home))})"
            piece = Piece(numbers[0], numbers[-1], indent, within, record)
            found.setdefault(owner, []).append(piece)
        for cell in found.values():
            cell.sort(key=lambda piece: bool(piece.record))
        return found

    def code(self, cell: Sequence[Piece]) -> list[str]:
        lines = (self.lines[n] for p in cell for n in range(p.first, p.last + 1))
        return [line for line in lines if line.strip()[:1] not in ("", "#")]
