"""Undoing black: each statement on one line, unless its author asked for several.

Where black splits a statement it adds parentheses and trailing commas, and around a nested
`def` it adds blank lines. Left in, these would keep the code split wherever a pass moved it.
"""

from __future__ import annotations

import io
import keyword
import re
import tokenize
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from derive.syntax import formatting

_OPENERS, _CLOSERS = frozenset("([{"), frozenset(")]}")
_TIGHT = _CLOSERS | {".", ":"}
_BEFORE_PARENTHESES = frozenset("return if elif while in assert".split())
_NEEDING_PARENTHESES = frozenset({",", ":=", "for", "yield"})
_LAYOUT = (tokenize.INDENT, tokenize.DEDENT, tokenize.NL, tokenize.ENDMARKER)


@dataclass(frozen=True)
class _Line:
    """A logical line."""

    tokens: Sequence[tokenize.TokenInfo]

    @property
    def rows(self) -> range:
        return range(self.tokens[0].start[0] - 1, self.tokens[-1].end[0])

    def can_be_joined(self) -> bool:
        is_plain = all(t.start[0] == t.end[0] for t in self.tokens)
        has_comment = any(t.type == tokenize.COMMENT for t in self.tokens[:-1])
        return len(self.rows) > 1 and is_plain and not has_comment


def flattened(text: str) -> tuple[str, list[int]]:
    """The text, and for each of its lines the number that it had."""
    rows = io.StringIO(text, newline="\n").readlines()
    lines = list(_logical_lines(text))
    joined = {
        line.rows.start: (line.rows, flat)
        for line in lines
        if line.can_be_joined() and "fmt:" not in text
        if (flat := _flat(line, rows))
    }
    dropped = {n for span, _ in joined.values() for n in span[1:]}
    dropped.update(_spacing(lines, rows))
    kept = [n for n in range(len(rows)) if n not in dropped]
    flat_rows = (joined[n][1] if n in joined else rows[n] for n in kept)
    return "".join(flat_rows), [n + 1 for n in kept]


def _logical_lines(text: str) -> Iterator[_Line]:
    tokens: list[tokenize.TokenInfo] = []
    for token in tokenize.generate_tokens(io.StringIO(text, newline="\n").readline):
        if token.type == tokenize.NEWLINE:
            yield _Line(tokens)
            tokens = []
        elif token.type not in _LAYOUT and (tokens or token.type != tokenize.COMMENT):
            tokens.append(token)


def _spacing(lines: Sequence[_Line], rows: Sequence[str]) -> Iterator[int]:
    """The blank rows before and after each nested `def`."""
    open_defs: list[int] = []
    for above, line in zip([*lines[:1], *lines], lines):
        word, indent = line.tokens[0].string, line.tokens[0].start[1]
        has_ended = any(indent <= other for other in open_defs[1:])
        open_defs = [other for other in open_defs if other < indent]
        if open_defs and (has_ended or word == "def"):
            between = range(above.rows.stop, line.rows.start)
            yield from (n for n in between if not rows[n].strip())
        if word == "def":
            open_defs.append(indent)


def _flat(line: _Line, rows: Sequence[str]) -> str | None:
    """The line in one row, if black would split that just as it is split now."""
    text = "".join(rows[n] for n in line.rows)
    margin = text[: line.tokens[0].start[1]]
    tokens = _without_commas(line.tokens)
    for chosen in (_without_parentheses(tokens), tokens):
        flat = margin + _spaced(chosen, rows) + "\n"
        if formatting.line_formatted(flat) == text:
            return flat
    return None


def _without_commas(tokens: Sequence[tokenize.TokenInfo]) -> list[tokenize.TokenInfo]:
    """Less each comma that ends a row before a closing bracket, and makes no tuple."""
    kept: list[tokenize.TokenInfo] = []
    needs_comma: list[bool] = []
    for token in tokens:
        word = token.string if token.type == tokenize.OP else ""
        before = kept[-1].string if kept else "in"
        if word in _CLOSERS:
            is_last = before == "," and kept[-1].end[0] < token.start[0]
            if not needs_comma.pop() and is_last:
                kept.pop()
        elif needs_comma and before == ",":
            needs_comma[-1] = False
        if word in _OPENERS:
            is_name = before.isidentifier() and before not in (*keyword.kwlist, "case")
            needs_comma.append(word == ("[" if is_name or before in _CLOSERS else "("))
        kept.append(token)
    return kept


def _without_parentheses(tokens: list[tokenize.TokenInfo]) -> list[tokenize.TokenInfo]:
    """Less a pair that stands, split, around all that is assigned, returned or tested."""
    depth, start, inside = 0, 0, set[str]()
    for index, token in enumerate(tokens):
        word = token.string if token.type in (tokenize.OP, tokenize.NAME) else ""
        if word in _OPENERS:
            start, inside = (index, set()) if depth == 0 else (start, inside)
            depth += 1
        elif word in _CLOSERS:
            depth -= 1
            rest = {t.string for t in tokens[index + 1 :] if t.type != tokenize.COMMENT}
            before = tokens[start - 1].string if start else ""
            if depth == 0 and word == ")" and rest <= {":"}:
                is_whole = before in _BEFORE_PARENTHESES or re.fullmatch(
                    r"[^=!]*=", before
                )
                if is_whole and not inside & _NEEDING_PARENTHESES:
                    return [t for n, t in enumerate(tokens) if n not in (start, index)]
        elif depth == 1:
            inside.add(word)
    return tokens


def _spaced(tokens: Sequence[tokenize.TokenInfo], rows: Sequence[str]) -> str:
    """Each row is copied whole, since the tokens of an f-string do not spell it."""
    text = ""
    for row, group in groupby(tokens, lambda token: token.start[0]):
        own = list(group)
        is_tight = not text or text[-1] in _OPENERS or own[0].string in _TIGHT
        text += "" if is_tight else " "
        text += rows[row - 1][own[0].start[1] : own[-1].end[1]]
    return text
