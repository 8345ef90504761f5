"""Which records and functions each expression may yield, and where they are looked into.

The analysis takes no account of order. It keeps the fields of records apart, and for the
built-in containers remembers the index at which a value lies in the innermost one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.scopes import Scope, Scopes
from derive.reverse.unconversion.items import (
    ANYWHERE,
    ATOM,
    FOREIGN,
    GIVEN,
    MUTABLE,
    SUPPLIED,
    UNKNOWN,
    Item,
    Items,
    Look,
    direct,
    within,
)
from derive.reverse.unconversion.representations import Record, index_of
from derive.syntax import nodes, patterns
from derive.syntax.walk import COMPREHENSIONS, children

_COPIERS = {"list", "tuple", "dict", "set", "reversed", "iter", "copy", "values"}
_PAIRERS = {"zip", "enumerate", "items"}
_SCALARS = {"len", "int", "bool", "range", "callable", "hasattr", "str", "repr", "type"}
_SHALLOW = _COPIERS | _PAIRERS | {"len", "callable", "next"}
_STORING = {"append", "appendleft", "extend", "insert", "update", "setdefault"}
_BY_IDENTITY = (cst.Is, cst.IsNot)


class Contents:
    def __init__(self, scopes: Scopes, records: Mapping[str, Record]) -> None:
        self.scopes, self.records = scopes, records
        self.looks: list[Look] = []
        self._held: dict[Any, Items] = defaultdict(set)
        self._scope = scopes.all[0]
        self._seed()
        size = -1
        while size != (size := sum(map(len, self._held.values()))):
            self.looks, self._values = [], dict[int, Items]()
            for self._scope in scopes.all:
                if isinstance(self._scope.node, cst.Lambda):
                    self._held[self._scope] |= self._of(self._scope.node.body)
                for node in self._scope.contents:
                    self._effect(node)

    def variable(self, scope: Scope, name: str) -> Items:
        return self._held[scope.owner(name), name]

    def reachable(self, items: Iterable[Item]) -> set[Any]:
        """All that these values hold, at any depth."""
        found: set[Any] = set()
        pending = list(items)
        while pending:
            what = pending.pop().what
            if what not in found:
                found.add(what)
                fields = self.records[what].fields if what in self.records else ()
                for field in [*fields, *([MUTABLE] if what == MUTABLE.what else [])]:
                    pending += self._held[field]
        return found

    def _seed(self) -> None:
        """Any function that no other calls is there for callers outside."""
        top = self.scopes.all[0]
        for scope in self.scopes.functions:
            others = (s for s in self.scopes.functions if scope not in s.outward())
            called = any(scope.name in other.global_names for other in others)
            if scope.parent is top and not called:
                for index, name in enumerate(nodes.parameter_names(scope.node)):
                    self.variable(scope, name).add(SUPPLIED if index else GIVEN)

    def _look(self, subject: Any, items: Items, how: str) -> None:
        self.looks.append(Look(subject, frozenset(items), how))

    def _members(self, items: Items, index: int = ANYWHERE) -> Items:
        found = items & UNKNOWN
        for item in items:
            if item.deep:
                found |= {item, item._replace(deep=False)}
            elif item.place is not None:
                if ANYWHERE in (index, item.place) or index == item.place:
                    found.add(Item(item.what))
            elif item == MUTABLE:
                found |= self._held[MUTABLE]
            elif item.what in self.records:
                for place, field in enumerate(self.records[item.what].slots):
                    if index in (ANYWHERE, place):
                        found |= self._held[field] if field else {ATOM}
        return found

    def _opened(self, node: Any, index: int = ANYWHERE) -> Items:
        self._look(node, self._of(node), "indexed")
        return self._members(self._of(node), index)

    def _attribute(self, items: Items, name: str) -> Items:
        found = self._held[name] | items & UNKNOWN
        return found | self._held[MUTABLE] if MUTABLE in items else found

    def _effect(self, node: Any) -> None:
        match node:
            case cst.Assign():
                for target in node.targets:
                    self._bind(target.target, self._of(node.value), node.value)
            case cst.AnnAssign() | cst.NamedExpr() if node.value:
                self._bind(node.target, self._of(node.value), node.value)
            case cst.AugAssign():
                added = self._members(self._of(node.value))
                self._bind(node.target, within(added) | {ATOM})
            case cst.For() | cst.CompFor():
                self._bind(node.target, self._opened(node.iter))
            case cst.Return() | cst.Yield() if node.value:
                self._held[self._scope] |= self._of(node.value)
            case cst.FunctionDef() | cst.ClassDef():
                self._bind(node.name, {Item(self.scopes[node])})
            case cst.ImportAlias():
                self._bind(variables.imported_name(node), {FOREIGN})
            case cst.Match():
                for case in node.cases:
                    self._match(case.pattern, self._of(node.subject), node.subject)
            case cst.FormattedStringExpression():
                self._look(node.expression, self._of(node.expression), "shown")
            case cst.Assert() if node.msg:
                self._look(node.msg, self._of(node.msg), "shown")
            case cst.Comparison():
                self._compare(node)
            case cst.Call() | cst.Attribute() | cst.Subscript() | cst.BinaryOperation():
                self._of(node)
        if type(node) in COMPREHENSIONS:
            outer, self._scope = self._scope, self.scopes[node]
            self._bind(node.for_in.target, self._opened(node.for_in.iter))
            self._scope = outer

    def _compare(self, node: cst.Comparison) -> None:
        left = node.left
        for target in node.comparisons:
            one, other = self._of(left), self._of(target.comparator)
            if not isinstance(target.operator, _BY_IDENTITY):
                both = self.reachable(one) & self.reachable(other)
                self._look(None, set(map(Item, both)), "compared")
            left = target.comparator

    def _bind(self, target: Any, items: Items, source: Any = None) -> None:
        match target:
            case cst.Name(name):
                self.variable(self._scope, name).update(items)
                if self._scope.is_class:
                    self._held[name] |= items
            case cst.Tuple(elements) | cst.List(elements):
                self._look(source, items, "indexed")
                fixed = all(type(element) is cst.Element for element in elements)
                for index, element in enumerate(elements):
                    part = self._members(items, index if fixed else ANYWHERE)
                    plain = type(element) is cst.Element
                    self._bind(element.value, part if plain else within(part))
            case cst.Attribute():
                self._held[target.attr.value] |= items
            case cst.Subscript():
                self._held[MUTABLE] |= items

    def _match(self, pattern: Any, items: Items, subject: Any = None) -> None:
        for record in self.records.values():
            if (parts := record.parts(pattern)) is not None:
                for field, part in parts.items():
                    self._match(part, self._attribute(items, field))
                return
        if isinstance(pattern, (cst.MatchAs, cst.MatchStar)):
            self._bind(
                pattern.name, items if type(pattern) is cst.MatchAs else within(items)
            )
        elif isinstance(pattern, cst.MatchSequence):
            given = patterns.parts(pattern)
            if not given or not isinstance(given[0], cst.MatchValue):
                self._look(subject, items, "indexed")
            fixed = not any(isinstance(part, cst.MatchStar) for part in given)
            for index, part in enumerate(given):
                self._match(part, self._members(items, index if fixed else ANYWHERE))
            return
        elif isinstance(pattern, (cst.MatchClass, cst.MatchMapping)):
            if patterns.class_of(pattern) in ("tuple", "Sequence", "Callable"):
                self._look(subject, items, "called")
            items = self._members(items) | (
                self._held[MUTABLE] if MUTABLE in items else set()
            )
        for part in children(pattern):
            if not isinstance(part, cst.BaseExpression):
                self._match(part, items, subject)

    def _of(self, node: Any) -> Items:
        if id(node) not in self._values:
            self._values[id(node)] = self._evaluate(node)
        return self._values[id(node)]

    def _evaluate(self, node: Any) -> Items:
        if nodes.is_constant(node):
            return {ATOM}
        for record in self.records.values():
            if (given := record.arguments(node)) is not None:
                for field, value in zip(record.fields, given, strict=True):
                    self._held[field] |= self._of(value)
                return {Item(record.name)}
        match node:
            case cst.Name(name):
                unknown = self._scope.is_builtin(name)
                return {FOREIGN} if unknown else set(self.variable(self._scope, name))
            case cst.Lambda():
                return {Item(self.scopes[node])}
            case cst.Tuple(elements) | cst.List(elements) | cst.Set(elements):
                fixed = type(node) is cst.Tuple and not any(map(_is_starred, elements))
                found = {ATOM if type(node) is cst.Tuple else MUTABLE}
                for index, element in enumerate(elements):
                    get = self._opened if _is_starred(element) else self._of
                    found |= within(get(element.value), index if fixed else ANYWHERE)
                    if type(node) is cst.Set:
                        self._look(None, get(element.value), "compared")
                return found
            case cst.Dict():
                found = {MUTABLE}
                for entry in node.elements:
                    if isinstance(entry, cst.DictElement):
                        self._look(None, self._of(entry.key), "compared")
                        found |= within(self._of(entry.value))
                    else:
                        found |= within(self._opened(entry.value))
                return found
            case cst.ListComp() | cst.SetComp() | cst.GeneratorExp() | cst.DictComp():
                outer, self._scope = self._scope, self.scopes[node]
                made = node.value if isinstance(node, cst.DictComp) else node.elt
                found = self._of(made)
                self._scope = outer
                return within(found) | {MUTABLE}
            case cst.Attribute():
                self._look(node.value, self._of(node.value), f".{node.attr.value}")
                return self._attribute(self._of(node.value), node.attr.value)
            case cst.Subscript():
                key = node.slice[0].slice
                if not isinstance(key, cst.Index):
                    return within(self._opened(node.value)) | {MUTABLE}
                self._look(None, self._of(key.value), "compared")
                known = index_of(node)
                return self._opened(node.value, ANYWHERE if known is None else known)
            case cst.BinaryOperation():
                if isinstance(node.operator, cst.Modulo) and nodes.text_of(node.left):
                    self._look(node.right, self._of(node.right), "shown")
                if isinstance(node.operator, (cst.Add, cst.Multiply)):
                    parts = self._opened(node.left) | self._opened(node.right)
                    return within(parts) | {ATOM}
                both = self._of(node.left) | self._of(node.right)
                return {item for item in both if item.place is not None} | {ATOM}
            case cst.BooleanOperation():
                return self._of(node.left) | self._of(node.right)
            case cst.IfExp():
                return self._of(node.body) | self._of(node.orelse)
            case cst.NamedExpr():
                return self._of(node.value)
            case cst.Call():
                return self._call(node)
        return {ATOM}

    def _call(self, node: cst.Call) -> Items:
        callees = self._of(node.func)
        self._look(node.func, callees, "called")
        found: Items = set()
        functions = [
            c for c in direct(callees) if isinstance(c, Scope) and c.is_function
        ]
        for function in functions:
            self._pass(node, function)
            found |= self._held[function]
        classes = [c for c in direct(callees) if isinstance(c, Scope) and c.is_class]
        for each in classes:
            for method in direct(self.variable(each, "__init__")):
                if isinstance(method, Scope):
                    self._pass(node, method)
            self._held[MUTABLE].update(*map(self._of, nodes.arguments(node)))
        if isinstance(node.func, cst.Attribute) or classes or FOREIGN in callees:
            found |= self._library(node, bool(functions))
        return found | callees & {GIVEN, SUPPLIED}

    def _pass(self, call: cst.Call, function: Scope) -> None:
        params = nodes.parameters(function.node)[function.is_method :]
        if function.is_method:
            self.variable(function, nodes.parameter_names(function.node)[0]).add(
                MUTABLE
            )
        exact = nodes.is_positional(call) and not any(
            p.star in ("*", "**") for p in params
        )
        for index, arg in enumerate(call.args):
            items = self._opened(arg.value) if arg.star else self._of(arg.value)
            for param in params[index : index + 1] if exact else params:
                packed = within(items) if param.star in ("*", "**") else items
                self.variable(function, param.name.value).update(packed)

    def _library(self, call: cst.Call, own_method: bool) -> Items:
        """Code that is not in the module may do anything with what it is given."""
        function: Any = call.func
        is_method = isinstance(function, cst.Attribute)
        name = function.attr.value if is_method else nodes.callee(call)
        values = nodes.arguments(call)
        given = set().union(*map(self._of, values))
        owner = self._of(function.value) if is_method else set()
        members = self._members(given | owner)
        if name == "isinstance" and len(values) == 2:
            if variables.read(values[1]) & {"tuple", "Sequence", "Callable"}:
                self._look(values[0], self._of(values[0]), "called")
            return {ATOM}
        if is_method and name in _STORING | {"get", "pop"}:
            if name in _STORING:
                self._held[MUTABLE] |= (
                    members if name in ("extend", "update") else given
                )
            return members | given
        if own_method:
            return set()
        for value in values:
            how = "shown" if name not in _SHALLOW else "indexed"
            how = "called" if name == "callable" else how
            if name != "type" or not self._only_identified(call):
                self._look(value, self._of(value), how)
        for callback in direct(given):
            if isinstance(callback, Scope) and callback.is_function:
                for parameter in nodes.parameter_names(callback.node):
                    self.variable(callback, parameter).update(members)
                members |= self._held[callback]
        if name in _SCALARS:
            return {ATOM}
        if name in _COPIERS | _PAIRERS:
            return within(members if name in _COPIERS else within(members)) | {MUTABLE}
        return given | members | within(given | members) | {MUTABLE}

    def _only_identified(self, call: cst.Call) -> bool:
        """Whether this is the `type(x)` of `type(x) is int`."""
        return any(
            isinstance(node, cst.Comparison)
            and node.left is call
            and nodes.name_of(node.comparisons[0].comparator) not in (None, "tuple")
            for node in self._scope.contents
        )


def _is_starred(element: Any) -> bool:
    return isinstance(element, cst.StarredElement)
