"""What each frame of stage 3 can be handed, where the whole machine is in sight."""

from __future__ import annotations

from collections import Counter, defaultdict

import libcst as cst

from derive.analysis import graphs
from derive.passes.machine.rule_language import Source
from derive.rewriting import tails
from derive.syntax import nodes
from derive.syntax.nodes import Expression
from derive.syntax.walk import walk


def received(source: Source) -> dict[str, list[Expression]]:
    """For each frame, the expressions whose values reach it. Frames in doubt are left out."""
    if source.is_open or source.names.shared:
        return {}
    resume, k, frames = source.names["continue_"], source.names["k"], source.frames
    functions = {n: f.body for n, f in source.functions.items() if n != resume}
    bodies = functions | {name: nodes.body_of(case) for name, case in frames.items()}

    returns: dict[str, list[Expression]] = defaultdict(list)
    leaves_to: dict[str, list[str]] = {name: [] for name in bodies}
    waits_for: dict[str, list[str]] = defaultdict(list)
    doubtful = set()
    for name, body in bodies.items():
        for tail in tails.returns_in(body):
            callee, last = nodes.callee(tail), _last_argument(tail)
            frame = nodes.callee(last)
            if nodes.is_call(tail, resume) and nodes.name_of(tail.args[0].value) == k:
                returns[name].append(tail.args[1].value)
            elif callee not in functions:
                doubtful.add(name)
            elif nodes.name_of(last) == k:
                leaves_to[name].append(callee)
            elif frame in frames and nodes.name_of(_last_argument(last)) == k:
                leaves_to[name].append(frame)
                waits_for[frame].append(callee)
            else:
                doubtful.add(name)

    made = Counter(map(nodes.callee, walk([f.body for f in source.functions.values()])))
    found = {}
    for frame, callees in waits_for.items():
        sources = graphs.reach(leaves_to, callees)
        if made[frame] == len(callees) and not sources & doubtful:
            found[frame] = [value for name in sources for value in returns[name]]
    return found


def _last_argument(node: Expression | None) -> Expression | None:
    return node.args[-1].value if type(node) is cst.Call and node.args else None
