"""Rearranging a statement of the source, so that a call in it can be unfolded."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.tail_calls import order
from derive.reverse.tail_calls.drivers import Driver
from derive.reverse.tail_calls.evaluation import Evaluator
from derive.reverse.tail_calls.store import Store
from derive.reverse.tail_calls.storing import Binder
from derive.reverse.tail_calls.unfoldables import Sources, Work, statements
from derive.reverse.tail_calls.unfolding import Callee, Calls
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import COMPREHENSIONS, DEFINITIONS, replace, walk


class Hoister:
    def __init__(
        self,
        evaluator: Evaluator,
        sources: Sources,
        driver: Driver,
        binder: Binder,
        calls: Calls,
    ) -> None:
        self._evaluator = evaluator
        self._catalogue = evaluator.catalogue
        self._sources = sources
        self._driver = driver
        self._binder = binder
        self._calls = calls
        self._results: dict[str, cst.Name] = {}

    def result(self, purpose: str) -> cst.Name:
        if purpose not in self._results:
            self._results[purpose] = self._evaluator.supply.fresh("result")
            self._binder.results.add(self._results[purpose].value)
        return self._results[purpose]

    def hoisted(self, node: Any, head: Any, rest: Work, store: Store) -> Block | None:
        """The statement as two, if a call within it is to be unfolded first."""
        for part in walk(head, (*DEFINITIONS, *COMPREHENSIONS)):
            if type(part) is cst.NamedExpr and self._comes_first(part, head):
                if self._binder.wants_state(part.target, store):
                    first = nodes.assign(part.target, part.value)
                    return [first, replace(node, {id(part): part.target})]
            if type(part) is not cst.Call or part is head and nodes.small(node):
                continue
            callee = self._calls.resolve(part, store)
            if (
                callee
                and self._calls.is_machinery(callee, store)
                or self._is_driven(part, head)
            ):
                if self._comes_first(part, head):
                    busy = variables.mentioned([node, *statements(rest)])
                    purpose = nodes.code(part.func)
                    while self.result(purpose).value in busy:
                        purpose += "'"
                    result = self.result(purpose)
                    return [
                        nodes.assign(result, part),
                        replace(node, {id(part): result}),
                    ]
        return None

    def with_else(self, node: Any) -> Any:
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

    def is_nested(self, callee: Callee, name: str, store: Store) -> bool:
        argument = callee.arguments[name]
        if (
            callee.function is not self._driver.function
            or type(argument) is not cst.Call
        ):
            return False
        kind = self._catalogue.kinds.get(nodes.callee(argument) or "")
        target = cst.Name(self._sources.driver.names[name])
        return (
            self._binder.wants_state(target, store)
            and bool(kind and kind.initializer or self._calls.resolve(argument, store))
            and (
                name == self._driver.state
                or not self._driver.step
                or target.value not in self._sources.carried
            )
        )

    def on_none(self, node: Any, head: Expression, store: Store) -> Any:
        """The failure that comes of taking apart the `None` of a step that found no rule."""
        state = {n for n, v in store.values.items() if nodes.name_of(v) == "None"}
        if (
            nodes.name_of(head) in {*state, "None"}
            and type(nodes.sides(node)[0]) is cst.Tuple
        ):
            return nodes.statement(
                'raise TypeError("cannot unpack non-iterable NoneType object")'
            )
        for part in walk(head) if state else ():
            if (
                type(part) in (cst.Attribute, cst.Subscript)
                and nodes.name_of(part.value) in state
            ):
                if not self._comes_first(part, head):
                    return None
                if type(part) is cst.Subscript:
                    return nodes.statement(
                        "raise TypeError(\"'NoneType' object is not subscriptable\")"
                    )
                if not hasattr(None, part.attr.value):
                    message = f"'NoneType' object has no attribute {part.attr.value!r}"
                    return nodes.statement(f'raise AttributeError("{message}")')
        return None

    def _comes_first(self, part: Expression, head: Expression) -> bool:
        earlier = order.before(part, head)
        return earlier is not None and all(
            order.is_inert(node, self._catalogue) for node in earlier
        )

    def _is_driven(self, call: cst.Call, head: Expression) -> bool:
        """Whether it is the `Machine(term)` of `Machine(term).run()`."""
        return nodes.callee(call) in self._catalogue.kinds and any(
            type(node) is cst.Attribute
            and node.value is call
            and self._driver.owner
            and self._catalogue.member(nodes.callee(call) or "", node.attr.value)
            for node in walk(head)
        )
