"""The condition for direct style: every path uses its continuation once, and last."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.variables import Role
from derive.reverse.direct_style.passing import (
    Continuations,
    carriers,
    local_definitions,
)
from derive.reverse.refusal import Irreversible
from derive.syntax import nodes
from derive.syntax.nodes import Expression, Statement, body_of
from derive.syntax.walk import (
    DEFINITIONS,
    FUNCTIONS,
    Function,
    clauses,
    find,
    holds,
    walk,
)

_NO_DIRECT_STYLE = "so the evaluator has no direct style without a control operator"


def check(module: cst.Module, found: Continuations) -> None:
    checks = [_Check(found.functions[name], found) for name in found.parameter]
    # Storing a continuation is the cause, and dropping another one only its consequence.
    for each in checks:
        each.check_uses()
    for each in checks:
        if each.faults:
            raise each.faults[0]
    passing = {call.func for call in find(module, cst.Call) if found.passing(call)}
    for use in variables.uses(module.body):
        if use.name in found.parameter and use.role is Role.READ:
            if use.node not in passing:
                reason = f"`{use.name}` is used here with no continuation in sight"
                raise Irreversible(reason, use.node)


def _is_dispatch(statements: Sequence[Statement]) -> bool:
    """Whether the only way to the end of these statements is for no rule to match."""
    last = statements[-1]
    tests = (clause.test for clause in clauses(last) if isinstance(clause, cst.If))
    chooses = isinstance(last, (cst.If, cst.Match)) and all(map(_tests_shape, tests))
    bodies = map(body_of, clauses(last))
    return chooses and all(_is_dispatch(b) for b in bodies if control.falls_through(b))


def _tests_shape(test: Expression) -> bool:
    return any(
        nodes.is_call(n, "isinstance", "type") or nodes.text_of(n) for n in walk(test)
    )


class _Check:
    def __init__(self, function: cst.FunctionDef, found: Continuations) -> None:
        self.function, self.found = function, found
        self.name = function.name.value
        self.k = found.parameter[self.name]
        self.carriers = carriers(function, self.k)
        self.proper: set[cst.CSTNode] = set()
        """The places at which a continuation is called last or passed on."""
        self.faults: list[Irreversible] = []
        self._assumed: set[str] = set()
        if function.decorators or function.asynchronous:
            self._fault(f"`{self.name}` takes a continuation, but is wrapped", function)
        closure = found.makers.get(self.name)
        if isinstance(closure, cst.FunctionDef):
            self.carriers.discard(closure.name.value)
        self._body(closure or function)

    def check_uses(self) -> None:
        if len(names := sorted(self.found.candidates[self.name])) > 1:
            listed = " and ".join(f"`{name}`" for name in names)
            reason = f"`{self.name}` chooses between the continuations {listed}"
            raise Irreversible(f"{reason}, {_NO_DIRECT_STYLE}", self.function)
        scopes = [n for n in walk(self.function) if isinstance(n, FUNCTIONS)]
        uses = [
            use
            for scope, held in zip(scopes, map(self._carriers_of, scopes))
            for use in variables.inside(scope)
            if use.name in held
        ]
        # Elsewhere the same name means another variable.
        strays = self.proper - {use.node for use in uses}
        for node in filter(strays.__contains__, walk(self.function)):
            self._dropped(node)
        called = {call.func for call in find(self.function, cst.Call)}
        for use in sorted(uses, key=lambda use: use.name != self.k):
            if use.node in self.proper:
                continue
            how = "is stored or used as a value here, and may be resumed twice or never"
            if use.role is not Role.READ:
                how = "is replaced here"
            elif use.node in called:
                how = "is called here, but not as the last thing to do"
            reason = f"the continuation `{use.name}` {how}, {_NO_DIRECT_STYLE}"
            raise Irreversible(reason, use.node)

    def _carriers_of(self, scope: Function) -> set[str]:
        own = list(walk(scope.body, DEFINITIONS))
        defined = {node.name.value for node in own if type(node) is cst.FunctionDef}
        assigned = {nodes.name_of(nodes.sides(node)[0]) for node in own}
        found = self.carriers & (defined | assigned) & variables.local_variables(scope)
        return found | {self.k} if scope is self.function else found - {self.k}

    def _is_local_carrier(self, node: Expression) -> bool:
        return nodes.name_of(node) in self.carriers - {self.k}

    def _fault(self, reason: str, place: cst.CSTNode) -> None:
        self.faults.append(Irreversible(reason, place))

    def _dropped(self, place: cst.CSTNode) -> None:
        reason = f"the continuation `{self.k}` is dropped here"
        self._fault(f"{reason}, {_NO_DIRECT_STYLE}", place)

    def _body(self, function: Function) -> None:
        if isinstance(function, cst.Lambda):
            self._tail(function.body, function.body)
            return
        body = body_of(function)
        if holds(body, cst.Yield, opaque=DEFINITIONS):
            self._fault("a generator takes a continuation", function)
        self._block(body, False)
        if control.falls_through(body) and not _is_dispatch(body):
            self._dropped(body[-1])

    def _block(self, statements: Iterable[Statement], guarded: bool) -> None:
        for statement in statements:
            target, value = nodes.sides(statement)
            if result := nodes.returned(statement):
                if guarded:
                    reason = "the rest of the run is inside this `try` or `with`"
                    self._fault(f"{reason}, {_NO_DIRECT_STYLE}", statement)
                self._tail(result, statement)
            elif isinstance(statement, cst.FunctionDef):
                if self._is_local_carrier(statement.name):
                    if not statement.decorators:
                        self.proper.add(statement.name)
                    self._body(statement)
            elif target and value and self._is_local_carrier(target):
                self.proper.add(target)
                self._continuation(value, statement)
            finalized = cst.Finally in map(type, clauses(statement))
            for clause in clauses(statement):
                covered = isinstance(clause, control.GUARDED)
                self._block(body_of(clause), guarded or covered or finalized)

    def _tail(self, node: Expression, place: cst.CSTNode) -> None:
        if isinstance(node, cst.IfExp):
            self._tail(node.body, place)
            self._tail(node.orelse, place)
        elif not isinstance(node, cst.Call) or nodes.callee(node) in self.found.makers:
            self._dropped(place)
        elif passing := self.found.passing(node):
            self._continuation(passing.continuation, place)
        elif self._is_local_carrier(node.func):
            self.proper.add(node.func)
        elif len(node.args) == 1 and nodes.is_positional(node):
            self._continuation(node.func, place)
        elif not self._only_raises(node.func):
            self._dropped(place)

    def _continuation(self, node: Expression, place: cst.CSTNode) -> None:
        if nodes.name_of(node) in self.carriers:
            self.proper.add(node)
        elif isinstance(node, cst.Lambda) and self.k not in nodes.parameter_names(node):
            self._body(node)
        elif making := self.found.making(node):
            self._continuation(making.continuation, place)
        elif not self._only_raises(node):
            self._dropped(place)

    def _only_raises(self, node: Expression) -> bool:
        """Whether this function, which knows nothing of the continuation, never returns."""
        name = nodes.name_of(node) or ""
        if name in self._assumed:
            return True
        local = local_definitions(self.function).get(name, [])
        functions: list[cst.CSTNode | None] = [*local] or [
            self.found.functions.get(name)
        ]
        inner = copy(self)
        inner._assumed, inner.carriers, inner.faults = self._assumed | {name}, set(), []
        for function in functions:
            if type(function) is not cst.FunctionDef:
                return False
            if control.falls_through(body_of(function)):
                return False
            inner._body(function)
        return not inner.faults
