"""A machine stops where no rule applies, but a function would return None and go on."""

from __future__ import annotations

from collections.abc import Mapping

import libcst as cst

from derive.analysis import control
from derive.syntax import nodes, patterns
from derive.syntax.nodes import body_of
from derive.syntax.walk import walk

NO_RULE = 'raise TypeError("no rule applies")'
"""The last line of a function that is not total."""


def unions(module: cst.Module) -> dict[str, set[str]]:
    """The aliases of the form `Term = Var | Lam | App`, with their members."""
    found = {}
    for target, value in map(nodes.sides, module.body):
        if isinstance(target, cst.Name) and isinstance(value, cst.BinaryOperation):
            leaves = [n for n in walk(value) if not isinstance(n, cst.BinaryOperation)]
            found[target.value] = set(map(nodes.code, leaves))
    return found


def is_total(function: cst.FunctionDef, known: Mapping[str, set[str]]) -> bool:
    """Whether its one statement is a `match` that leaves for each member of a declared type."""
    body = nodes.after_docstring(function)
    if len(body) != 1 or not isinstance(body[0], cst.Match):
        return False
    cases = body[0].cases
    covered = {
        patterns.class_of(case.pattern)
        for case in cases
        if isinstance(case.pattern, cst.MatchClass)
        and not (case.guard or case.pattern.kwds)
        and all(map(patterns.is_plain, patterns.parts(case.pattern)))
    }
    declared = [
        known.get(nodes.code(param.annotation.annotation))
        for param in nodes.parameters(function)
        if param.annotation and param.name.value == nodes.name_of(body[0].subject)
    ]
    leave = not any(control.falls_through(body_of(case)) for case in cases)
    return leave and any(members and members <= covered for members in declared)
