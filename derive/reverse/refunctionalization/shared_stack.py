"""A stack that is a variable of the module becomes a parameter of the functions that use it.

A run that raises leaves its frames on such a stack for the next run to find. So this is done
only if every entry empties the stack first, and the machine never enters itself.
"""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.graphs import reach
from derive.reverse.refunctionalization.data import Data
from derive.reverse.refusal import Irreversible
from derive.rewriting.tails import returns_in
from derive.syntax import nodes
from derive.syntax.walk import rewrite, walk


def threaded(module: cst.Module) -> cst.Module:
    """The module itself, if it has no such stack."""
    data = Data(module)
    tails = {name: returns_in(nodes.body_of(f)) for name, f in data.functions.items()}
    graph = {
        name: {nodes.callee(r) or "" for r in tails[name]} & tails.keys()
        for name in tails
    }
    looping = {name for name in graph if name in reach(graph, graph[name])}
    used = {
        nodes.dotted(node) for name in looping for node in walk(data.functions[name])
    }
    found = [
        name
        for name, source in data.constants.items()
        if nodes.code(source) == "[]" and {f"{name}.append", f"{name}.pop"} <= used
        if not any(
            name in variables.local_variables(f) for f in data.functions.values()
        )
    ]
    if len(found) != 1:
        return module
    stack, members = found[0], reach(graph, looping)
    members = {
        n
        for n in members
        if any(
            stack in variables.read(data.functions[m].body) for m in reach(graph, [n])
        )
    }
    callers = {
        name: {nodes.callee(n) or "" for n in walk(f)} & tails.keys()
        for name, f in data.functions.items()
    }
    inside = reach(callers, members)
    body = []
    for statement in nodes.top_level(module):
        name = statement.name.value if isinstance(statement, cst.FunctionDef) else ""
        calls = [node for node in walk(statement) if nodes.callee(node) in members]
        if name in members:
            if any(call not in tails[name] for call in calls):
                raise Irreversible(
                    f"`{name}` enters the machine again on the same `{stack}`",
                    statement,
                )
            params = [*statement.params.params, cst.Param(cst.Name(stack))]
            statement = statement.with_changes(
                params=statement.params.with_changes(params=params)
            )
            body.append(_passing(statement, calls, cst.Name(stack)))
        elif calls or stack in variables.read(statement):
            lines = nodes.body_of(statement) if name else []
            clears = [
                s
                for s in lines
                if nodes.small(s) and nodes.code(nodes.small(s)) == f"{stack}.clear()"
            ]
            rest = [s for s in lines if s not in clears]
            if (
                name in inside
                or len(calls) != 1
                or not clears
                or calls[0] not in walk(lines[lines.index(clears[0]) :])
                or stack in variables.read(rest)
            ):
                reason = (
                    f"the stack `{stack}` belongs to the module, so one run may find the frames "
                    f"of another: only an entry that begins with `{stack}.clear()` can be reversed"
                )
                raise Irreversible(reason, statement)
            body.append(_passing(nodes.with_body(statement, rest), calls, cst.List([])))
        elif stack not in variables.bound(statement):
            body.append(statement)
    return module.with_changes(body=body)


def _passing(function: Any, calls: list[Any], stack: Any) -> Any:
    def leave(old: Any, new: Any) -> Any:
        return (
            new.with_changes(args=[*new.args, cst.Arg(stack)]) if old in calls else new
        )

    return rewrite(function, leave)
