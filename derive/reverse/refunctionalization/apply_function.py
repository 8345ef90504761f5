"""Finding the one function that looks inside the continuation, and its rules that do."""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import inspection
from derive.reverse.refunctionalization.constructions import Machine
from derive.reverse.refunctionalization.defunctionalized import Apply, continuation_of
from derive.reverse.refunctionalization.gathering import Gathering
from derive.reverse.refusal import Irreversible
from derive.rewriting.substitution import undeclared
from derive.rewriting.tails import returns_in
from derive.syntax import nodes
from derive.syntax.nodes import Block


def gathered(module: Block, machine: Machine) -> Apply:
    source = _looking(module, machine)
    k = continuation_of(source, machine.slots)
    docstring, body = nodes.split_docstring(nodes.body_of(source))
    declared = frozenset(variables.declared(body, cst.Global))
    if Gathering(machine, k).only_applies(body):
        return Apply(source, k, declared, undeclared(body, (cst.Global,)))
    gathering = Gathering(machine, k)
    staying = nodes.with_body(source, docstring + gathering.split(body, []))
    rebound = frozenset(name for exit in gathering.exits for name in exit.rebound)
    return Apply(source, k, declared, gathering.rules, staying, rebound)


def _looking(module: Block, machine: Machine) -> cst.FunctionDef:
    looks = {
        function: found[0]
        for function, k in machine.members(module)
        if (found := inspection.looks(nodes.body_of(function), machine, {k}))
    }
    if not looks:
        raise Irreversible("no function takes the continuation apart")

    def weight(function: cst.FunctionDef) -> int:
        """How often it hands on something that it has taken out."""
        k = continuation_of(function, machine.slots)
        results = returns_in(nodes.body_of(function))
        rebinds = k in variables.bound(function.body)
        given = list(filter(None, map(machine.given, results)))
        popped = sum(rebinds or not machine.leads(node, {k}) for node in given)
        return 2 * popped + (len(given) < len(results))

    best, *others = sorted(looks, key=weight, reverse=True)
    if others:
        reason = (
            f"`{others[0].name.value}` inspects the continuation, and so does "
            f"`{best.name.value}`: in defunctionalized form one function alone takes it apart"
        )
        raise inspection.misuse(looks[others[0]], others[0], machine, reason)
    return best
