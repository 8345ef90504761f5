"""Deciding tests, projections and patterns on data whose outer shape is written out.

Whatever cannot be decided is left to run, so that a gap here costs only beauty.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import libcst as cst

from derive.reverse.refunctionalization.constructions import elements
from derive.reverse.refunctionalization.data import DISPLAYS, Data, display, literal
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Expression
from derive.syntax.walk import rewrite

_ORDER: dict[type, Any] = {
    cst.Equal: operator.eq,
    cst.NotEqual: operator.ne,
    cst.LessThan: operator.lt,
    cst.LessThanEqual: operator.le,
    cst.GreaterThan: operator.gt,
    cst.GreaterThanEqual: operator.ge,
}
_BUILTIN = frozenset("int str float bool bytes list tuple dict set NoneType".split())


@dataclass
class Fit:
    """How a pattern may match: what it binds for certain, and what is still to be tested."""

    bindings: dict[str, Expression] = field(default_factory=dict)
    tests: list[tuple[Expression, Any]] = field(default_factory=list)


@dataclass
class Folder:
    data: Data
    continuations: set[str]
    origins: Mapping[str, Expression] = field(default_factory=dict)
    """Variables that hold what such an expression built. Its fields may have changed."""

    def fold(self, tree: Any) -> Any:
        return rewrite(tree, lambda old, new: self._step(new) or new)

    def _step(self, node: Any) -> Any:
        if isinstance(node, cst.Attribute):
            return self._field(node.value, node.attr.value)
        if isinstance(node, cst.Subscript) and len(node.slice) == 1:
            return self._item(node.value, node.slice[0].slice)
        if isinstance(node, cst.Call):
            return self._call(node)
        if isinstance(node, cst.Comparison) and len(node.comparisons) == 1:
            [other] = node.comparisons
            return _boolean(self._compare(node.left, other.operator, other.comparator))
        if isinstance(node, cst.UnaryOperation) and isinstance(node.operator, cst.Not):
            return _boolean(_negation(self.truth(node.expression)))
        if isinstance(node, cst.BooleanOperation):
            if (truth := self.truth(node.left)) is not None:
                goes_on = truth == isinstance(node.operator, cst.And)
                return nodes.operand(node.right if goes_on else node.left)
        if isinstance(node, cst.IfExp) and (truth := self.truth(node.test)) is not None:
            return nodes.operand(node.body if truth else node.orelse)
        return None

    def test(self, node: Expression) -> Expression:
        """Simplify further an expression of which only the truth matters."""
        if isinstance(node, cst.BooleanOperation):
            left, right = self.test(node.left), self.test(node.right)
            neutral = isinstance(node.operator, cst.And)
            if self.truth(right) is neutral:
                return left
            if self.truth(right) is not None and self.data.is_pure(left):
                return right
            return self.fold(node.with_changes(left=left, right=right))
        if isinstance(node, cst.UnaryOperation) and isinstance(node.operator, cst.Not):
            inner = nodes.operand(self.test(node.expression))
            return self.fold(node.with_changes(expression=inner))
        return node

    def _known(self, node: Any) -> Any:
        return self.origins.get(nodes.name_of(node) or "", node)

    def items(self, node: Any) -> list[Any] | None:
        """The elements of a sequence, one of which may be starred."""
        if isinstance(node, DISPLAYS):
            found = elements(node)
            return found[1] if found and self.data.is_inert(node) else None
        record = self.data.records.get(nodes.callee(node) or "")
        if record and record.is_tuple and self.data.is_inert(node):
            parts = self.data.parts(node)
            return None if parts is None else [cst.Element(part) for part in parts]
        return None

    def class_of(self, node: Any) -> str | None:
        node = self._known(node)
        if isinstance(node, DISPLAYS):
            return type(node).__name__.lower() if self.data.is_inert(node) else None
        if nodes.callee(node) in self.data.records and self.data.is_inert(node):
            return str(node.func.value)
        tag = self.data.tag(node)
        if tag and tag[0] == "literal":
            return type(tag[1]).__name__
        return "object" if tag and tag[0] == "object" else None

    def truth(self, node: Any) -> bool | None:
        if (items := self.items(self._known(node))) is not None:
            return True if _count(items) else None if items else False
        if (tag := self.data.tag(node)) and tag[0] == "literal":
            return bool(tag[1])
        return True if self.class_of(node) else None

    def _field(self, node: Any, name: str) -> Any:
        record = self.data.records.get(nodes.callee(node) or "")
        if not record or not self.data.is_inert(node):
            return None
        if name == "__class__":
            return node.func
        parts = self.data.parts(node)
        if name in record.fields:
            return parts and nodes.operand(parts[record.fields.index(name)])
        body = nodes.body_of(self.data.classes.get(node.func.value))
        for target, source in map(nodes.sides, body):
            if nodes.name_of(target) == name and name not in self.data.changing:
                return source if self.data.tag(source) else None
        return None

    def _item(self, node: Any, index: Any) -> Any:
        if isinstance(index, cst.Slice) and not (
            index.lower or index.upper or index.step
        ):
            return node if self._is_continuation(node) else None
        known = self._known(node)
        items = self.items(known)
        if items is None:
            return None
        if isinstance(index, cst.Index):
            at = literal(index.value, None)
            if type(at) is not int or not -len(items) <= at < len(items):
                return None
            passed = items[: at + 1] if at >= 0 else items[at:]
            if _count(passed) < len(passed):
                return None
            part = items[at].value
            fixed = known is node or (type(known) is cst.Tuple and self.data.tag(part))
            return nodes.operand(part) if fixed else None
        low, high = (b and literal(b, "?") for b in (index.lower, index.upper))
        if (
            index.step
            or known is not node
            or {type(low), type(high)} - {int, type(None)}
        ):
            return None
        if _count(items) < len(items):
            if (low or 0) < 0 or (high is not None and high >= 0):
                return None
            dropped = items[: low or 0] + (items[high:] if high else [])
            if _count(dropped) < len(dropped):
                return None
        return self.sequence(type(node), items[low:high])

    def sequence(self, kind: Any, items: list[Any]) -> Expression:
        if len(items) == 1 and not _count(items):
            if nodes.name_of(items[0].value) in self.continuations:
                return items[0].value
        return display(cst.List if kind is cst.List else cst.Tuple, items)

    def _is_continuation(self, node: Any) -> bool:
        last = [e.value for e in self.items(node) or () if not _count([e])] or [node]
        return nodes.name_of(last[0]) in self.continuations

    def _call(self, node: cst.Call) -> Any:
        name, given = nodes.callee(node), nodes.arguments(node)
        if isinstance(node.func, cst.Attribute) and node.func.attr.value == "copy":
            return node.func.value if self._is_continuation(node.func.value) else None
        if not given or not nodes.is_positional(node) or name in self.data.globals:
            return None
        if name in ("list", "tuple") and self._is_continuation(given[0]):
            return given[0]
        if name == "isinstance" and len(given) == 2:
            return _boolean(self._is_instance(given[0], given[1]))
        if name == "type" and (kind := self.class_of(given[0])) not in (
            None,
            "NoneType",
        ):
            return cst.Name(kind)
        if name == "bool":
            return _boolean(self.truth(given[0]))
        items = self.items(given[0])
        if name == "len" and items is not None and _count(items) == len(items):
            return cst.Integer(str(len(items)))
        return None

    def _is_instance(self, node: Any, classes: Any) -> bool | None:
        kind, names = self.class_of(node), self.data.class_names(classes)
        if kind is None or names is None:
            return None
        if self.data.ancestors(kind).intersection(names):
            return True
        return False if all(map(self._is_class, names)) else None

    def _is_class(self, name: str | None) -> bool:
        return (
            name in self.data.classes or name in self.data.records or name in _BUILTIN
        )

    def _compare(self, left: Any, sign: Any, right: Any) -> bool | None:
        if isinstance(sign, (cst.In, cst.NotIn)):
            if not isinstance(right, (*DISPLAYS, cst.Set)) or _count(
                right.elements
            ) < len(right.elements):
                return None
            found = [self.equal(left, element.value) for element in right.elements]
            inside = True if True in found else None if None in found else False
            return inside if isinstance(sign, cst.In) else _negation(inside)
        if nodes.callee(left) == "len" and type(sign) in _ORDER and left.args:
            # A stack with a frame on it is at least so long, and may be any longer.
            items, limit = self.items(left.args[0].value), literal(right, None)
            if items and type(limit) is int:
                least = _count(items)
                sizes = (least, max(least, limit), max(least, limit) + 1)
                outcomes = {_ORDER[type(sign)](size, limit) for size in sizes}
                return outcomes.pop() if len(outcomes) == 1 else None
        if isinstance(sign, (cst.Equal, cst.Is)):
            return self.equal(left, right)
        if isinstance(sign, (cst.NotEqual, cst.IsNot)):
            return _negation(self.equal(left, right))
        return None

    def equal(self, left: Any, right: Any) -> bool | None:
        names = nodes.name_of(left), nodes.name_of(right)
        if all(map(self._is_class, names)):
            return names[0] == names[1]
        tags = self.data.tag(left), self.data.tag(right)
        if tags[0] and tags[1]:
            if tags[0][0] == tags[1][0] or ("literal", None) in tags:
                return tags[0] == tags[1]
            return False if "object" in (tags[0][0], tags[1][0]) else None
        left, right = (
            node if tag else self.data.constants.get(name or "", node)
            for node, name, tag in zip((left, right), names, tags, strict=True)
        )
        kinds = self.class_of(left), self.class_of(right)
        if None in kinds:
            return None
        first, second = self.items(left), self.items(right)
        if first is None or second is None:
            if kinds[0] != kinds[1] and "tuple" not in map(
                self.class_of, (self.origins.get(name or "") for name in names)
            ):
                return False
            return (
                True if self.data.parts(left) == self.data.parts(right) == [] else None
            )
        if not first or not second:
            same = (kinds[0] == "list") == (kinds[1] == "list")
            return False if _count(first + second) else None if first + second else same
        if _count(first + second) < len(first + second) or kinds[0] != kinds[1]:
            return None
        pairs = [
            self.equal(a.value, b.value) for a, b in zip(first, second, strict=False)
        ]
        if len(first) != len(second) or False in pairs:
            return False
        return None if None in pairs else True

    def fit(self, node: Expression, pattern: Any, into: Fit) -> bool:
        """False if the pattern cannot match."""
        if patterns.is_plain(pattern):
            if name := patterns.captured(pattern):
                into.bindings[name] = node
            return True
        decided = self._fit(node, pattern, into)
        if decided is None:
            into.tests.append((node, pattern))
        return decided is not False

    def _fit(self, node: Expression, pattern: Any, into: Fit) -> bool | None:
        if isinstance(pattern, (cst.MatchValue, cst.MatchSingleton)):
            return self.equal(node, pattern.value)
        kind = self.class_of(node)
        if kind is None:
            return None
        if isinstance(pattern, cst.MatchAs) and pattern.name:
            into.bindings[pattern.name.value] = node
            return self.fit(node, pattern.pattern, into)
        if isinstance(pattern, cst.MatchOr):
            for option in pattern.patterns:
                trial = Fit()
                if self.fit(node, option.pattern, trial):
                    if trial.tests:
                        return None
                    into.bindings |= trial.bindings
                    return True
            return False
        if isinstance(pattern, cst.MatchClass):
            return self._fit_class(node, pattern, into)
        if not isinstance(pattern, cst.MatchSequence):
            return None
        if not self.data.ancestors(kind) & {"list", "tuple"}:
            return False
        known = self._known(node)
        parts = patterns.parts(pattern)
        pairs = self.paired(known, parts)
        if not isinstance(pairs, list):
            return pairs
        if known is not node:
            tags = [pair for pair in pairs if self.data.tag(pair[0])]
            return None if all(self.fit(*pair, Fit()) for pair in tags) else False
        return all(self.fit(part, _unstarred(inner), into) for part, inner in pairs)

    def _fit_class(self, node: Any, pattern: Any, into: Fit) -> bool | None:
        instance = self._is_instance(node, pattern.cls)
        parts = patterns.parts(pattern)
        if not instance or not (parts or pattern.kwds):
            return instance
        record = self.data.records.get(patterns.class_of(pattern) or "")
        if record is None or len(parts) > len(record.positional):
            return None
        named = list(zip(record.positional, parts, strict=False))
        named += [(keyword.key.value, keyword.pattern) for keyword in pattern.kwds]
        pairs = [(self._field(node, name), inner) for name, inner in named]
        if not all(part for part, _ in pairs):
            return None
        return all(self.fit(part, inner, into) for part, inner in pairs)

    def paired(
        self, node: Any, parts: list[Any]
    ) -> list[tuple[Any, Any]] | bool | None:
        """A sequence against patterns or targets: False if their lengths cannot agree."""
        items = self.items(node)
        if items is None:
            return None
        stars = (cst.MatchStar, cst.StarredElement)
        at = next((i for i, part in enumerate(parts) if isinstance(part, stars)), None)
        is_open = _count(items) < len(items)
        if at is None:
            if is_open:
                return False if _count(items) > len(parts) else None
            pairs = [(i.value, p) for i, p in zip(items, parts, strict=False)]
            return pairs if len(items) == len(parts) else False
        if _count(items) < len(parts) - 1:
            return None if is_open else False
        end = len(items) - (len(parts) - at - 1)
        outside = items[:at] + items[end:]
        if _count(outside) < len(outside):
            return None
        middle = self.sequence(cst.List, items[at:end])
        values = (
            [i.value for i in items[:at]] + [middle] + [i.value for i in items[end:]]
        )
        return list(zip(values, parts, strict=True))


def _unstarred(pattern: Any) -> Any:
    return cst.MatchAs(name=pattern.name) if type(pattern) is cst.MatchStar else pattern


def _count(items: Any) -> int:
    """How many elements are there for certain."""
    return sum(not isinstance(item, cst.StarredElement) for item in items)


def _negation(truth: bool | None) -> bool | None:
    return None if truth is None else not truth


def _boolean(truth: bool | None) -> cst.Name | None:
    return None if truth is None else cst.Name(str(truth))
