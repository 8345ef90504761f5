"""Black's layout, one top-level definition at a time.

Black takes longer than all the passes together, and most definitions come to it more than
once: the support code is in every output, and a pass leaves much of its input as it was.
"""

from __future__ import annotations

import ast
import io
import re
import warnings
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import black

MODE = black.Mode(target_versions={black.TargetVersion.PY311})
DEFINITIONS = (ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
_OPENS_BLOCK = re.compile(r":(  #.*)?\n$")
_CLAUSES = {"elif": "\tif _:\n\t    pass\n", "except": "\ttry:\n\t    pass\n"}


def parsed(text: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text)


def first_line(statement: ast.stmt) -> int:
    return min(n.lineno for n in (statement, *getattr(statement, "decorator_list", ())))


def formatted(text: str, tree: ast.Module) -> str:
    """What black makes of the whole text, whose syntax tree is given."""
    return "\n\n".join(map(formatted_part, _parts(text, tree)))


@lru_cache(maxsize=4096)
def formatted_part(text: str) -> str:
    return black.format_str(text, mode=MODE)


def _parts(text: str, tree: ast.Module) -> Iterator[str]:
    """The text, cut only where black is sure to leave two blank lines."""
    lines = io.StringIO(text, newline="\n").readlines()
    start = 0
    # A region that black is told to leave alone may span definitions.
    if "fmt:" not in text and "yapf:" not in text:
        for above, below in pairwise(tree.body):
            end = above.end_lineno or 0
            following = first_line(below) - 1
            if (
                (isinstance(above, DEFINITIONS) or isinstance(below, DEFINITIONS))
                # Docstrings, stubs, comments and form feeds have rules of their own.
                and ast.Expr not in (type(above), type(below))
                and "..." not in lines[end - 1]
                and not "".join(lines[end:following]).strip(" \n")
            ):
                yield "".join(lines[start:end])
                start = following
    yield "".join(lines[start:])


def line_formatted(line: str) -> str | None:
    """What black makes of one logical line, at its indentation; None if it cannot say."""
    depth, code = (len(line) - len(line.lstrip(" "))) // 4, line.lstrip(" ")
    word = code.partition(" ")[0]
    above = ["if _:\n"] * depth
    if word == "case" and above:
        above[-1] = "match _:\n"
    opening = "".join("    " * n + text for n, text in enumerate(above))
    opening += _CLAUSES.get(word, "").replace("\t", "    " * depth)
    closing = "    " * (depth + 1)
    if word == "match" and _OPENS_BLOCK.search(code):
        closing += f"case _:\n{closing}    pass\n"
    elif _OPENS_BLOCK.search(code):
        closing += "pass\n"
    else:
        closing = ""
    try:
        text = formatted_part(opening + line + closing)
    except (black.InvalidInput, RecursionError):
        return None
    return text.removeprefix(opening).removesuffix(closing).lstrip("\n")
