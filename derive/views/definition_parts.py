"""A source cut into the parts that a reader follows: definitions, and their cases."""

from __future__ import annotations

import ast
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
TOP_LEVEL = "top level"
_WRAPPERS = (ast.While, ast.For, ast.With, ast.Try)


@dataclass(frozen=True)
class Case:
    """It lasts from its line to that of the next."""

    line: int
    within: str
    title: str
    leaf: bool = True
    """False for code that leads up to other cases, such as the head of a `match`."""


def parse(text: str) -> ast.Module:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ast.parse(text)


def first_line(node: ast.stmt | ast.match_case) -> int:
    if isinstance(node, ast.match_case):
        return node.pattern.lineno
    return min(part.lineno for part in [node, *getattr(node, "decorator_list", ())])


def arms(node: ast.If) -> Iterator[tuple[int, ast.expr | None, list[ast.stmt]]]:
    """The line, test and body of the `if`, of each `elif`, and of the `else`."""
    while True:
        yield node.lineno, node.test, node.body
        match node.orelse:
            case [ast.If() as following] if following.col_offset == node.col_offset:
                node = following
            case rest:
                if rest:
                    yield (node.body[-1].end_lineno or 0) + 1, None, rest
                return


def cases(source: str) -> list[Case]:
    found: list[Case] = []
    loose = False
    for node in parse(source).body:
        if isinstance(node, DEFINITIONS):
            found += _definition(node, "")
        elif not loose:
            found.append(Case(first_line(node), "", TOP_LEVEL, leaf=False))
        loose = not isinstance(node, DEFINITIONS)
    return found or [Case(1, "", TOP_LEVEL, leaf=False)]


def _definition(
    node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef, within: str
) -> list[Case]:
    name = f"{within}.{node.name}" if within else node.name
    inner = _block(node.body, name, isinstance(node, ast.ClassDef))
    return [Case(first_line(node), within, node.name, leaf=not inner), *inner]


def _block(body: Sequence[ast.stmt], within: str, is_class: bool = False) -> list[Case]:
    # A single `if` is a test; several are a choice between cases.
    choices = (arm for n in body if isinstance(n, ast.If) for arm in arms(n))
    tests = sum(test is not None for _, test, _ in choices)
    found: list[Case] = []
    between = True
    for node in body:
        inner: list[Case] = []
        if isinstance(node, ast.Match):
            inner = [
                Case(first_line(case), within, f"case {ast.unparse(case.pattern)}")
                for case in node.cases
            ]
        elif isinstance(node, ast.If) and tests > 1:
            inner = [
                Case(line, within, f"if {ast.unparse(test)}" if test else "else")
                for line, test, _ in arms(node)
            ]
        elif isinstance(node, DEFINITIONS):
            inner = _definition(node, within)
            inner = inner if is_class or len(inner) > 1 else []
        elif isinstance(node, _WRAPPERS):
            inner = _block(node.body, within)
        if inner and found and between:
            found[-1] = replace(found[-1], leaf=False)
        elif not inner and not between:
            found.append(Case(first_line(node), within, "the rest"))
        found += inner
        between = not inner
    return found
