"""Filling the holes of a body with expressions and statements, in one author's habits."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from tests.fuzz.evaluators.chance import Chance

# A hole that is called has its arguments put for {0}, {1} and {2}.
PHRASES = {
    "OP": (
        *("{0} + {1}", "{0} - {1}") * 3,
        *("COMBINE({0}, {1})",) * 2,
        "{0} * 2 - {1}",
        "{0} // {1}",
        "({0} or {1})",
        "max({0}, {1})",
        "int({0} < {1})",
        "len(log(f'{{ {0} }} {{ {1} }}'))",
    ),
    "VALUE": (
        *("GO({0})",) * 4,
        "log(GO({0}))",
        "CHECK(GO({0}))",
        "OP(SIMPLE, GO({0}))",
        "(GO({0}) if TEST else SIMPLE)",
    ),
    "ANY": (
        "VALUE(PART)",
        "VALUE(PART)",
        "OP(VALUE(PART), VALUE(PART))",
        "(GO(PART) if TEST else SIMPLE)",
        "(SIMPLE if GO(PART) else GO(PART))",
    ),
    "SIMPLE": ("NUMERAL", "NUMERAL", "NUMERAL", "log(NUMERAL)", "LIMIT"),
    "TEST": ("NUMERAL > 1", "NUMERAL % 2", "NUMERAL == 0", "log(NUMERAL) < LIMIT"),
    "STEP": ("log(NUMERAL)",),
    "CAUGHT": ("SIGNAL", "Exception", "Exception", "(SIGNAL, ValueError, TypeError)"),
}
# The empty environment, and the holes that work on one.
ENVIRONMENTS = (
    ("{}", {"EXTEND": ("{{**{0}, {1}: {2}}}",), "LOOKUP": ("{0}[{1}]",)}),
    ("{}", {"EXTEND": ("{0} | {{{1}: {2}}}",), "LOOKUP": ("{0}.get({1}, 0)",)}),
    ("None", {"EXTEND": ("LINK({0}, {1}, {2})",), "LOOKUP": ("FIND({0}, {1})",)}),
    ("EMPTY", {"EXTEND": ("BIND({0}, {1}, {2})",), "LOOKUP": ("{0}({1})",)}),
)
COUNTERS = (
    {"COUNT": ("TOTAL",), "CHANGE": ("TOTAL += 1",)},
    {"COUNT": ("TOTAL",), "CHANGE": ("ADVANCE()",)},
    {"COUNT": ("TOTAL",), "CHANGE": ("ADVANCE()",)},
    {"COUNT": ("len(STORE)",), "CHANGE": ("STORE[len(STORE)] = 1",)},
)
# Python evaluates none of these, and most would fail or be seen if it did.
ANNOTATIONS = ("int", "'Term'", "Missing", "int | 'Term'", "int[str]", "log(0)")


@dataclass(frozen=True)
class Scope:
    """The expressions that a body has at hand."""

    parts: Sequence[str] = ()
    """Terms that are smaller than the one being evaluated."""
    numbers: Sequence[str] = ()


class Phrases:
    def __init__(self, chance: Chance, habits: Mapping[str, Sequence[str]]) -> None:
        self.chance = chance
        self.forms = {**PHRASES, **habits}
        self.annotating = chance.choice((0, 0, 0.7))

    def fill(self, text: str, scope: Scope = Scope()) -> str:
        numerals = [*scope.numbers] * 4 + ["1", "2", "3"]
        forms = self.forms | {"PART": scope.parts, "NUMERAL": numerals}

        def phrase(hole: str, arguments: list[str]) -> str | None:
            if hole == "GO" and len(arguments) == 1:
                hole = "GO_HERE"
            if hole not in forms:
                return None
            return self.chance.choice(forms[hole]).format(*arguments)

        tree = _Filler(phrase).visit(ast.parse(text))
        if self.chance.happens(self.annotating) and "nonlocal" not in text:
            tree = _Annotator(self.chance).visit(tree)
        return ast.unparse(ast.fix_missing_locations(tree))


def with_variables(text: str, variables: Mapping[str, str]) -> str:
    return re.sub(r"\$(\w+)", lambda found: variables[found[1]], text)


class _Filler(ast.NodeTransformer):
    def __init__(self, phrase: Callable[[str, list[str]], str | None]) -> None:
        self.phrase = phrase

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        if isinstance(node.value, ast.Name) and (
            text := self.phrase(node.value.id, [])
        ):
            return self.visit(ast.parse(text).body[0])
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self.filled(node, self.phrase(node.id, []))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not isinstance(node.func, ast.Name):
            return self.generic_visit(node)
        # The arguments go first, so that a hole in one is filled only once.
        node.args = [self.visit(argument) for argument in node.args]
        arguments = [f"({ast.unparse(argument)})" for argument in node.args]
        return self.filled(node, self.phrase(node.func.id, arguments))

    def filled(self, node: ast.expr, text: str | None) -> ast.AST:
        return self.visit(ast.parse(text, mode="eval").body) if text else node


class _Annotator(ast.NodeTransformer):
    def __init__(self, chance: Chance) -> None:
        self.chance = chance

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        if not isinstance(node.targets[0], ast.Name):
            return node
        annotation = ast.parse(self.chance.choice(ANNOTATIONS), mode="eval").body
        return ast.AnnAssign(node.targets[0], annotation, node.value, simple=1)
