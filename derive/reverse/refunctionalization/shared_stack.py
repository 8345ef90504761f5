"""A stack that is a variable of the module becomes a parameter of the functions that use it.

A run that raises leaves its frames on such a stack for the next run to find. So this is done
only if every entry empties the stack first, and the machine never enters itself.
"""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.analysis.graphs import reach
from derive.reverse.refunctionalization.data import Data
from derive.reverse.refusal import Irreversible
from derive.rewriting.tails import returns_in
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression
from derive.syntax.walk import find, rewrite_each, walk


def threaded(module: cst.Module, data: Data) -> cst.Module:
    """The module itself, if it has no such stack."""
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
    body: Block = []
    for statement in nodes.top_level(module):
        calls = [
            call for call in find(statement, cst.Call) if nodes.callee(call) in members
        ]
        if type(statement) is cst.FunctionDef and statement.name.value in members:
            name = statement.name.value
            if any(call not in tails[name] for call in calls):
                reason = f"`{name}` enters the machine again on the same `{stack}`"
                raise Irreversible(reason, statement)
            params = [*statement.params.params, cst.Param(cst.Name(stack))]
            statement = statement.with_changes(
                params=statement.params.with_changes(params=params)
            )
            body.append(_passing(statement, calls, cst.Name(stack)))
        elif calls or stack in variables.read(statement):
            entry = None
            if (
                type(statement) is cst.FunctionDef
                and statement.name.value not in inside
            ):
                entry = _uncleared(statement, calls, stack)
            if entry is None:
                reason = (
                    f"the stack `{stack}` belongs to the module, so one run may find the frames "
                    f"of another: only an entry that begins with `{stack}.clear()` can be reversed"
                )
                raise Irreversible(reason, statement)
            body.append(_passing(entry, calls, cst.List([])))
        elif stack not in variables.bound(statement):
            body.append(statement)
    return module.with_changes(body=body)


def _uncleared(
    entry: cst.FunctionDef, calls: list[cst.Call], stack: str
) -> cst.FunctionDef | None:
    """The entry without its `clear()`, if that precedes its one call and is its only use."""
    lines, clear = nodes.body_of(entry), f"{stack}.clear()"
    clears = [
        s for s in lines if (line := nodes.small(s)) and nodes.code(line) == clear
    ]
    rest = [s for s in lines if s not in clears]
    if len(calls) != 1 or not clears or stack in variables.read(rest):
        return None
    is_after = calls[0] in walk(lines[lines.index(clears[0]) :])
    return nodes.with_body(entry, rest) if is_after else None


def _passing(
    function: cst.FunctionDef, calls: list[cst.Call], stack: Expression
) -> cst.FunctionDef:
    def leave(old: cst.Call, new: cst.Call) -> cst.Call:
        return (
            new.with_changes(args=[*new.args, cst.Arg(stack)]) if old in calls else new
        )

    return rewrite_each(function, cst.Call, leave)
