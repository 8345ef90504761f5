"""What passing a test or matching a pattern says of the state, and what that rules out.

Classes are taken to be disjoint unless the module itself derives one from the other.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import libcst as cst

from derive.analysis import variables
from derive.analysis.declarations import Tag
from derive.reverse.refunctionalization.blocks import columns
from derive.reverse.refunctionalization.data import Data
from derive.rewriting.partial_evaluation import class_names
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Expression
from derive.syntax.patterns import Pattern

Sorts = frozenset[Tag]
"""Constants, and in the families `class`, `length` and `true`, the values that are such."""

_TRUE: Sorts = frozenset([Tag("true", None)])
_NONE = Tag("literal", None)


@dataclass(frozen=True)
class Fact:
    """That a part of the state is, or is not, of one of some sorts."""

    part: str
    sorts: Sorts
    holds: bool
    names: frozenset[str]
    """The variables that it speaks of."""

    def negated(self) -> Fact:
        return replace(self, holds=not self.holds)


def conjuncts(test: Expression) -> list[Expression]:
    match test:
        case cst.BooleanOperation(left, cst.And(), right):
            return conjuncts(left) + conjuncts(right)
        case cst.UnaryOperation(cst.Not(), cst.BooleanOperation(left, cst.Or(), right)):
            return conjuncts(_opposite(left)) + conjuncts(_opposite(right))
    return [test]


def _opposite(test: Expression) -> Expression:
    match test:
        case cst.Comparison(_, [cst.ComparisonTarget(cst.Is() | cst.IsNot()) as other]):
            sign = cst.IsNot() if isinstance(other.operator, cst.Is) else cst.Is()
            return test.with_changes(comparisons=[other.with_changes(operator=sign)])
    return nodes.negated(test)


def conjunction(tests: list[Expression]) -> Expression:
    def tight(side: Expression) -> Expression:
        match side:
            case cst.IfExp() | cst.BooleanOperation(operator=cst.Or()):
                return nodes.parenthesized(side)
        return side

    def both(left: Expression, right: Expression) -> Expression:
        return cst.BooleanOperation(tight(left), cst.And(), tight(right))

    return nodes.alone(reduce(both, tests))


def of_test(test: Expression, data: Data) -> list[Fact]:
    """Facts that are together the same as the test."""
    return [_of_conjunct(part, data) for part in conjuncts(test)]


def _of_conjunct(test: Expression, data: Data) -> Fact:
    names = frozenset(variables.read(test))
    match test:
        case cst.UnaryOperation(cst.Not(), inner):
            return _of_conjunct(inner, data).negated()
        case cst.Call(cst.Name("isinstance"), [subject, classes]):
            if found := class_names(classes.value, data):
                sorts = frozenset(Tag("class", name) for name in found)
                return Fact(nodes.code(subject.value), sorts, True, names)
        case cst.Comparison(left, [cst.ComparisonTarget(sign, right)]):
            holds, tag = isinstance(sign, (cst.Equal, cst.Is)), data.tag(right)
            if tag and (holds or isinstance(sign, (cst.NotEqual, cst.IsNot))):
                return Fact(nodes.code(left), frozenset([tag]), holds, names)
    return Fact(nodes.code(nodes.bare(test)), _TRUE, True, names)


def of_case(
    subject: Expression, pattern: Pattern, guard: Expression | None, data: Data
) -> list[Fact]:
    """Facts that are together the same as matching."""
    found = [
        Fact(part, sorts, True, frozenset(variables.read(column)))
        for column, inner in columns(subject, pattern)
        for part, sorts in _of_pattern(nodes.code(column), inner, data)
    ]
    if guard and variables.read(guard) & variables.bound(pattern):
        text = f"{nodes.code(pattern)} if {nodes.code(guard)}"
        names = frozenset(variables.read([subject, guard]))
        return [*found, Fact(text, _TRUE, True, names)]
    return found + (of_test(guard, data) if guard else [])


def _of_pattern(part: str, pattern: Pattern, data: Data) -> list[tuple[str, Sorts]]:
    inner: list[tuple[str, Pattern]] = []
    sort = None
    match pattern:
        case cst.MatchAs(named):
            return _of_pattern(part, named, data) if named else []
        case cst.MatchValue(value) | cst.MatchSingleton(value):
            sort = data.tag(value)
        case cst.MatchClass():
            sort = Tag("class", patterns.class_of(pattern))
            inner = [(f"{part}.{i}", p) for i, p in enumerate(patterns.parts(pattern))]
            inner += [(f"{part}.{k.key.value}", k.pattern) for k in pattern.kwds]
        case cst.MatchSequence():
            parts = patterns.parts(pattern)
            if not any(isinstance(p, cst.MatchStar) for p in parts):
                sort = Tag("length", len(parts))
                inner = [(f"{part}[{i}]", p) for i, p in enumerate(parts)]
        case cst.MatchOr(alternatives):
            options = [_of_pattern(part, each.pattern, data) for each in alternatives]
            if all(options):
                sorts = frozenset(sort for option in options for sort in option[0][1])
                deep = [option[1:] for option in options if option[1:]]
                if len(deep) == 1 and all(o[1:] or o[0][1] == {_NONE} for o in options):
                    # None has no parts, so this rules out only what speaks of the same parts.
                    return [(part, sorts), *deep[0]]
                return [(part, sorts), *(_opaque(part, pattern) if deep else [])]
    if sort is None:
        return _opaque(part, pattern)
    below = [fact for name, p in inner for fact in _of_pattern(name, p, data)]
    return [(part, frozenset([sort])), *below]


def _opaque(part: str, pattern: Pattern) -> list[tuple[str, Sorts]]:
    """That a part matches a pattern, of which nothing else follows."""
    return [(f"{part} as {nodes.code(pattern)}", _TRUE)]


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


def _apart(first: Tag, second: Tag, data: Data) -> bool:
    if first.family == second.family == "class":
        kinds = {str(first.value), str(second.value)}
        return not any(
            kinds <= data.ancestors(name) for name in {*kinds, *data.classes}
        )
    if first.family == second.family:
        return first.value != second.value
    for one, other in ((first, second), (second, first)):
        if one == _NONE:
            return other.family != "true" and other.value not in ("NoneType", "object")
        if one.family == "length" and other.family == "class":
            return other.value in ("int", "str", "float", "bool")
    return False


def without(facts: list[Fact], names: set[str]) -> list[Fact]:
    return [fact for fact in facts if not fact.names & names]
