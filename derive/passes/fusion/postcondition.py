"""Nothing is left of the machine but one loop."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from derive.output.stage_tree import StageTree, callee, own_nodes


def violations(stage: StageTree) -> Iterator[str]:
    for role in ("step", "transition", "continue_"):
        if stage.is_ours(role):
            yield f"{stage[role]} remains"
    for node in stage.tree.body:
        if isinstance(node, ast.ClassDef) and node.name in (
            stage["Halt"],
            stage["Continue"],
        ):
            yield f"{node.name} is still a class"
    loop = stage.functions.get(stage["loop"], ast.Pass())
    if any(callee(node) in (stage["loop"], stage["drive"]) for node in own_nodes(loop)):
        yield "the loop calls itself"
