"""The table of `verify`: a row for each program, and a column for each stage."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

_MARKS = {True: "ok", False: "NO", None: "--"}
_PROGRAM_WIDTH = 36
_RESULT_WIDTH = 32


class Row(NamedTuple):
    program: str
    agreement: Sequence[bool | None]
    result: str


def print_table(title: str, headings: Sequence[str], rows: Sequence[Row]) -> None:
    lines = [(title, " ".join(headings), "result")]
    for program, agreement, result in rows:
        marks = " ".join(
            _MARKS[agrees].ljust(len(heading))
            for heading, agrees in zip(headings, agreement)
        )
        lines.append(
            (_fit(program, _PROGRAM_WIDTH), marks, _fit(result, _RESULT_WIDTH))
        )
    width = max(len(line[0]) for line in lines)
    for program, marks, result in lines:
        print(f"{program:{width}}  {marks}  {result}".rstrip())


def _fit(text: str, width: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= width else text[: width - 3] + "..."
