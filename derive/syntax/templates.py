"""Template strings, which Python has from 3.14 on.

A template keeps the text of each expression in it, so a pass may not so much as rename a
variable there. Both functions ask the running Python, which has accepted the source.
"""

from __future__ import annotations

import ast
import io
import tokenize
from typing import Any

import libcst as cst

from derive.syntax import nodes

_START = getattr(tokenize, "TSTRING_START", None)
_END = getattr(tokenize, "TSTRING_END", None)


def joined(text: str) -> str:
    """The text with `(t"a" + t"b")` for `t"a" t"b"`, which libcst cannot read."""
    if _START is None or not any(p + q in text.lower() for p in "tr" for q in "'\""):
        return text
    lines = io.StringIO(text, newline="\n").readlines()
    runs: list[list[list[tuple[int, int]]]] = []
    open_runs: list[list[list[tuple[int, int]]]] = []
    just_ended = None
    for token in tokenize.generate_tokens(iter(lines).__next__):
        if token.type == _START:
            open_runs.append(just_ended or [])
            runs += [] if just_ended else open_runs[-1:]
            open_runs[-1].append([token.start])
        if token.type == _END:
            just_ended = open_runs.pop()
            just_ended[-1].append(token.end)
        elif token.type not in (tokenize.NL, tokenize.COMMENT):
            just_ended = None
    marks = []
    for first, *others in filter(lambda run: len(run) > 1, runs):
        marks += [(first[0], "("), *((start, "+ ") for start, _ in others)]
        marks.append((others[-1][1], ")"))
    for (row, column), mark in sorted(marks, reverse=True):
        lines[row - 1] = lines[row - 1][:column] + mark + lines[row - 1][column:]
    return "".join(lines)


def as_call(old: cst.TemplatedString, new: cst.TemplatedString, maker: str) -> cst.Call:
    """A call of `maker` with the values of `new`, and the text of `old`."""
    parts = ['t"{0}"']
    for written, part in zip(_parts(old), _parts(new), strict=True):
        if isinstance(written, ast.Constant):
            parts.append(repr(written.value))
            continue
        conversion = chr(part.conversion) if part.conversion > 0 else None
        spec = ast.unparse(part.format_spec) if part.format_spec else '""'
        value = ast.unparse(ast.Tuple([part.value]))[:-1]
        parts.append(f"{value} {written.str!r}, {conversion!r}, {spec})")
    return nodes.call(maker, *map(cst.parse_expression, parts))


def _parts(node: cst.TemplatedString) -> list[Any]:
    parsed: Any = ast.parse(f"({nodes.code(node)})", mode="eval").body
    return list(parsed.values)
