"""Which parameters are continuations, to judge by their use.

A continuation is a parameter that is called last, in a recursion that wraps it.
"""

from __future__ import annotations

from collections.abc import Iterator

import libcst as cst

from derive.analysis import graphs, variables
from derive.reverse.direct_style.passing import (
    Continuations,
    is_identity,
    local_definitions,
    passed_as,
)
from derive.rewriting.tails import returns_in
from derive.syntax import nodes
from derive.syntax.nodes import Expression, body_of
from derive.syntax.walk import FUNCTIONS, Function, find, holds


def continuations(module: cst.Module) -> Continuations:
    search = _Search(module)
    functions, candidates = search.functions, search.candidates
    while search.spread() or any(map(search.pass_on, functions)) or search.started():
        pass
    chosen = search.in_earnest()
    parameter = {name: min(candidates[name]) for name in functions if name in chosen}
    return Continuations(
        functions, parameter, candidates, search.makers, search.identities
    )


def _made_by(function: cst.FunctionDef) -> Function | None:
    """The closure of one parameter that a function returns, if that is all it does."""
    closure: cst.CSTNode | None = None
    match nodes.after_docstring(function):
        case [last]:
            closure = nodes.returned(last)
        case [cst.FunctionDef(cst.Name(name), decorators=[]) as inner, last]:
            is_returned = nodes.name_of(nodes.returned(last)) == name
            if is_returned and name not in variables.mentioned(inner.body):
                closure = inner
    if isinstance(closure, FUNCTIONS) and len(nodes.parameters(closure)) == 1:
        return closure
    return None


class _Search:
    """`spread`, `pass_on` and `started` each say whether they have found a new candidate."""

    def __init__(self, module: cst.Module) -> None:
        self.functions = nodes.functions_among(module.body)
        named = self.functions.items()
        self.identities = frozenset(n for n, f in named if is_identity(f))
        self.makers = {n: closure for n, f in named if (closure := _made_by(f))}
        self.candidates: dict[str, set[str]] = {name: set() for name in self.functions}
        self._calls = list(find(module, cst.Call))
        self._locals = {n: local_definitions(f) for n, f in named}
        self._variables = {n: variables.local_variables(f) for n, f in named}
        self._passes: dict[str, set[str]] = {name: set() for name in self.functions}

    def spread(self) -> bool:
        before = sum(map(len, self.candidates.values()))
        for name, function in self.functions.items():
            for result in returns_in(body_of(self.makers.get(name, function))):
                ends = set(self._after(result, name, set()))
                self.candidates[name] |= ends & set(nodes.parameter_names(function))
        return sum(map(len, self.candidates.values())) > before

    def pass_on(self, name: str) -> bool:
        """A function that only raises has a continuation too, which it does not use."""
        for line in find(self.functions[name].body, cst.Return):
            for target, parameter, given in self._unexplained(line.value):
                if self.candidates[name] & set(self._ends(given, name, set())):
                    self.candidates[target].add(parameter)
                    self._passes[name].add(target)
                    return True
        return False

    def started(self) -> bool:
        """A function that is given the identity, and ends in calls that will raise."""
        for call in self._calls:
            for name, parameter, given in self._unexplained(call):
                function = self.functions[name]
                if self._passes[name] and is_identity(given):
                    unused = parameter not in variables.read(function.body)
                    if unused and holds(function, cst.Raise):
                        self.candidates[name].add(parameter)
                        return True
        return False

    def in_earnest(self) -> set[str]:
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
        defined = set(self.functions).union(*self._locals.values())
        roots = set()
        for call in self._calls:
            name = nodes.callee(call) or ""
            for given in self._continuations_given(call, name):
                closure = (
                    isinstance(given, cst.Lambda)
                    or nodes.name_of(given) in defined
                    or nodes.callee(given) in self.makers
                )
                starts = is_identity(given) or nodes.name_of(given) in self.identities
                if starts or closure and name in recursive:
                    roots.add(name)
        return graphs.reach(linked, roots)

    def _continuations_given(self, call: cst.Call, name: str) -> Iterator[Expression]:
        for parameter in sorted(self.candidates.get(name, ())):
            if passing := passed_as(call, self.functions[name], parameter):
                yield passing.continuation

    def _unexplained(
        self, call: Expression | None
    ) -> Iterator[tuple[str, str, Expression]]:
        """Callee, parameter and argument, for a call of a function with no candidate yet."""
        name = nodes.callee(call) or ""
        if name in self.functions and not self.candidates[name]:
            for parameter in nodes.parameter_names(self.functions[name]):
                if passing := passed_as(call, self.functions[name], parameter):
                    yield name, parameter, passing.continuation

    def _after(self, call: cst.CSTNode, owner: str, seen: set[str]) -> Iterator[str]:
        """The variables that may be called last, once this tail call is made."""
        if isinstance(call, cst.IfExp):
            yield from self._after(call.body, owner, seen)
            yield from self._after(call.orelse, owner, seen)
        if not isinstance(call, cst.Call):
            return
        target = nodes.callee(call) or ""
        if target in self.functions and target not in self._variables[owner]:
            for given in self._continuations_given(call, target):
                self._passes[owner].add(target)
                yield from self._ends(given, owner, seen)
        elif len(call.args) == 1 or target in self._locals[owner]:
            yield from self._ends(call.func, owner, seen)

    def _ends(self, node: cst.CSTNode, owner: str, seen: set[str]) -> Iterator[str]:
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
