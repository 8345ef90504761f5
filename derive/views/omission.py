"""Which rules a table can leave out and still be complete and true."""

from __future__ import annotations

import ast
from collections.abc import Sequence

from derive.views.branches import Branch, Otherwise, Test
from derive.views.definitions import Definitions
from derive.views.drafts import Draft
from derive.views.outline import Outline, name_of
from derive.views.pattern_algebra import captured, class_of, mentioned, overlap


def omitted(drafts: Sequence[Draft], outline: Outline, home: Definitions) -> list[bool]:
    """Those that can only end the run with an error, unless a later rule that is shown
    would then seem to apply in their place.
    """
    caught = _caught(drafts, outline)
    shown: list[Branch] = []
    verdicts = []
    for branch in (draft.branch for draft in reversed(drafts)):
        is_fatal = branch.is_error and (caught == [] or _escapes(branch, caught, home))
        verdicts.append(is_fatal and not any(_meet(branch, s, home) for s in shown))
        shown += [] if verdicts[-1] else [branch]
    return verdicts[::-1]


def _meet(one: Branch, other: Branch, home: Definitions) -> bool:
    """Whether both might apply to one state, as far as their own words go."""
    ours, theirs = (
        {(e.condition, e.holds) for e in branch.events if isinstance(e, Test)}
        for branch in (one, other)
    )
    contradicts = any((condition, not holds) in theirs for condition, holds in ours)
    return not contradicts and overlap(one.start, other.start, home)


def _caught(drafts: Sequence[Draft], outline: Outline) -> list[ast.expr] | None:
    """The classes of exception that a handler stops, or None if it may be any."""
    classes: list[ast.expr] = []
    for draft in drafts:
        if not draft.parts or class_of(draft.parts[0]) not in outline.handlers:
            continue
        error = draft.parts[-1]
        error = getattr(error, "pattern", None) or error
        match error, draft.case.guard, draft.case.body:
            case ast.MatchClass(kind, [], []), None, _:
                classes.append(kind)
            case (
                ast.MatchAs(None, own),
                ast.Call(ast.Name(test), [ast.Name(name), kind]),
                _,
            ) if (test, name) == (outline.spelling("isinstance"), own):
                if mentioned(kind) & captured(draft.case.pattern):
                    return None
                classes += kind.elts if isinstance(kind, ast.Tuple) else [kind]
            case ast.MatchAs(None, own), None, [ast.Raise(ast.Name(name), None)] if (
                name == own
            ):
                pass
            case _:
                return None
    return classes


def _escapes(branch: Branch, caught: list[ast.expr] | None, home: Definitions) -> bool:
    """Whether it raises a class that no handler takes, and does nothing else that can fail."""
    if caught is None or any(not isinstance(e, Otherwise) for e in branch.events):
        return False
    match branch.exit:
        case ast.Raise(ast.Call(kind, args, []), None) if all(map(_is_message, args)):
            pass
        case ast.Raise(ast.Name() as kind, None):
            pass
        case _:
            return False
    is_variable = name_of(kind) in branch.variables
    return not is_variable and not any(home.may_share(kind, c) for c in caught)


def _is_message(node: ast.expr) -> bool:
    match node:
        case ast.JoinedStr(parts):
            return all(map(_is_message, parts))
        case ast.FormattedValue(value, _, None):
            return _is_message(value)
        case ast.Attribute(ast.Call(ast.Name("type"), [value]), "__name__"):
            return _is_message(value)
    return isinstance(node, ast.Name | ast.Constant)
