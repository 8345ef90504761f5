"""Reading a module's statements as constraints on its `Contents`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import libcst as cst

from derive.analysis import variables
from derive.analysis.scopes import Scope, Scopes
from derive.analysis.slots import Slot
from derive.reverse.unconversion.contents import (
    ANYWHERE,
    ATOM,
    FOREIGN,
    GIVEN,
    MUTABLE,
    SUPPLIED,
    Contents,
    How,
    Item,
    Look,
    direct,
    items,
)
from derive.reverse.unconversion.representations import Record
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Expression
from derive.syntax.walk import COMPREHENSIONS, FUNCTIONS, children

_COPIERS = {"list", "tuple", "dict", "set", "reversed", "iter", "copy", "values"}
_PAIRERS = {"zip", "enumerate", "items"}
_SCALARS = {"len", "int", "bool", "range", "callable", "hasattr", "str", "repr", "type"}
_SHALLOW = _COPIERS | _PAIRERS | {"len", "next"}
_STORING = {"append", "appendleft", "extend", "insert", "update", "setdefault"}
_TELLING = {"tuple", "Sequence", "Callable"}
"""The classes that tell a record from a function."""


def solve(scopes: Scopes, records: Mapping[str, Record]) -> Contents:
    flow = Contents(records)
    _seed(flow, scopes)
    readers = [_Reader(flow, scopes, scope) for scope in scopes.all]
    for reader in readers:
        reader.read()
    # Whether a call leaves the module is known only once the module's own flow is.
    pending = [(reader, site) for reader in readers for site in reader.sites]
    flow.solve()
    while leaving := [(reader, site) for reader, site in pending if site.may_leave]:
        pending = [(reader, site) for reader, site in pending if not site.may_leave]
        for reader, site in leaving:
            flow.pour(reader.library(site), site.result)
            flow.solve()
    for reader in readers:
        reader.finish()
    return flow


def _seed(flow: Contents, scopes: Scopes) -> None:
    """Any function that no other calls is there for callers outside."""
    for scope in scopes.functions:
        others = (s for s in scopes.functions if scope not in s.outward())
        called = any(scope.name in other.global_names for other in others)
        if scope.parent is scope.module and not called:
            for index, name in enumerate(nodes.parameter_names(scope.definition)):
                flow.add(flow.variable(scope, name), SUPPLIED if index else GIVEN)


@dataclass(frozen=True)
class _Site:
    node: cst.Call
    callees: Slot
    result: Slot

    @property
    def name(self) -> str | None:
        function = self.node.func
        return nodes.name_of(
            function.attr if type(function) is cst.Attribute else function
        )

    @property
    def scopes(self) -> list[Scope]:
        return [what for what in direct(items(self.callees)) if isinstance(what, Scope)]

    @property
    def is_own(self) -> bool:
        return any(scope.is_function for scope in self.scopes)

    @property
    def may_leave(self) -> bool:
        if isinstance(self.node.func, cst.Attribute) or FOREIGN in self.callees.values:
            return True
        return any(scope.is_class for scope in self.scopes)


class _Reader:
    """The constraints of one scope."""

    def __init__(self, flow: Contents, scopes: Scopes, scope: Scope) -> None:
        self.flow, self.scopes, self.scope = flow, scopes, scope
        self.sites: list[_Site] = []
        self._lending: list[_Site] = []
        self._compared: list[tuple[Slot, Slot]] = []
        self._of = cache(self._evaluate)

    def read(self) -> None:
        node, results = self.scope.node, self.flow.results[self.scope]
        if isinstance(node, cst.Lambda):
            self.flow.pour(self._of(node.body), results)
        elif isinstance(node, COMPREHENSIONS):
            self.flow.pour(self._of(variables.results_of(node)[-1]), results)
            for loop in variables.loops_of(node)[1:]:
                self._bind(loop.target, self._opened(loop.iter))
        for part in self.scope.contents:
            self._effect(part)
            for param in nodes.parameters(part) if isinstance(part, FUNCTIONS) else ():
                if param.default:
                    variable = self.flow.variable(self.scopes[part], param.name.value)
                    self.flow.pour(self._of(param.default), variable)

    def finish(self) -> None:
        """The looks that depend on the solution."""
        for pair in self._compared:
            one, other = (self.flow.reachable(items(slot)) for slot in pair)
            self._note(None, Slot(*map(Item, one & other)), How.COMPARED)
        for site in self._lending:
            if not site.is_own and not self._only_identifies(site):
                how = How.INDEXED if site.name in _SHALLOW else How.SHOWN
                for value in nodes.arguments(site.node):
                    self._look(value, How.CALLED if site.name == "callable" else how)

    def _note(self, subject: Expression | None, slot: Slot, how: How | str) -> Slot:
        self.flow.looks.append(Look(subject, slot, how))
        return slot

    def _look(self, node: Expression, how: How | str) -> Slot:
        return self._note(node, self._of(node), how)

    def _opened(self, node: Expression, index: int = ANYWHERE) -> Slot:
        return self.flow.members(self._look(node, How.INDEXED), index)

    def _holding(self, source: Slot, kind: Item) -> Slot:
        return self.flow.union([self.flow.within(source), Slot(kind)])

    # Statements

    def _effect(self, node: cst.CSTNode) -> None:
        match node:
            case cst.Assign(targets, value):
                for target in targets:
                    self._bind(target.target, self._of(value), value)
            case cst.AnnAssign() | cst.NamedExpr() if node.value:
                self._bind(node.target, self._of(node.value), node.value)
            case cst.AugAssign():
                added = self.flow.members(self._of(node.value))
                self._bind(node.target, self._holding(added, ATOM))
            case cst.For():
                self._bind(node.target, self._opened(node.iter))
            case cst.Return() | cst.Yield() if node.value:
                self.flow.pour(self._of(node.value), self.flow.results[self.scope])
            case cst.FunctionDef() | cst.ClassDef():
                self._bind(node.name, Slot(Item(self.scopes[node])))
            case cst.ImportAlias():
                self._bind(variables.imported_name(node), Slot(FOREIGN))
            case cst.Match():
                for case in node.cases:
                    self._match(case.pattern, self._of(node.subject), node.subject)
            case cst.FormattedStringExpression(shown) | cst.Assert(msg=shown) if shown:
                self._look(shown, How.SHOWN)
            case cst.Comparison(first, comparisons):
                sides = [first, *(target.comparator for target in comparisons)]
                for pair, link in zip(pairwise(map(self._of, sides)), comparisons):
                    if not isinstance(link.operator, (cst.Is, cst.IsNot)):
                        self._compared.append(pair)
            case cst.Call() | cst.Attribute() | cst.Subscript() | cst.BinaryOperation():
                self._of(node)
            case _ if isinstance(node, COMPREHENSIONS):
                inner = _Reader(self.flow, self.scopes, self.scopes[node])
                inner._bind(node.for_in.target, self._opened(node.for_in.iter))

    def _bind(
        self, target: Expression | None, slot: Slot, source: Expression | None = None
    ) -> None:
        flow = self.flow
        match target:
            case cst.Name(name):
                flow.pour(slot, flow.variable(self.scope, name))
                if self.scope.is_class:
                    flow.pour(slot, flow.fields[name])
            case cst.Tuple(elements) | cst.List(elements):
                self._note(source, slot, How.INDEXED)
                fixed = all(type(element) is cst.Element for element in elements)
                for index, element in enumerate(elements):
                    part = flow.members(slot, index if fixed else ANYWHERE)
                    plain = type(element) is cst.Element
                    self._bind(element.value, part if plain else flow.within(part))
            case cst.Attribute():
                flow.pour(slot, flow.fields[target.attr.value])
            case cst.Subscript():
                flow.pour(slot, flow.filling)

    def _match(
        self, pattern: cst.CSTNode, slot: Slot, subject: Expression | None = None
    ) -> None:
        for record in self.flow.records.values():
            if (parts := record.parts(pattern)) is not None:
                for field, part in parts.items():
                    self._match(part, self.flow.attribute(slot, field))
                return
        match pattern:
            case cst.MatchAs():
                self._bind(pattern.name, slot)
            case cst.MatchStar():
                self._bind(pattern.name, self.flow.within(slot))
            case cst.MatchSequence():
                given = patterns.parts(pattern)
                if not given or not isinstance(given[0], cst.MatchValue):
                    self._note(subject, slot, How.INDEXED)
                fixed = patterns.fixed_parts(pattern)
                for index, part in enumerate(given):
                    self._match(
                        part, self.flow.members(slot, index if fixed else ANYWHERE)
                    )
                return
            case cst.MatchClass() | cst.MatchMapping():
                if patterns.class_of(pattern) in _TELLING:
                    self._note(subject, slot, How.CALLED)
                slot = self.flow.members(slot)
        for child in children(pattern):
            if not isinstance(child, cst.BaseExpression):
                self._match(child, slot, subject)

    # Expressions

    def _evaluate(self, node: cst.CSTNode) -> Slot:
        flow = self.flow
        if nodes.is_constant(node):
            return Slot(ATOM)
        for record in flow.records.values():
            if (given := record.arguments(node)) is not None:
                for field, value in zip(record.fields, given, strict=True):
                    flow.pour(self._of(value), flow.fields[field])
                return Slot(Item(record.name))
        match node:
            case cst.Name(name) if self.scope.is_builtin(name):
                return Slot(FOREIGN)
            case cst.Name(name):
                return flow.variable(self.scope, name)
            case cst.Lambda():
                return Slot(Item(self.scopes[node]))
            case cst.Tuple() | cst.List() | cst.Set() | cst.Dict():
                return self._display(node)
            case _ if isinstance(node, COMPREHENSIONS):
                return self._holding(flow.results[self.scopes[node]], MUTABLE)
            case cst.Attribute(owner, cst.Name(name)):
                return flow.attribute(self._look(owner, name), name)
            case cst.Subscript(whole, [cst.SubscriptElement(cst.Index(key)), *_]):
                self._note(None, self._of(key), How.COMPARED)
                index = nodes.index_of(node)
                return self._opened(whole, ANYWHERE if index is None else index)
            case cst.Subscript(whole):
                return self._holding(self._opened(whole), MUTABLE)
            case cst.BinaryOperation(left, cst.Add() | cst.Multiply(), right):
                return self._holding(flow.union(map(self._opened, (left, right))), ATOM)
            case cst.BinaryOperation(left, operator, right):
                if isinstance(operator, cst.Modulo) and nodes.text_of(left):
                    self._look(right, How.SHOWN)
                both = flow.union([self._of(left), self._of(right)])
                held = flow.each(both, lambda i: None if i.place is None else Slot(i))
                return flow.union([held, Slot(ATOM)])
            case cst.BooleanOperation(one, _, other) | cst.IfExp(_, one, other):
                return flow.union([self._of(one), self._of(other)])
            case cst.NamedExpr():
                return self._of(node.value)
            case cst.Call():
                return self._call(node)
        return Slot(ATOM)

    def _display(self, node: cst.Tuple | cst.List | cst.Set | cst.Dict) -> Slot:
        found = [Slot(ATOM if type(node) is cst.Tuple else MUTABLE)]
        fixed = nodes.displayed(node)
        for index, element in enumerate(node.elements):
            plain = isinstance(element, (cst.Element, cst.DictElement))
            part = self._of(element.value) if plain else self._opened(element.value)
            found.append(self.flow.within(part, index if fixed else ANYWHERE))
            if isinstance(element, cst.DictElement):
                self._note(None, self._of(element.key), How.COMPARED)
            elif isinstance(node, cst.Set):
                self._note(None, part, How.COMPARED)
        return self.flow.union(found)

    # Calls

    def _call(self, node: cst.Call) -> Slot:
        flow = self.flow
        passed = [
            self._opened(a.value) if a.star else self._of(a.value) for a in node.args
        ]

        def enter(item: Item) -> Slot | None:
            function = _function(item)
            return self._pass(node, passed, function) if function else None

        def apply(item: Item) -> Slot | None:
            match item:
                case Item(Scope(is_class=True) as made, None):
                    flow.each(flow.variable(made, "__init__"), enter)
                    flow.pour(
                        flow.union(map(self._of, nodes.arguments(node))), flow.filling
                    )
            return Slot(item) if item in (GIVEN, SUPPLIED) else enter(item)

        callees = self._look(node.func, How.CALLED)
        self.sites.append(_Site(node, callees, flow.each(callees, apply)))
        return self.sites[-1].result

    def _pass(self, call: cst.Call, passed: Sequence[Slot], function: Scope) -> Slot:
        flow = self.flow
        params = nodes.parameters(function.definition)
        if function.is_method and params:
            flow.add(flow.variable(function, params.pop(0).name.value), MUTABLE)
        packing = [param for param in params if param.star in ("*", "**")]
        exact = nodes.is_positional(call) and not packing
        for index, slot in enumerate(passed):
            for param in params[index : index + 1] if exact else params:
                value = flow.within(slot) if param in packing else slot
                flow.pour(value, flow.variable(function, param.name.value))
        return flow.results[function]

    def library(self, site: _Site) -> Slot:
        """Code that is not in the module may do anything with what it is given."""
        flow, name, function = self.flow, site.name, site.node.func
        values = nodes.arguments(site.node)
        given = flow.union(map(self._of, values))
        owners = [self._of(function.value)] if type(function) is cst.Attribute else []
        members = flow.members(flow.union([given, *owners]))
        if name == "isinstance" and len(values) == 2:
            if variables.read(values[1]) & _TELLING:
                self._look(values[0], How.CALLED)
            return Slot(ATOM)
        if owners and name in _STORING | {"get", "pop"}:
            if name in _STORING:
                flow.pour(
                    members if name in ("extend", "update") else given, flow.filling
                )
            return flow.union([members, given])
        if site.is_own:
            return Slot()
        self._lending.append(site)

        def call_back(item: Item) -> Slot | None:
            if callback := _function(item):
                for parameter in nodes.parameter_names(callback.definition):
                    flow.pour(members, flow.variable(callback, parameter))
                return flow.results[callback]
            return None

        parts = flow.union([members, flow.each(given, call_back)])
        if name in _SCALARS:
            return Slot(ATOM)
        if name in _COPIERS | _PAIRERS:
            return self._holding(
                parts if name in _COPIERS else flow.within(parts), MUTABLE
            )
        anything = flow.union([given, parts])
        return flow.union([anything, self._holding(anything, MUTABLE)])

    def _only_identifies(self, site: _Site) -> bool:
        """Whether this is the `type(x)` of `type(x) is int`."""
        return site.name == "type" and any(
            isinstance(node, cst.Comparison)
            and node.left is site.node
            and nodes.name_of(node.comparisons[0].comparator) not in (None, "tuple")
            for node in self.scope.contents
        )


def _function(item: Item) -> Scope | None:
    match item:
        case Item(Scope(is_function=True) as function, None):
            return function
    return None
