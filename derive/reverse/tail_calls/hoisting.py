"""Rearranging a statement of the source, so that a call in it can be unfolded."""

from __future__ import annotations

from dataclasses import dataclass, field

import libcst as cst

from derive.analysis import variables
from derive.analysis.declarations import Declarations
from derive.reverse import order
from derive.reverse.tail_calls.store import Store
from derive.reverse.tail_calls.storing import Binder
from derive.reverse.tail_calls.unfoldables import Sources
from derive.reverse.tail_calls.unfolding import Callee, Calls
from derive.reverse.tail_calls.work import Work, statements
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import COMPREHENSIONS, DEFINITIONS, find, replace, walk


@dataclass
class Hoister:
    declared: Declarations
    sources: Sources
    binder: Binder
    calls: Calls
    _results: dict[str, cst.Name] = field(default_factory=dict)

    def result(self, purpose: str) -> cst.Name:
        if purpose not in self._results:
            self._results[purpose] = self.binder.supply.fresh("result")
            self.binder.results.add(self._results[purpose].value)
        return self._results[purpose]

    def hoisted(
        self, node: Statement, head: Expression, rest: Work, store: Store
    ) -> Block | None:
        """The statement as two, if a call within it is to be unfolded first."""
        for part in walk(head, (*DEFINITIONS, *COMPREHENSIONS)):
            if type(part) is cst.NamedExpr and self.binder.wants_state(
                part.target, store
            ):
                if order.comes_first(part, head, self.declared):
                    first = nodes.assign(part.target, part.value)
                    return [first, replace(node, {id(part): part.target})]
            if type(part) is not cst.Call or part is head and nodes.small(node):
                continue
            callee = self.calls.resolve(part, store)
            wanted = callee and self.calls.is_machinery(callee, store)
            wanted = wanted or self._is_driven(part, head)
            if wanted and order.comes_first(part, head, self.declared):
                busy = variables.mentioned([node, *statements(rest)])
                purpose = nodes.code(part.func)
                while self.result(purpose).value in busy:
                    purpose += "'"
                result = self.result(purpose)
                return [nodes.assign(result, part), replace(node, {id(part): result})]
        return None

    def with_else(self, node: Statement) -> Statement:
        """A `try` must cover the making of the next state, but not the call that it becomes."""
        if type(node) is not cst.Try or node.orelse or node.finalbody:
            return node
        *body, last = body_of(node)
        if (value := nodes.returned(last)) is None:
            return node
        result = self.result("try")
        body += comments.in_place_of(last, [nodes.assign(result, value)])
        orelse = cst.Else(nodes.block([nodes.returns(result)]))
        return nodes.with_body(node, body).with_changes(orelse=orelse)

    def arguments_first(self, callee: Callee, store: Store) -> Block | None:
        """`run(inject(term))` as several statements, so that the inner call is unfolded first."""
        nested = [
            name for name in callee.arguments if self._is_nested(callee, name, store)
        ]
        if not nested:
            return None
        lines, args = [], []
        for parameter, argument in callee.arguments.items():
            result = self.result(f"argument {parameter}")
            if parameter != nested[0]:
                self.binder.results.discard(result.value)
            lines.append(nodes.assign(result, argument))
            args.append(cst.Arg(result, cst.Name(parameter)))
        return [*lines, nodes.returns(nodes.call(callee.function.name, *args))]

    def _is_nested(self, callee: Callee, name: str, store: Store) -> bool:
        driver, argument = self.sources.driver, callee.arguments[name]
        if callee.function is not driver.function:
            return False
        made, target = self.declared.made_by(argument), self.sources.driving.names[name]
        return (
            self.binder.wants_state(cst.Name(target), store)
            and bool(made and made.initializer or self.calls.called(argument, store))
            and (
                name == driver.state
                or not driver.step
                or target not in self.sources.carried
            )
        )

    def on_none(
        self, node: Statement, head: Expression, store: Store
    ) -> Statement | None:
        """The failure that comes of taking apart the `None` of a step that found no rule."""
        state = {n for n, v in store.values.items() if nodes.name_of(v) == "None"}
        unpacks = type(nodes.sides(node)[0]) is cst.Tuple
        if unpacks and nodes.name_of(head) in {*state, "None"}:
            return _raising("TypeError", "cannot unpack non-iterable NoneType object")
        for part in walk(head) if state else ():
            if not isinstance(part, (cst.Attribute, cst.Subscript)):
                continue
            if nodes.name_of(part.value) not in state:
                continue
            if not order.comes_first(part, head, self.declared):
                return None
            if isinstance(part, cst.Subscript):
                return _raising("TypeError", "'NoneType' object is not subscriptable")
            if not hasattr(None, name := part.attr.value):
                message = f"'NoneType' object has no attribute {name!r}"
                return _raising("AttributeError", message)
        return None

    def _is_driven(self, call: cst.Call, head: Expression) -> bool:
        """Whether it is the `Machine(term)` of `Machine(term).run()`."""
        made = self.declared.made_by(call)
        if not made or not self.sources.driver.owner:
            return False
        selected = (n.attr.value for n in find(head, cst.Attribute) if n.value is call)
        return any(self.declared.method(made.ancestors[0], name) for name in selected)


def _raising(error: str, message: str) -> Statement:
    return nodes.statement(f'raise {error}("{message}")')
