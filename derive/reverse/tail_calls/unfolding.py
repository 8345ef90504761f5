"""Choosing the calls to unfold: those that make, take or change a state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.tail_calls.drivers import Driver
from derive.reverse.tail_calls.evaluation import Evaluator
from derive.reverse.tail_calls.store import Store, is_local
from derive.reverse.tail_calls.storing import arguments_by_name
from derive.reverse.tail_calls.unfoldables import Sources
from derive.rewriting import tails
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import COMPREHENSIONS, DEFINITIONS, clauses, rewrite, walk


@dataclass(frozen=True)
class Callee:
    function: cst.FunctionDef
    arguments: dict[str, Expression]
    """Code of the source, for each parameter."""


class Calls:
    def __init__(self, evaluator: Evaluator, sources: Sources, driver: Driver) -> None:
        self._evaluator = evaluator
        self._catalogue = evaluator.catalogue
        self._sources = sources
        self._driver = driver
        self.unfolded: dict[int, cst.FunctionDef] = {}
        self.owners: dict[str, str] = {}
        """For the `self` of a method whose class has no subclass, that class."""
        bases = [b.value for c in self._catalogue.classes.values() for b in c.bases]
        if driver.owner and driver.owner not in variables.mentioned(bases):
            for method in body_of(self._catalogue.classes.get(driver.owner)):
                if type(method) is cst.FunctionDef and not method.decorators:
                    for this in nodes.parameter_names(method)[:1]:
                        self.owners[sources.of(method).names[this]] = driver.owner

    def resolve(self, node: Any, store: Store) -> Callee | None:
        """The function that a call calls, or that reading a property does."""
        is_call = type(node) is cst.Call
        called, args = (node.func, list(node.args)) if is_call else (node, [])
        function, decorators = None, [] if is_call else ["property"]
        if type(called) is cst.Attribute and (name := nodes.name_of(called.value)):
            record = store.record(store.values.get(name))
            kind = record.kind if record else self.owners.get(name)
            if kind and called.attr.value not in self._catalogue.stored:
                function = self._catalogue.member(kind, called.attr.value)
                args.insert(0, cst.Arg(called.value))
            elif is_call and name in self._catalogue.classes:
                function = self._catalogue.member(name, called.attr.value)
        elif is_call and type(called) in (cst.Name, cst.Subscript):
            reduced = self._evaluator.reduced(called, store.fork())
            function = self._catalogue.functions.get(nodes.name_of(reduced) or "")
        if function is None or function.asynchronous:
            return None
        if [nodes.code(d.decorator) for d in function.decorators] != decorators:
            return None
        if any(type(n) is cst.Yield for n in walk(function.body, DEFINITIONS)):
            return None
        given = arguments_by_name(nodes.parameters(function), self._spread(args, store))
        return None if given is None else Callee(function, given)

    def by_class(self, target: Any, call: Any, store: Store) -> Block:
        """`target = frame.method(...)` as a test for each class that has the method."""
        if type(call) is not cst.Call or type(call.func) is not cst.Attribute:
            return []
        receiver, method = call.func.value, call.func.attr.value
        root = next(node for node in walk(receiver) if type(node) is cst.Name)
        known = self._evaluator.reduced(receiver, store.fork())
        if not is_local(root.value) or self.resolve(call, store):
            return []
        if not store.is_settled(known) or store.record(known):
            return []
        # A subclass is defined after its base, and must be tried before it.
        owners = [
            name
            for name, node in reversed(self._catalogue.classes.items())
            if method in variables.bound(body_of(node))
        ]
        if method in self._catalogue.stored or not self._catalogue.kinds.keys() >= set(
            owners
        ):
            return []
        bases = {a for n in owners for a in self._catalogue.kinds[n].ancestors[1:]}
        if bases.isdisjoint(owners):
            owners.reverse()
        message = f"{{{{type({{}}).__name__!r}}}} object has no attribute {method!r}"
        chain = [nodes.statement(f'raise AttributeError(f"{message}")', receiver)]
        for name in reversed(owners):
            direct = nodes.call(nodes.attribute(name, method), receiver, *call.args)
            if not self.resolve(direct, store):
                return []
            test = nodes.call("isinstance", receiver, name)
            chain = [nodes.branch(test, [nodes.assign(target, direct)], chain)]
        return chain if owners else []

    def _spread(self, args: list[cst.Arg], store: Store) -> list[cst.Arg]:
        """`*state` as `state[0], state[1], ...`."""
        result = []
        for argument in args:
            parts = None
            if argument.star == "*":
                value = self._evaluator.reduced(argument.value, store)
                parts = self._evaluator.elements(value, store)
            if parts is None:
                result.append(argument)
            for index in range(len(parts or ())):
                result.append(
                    cst.Arg(nodes.expression(f"{{}}[{index}]", argument.value))
                )
        return result

    def takes_state(self, callee: Callee, store: Store) -> bool:
        names = map(nodes.name_of, callee.arguments.values())
        return any(store.record(store.values.get(name or "")) for name in names)

    def is_machinery(self, callee: Callee, store: Store) -> bool:
        """Whether the call must be unfolded wherever it stands."""
        function = callee.function
        if (
            function is self._driver.function
            or function.name.value == self._driver.step
        ):
            return True
        return self.takes_state(callee, store)

    def makes_state(
        self, function: cst.FunctionDef, seen: tuple[Any, ...] = ()
    ) -> bool:
        """Whether it returns nothing but records, tuples and constants that it builds."""

        def is_built(value: Any) -> bool:
            if type(value) is cst.IfExp:
                return is_built(value.body) and is_built(value.orelse)
            name = nodes.callee(value) or ""
            if inner := self._catalogue.functions.get(name):
                return any(inner is f for f in seen) or self.makes_state(
                    inner, (*seen, function)
                )
            return (
                type(value) is cst.Tuple
                or name in self._catalogue.kinds
                or self._catalogue.tag(value) is not None
            )

        return all(map(is_built, tails.returns_in(body_of(function))))

    def expanded(self, tree: Any, store: Store, depth: int = 0) -> Any:
        """Source code in which the short functions that inspect a state are written out."""

        def leave(_: Any, node: Any) -> Any:
            if type(node) not in (cst.Call, cst.Attribute) or depth > 8:
                return node
            callee = self.resolve(node, store)
            if not callee or not self.takes_state(callee, store):
                return node
            source = self._sources.of(callee.function)
            result = nodes.returned(source.body[0]) if source.body else None
            given = callee.arguments
            plain = all(
                nodes.name_of(a) or nodes.is_constant(a) for a in given.values()
            )
            if result is None or not plain or variables.bound(result):
                return node
            if any(type(n) in (cst.Lambda, cst.GeneratorExp) for n in walk(result)):
                return node
            result = substitute(result, {source.names[n]: a for n, a in given.items()})
            self.unfolded[id(callee.function)] = callee.function
            return nodes.operand(self.expanded(result, store, depth + 1))

        if not store.records:
            return tree
        return rewrite(tree, leave, (*DEFINITIONS, *COMPREHENSIONS))

    def is_shared(self, function: cst.FunctionDef) -> bool:
        """Whether several rules call it, and it has rules of its own."""
        name = function.name.value
        if function is self._driver.function or name in (self._driver.step, "__init__"):
            return False
        if (
            self._catalogue.functions.get(name) is not function
            and not self._driver.owner
        ):
            return False
        return self._catalogue.mentions[name] > 2 and any(
            map(clauses, body_of(function))
        )
