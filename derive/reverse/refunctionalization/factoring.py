"""Rules that differ only in the continuation become one rule with a `match` on it inside.

    case Lam(x, b), Arg(...): ...            case Lam(x, b):
    case Lam(x, b), Halt(): ...                  match k: ...

What is given to the continuation is then what the pattern took out, not the whole state.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import live_into
from derive.reverse.refunctionalization import blocks, facts
from derive.reverse.refunctionalization.data import Data
from derive.rewriting.partial_matching import pattern_of, subject_of
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression
from derive.syntax.patterns import Pattern
from derive.syntax.walk import Node, Tree, children, replace, rewrite, walk

Place = tuple[int, ...]
"""A way down a pattern, by the number of each child."""


@dataclass(frozen=True, eq=False)
class _Rule:
    case: cst.MatchCase
    state: Pattern
    """Its pattern for all but the continuation."""
    own: Pattern
    """And for that."""


def factored(
    match: cst.Match, k: str, looks: Callable[[Tree], bool], after: Block, data: Data
) -> cst.Match:
    """The same statement, if its rules are not of that kind."""
    parts = data.parts(match.subject) if isinstance(match.subject, cst.Tuple) else None
    names = [nodes.name_of(part) for part in parts or ()]
    if not parts or None in names or names.count(k) != 1 or len(parts) < 2:
        return match
    at = names.index(k)
    kept = parts[:at] + parts[at + 1 :]
    subject = subject_of(kept)
    rules = [rule for case in match.cases if (rule := _rule(case, len(parts), at))]
    if len(rules) < len(match.cases):
        return match
    looking = [r for r in rules if not patterns.is_plain(r.own) or looks(r.case)]
    if len({nodes.code(uncaptured(rule.state, ())) for rule in looking}) != 1:
        return match
    said = facts.of_case(subject, looking[0].state, None, data)
    if not said or any(patterns.captured(r.own) for r in rules if r not in looking):
        return match
    inside = []
    for rule in rules[rules.index(looking[0]) :]:
        other = facts.of_case(subject, rule.state, None, data)
        if rule in looking or not other:
            inside.append(rule)
        elif facts.decide(other, said, data) is not False:
            return match
    merged, renamings = _merged(looking, inside, after, kept)
    cases = []
    for rule in inside:
        body, guard = nodes.body_of(rule.case), rule.case.guard
        if (renaming := renamings.get(rule)) is None:
            pairs = blocks.columns(subject, rule.state)
            renaming = {n: part for part, p in pairs if (n := patterns.captured(p))}
            if variables.read([*renaming.values()]) & variables.bound([merged, *body]):
                return match
        if renaming.keys() & live_into(after) and blocks.followed(body, after) != body:
            return match
        body, guard = substitute(body, renaming), guard and substitute(guard, renaming)
        cases.append(blocks.remade(rule.case, rule.own, guard, body))
    line = comments.origin(looking[0].case)
    inner = comments.with_origin(patterns.match(k, cases), line)
    outer = []
    for rule in rules:
        if rule is looking[0]:
            outer.append(comments.with_origin(patterns.case(merged, [inner]), line))
        elif rule not in looking:
            outer.append(blocks.with_pattern(rule.case, _plain(rule.state)))
    return blocks.with_cases(match, subject, outer)


def _rule(case: cst.MatchCase, count: int, at: int) -> _Rule | None:
    """None unless the pattern has one part for each of the subject's."""
    if isinstance(case.pattern, cst.MatchSequence):
        row = patterns.parts(case.pattern)
    elif patterns.is_plain(case.pattern) and not patterns.captured(case.pattern):
        row = [case.pattern] * count
    else:
        return None
    if len(row) != count or any(isinstance(p, cst.MatchStar) for p in row):
        return None
    return _Rule(case, pattern_of(row[:at] + row[at + 1 :]), row[at])


def _plain(pattern: Pattern) -> Pattern:
    if isinstance(pattern, cst.MatchTuple) and not variables.bound(pattern):
        if all(map(patterns.is_plain, patterns.parts(pattern))):
            return patterns.capture(None)
    return pattern


