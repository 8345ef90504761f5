"""What each frame of stage 3 can be handed, where the whole machine is in sight."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from derive.analysis import graphs
from derive.passes.machine.state_choice import Function
from derive.rewriting import tails
from derive.rewriting.names import Names
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Expression, body_of
from derive.syntax.walk import walk


def received(
    functions: Mapping[str, Function], names: Names
) -> dict[str, list[Expression]]:
    """For each frame, the expressions whose values reach it. Frames in doubt are left out."""
    resume, k = names["continue_"], names["k"]
    *cases, _ = functions[resume].body[0].cases
    frames = {patterns.class_of(case.pattern) or "": body_of(case) for case in cases}
    bodies = {name: f.body for name, f in functions.items() if name != resume}

    returns: dict[str, list[Expression]] = defaultdict(list)
    leaves_to: dict[str, list[str]] = {name: [] for name in (*bodies, *frames)}
    waits_for: dict[str, list[str]] = defaultdict(list)
    doubtful = set()
    for name, body in {**bodies, **frames}.items():
        for tail in tails.returns_in(body):
            callee = nodes.callee(tail) or ""
            given = nodes.arguments(tail) if callee in functions else []
            frame = nodes.callee(given[-1]) if given else None
            if callee == resume and nodes.name_of(given[0]) == k:
                returns[name].append(given[1])
            elif callee in bodies and nodes.name_of(given[-1]) == k:
                leaves_to[name].append(callee)
            elif callee in bodies and frame in frames and _rests_on(given[-1], k):
                leaves_to[name].append(frame)
                waits_for[frame].append(callee)
            else:
                doubtful.add(name)

    made = Counter(nodes.callee(n) for f in functions.values() for n in walk(f.body))
    found = {}
    for frame, callees in waits_for.items():
        sources = graphs.reach(leaves_to, callees)
        if made[frame] == len(callees) and not sources & doubtful:
            found[frame] = [value for name in sources for value in returns[name]]
    return found


def _rests_on(frame: Any, k: str) -> bool:
    return nodes.name_of(frame.args[-1].value) == k
