"""Which variables of the output are needed where, and so which cannot share a name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.syntax import nodes
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import clauses


def conflicts(parameters: Iterable[str], body: Block) -> dict[str, set[str]]:
    """For each variable, those that hold another value while it is bound."""
    found = _Conflicts()
    found.bind(set(parameters), found.block(body, set()))
    return found.pairs


class _Conflicts:
    def __init__(self) -> None:
        self.pairs: dict[str, set[str]] = defaultdict(set)

    def bind(self, names: set[str], live: set[str]) -> None:
        for name in names:
            for other in (live | names) - {name}:
                self.pairs[name].add(other)
                self.pairs[other].add(name)

    def block(self, statements: Block, live: set[str]) -> set[str]:
        """The variables that are needed before these statements, given those after."""
        for statement in reversed(statements):
            live = self._statement(statement, live)
        return live

    def _statement(self, node: Any, live: set[str]) -> set[str]:
        if isinstance(node, cst.If):
            orelse: Any = node.orelse
            other = [orelse] if isinstance(orelse, cst.If) else body_of(orelse)
            after = self.block(body_of(node), live) | self.block(other, live)
            return self._evaluate(node.test, after)
        if isinstance(node, cst.Match):
            failed = live
            for case in reversed(node.cases):
                taken = self.block(body_of(case), live)
                if case.guard:
                    taken = self._evaluate(case.guard, taken | failed)
                bound = variables.bound(case.pattern)
                self.bind(bound, taken)
                failed = failed | taken - bound | variables.read(case.pattern)
            return self._evaluate(node.subject, failed)
        if clauses(node):
            return self._around(node, live)
        if isinstance(nodes.small(node), (cst.Return, cst.Raise)):
            live = set()
        source = nodes.sides(node)[1]
        if source is None or variables.bound(source):
            return self._evaluate(node, live)
        bound = variables.bound(node)
        self.bind(
            bound, live | variables.read(nodes.assign(nodes.sides(node)[0], "None"))
        )
        self._keep_captured(node)
        return live - bound | variables.read(node)

    def _evaluate(self, tree: Any, live: set[str]) -> set[str]:
        read, bound = variables.read(tree), variables.bound(tree)
        updates = isinstance(nodes.small(tree), cst.AugAssign)
        self.bind(bound, live if updates else live | read)
        self._keep_captured(tree)
        first: dict[str, bool] = {}
        for use in variables.uses(tree):
            first.setdefault(use.name, use.role is variables.Role.BIND and use.certain)
        return (live | read) - {name for name, killed in first.items() if killed}

    def _keep_captured(self, tree: Any) -> None:
        for use in variables.uses(tree):
            if use.deferred:
                self.pairs[use.name].add(CAPTURED)

    def _around(self, node: Any, live: set[str]) -> set[str]:
        """A loop or a `try`: control can go from anywhere in it to anywhere."""
        graph = control.Graph()
        first = graph.add([node])
        needed = graph.live()[first]
        self.bind(variables.bound(node), live | variables.mentioned(node))
        self._keep_captured(node)
        return live | needed


CAPTURED = ""
"""Among a variable's conflicts if a closure holds it, and so may need it at any later time."""