def uncaptured(pattern: Pattern, kept: Collection[str]) -> Pattern:
    """The pattern, binding only the names in `kept`."""

    def leave(_: cst.CSTNode, new: cst.CSTNode) -> cst.CSTNode:
        match new:
            case cst.MatchAs(inner, cst.Name(name)) if name not in kept:
                return inner or new.with_changes(name=None)
            case cst.MatchStar(cst.Name(name)) if name not in kept:
                return new.with_changes(name=None)
            case cst.MatchClass(kwds=[]) if not kept:
                if all(map(patterns.is_plain, patterns.parts(new))):
                    return new.with_changes(patterns=[])
        return new

    return rewrite(pattern, leave)


def _captures(pattern: cst.CSTNode, place: Place = ()) -> dict[Place, str]:
    """The name bound at each place of a pattern."""
    if isinstance(pattern, (cst.MatchAs, cst.MatchStar)):
        found = {place: pattern.name.value} if pattern.name else {}
        inner = pattern.pattern if isinstance(pattern, cst.MatchAs) else None
        return found | (_captures(inner, place) if inner else {})
    below = (_captures(child, (*place, n)) for n, child in enumerate(children(pattern)))
    return {at: name for found in below for at, name in found.items()}


def _merged(
    looking: list[_Rule], inside: list[_Rule], after: Block, subjects: list[Expression]
) -> tuple[Pattern, dict[_Rule, Mapping[str, Expression]]]:
    """One pattern that captures what any of the rules uses, and each rule's new names."""
    used = {
        rule: variables.mentioned(
            [rule.own, *filter(None, [rule.case.guard]), rule.case.body]
        )
        for rule in inside
    }
    places = {
        rule: {
            at: name for at, name in _captures(rule.state).items() if name in used[rule]
        }
        for rule in looking
    }
    wholes: dict[Place, Expression] = {(): subjects[0]}
    if len(subjects) > 1:
        wholes = {(i, 0): subject for i, subject in enumerate(subjects)}
    chosen: dict[Place, str] = {}
    for place in dict.fromkeys(at for found in places.values() for at in found):
        taken = set(chosen.values()) | live_into(after)
        for rule in inside:
            taken |= used[rule] - {_captures(rule.state).get(place)}
        # A name for a whole part of the subject may be the name that the part has.
        if name := nodes.name_of(wholes.get(place)):
            if not any(_binds_elsewhere(rule, name, place) for rule in inside):
                taken.discard(name)
        wishes = [found[place] for found in places.values() if place in found]
        free = [wish for wish in wishes if wish not in taken]
        chosen[place] = free[0] if free else blocks.fresh(wishes[0], taken)
    outlines = (uncaptured(rule.state, ["_"]) for rule in looking)
    fullest = max(outlines, key=lambda pattern: len(list(walk(pattern))))
    return _named(fullest, chosen, ()), {
        rule: {name: cst.Name(chosen[at]) for at, name in found.items()}
        for rule, found in places.items()
    }


def _binds_elsewhere(rule: _Rule, name: str, place: Place) -> bool:
    others = (n for at, n in _captures(rule.state).items() if at != place)
    return name in others or name in variables.bound([rule.own, rule.case.body])


def _named(pattern: Pattern, names: dict[Place, str], place: Place) -> Pattern:
    pattern = _named_below(pattern, names, place)
    if place not in names:
        return pattern
    if isinstance(pattern, cst.MatchStar):
        return pattern.with_changes(name=cst.Name(names[place]))
    return patterns.named(pattern, names[place])


def _named_below(node: Node, names: dict[Place, str], place: Place) -> Node:
    for index, child in enumerate(children(node)):
        if isinstance(child, Pattern):
            new: cst.CSTNode = _named(child, names, (*place, index))
        else:
            new = _named_below(child, names, (*place, index))
        node = node if new is child else replace(node, {id(child): new})
    return node
