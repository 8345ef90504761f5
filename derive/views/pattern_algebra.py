"""Comparing and refining the patterns of stage 4."""

from __future__ import annotations

import ast
import copy
from collections.abc import Collection, Iterator, Sequence
from itertools import count, takewhile

from derive.views.definition_parts import DEFINITIONS
from derive.views.definitions import Definitions
from derive.views.notation import PRIME


def mentioned(node: ast.AST) -> set[str]:
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name)} | captured(node)


def captured(node: ast.AST) -> set[str]:
    return set(filter(None, map(_capture, ast.walk(node))))


def _capture(node: ast.AST) -> str | None:
    if isinstance(node, ast.MatchMapping):
        return node.rest
    return node.name if isinstance(node, ast.MatchAs | ast.MatchStar) else None


def bound(node: ast.AST) -> Iterator[str]:
    """The variables that a pattern or a statement binds, from left to right."""
    if isinstance(node, DEFINITIONS):
        yield node.name
        return
    match node:
        case ast.Name(name, ast.Store()) | ast.ExceptHandler(_, str(name)):
            yield name
        case ast.alias(name, alias):
            yield alias or name.partition(".")[0]
    yield from filter(None, [_capture(node)])
    for child in ast.iter_child_nodes(node):
        # The target of a comprehension is a variable of its own scope.
        if not (isinstance(node, ast.comprehension) and child is node.target):
            yield from bound(child)


def fresh(word: str, taken: Collection[str]) -> str:
    words = (f"{word}{n if n > 1 else ''}" for n in count(1))
    return next(word for word in words if word not in taken)


def is_wildcard(pattern: ast.pattern) -> bool:
    return isinstance(pattern, ast.MatchAs) and not pattern.name


def class_of(pattern: ast.pattern) -> str:
    return ast.unparse(pattern.cls) if isinstance(pattern, ast.MatchClass) else ""


def parts(pattern: ast.pattern) -> list[ast.pattern]:
    return pattern.patterns if isinstance(pattern, ast.MatchClass) else []


def instance(kind: ast.expr, parts: Sequence[ast.pattern]) -> ast.MatchClass:
    return ast.MatchClass(kind, list(parts), [], [])


def as_expression(pattern: ast.pattern) -> ast.expr:
    """What builds again a pattern of records, variables and `None`."""
    if isinstance(pattern, ast.MatchClass):
        return ast.Call(pattern.cls, list(map(as_expression, pattern.patterns)), [])
    name = _capture(pattern)
    return ast.Name(name) if name else ast.Constant(None)


def spelling(pattern: ast.pattern, names: Collection[str]) -> str:
    """Its text, if it bound only these variables."""

    class Forget(ast.NodeTransformer):
        def visit_MatchAs(self, node: ast.MatchAs) -> ast.AST:
            self.generic_visit(node)
            return node if node.name in names else node.pattern or ast.MatchAs()

    return ast.dump(Forget().visit(copy.deepcopy(pattern)))


def as_pattern(target: ast.expr) -> ast.pattern | None:
    """The pattern that binds what an assignment does, if that is only variables."""
    match target:
        case ast.Name(name):
            return ast.MatchAs(None, None if name == "_" else name)
        case ast.Starred(ast.Name(name)):
            return ast.MatchStar(name)
        case ast.Tuple(parts) | ast.List(parts):
            patterns = list(filter(None, map(as_pattern, parts)))
            if len(patterns) == len(parts):
                made = ast.copy_location(ast.MatchSequence(patterns), target)
                return ast.fix_missing_locations(made)
    return None


def refined(pattern: ast.pattern, name: str, shape: ast.pattern) -> ast.pattern:
    """A copy with the shape in place of a variable."""
    copied: ast.pattern = _Replace(name, shape).visit(copy.deepcopy(pattern))
    return copied


