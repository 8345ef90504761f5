"""Rules that differ only in the continuation become one rule with a `match` on it inside.

    case Lam(x, b), Arg(...): ...            case Lam(x, b):
    case Lam(x, b), Halt(): ...                  match k: ...

What is given to the continuation is then what the pattern took out, not the whole state.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import blocks, facts
from derive.reverse.refunctionalization.data import Data
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block
from derive.syntax.walk import children, rewrite, walk


def factored(
    match: cst.Match, k: str, looks: Callable[[Any], bool], after: Block, data: Data
) -> cst.Match:
    """The same statement, if its rules are not of that kind."""
    parts = data.parts(match.subject) if isinstance(match.subject, cst.Tuple) else None
    names = [nodes.name_of(part) for part in parts or ()]
    if not parts or None in names or names.count(k) != 1 or len(parts) < 2:
        return match
    at = names.index(k)
    kept = parts[:at] + parts[at + 1 :]
    subject = kept[0] if len(kept) == 1 else nodes.bare(nodes.tuple_of(kept))
    rows: list[Any] = []
    row: Any
    for case in match.cases:
        row = [case.pattern] * len(parts)
        if isinstance(case.pattern, cst.MatchSequence):
            row = patterns.parts(case.pattern)
        elif not patterns.is_plain(case.pattern) or patterns.captured(case.pattern):
            return match
        if len(row) != len(parts) or any(isinstance(p, cst.MatchStar) for p in row):
            return match
        own = row.pop(at)
        rows.append((case, row[0] if len(row) == 1 else patterns.sequence(row), own))
    looking = [row for row in rows if not patterns.is_plain(row[2]) or looks(row[0])]
    if len({nodes.code(uncaptured(p, ())) for _, p, _ in looking}) != 1:
        return match
    said = facts.of_case(subject, looking[0][1], None, data)
    if not said:
        return match
    start = rows.index(looking[0])
    inside = []
    for row in rows[start:]:
        case, pattern, own = row
        other = facts.of_case(subject, pattern, None, data)
        if row in looking or not other:
            inside.append(row)
        elif facts.decide(other, said, data) is not False:
            return match
    if any(patterns.captured(row[2]) for row in rows if row not in looking):
        return match
    merged, renamings = _merged(looking, inside, after, kept)
    cases = []
    for row in inside:
        case, pattern, own = row
        body, guard = nodes.body_of(case), case.guard
        if row in looking:
            renaming: dict[str, Any] = renamings[looking.index(row)]
        else:
            pairs = zip(
                kept,
                patterns.parts(pattern) if len(kept) > 1 else [pattern],
                strict=True,
            )
            renaming = {n: part for part, p in pairs if (n := patterns.captured(p))}
            if variables.read(list(renaming.values())) & variables.bound(
                [merged, *body]
            ):
                return match
        if (
            renaming.keys() & blocks.live(after)
            and blocks.followed(body, after) != body
        ):
            return match
        body, guard = substitute(body, renaming), guard and substitute(guard, renaming)
        cases.append(
            patterns.case(own, body, guard, case.leading_lines).with_changes(
                body=case.body.with_changes(body=body)
            )
        )
    line = comments.origin(looking[0][0])
    inner = comments.with_origin(patterns.match(k, cases), line)
    space = cst.SimpleWhitespace(" ")
    outer = [
        (
            comments.with_origin(patterns.case(merged, [inner]), line)
            if row is looking[0]
            else row[0].with_changes(
                pattern=_plain(row[1]), whitespace_after_case=space
            )
        )
        for row in rows
        if row is looking[0] or row not in looking
    ]
    return match.with_changes(
        subject=subject, cases=outer, whitespace_after_match=space
    )


def _plain(pattern: Any) -> Any:
    if isinstance(pattern, cst.MatchTuple) and not variables.bound(pattern):
        if all(map(patterns.is_plain, patterns.parts(pattern))):
            return patterns.capture(None)
    return pattern


def uncaptured(pattern: Any, kept: Collection[str]) -> Any:
    """The pattern, binding only the names in `kept`."""

    def leave(old: Any, new: Any) -> Any:
        if isinstance(new, (cst.MatchAs, cst.MatchStar)) and new.name:
            if new.name.value not in kept:
                return getattr(new, "pattern", None) or new.with_changes(name=None)
        if isinstance(new, cst.MatchClass) and not new.kwds:
            if not kept and all(map(patterns.is_plain, patterns.parts(new))):
                return new.with_changes(patterns=[])
        return new

    return rewrite(pattern, leave)


def _captures(pattern: Any, path: tuple[int, ...] = ()) -> dict[tuple[int, ...], str]:
    """The name bound at each place of a pattern."""
    found = {}
    if isinstance(pattern, (cst.MatchAs, cst.MatchStar)):
        if pattern.name:
            found[path] = pattern.name.value
        inner = getattr(pattern, "pattern", None)
        return found | (_captures(inner, path) if inner else {})
    for index, child in enumerate(children(pattern)):
        found |= _captures(child, (*path, index))
    return found


def _merged(
    looking: list[Any], inside: list[Any], after: Block, subjects: list[Any]
) -> tuple[Any, list[dict[str, str]]]:
    """One pattern that captures what any of the rules uses, and each rule's new names."""
    used = [
        variables.mentioned([own, *filter(None, [case.guard]), case.body])
        for case, _, own in inside
    ]
    places = [
        {
            path: name
            for path, name in _captures(p).items()
            if name in used[inside.index(row)]
        }
        for row in looking
        for p in [row[1]]
    ]
    chosen: dict[tuple[int, ...], str] = {}
    for path in dict.fromkeys(path for found in places for path in found):
        taken = set(chosen.values()) | blocks.live(after)
        for row, names in zip(inside, used, strict=True):
            own = _captures(row[1]).get(path)
            taken |= names - {own}
        # A name for a whole part of the subject may be the name that the part has.
        wholes: dict[Any, Any] = (
            {(): subjects[0]}
            if len(subjects) == 1
            else {(i, 0): s for i, s in enumerate(subjects)}
        )
        if name := nodes.name_of(wholes.get(path)):
            if not any(
                name in variables.bound([own, case.body])
                or name in (n for p, n in _captures(pattern).items() if p != path)
                for case, pattern, own in inside
            ):
                taken.discard(name)
        wishes = [found[path] for found in places if path in found]
        free = [wish for wish in wishes if wish not in taken]
        chosen[path] = free[0] if free else blocks.fresh(wishes[0], taken)
    fullest = max(
        (row[1] for row in looking), key=lambda p: len(list(walk(uncaptured(p, ["_"]))))
    )
    merged = _named(uncaptured(fullest, ["_"]), chosen, ())
    return merged, [{name: chosen[path] for path, name in f.items()} for f in places]


def _named(
    pattern: Any, names: dict[tuple[int, ...], str], path: tuple[int, ...]
) -> Any:
    for index, child in enumerate(children(pattern)):
        new = _named(child, names, (*path, index))
        if new is not child:
            pattern = _replaced(pattern, child, new)
    if path not in names:
        return pattern
    if isinstance(pattern, cst.MatchStar):
        return pattern.with_changes(name=cst.Name(names[path]))
    return patterns.named(pattern, names[path])


def _replaced(parent: Any, child: Any, new: Any) -> Any:
    return rewrite(parent, lambda old, updated: new if old is child else updated)
