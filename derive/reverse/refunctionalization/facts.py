"""What passing a test or matching a pattern says of the state, and what that rules out.

Classes are taken to be disjoint unless the module itself derives one from the other.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization.data import Data
from derive.reverse.refunctionalization.finding import columns
from derive.syntax import nodes, patterns


class Fact(NamedTuple):
    """That a part of the state is, or is not, of one of some sorts."""

    part: str
    sorts: frozenset[tuple[Any, Any]]
    holds: bool
    names: frozenset[str]
    """The variables that it speaks of."""

    def negated(self) -> Fact:
        return self._replace(holds=not self.holds)


def conjuncts(test: Any) -> list[Any]:
    if isinstance(test, cst.BooleanOperation) and isinstance(test.operator, cst.And):
        return conjuncts(test.left) + conjuncts(test.right)
    if isinstance(test, cst.UnaryOperation) and isinstance(test.operator, cst.Not):
        inner = test.expression
        if isinstance(inner, cst.BooleanOperation) and isinstance(
            inner.operator, cst.Or
        ):
            return [
                c
                for side in (inner.left, inner.right)
                for c in conjuncts(_opposite(side))
            ]
    return [test]


def _opposite(test: Any) -> Any:
    if isinstance(test, cst.Comparison) and len(test.comparisons) == 1:
        [other] = test.comparisons
        if isinstance(other.operator, (cst.Is, cst.IsNot)):
            sign = cst.IsNot() if isinstance(other.operator, cst.Is) else cst.Is()
            return test.with_changes(comparisons=[other.with_changes(operator=sign)])
    return nodes.negated(test)


def conjunction(tests: list[Any]) -> Any:
    result = tests[0]
    for test in tests[1:]:
        sides = (
            (
                nodes.parenthesized(side)
                if isinstance(side, cst.IfExp)
                or isinstance(getattr(side, "operator", None), cst.Or)
                else side
            )
            for side in (result, test)
        )
        result = cst.BooleanOperation(next(sides), cst.And(), next(sides))
    return nodes.alone(result)


def of_test(test: Any, data: Data) -> list[Fact]:
    """Facts that are together the same as the test."""
    return [_of_conjunct(part, data) for part in conjuncts(test)]


def _of_conjunct(test: Any, data: Data) -> Fact:
    names = frozenset(variables.read(test))
    if isinstance(test, cst.UnaryOperation) and isinstance(test.operator, cst.Not):
        return _of_conjunct(test.expression, data).negated()
    if nodes.callee(test) == "isinstance" and len(test.args) == 2:
        subject, classes = nodes.arguments(test)
        if found := data.class_names(classes):
            sorts = frozenset(("class", name) for name in found)
            return Fact(nodes.code(subject), sorts, True, names)
    if isinstance(test, cst.Comparison) and len(test.comparisons) == 1:
        sign, tag = test.comparisons[0].operator, data.tag(
            test.comparisons[0].comparator
        )
        if tag and isinstance(sign, (cst.Equal, cst.Is, cst.NotEqual, cst.IsNot)):
            holds = isinstance(sign, (cst.Equal, cst.Is))
            return Fact(nodes.code(test.left), frozenset([tag]), holds, names)
    return Fact(nodes.code(nodes.bare(test)), frozenset([("true", None)]), True, names)


def of_case(subject: Any, pattern: Any, guard: Any, data: Data) -> list[Fact]:
    """Facts that are together the same as matching."""
    found = [
        Fact(part, sorts, True, frozenset(variables.read(column)))
        for column, inner in columns(subject, pattern)
        for part, sorts in _of_pattern(nodes.code(column), inner, data)
    ]
    if guard and variables.read(guard) & variables.bound(pattern):
        text = f"{nodes.code(pattern)} if {nodes.code(guard)}"
        names = frozenset(variables.read([subject, guard]))
        return [*found, Fact(text, frozenset([("true", None)]), True, names)]
    return found + (of_test(guard, data) if guard else [])


def _of_pattern(
    part: str, pattern: Any, data: Data
) -> list[tuple[str, frozenset[Any]]]:
    if isinstance(pattern, cst.MatchAs):
        return _of_pattern(part, pattern.pattern, data) if pattern.pattern else []
    inner: list[tuple[str, Any]] = []
    sort: Any = None
    if isinstance(pattern, (cst.MatchValue, cst.MatchSingleton)):
        sort = data.tag(pattern.value)
    elif isinstance(pattern, cst.MatchClass):
        sort = "class", patterns.class_of(pattern)
        inner = [(f"{part}.{i}", p) for i, p in enumerate(patterns.parts(pattern))]
        inner += [(f"{part}.{k.key.value}", k.pattern) for k in pattern.kwds]
    elif isinstance(pattern, cst.MatchSequence):
        parts = patterns.parts(pattern)
        if not any(isinstance(p, cst.MatchStar) for p in parts):
            sort = "length", len(parts)
            inner = [(f"{part}[{i}]", p) for i, p in enumerate(parts)]
    elif isinstance(pattern, cst.MatchOr):
        options = [_of_pattern(part, o.pattern, data) for o in pattern.patterns]
        if all(options):
            found = [(part, frozenset().union(*(option[0][1] for option in options)))]
            deep = [option[1:] for option in options if option[1:]]
            if len(deep) == 1 and all(
                option[1:] or option[0][1] == {("literal", None)} for option in options
            ):
                # None has no parts, so this rules out only what speaks of the same parts.
                found += deep[0]
            elif deep:
                found.append(
                    (f"{part} as {nodes.code(pattern)}", frozenset([("true", None)]))
                )
            return found
    if sort is None:
        return [(f"{part} as {nodes.code(pattern)}", frozenset([("true", None)]))]
    below = [fact for name, p in inner for fact in _of_pattern(name, p, data)]
    return [(part, frozenset([sort])), *below]


def decide(wanted: list[Fact], given: list[Fact], data: Data) -> bool | None:
    outcomes = [_decide(fact, given, data) for fact in wanted]
    return False if False in outcomes else None if None in outcomes else True


def _decide(fact: Fact, given: list[Fact], data: Data) -> bool | None:
    for other in given:
        if other.part != fact.part:
            continue
        if other.holds and other.sorts <= fact.sorts:
            return fact.holds
        if not other.holds and fact.sorts <= other.sorts:
            return not fact.holds
        if other.holds and all(
            _apart(a, b, data) for a in fact.sorts for b in other.sorts
        ):
            return not fact.holds
    return None


def _apart(first: tuple[Any, Any], second: tuple[Any, Any], data: Data) -> bool:
    if first[0] == second[0] == "class":
        kinds = {first[1], second[1]}
        every = {*kinds, *data.classes}
        return not any(kinds <= data.ancestors(name) for name in every)
    if first[0] == second[0]:
        return bool(first[1] != second[1])
    for one, other in ((first, second), (second, first)):
        if one == ("literal", None):
            return other[0] != "true" and other[1] not in ("NoneType", "object")
        if one[0] == "length" and other[0] == "class":
            return other[1] in ("int", "str", "float", "bool")
    return False


def without(facts: list[Fact], names: set[str]) -> list[Fact]:
    return [fact for fact in facts if not fact.names & names]
