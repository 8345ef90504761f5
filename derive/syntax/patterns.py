"""Building and inspecting the patterns of a `match`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import libcst as cst

from derive.syntax import nodes
from derive.syntax.nodes import Expression, Operand, Statement

Pattern = cst.MatchPattern | cst.MatchStar
"""A star is one only within a sequence pattern."""


def capture(name: str | None) -> cst.MatchAs:
    """A capture, or the wildcard for None."""
    return cst.MatchAs(name=cst.Name(name) if name else None)


def captured(pattern: cst.CSTNode | None) -> str | None:
    """The name that a plain capture binds."""
    if isinstance(pattern, cst.MatchAs) and pattern.pattern is None and pattern.name:
        return pattern.name.value
    return None


def is_plain(pattern: cst.CSTNode | None) -> bool:
    """Whether this is a capture or the wildcard."""
    return isinstance(pattern, cst.MatchAs) and pattern.pattern is None


def is_irrefutable(pattern: Pattern) -> bool:
    if isinstance(pattern, cst.MatchOr):
        return any(is_irrefutable(option.pattern) for option in pattern.patterns)
    if isinstance(pattern, cst.MatchAs):
        return pattern.pattern is None or is_irrefutable(pattern.pattern)
    return False


def is_exhaustive(match: cst.Match) -> bool:
    last = match.cases[-1]
    return last.guard is None and is_irrefutable(last.pattern)


def nested(pattern: Pattern) -> Pattern:
    """The pattern, fit to stand inside another."""
    if isinstance(pattern, cst.MatchList) and pattern.lbracket is None:
        return pattern.with_changes(
            lbracket=cst.LeftSquareBracket(), rbracket=cst.RightSquareBracket()
        )
    return pattern


def named(pattern: Pattern, name: str) -> Pattern:
    """`pattern as name`."""
    if is_plain(pattern) and captured(pattern) is None:
        return capture(name)
    if isinstance(pattern, cst.MatchAs):
        pattern = nodes.parenthesized(pattern)
    return capture(name).with_changes(pattern=nested(pattern))


def instance(name: str, parts: Iterable[Pattern | str]) -> cst.MatchClass:
    patterns = [capture(p) if isinstance(p, str) else _whole(nested(p)) for p in parts]
    return cst.MatchClass(
        cst.Name(name), [cst.MatchSequenceElement(p) for p in patterns]
    )


def sequence(parts: Iterable[Pattern]) -> cst.MatchTuple:
    elements = [
        (
            part
            if isinstance(part, cst.MatchStar)
            else cst.MatchSequenceElement(_whole(nested(part)))
        )
        for part in parts
    ]
    if len(elements) == 1:
        elements = [elements[0].with_changes(comma=cst.Comma())]
    return cst.MatchTuple(elements)


def class_of(pattern: cst.CSTNode | None) -> str | None:
    return nodes.dotted(pattern.cls) if isinstance(pattern, cst.MatchClass) else None


def parts(pattern: cst.MatchClass | cst.MatchSequence) -> list[Pattern]:
    """The positional parts of a class pattern or a sequence pattern."""
    return [e if isinstance(e, cst.MatchStar) else e.value for e in pattern.patterns]


def case(
    pattern: Pattern,
    body: Sequence[Statement],
    guard: Expression | None = None,
    comments: Sequence[cst.EmptyLine] = (),
) -> cst.MatchCase:
    space = cst.SimpleWhitespace(" " if guard else "")
    return cst.MatchCase(
        _whole(pattern),
        nodes.block(body),
        nodes.alone(guard) if guard else None,
        leading_lines=list(comments),
        whitespace_before_if=space,
        whitespace_after_if=space,
    )


def match(subject: Operand, cases: Sequence[cst.MatchCase]) -> cst.Match:
    return cst.Match(nodes.alone(subject), list(cases))


def _whole(pattern: Pattern) -> cst.MatchPattern:
    assert not isinstance(pattern, cst.MatchStar), "a star stands only in a sequence"
    return pattern


def is_wildcard(pattern: cst.CSTNode | None) -> bool:
    return is_plain(pattern) and captured(pattern) is None


def fixed_parts(pattern: cst.CSTNode | None) -> list[Pattern] | None:
    """The parts of a sequence pattern that has no star; None for any other pattern."""
    if not isinstance(pattern, cst.MatchSequence):
        return None
    found = parts(pattern)
    return None if cst.MatchStar in map(type, found) else found


def captures(pattern: Pattern) -> list[str | None]:
    """For each positional part of a class pattern, the name that it plainly captures."""
    found = parts(pattern) if isinstance(pattern, cst.MatchClass) else []
    return [captured(part) for part in found]
