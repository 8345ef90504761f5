"""Serious calls stand only in tail position."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from derive.output.stage_tree import StageTree, callee, own_nodes


def violations(stage: StageTree) -> Iterator[str]:
    targets = {*stage.serious, stage["call"], stage["k"]}
    for function in stage.serious.values():
        everything = list(ast.walk(function))
        tails = {id(n.value) for n in everything if isinstance(n, ast.Return)}
        tails |= {id(n.body) for n in everything if isinstance(n, ast.Lambda)}
        for node in everything:
            if (
                isinstance(node, ast.Call)
                and callee(node) in targets
                and id(node) not in tails
            ):
                yield f"line {node.lineno}: a serious call is not a tail call"
            if isinstance(node, (ast.Try, ast.With)):
                if any(callee(part) in targets for part in own_nodes(node)):
                    yield f"line {node.lineno}: a try covers its continuation"
            match node:
                case ast.FunctionDef(
                    args=ast.arguments(args=[only]),
                    body=[ast.Return(ast.Call(ast.Name(called), [ast.Name(passed)]))],
                ) if (called, passed) == (stage["k"], only.arg):
                    yield f"line {node.lineno}: a continuation only passes its value on"
