"""The language of this pass: who takes a continuation, and which calls pass one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import libcst as cst

from derive.analysis import graphs, variables
from derive.syntax import nodes
from derive.syntax.nodes import Expression
from derive.syntax.walk import FUNCTIONS, Function, walk


@dataclass(frozen=True)
class Passing:
    """A call of a function of the module, one of whose arguments is a continuation."""

    call: cst.Call
    function: str
    position: int

    @property
    def continuation(self) -> Expression:
        return self.call.args[self.position].value

    @property
    def others(self) -> list[cst.Arg]:
        return [arg for n, arg in enumerate(self.call.args) if n != self.position]


@dataclass(frozen=True)
class Continuations:
    functions: Mapping[str, cst.FunctionDef]
    parameter: Mapping[str, str]
    """The continuation of each function that has one."""
    candidates: Mapping[str, set[str]]
    """All the parameters that a function may call last. More than one is a refusal."""
    makers: Mapping[str, Function]
    """For each function that does nothing but return a closure, that closure."""
    identities: frozenset[str]

    def passing(self, node: cst.CSTNode | None) -> Passing | None:
        name = nodes.callee(node) or ""
        if name not in self.parameter:
            return None
        return passed_as(node, self.functions[name], self.parameter[name])

    def making(self, node: cst.CSTNode | None) -> Passing | None:
        """A call that wraps one continuation in another."""
        return self.passing(node) if nodes.callee(node) in self.makers else None

    def is_final(self, node: Expression) -> bool:
        return is_identity(node) or nodes.name_of(node) in self.identities


def passed_as(
    call: cst.CSTNode | None, function: cst.FunctionDef, parameter: str
) -> Passing | None:
    """A call of the function, if it is plain to see what it gives for this parameter."""
    if not isinstance(call, cst.Call):
        return None
    params = function.params
    ordered = [p.name.value for p in (*params.posonly_params, *params.params)]
    for index, arg in enumerate(call.args):
        if arg.star:
            break
        given = [arg.keyword.value] if arg.keyword else ordered[index : index + 1]
        if given == [parameter]:
            return Passing(call, function.name.value, index)
    return None


def is_identity(node: cst.CSTNode) -> bool:
    is_wrapped = isinstance(node, cst.FunctionDef) and node.decorators
    if is_wrapped or not isinstance(node, FUNCTIONS):
        return False
    results = [nodes.name_of(nodes.returned(s)) for s in nodes.after_docstring(node)]
    return len(results) == 1 and results == nodes.parameter_names(node)


Definitions = dict[str, list[cst.FunctionDef | Expression]]


def local_definitions(function: cst.FunctionDef) -> Definitions:
    """For each name within a function, the functions and the values that it is given."""
    found: Definitions = {}
    for node in walk(function.body):
        target, value = nodes.sides(node)
        if isinstance(node, cst.FunctionDef):
            found.setdefault(node.name.value, []).append(node)
        elif isinstance(target, cst.Name) and value:
            found.setdefault(target.value, []).append(value)
    return found


def carriers(function: cst.FunctionDef, k: str) -> set[str]:
    """The continuation's name, and those of the local functions that close over it."""
    reads = {n: variables.read(vs) for n, vs in local_definitions(function).items()}
    return graphs.reach(graphs.reversed_graph(reads), [k])
