"""The machine is one `match`, which never runs itself."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from derive.output.stage_tree import StageTree, callee, name_of, own_nodes


def violations(stage: StageTree) -> Iterator[str]:
    for name in stage.serious:
        yield f"{name} still takes a continuation"
    for role in ("start", "step", "run"):
        if not stage.is_ours(role):
            yield f"there is no {role}"
    step = stage.functions.get(stage["transition"]) or stage.functions.get(
        stage["step"]
    )
    if step is None or name_of(step.args.args[0].annotation) != stage["State"]:
        return
    body = [node for node in step.body if not isinstance(node, ast.Global)]
    if len(body) != 1 or not isinstance(body[0], ast.Match):
        yield f"{step.name} is not one match"
    if any(callee(node) in (step.name, stage["run"]) for node in own_nodes(step)):
        yield f"{step.name} runs the machine from within"
