"""The modules whose machine is faster than their own code, and so is entered at once."""

from __future__ import annotations

import libcst as cst

from derive.analysis.scopes import Scope
from derive.analysis.seriousness import Analysis
from derive.analysis.stability import says_closed
from derive.syntax import patterns

_FEWEST_PATTERNS = 2


def enters_at_once(module: Scope, analysis: Analysis) -> bool:
    """A closed one, or one that recurses through no method and takes instances apart by
    patterns, at which Python is slow. Either choice is right; this one is about speed.
    """
    recursive = [f for f in analysis.recursive if f.module is module]
    is_plain = not any(f.enclosing_class for f in recursive)
    return (
        says_closed(module.tree) or is_plain and any(map(_matches_classes, recursive))
    )


def _matches_classes(function: Scope) -> bool:
    opened = [
        node
        for node in function.contents
        if type(node) is cst.MatchClass and (node.patterns or node.kwds)
        if not (patterns.class_of(node) or "").islower()  # As are `int` and `str`.
    ]
    return len(opened) >= _FEWEST_PATTERNS
