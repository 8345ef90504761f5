"""No continuation is a function, and no frame keeps a dead variable."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from derive.output.stage_tree import StageTree, callee, name_of


def violations(stage: StageTree) -> Iterator[str]:
    for function in stage.serious.values():
        for node in ast.walk(function):
            if isinstance(node, ast.Call) and callee(node) == stage["k"]:
                yield f"line {node.lineno}: a continuation is called"
            if isinstance(node, ast.FunctionDef) and node is not function:
                if any(name_of(part) == stage["k"] for part in ast.walk(node)):
                    yield f"line {node.lineno}: a continuation is a function"
    for node in ast.walk(stage.functions.get(stage["continue_"], ast.Pass())):
        match node:
            case ast.Match(ast.Name(subject), cases) if subject == stage["k"]:
                yield from _dead_fields(cases, stage["k"])


def _dead_fields(cases: list[ast.match_case], k: str) -> Iterator[str]:
    for case in cases:
        inner = [node for statement in case.body for node in ast.walk(statement)]
        used = {name_of(node) for node in inner}
        for part in ast.walk(case.pattern):
            if isinstance(part, ast.MatchAs) and part.name not in {*used, k}:
                yield f"line {part.lineno}: a frame keeps the dead variable {part.name}"
