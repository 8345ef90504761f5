"""Slips that could be made in the passes and the runtime, for `planted.py` to plant."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    name: str
    file: str
    """Within `derive/`."""
    old: str
    new: str


FAULTS = (
    Fault(
        "A variable that is assigned after its capture is copied, not shared",
        "rewriting/cells.py",
        "found |= (point.captures | point.self_references) & rebound[later]",
        "found |= point.self_references & rebound[later]",
    ),
    Fault(
        "A closure's `*args` loses its first item",
        "passes/closures/apply_functions.py",
        "{given}[{len(fixed) or ''}:]",
        "{given}[{len(fixed) or 1}:]",
    ),
    Fault(
        "What is left of a serious call is evaluated after it",
        "passes/cps/normal/operands.py",
        "emitter.steady(emitter.trivial(part), _word_for(emitter, part))",
        "emitter.trivial(part)",
    ),
    Fault(
        "The `else` of a loop is dropped",
        "passes/cps/cutting.py",
        "otherwise = self._block(step.otherwise, rest, rest.region)",
        "otherwise = self._block([], rest, rest.region)",
    ),
    Fault(
        "A `finally` does not run for an exception",
        "passes/cps/normal/recognition.py",
        "caught = [*cleanup, reraise]",
        "caught = [reraise]",
    ),
    Fault(
        "An assignment is folded into a frame though the call's arguments need it",
        "passes/defunctionalization/framing.py",
        "nodes.name_of(a) in local - {name} for a in others",
        "nodes.name_of(a) in local for a in others",
    ),
    Fault(
        "The machine keeps a handler after its `try` block has ended",
        "passes/machine/step_function.py",
        'return nodes.attribute(handler, names["k"])',
        "return handler",
    ),
    Fault(
        "A parallel assignment overwrites a variable that is still to be read",
        "passes/fusion/moves.py",
        "waiting |= mentions[name] - {name}",
        "pass",
    ),
    Fault(
        "A jump out of the author's loop only leaves that loop",
        "passes/fusion/jumps.py",
        "return [*made, leaving, nodes.line(cst.Break())]",
        "return [*made, nodes.line(cst.Break())]",
    ),
    Fault(
        "An `except` block does not know which exception it is handling",
        "runtime/values.py",
        "    if error is None:\n        return function(*args)\n",
        "    return function(*args)\n",
    ),
)
