"""Which parameters are continuations, to judge by their use."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import libcst as cst

from derive.analysis import graphs, variables
from derive.rewriting.tails import returns_in
from derive.syntax import nodes
from derive.syntax.nodes import Expression, body_of
from derive.syntax.walk import FUNCTIONS, walk


def is_identity(function: Any) -> bool:
    if not isinstance(function, FUNCTIONS) or getattr(function, "decorators", None):
        return False
    body = nodes.split_docstring(body_of(function))[1]
    results = [nodes.name_of(nodes.returned(line)) for line in body]
    return len(results) == 1 and results == nodes.parameter_names(function)


def made_by(function: Any) -> Any:
    """The closure of one parameter that a function returns, if that is all it does."""
    *before, last = nodes.split_docstring(body_of(function))[1] or [None]
    closure = nodes.returned(last)
    if len(before) == 1 and isinstance(before[0], cst.FunctionDef):
        inner = before[0]
        plain = inner.name.value not in variables.mentioned(inner.body)
        if (
            nodes.name_of(closure) == inner.name.value
            and plain
            and not inner.decorators
        ):
            before, closure = [], inner
    fits = not before and isinstance(closure, FUNCTIONS)
    return closure if fits and len(nodes.parameters(closure)) == 1 else None


def local_definitions(function: Any) -> dict[str, list[Any]]:
    """For each name within a function, the functions and the values that it is given."""
    found: dict[str, list[Any]] = {}
    for node in walk(function.body):
        target, value = nodes.sides(node)
        if isinstance(node, cst.FunctionDef):
            found.setdefault(node.name.value, []).append(node)
        elif name := nodes.name_of(target):
            found.setdefault(name, []).append(value)
    return found


class Continuations:
    """A continuation is a parameter that is called last, in a recursion that wraps it."""

    def __init__(self, module: cst.Module) -> None:
        self.module = module
        self.functions = {
            s.name.value: s for s in module.body if isinstance(s, cst.FunctionDef)
        }
        self.identities = {n for n, f in self.functions.items() if is_identity(f)}
        self.makers = {n for n, f in self.functions.items() if made_by(f)}
        self.candidates: dict[str, set[str]] = {name: set() for name in self.functions}
        self._locals = {n: local_definitions(f) for n, f in self.functions.items()}
        self._variables = {
            n: variables.local_variables(f) for n, f in self.functions.items()
        }
        self._passes: dict[str, set[str]] = {name: set() for name in self.functions}
        while self._spread() or self._started(module):
            pass
        chosen = self._in_earnest(module)
        self.parameter = {
            name: min(self.candidates[name])
            for name in self.functions
            if name in chosen
        }
        """The continuation of each function that has one."""

    def argument(self, call: Any, parameter: str | None = None) -> cst.Arg | None:
        """The argument that a call passes as the continuation, or as a given parameter."""
        name = nodes.callee(call) or ""
        parameter = parameter or self.parameter.get(name)
        if parameter is None:
            return None
        params = self.functions[name].params
        ordered = [p.name.value for p in (*params.posonly_params, *params.params)]
        for index, arg in enumerate(call.args):
            if arg.star:
                return None
            given = [arg.keyword.value] if arg.keyword else ordered[index : index + 1]
            if given == [parameter]:
                return arg
        return None

    def _spread(self) -> bool:
        before = sum(map(len, self.candidates.values()))
        for name, function in self.functions.items():
            closure = made_by(function)
            ends = {
                end
                for result in returns_in(body_of(closure or function))
                for end in self._after(result, name, set())
            }
            self.candidates[name] |= ends & set(nodes.parameter_names(function))
        if sum(map(len, self.candidates.values())) > before:
            return True
        return any(self._pass_on(name) for name in self.functions)

    def _started(self, module: cst.Module) -> bool:
        """A function that is given the identity, and ends in calls that will raise."""
        for call in walk(module):
            name = nodes.callee(call) or ""
            if not self._passes.get(name) or self.candidates[name]:
                continue
            function = self.functions[name]
            for parameter in nodes.parameter_names(function):
                arg = self.argument(call, parameter)
                unused = parameter not in variables.read(function.body)
                raises = any(isinstance(node, cst.Raise) for node in walk(function))
                if arg and is_identity(arg.value) and unused and raises:
                    self.candidates[name].add(parameter)
                    return True
        return False

    def _pass_on(self, name: str) -> bool:
        """A function that only raises has a continuation too, which it does not use."""
        for node in walk(self.functions[name].body):
            call = node.value if isinstance(node, cst.Return) else None
            target = nodes.callee(call) or ""
            if target not in self.functions or self.candidates[target]:
                continue
            for parameter in nodes.parameter_names(self.functions[target]):
                arg = self.argument(call, parameter)
                if arg and self.candidates[name] & set(
                    self._ends(arg.value, name, set())
                ):
                    self.candidates[target].add(parameter)
                    self._passes[name].add(target)
                    return True
        return False

    def _after(self, call: Any, owner: str, seen: set[str]) -> Iterator[str]:
        """The variables that may be called last, once this tail call is made."""
        if isinstance(call, cst.IfExp):
            yield from self._after(call.body, owner, seen)
            yield from self._after(call.orelse, owner, seen)
        if not isinstance(call, cst.Call):
            return
        target = nodes.callee(call) or ""
        if target in self.functions and target not in self._variables[owner]:
            for parameter in sorted(self.candidates[target]):
                if arg := self.argument(call, parameter):
                    self._passes[owner].add(target)
                    yield from self._ends(arg.value, owner, seen)
        elif len(call.args) == 1 or target in self._locals[owner]:
            yield from self._ends(call.func, owner, seen)

    def _ends(self, node: Expression, owner: str, seen: set[str]) -> Iterator[str]:
        """The variables that may be called last, once this function is."""
        name = nodes.name_of(node)
        if name and name not in seen:
            yield name
            seen.add(name)
            for value in self._locals[owner].get(name, ()):
                yield from self._ends(value, owner, seen)
        elif isinstance(node, FUNCTIONS):
            for result in returns_in(body_of(node)):
                yield from self._after(result, owner, seen)
        elif nodes.callee(node) in self.makers:
            yield from self._after(node, owner, seen)

    def _in_earnest(self, module: cst.Module) -> set[str]:
        """Leave out the likes of `apply(function, value)`, whose function is no one's rest.

        A family of functions that pass a continuation among themselves is started with the
        identity, or else is recursive and is given closures.
        """
        back = graphs.reversed_graph(self._passes)
        linked = {
            name: {n for n in (*targets, *back[name]) if self.candidates[n]}
            for name, targets in self._passes.items()
            if self.candidates[name]
        }
        recursive = graphs.cycles(self._passes)
        nested = {name for found in self._locals.values() for name in found}
        roots = set()
        for call in walk(module):
            name = nodes.callee(call) or ""
            for parameter in self.candidates.get(name, ()):
                arg = self.argument(call, parameter)
                given = arg.value if arg else None
                closure = (
                    isinstance(given, cst.Lambda)
                    or nodes.name_of(given) in {*nested, *self.functions}
                    or nodes.callee(given) in self.makers
                )
                starts = is_identity(given) or nodes.name_of(given) in self.identities
                if starts or closure and name in recursive:
                    roots.add(name)
        return graphs.reach(linked, roots)
