"""Python source as lines of coloured spans, for the terminal and the page alike."""

from __future__ import annotations

import re

from pygments.lexers.python import PythonLexer
from pygments.token import Token, _TokenType

Span = tuple[str, str]
"""A kind, which is empty for plain text, and the text."""

_KINDS = (
    (Token.Comment, "comment"),
    (Token.String.Doc, "comment"),
    (Token.String, "string"),
    (Token.Number, "number"),
    (Token.Keyword.Constant, "number"),
    (Token.Keyword, "keyword"),
    (Token.Operator.Word, "keyword"),
    (Token.Name.Decorator, "comment"),
    (Token.Name.Function, "function"),
)
# Controls, and the marks that reorder or break a line: a terminal would obey them.
_UNSEEN = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def visible(text: str) -> str:
    return _UNSEEN.sub(lambda found: ascii(found[0])[1:-1], text)


def highlight(source: str) -> list[list[Span]]:
    text = visible(source).expandtabs(4).removesuffix("\n") + "\n"
    lines: list[list[Span]] = [[]]
    for _, token, word in PythonLexer().get_tokens_unprocessed(text):
        kind = _kind(token, word)
        for index, part in enumerate(word.split("\n")):
            if index:
                lines.append([])
            line = lines[-1]
            if line and line[-1][0] == kind:
                line[-1] = kind, line[-1][1] + part
            elif part:
                line.append((kind, part))
    return lines[:-1]


def _kind(token: _TokenType, word: str) -> str:
    if token in Token.Name and word[:1].isupper():
        return "class"
    return next((kind for family, kind in _KINDS if token in family), "")