class _Replace(ast.NodeTransformer):
    def __init__(self, name: str, pattern: ast.pattern) -> None:
        self.name, self.pattern = name, pattern

    def visit_MatchAs(self, node: ast.MatchAs) -> ast.AST:
        if node.name != self.name:
            return self.generic_visit(node)
        return self.pattern


def _pairs(
    general: ast.pattern, special: ast.pattern
) -> Iterator[tuple[ast.pattern, ast.pattern]]:
    """The parts of two patterns that correspond, below all that they have in common."""
    match general, special:
        case ast.MatchAs(ast.pattern() as inner), _:
            yield from _pairs(inner, special)
        case _, ast.MatchAs(ast.pattern() as inner):
            yield from _pairs(general, inner)
        case ast.MatchClass(a, ours, []), ast.MatchClass(b, theirs) if ast.dump(
            a
        ) == ast.dump(b) and len(ours) <= len(theirs):
            for pair in zip(ours, theirs):
                yield from _pairs(*pair)
        case ast.MatchSequence(ours), ast.MatchSequence(theirs) if len(ours) == len(
            theirs
        ) and _has_no_star(theirs):
            for pair in zip(ours, theirs):
                yield from _pairs(*pair)
        case _:
            yield general, special


def covers(general: ast.pattern, special: ast.pattern) -> bool:
    """Whether the one takes what the other does, in all that the other looks at."""
    return all(
        isinstance(ours, ast.MatchAs) or ast.dump(ours) == ast.dump(theirs)
        for ours, theirs in _pairs(general, special)
    )


def overlap(one: ast.pattern, other: ast.pattern, home: Definitions) -> bool:
    """Whether a value might fit both. It is false only where that is plain."""
    for a, b in ((one, other), (other, one)):
        match a, b:
            case ast.MatchAs(inner), _:
                return inner is None or overlap(inner, b, home)
            case ast.MatchOr(options), _:
                return any(overlap(option, b, home) for option in options)
    for a, b in ((one, other), (other, one)):
        match a, b:
            case ast.MatchClass(kind, ours), ast.MatchClass(rival, theirs):
                if class_of(a) == class_of(b):
                    return all(overlap(*pair, home) for pair in zip(ours, theirs))
                is_passing = PRIME in class_of(a) + class_of(b)
                return not is_passing and home.may_share(kind, rival)
            case ast.MatchSequence(ours), ast.MatchSequence(theirs):
                heads = list(takewhile(_has_no_star, zip(ours, theirs)))
                fits = len(ours) == len(theirs) or not _has_no_star(ours + theirs)
                return fits and all(overlap(*pair, home) for pair in heads)
            case ast.MatchClass(kind), ast.MatchSequence():
                return any(home.may_share(kind, ast.Name(s)) for s in ("list", "tuple"))
            case ast.MatchValue(ast.Constant(x)) | ast.MatchSingleton(x), _:
                return _may_fit(x, b, home)
    return True


def _has_no_star(parts: Sequence[ast.pattern]) -> bool:
    return not any(isinstance(part, ast.MatchStar) for part in parts)


def _may_fit(constant: object, pattern: ast.pattern, home: Definitions) -> bool:
    match pattern:
        case ast.MatchValue(ast.Constant(other)) | ast.MatchSingleton(other):
            return constant == other
        case ast.MatchClass(kind):
            # Numbers of different types can be equal.
            is_number = isinstance(constant, int | float | complex)
            kinds = ("int", "float") if is_number else (type(constant).__name__,)
            if constant is None:
                return (home.lineage(kind) or [object])[0] is object
            return any(home.may_share(kind, ast.Name(name)) for name in kinds)
    return isinstance(pattern, ast.MatchValue)


def refinements(
    general: ast.pattern, special: ast.pattern
) -> Iterator[tuple[str, ast.pattern]]:
    for ours, theirs in _pairs(general, special):
        if isinstance(ours, ast.MatchAs) and ours.name:
            yield ours.name, theirs
