"""Matching a pattern against a subject of which some parts are known."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import product

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.tail_calls.evaluation import Evaluator
from derive.reverse.tail_calls.store import Store
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Expression
from derive.syntax.patterns import Pattern


@dataclass(frozen=True)
class Way:
    """One way in which a pattern may match."""

    tests: list[tuple[str, Pattern]] = field(default_factory=list)
    """What remains to be matched at run time, against variables of the output."""
    captures: dict[str, Expression] = field(default_factory=dict)


def ways(
    pattern: Any, atom: Expression, store: Store, evaluator: Evaluator
) -> list[Way]:
    """There are none if the pattern cannot match."""

    def every(pairs: Any) -> list[Way]:
        options = [ways(inner, part, store, evaluator) for inner, part in pairs]
        return [
            Way(
                [test for way in chosen for test in way.tests],
                {n: v for way in chosen for n, v in way.captures.items()},
            )
            for chosen in product(*options)
        ]

    if patterns.is_plain(pattern):
        name = patterns.captured(pattern)
        return [Way([], {name: atom} if name else {})]
    record = store.record(atom)
    if not record and evaluator.declared.tag(atom) is None:
        return [Way([(nodes.code(atom), pattern)])]
    if isinstance(pattern, cst.MatchAs):
        return every([(pattern.pattern, atom), (patterns.capture(pattern.name.value), atom)])  # type: ignore[union-attr]
    if isinstance(pattern, cst.MatchOr):
        return [
            w for option in pattern.patterns for w in every([(option.pattern, atom)])
        ]
    found: bool | None = None
    if isinstance(pattern, (cst.MatchValue, cst.MatchSingleton)):
        same = isinstance(pattern, cst.MatchSingleton)
        found = evaluator.equal(atom, pattern.value, store, same)
    elif isinstance(pattern, cst.MatchSequence):
        parts = [] if nodes.code(atom) == "()" else evaluator.elements(atom, store)
        pairs = None if parts is None else _aligned(pattern, parts)
        return [] if pairs is None else every(pairs)
    elif isinstance(pattern, cst.MatchClass):
        found = evaluator.is_instance(atom, pattern.cls, store)
        if found and record:
            kind = evaluator.declared.records.get(nodes.code(pattern.cls))
            inner = patterns.parts(pattern)
            names = list(kind.positions[: len(inner)] if kind else ())
            names += [keyword.key.value for keyword in pattern.kwds]
            inner += [keyword.pattern for keyword in pattern.kwds]
            if len(names) == len(inner) and record.fields.keys() >= set(names):
                return every(zip(inner, (record.fields[name] for name in names)))
            found = None
    if found is None:
        raise Undecided
    return [Way()] if found else []


class Undecided(Exception):
    """The pattern must be tried on the whole subject, at run time."""


def _aligned(
    pattern: Any, parts: list[Expression]
) -> list[tuple[Pattern, Expression]] | None:
    """Each part of a sequence pattern with what it is to match."""
    inner = patterns.parts(pattern)
    star = next((n for n, p in enumerate(inner) if type(p) is cst.MatchStar), None)
    if star is None:
        return list(zip(inner, parts)) if len(inner) == len(parts) else None
    end = len(parts) - (len(inner) - star - 1)
    if end < star:
        return None
    if variables.bound(inner[star]):
        raise Undecided  # It captures a list, which a record is not.
    return [*zip(inner[:star], parts), *zip(inner[star + 1 :], parts[end:])]


def columns(atom: Expression, store: Store) -> list[str]:
    """The variables of the output that a subject is made of, from left to right."""
    if record := store.record(atom):
        found = (n for part in record.fields.values() for n in columns(part, store))
        return list(dict.fromkeys(found))
    return [atom.value] if type(atom) is cst.Name else []


def pattern_for(way: Way, tested: list[str]) -> Pattern:
    """What remains of a pattern, for a subject made of the variables that are `tested`."""
    tests = dict(way.tests)
    if not tests:
        return patterns.capture(None)
    parts = [tests.get(name, patterns.capture(None)) for name in tested]
    return parts[0] if len(parts) == 1 else patterns.sequence(parts)
