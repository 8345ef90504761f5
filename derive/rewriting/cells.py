"""Turning variables into cells.

Records and frames hold copies of variables. A copy is wrong for a variable that changes after
it is captured, or in a `try` whose handler reads it; and one with no value cannot be copied.
Such a variable lives in a `Cell`, and the cell is what is copied.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.variables import Role
from derive.rewriting.names import Names, identifiers
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import DEFINITIONS, changed, clauses, map_blocks, rewrite, walk


def changed_after_capture(function: Any) -> set[str]:
    """The captured variables of a function for which a copy would not do."""
    body = body_of(function)
    deferred = [use for use in variables.uses(body) if use.deferred]
    if not deferred:
        return set()
    graph = control.Graph()
    first = graph.add(body)
    given = set(nodes.parameter_names(function))
    found = control.maybe_unbound(graph, first, graph.live(), given)
    found |= {use.name for use in deferred if use.role in (Role.BIND, Role.DELETE)}
    rebound = graph.rebound()
    for point in graph.points:
        found |= point.captures & point.binds
        for later in filter(None, [*point.following, point.handler]):
            found |= (point.captures | point.self_references) & rebound[later]
    return found & {use.name for use in deferred}


def unsafe_in_frames(
    body: Block, given: set[str], lowered: Collection[int]
) -> set[str]:
    """The variables that may have no value, or that change under a handler that needs them."""
    graph = control.Graph(converted=True)
    first = graph.add(body)
    live = graph.live()
    found = control.maybe_unbound(graph, first, live, given)
    for node in walk(body, DEFINITIONS):
        if id(node) in lowered and isinstance(node, control.GUARDED):
            needed = set().union(*(live[point] for point in graph.handlers[id(node)]))
            found |= needed & variables.bound(node.body)
    return found


class Cells:
    """Rewrites the uses of some variables of one function, as a hook for `rewrite`.

    With `copied`, closures keep their plain variable: it is known not to change under them.
    `spelling` gives the author's name for a variable that was renamed, for error messages.
    """

    def __init__(
        self,
        body: Block,
        given: Collection[str],
        chosen: Collection[str],
        names: Names,
        copied: bool = False,
        spelling: Mapping[str, str] | None = None,
    ) -> None:
        self._names = names
        self._given = given
        self._spelling = spelling or {}
        temporaries = names.temporaries(identifiers(nodes.block(body)) | set(given))
        self.cells = {
            name: temporaries.take(f"{name.lstrip('_')}_cell")
            for name in sorted(chosen)
        }
        graph = control.Graph()
        first = graph.add(body)
        self._unsure = control.maybe_unbound(
            graph, first, graph.live(False), set(given)
        )
        found = [use for use in variables.uses(body) if use.name in chosen]
        self._unsure |= {u.name for u in found if u.deferred and u.role is Role.DELETE}
        self._uses = {id(u.node): u for u in found if not (copied and u.deferred)}
        self._copies = {id(u.node) for u in found if copied and u.deferred}
        self._plain = {id(name) for node in walk(body) for name in _plain_binders(node)}
        self._augmented = {id(n.target) for n in walk(body) if type(n) is cst.AugAssign}

    def apply(self, body: Block) -> Block:
        return self.declare(self.copy_into_closures(rewrite(body, self.leave)))

    def leave(self, old: Any, new: Any) -> Any:
        kind = type(old)
        if kind is cst.Name:
            return self._name(old) if id(old) in self._uses else new
        if kind is cst.NamedExpr and id(old.target) in self._uses:
            return nodes.call(
                nodes.attribute(self.cells[old.target.value], "put"), new.value
            )
        if kind is cst.SimpleStatementLine:
            return self._line(old, new)
        if kind in (cst.FunctionDef, cst.ClassDef) and (
            stores := self._stores([old.name])
        ):
            return [*(new if isinstance(new, list) else [new]), *stores]
        if kind is cst.MatchCase:
            return self._case(old, new)
        if kind in (cst.ExceptHandler, cst.ExceptStarHandler) and old.name:
            if stores := self._stores([old.name.name]):
                clear = nodes.statement(f"{self.cells[old.name.name.value]}.clear()")
                final = cst.Finally(nodes.block([clear]))
                return nodes.with_body(
                    new, [*stores, cst.Try(new.body, finalbody=final)]
                )
        return new

    def _name(self, node: cst.Name) -> Expression:
        use = self._uses[id(node)]
        if id(node) in self._plain or use.role is Role.DECLARE:
            return node
        if use.role is Role.READ and id(node) not in self._augmented:
            return self._read(use.name, use.deferred)
        return nodes.attribute(self.cells[use.name], "value")

    def _read(self, name: str, deferred: bool) -> Expression:
        if name in self._unsure and not deferred:
            return nodes.expression(f"{self.cells[name]}.get()")
        return nodes.attribute(self.cells[name], "value")

    def _stores(self, binders: Sequence[cst.Name]) -> Block:
        chosen = dict.fromkeys(name.value for name in binders if id(name) in self._uses)
        return [
            nodes.statement(f"{self.cells[name]}.value = {name}") for name in chosen
        ]

    def _line(self, old: Statement, new: Statement) -> Any:
        before, after = nodes.small(old), (
            nodes.small(new) if not isinstance(new, list) else None
        )
        if after is None:
            return new
        if isinstance(before, cst.Nonlocal):
            mine = {
                item.name.value for item in before.names if id(item.name) in self._uses
            }
            kept = [
                item.name.value for item in after.names if item.name.value not in mine
            ]
            rest = [nodes.statement("nonlocal " + ", ".join(kept))] if kept else []
            return comments.in_place_of(old, rest) if mine else new
        if isinstance(before, cst.AnnAssign) and id(before.target) in self._uses:
            plain = [nodes.assign(after.target, after.value)] if after.value else []
            return comments.in_place_of(old, plain)
        if isinstance(before, cst.AugAssign):
            return [*self._check(before.target, False), new]
        if isinstance(before, cst.Del) and after is not before:
            pairs = zip(_deleted(before.target), _deleted(after.target))
            steps = [[*self._check(a, True), nodes.line(cst.Del(b))] for a, b in pairs]
            return comments.in_place_of(old, [line for step in steps for line in step])
        stores = self._stores(_plain_binders(before))
        return [new, *stores] if stores else new

    def _check(self, target: Any, deleting: bool) -> Block:
        """A read that raises Python's own error if the variable has no value."""
        use = self._uses.get(id(target))
        if use is None or not (use.deferred and deleting or use.name in self._unsure):
            return []
        return [nodes.evaluates(self._read(use.name, use.deferred))]

    def _case(self, old: cst.MatchCase, new: cst.MatchCase) -> cst.MatchCase:
        binders = [name for node in walk(old.pattern) for name in _plain_binders(node)]
        stores = self._stores(binders)
        if not stores:
            return new
        if new.guard is None:
            return nodes.with_body(new, [*stores, *body_of(new)])
        # Captures are bound before the guard runs, and stay bound if it fails.
        chosen = dict.fromkeys(name.value for name in binders if id(name) in self._uses)
        puts = [nodes.expression(f"{self.cells[name]}.put({name})") for name in chosen]
        return changed(
            new, guard=nodes.expression("{}[-1]", nodes.tuple_of([*puts, new.guard]))
        )

    def copy_into_closures(self, body: Block) -> Block:
        def leave(old: Any, new: Any) -> Any:
            if type(old) not in _CLOSURES:
                return new
            used = [u.name for u in variables.free(old) if id(u.node) in self._copies]
            wanted = [name for name in dict.fromkeys(used) if name != _own_name(old)]
            reads = [self._read(name, True) for name in wanted]
            if isinstance(old, cst.FunctionDef):
                return [*map(nodes.assign, wanted, reads), new]
            maker = nodes.expression(f"lambda {', '.join(wanted)}: {{}}", new)
            return nodes.call(maker, *reads) if wanted else new

        return rewrite(body, leave, _CLOSURES) if self._copies else body

    def declare(self, body: Block) -> Block:
        """Make each cell, as late as it can be made just once."""
        docstring, body = nodes.split_docstring(body)
        for name, cell in self.cells.items():
            initial = [name] if name in self._given else []
            made = nodes.assign(
                cell,
                nodes.call(
                    self._names["Cell"],
                    nodes.string(self._spelling.get(name, name)),
                    *initial,
                ),
            )
            body = _before_first_use(body, cell, made)
        return [*docstring, *body]


_CLOSURES = (cst.FunctionDef, cst.Lambda, cst.GeneratorExp)


def _own_name(node: Any) -> str | None:
    return node.name.value if isinstance(node, cst.FunctionDef) else None


def _before_first_use(body: Block, cell: str, made: Statement) -> Block:
    users = [
        n for n, statement in enumerate(body) if cell in variables.mentioned(statement)
    ]
    if not users:
        return body
    index = users[0]
    first = body[index]
    if len(users) == 1 and isinstance(first, (cst.If, cst.Match)):
        headers = [
            getattr(c, "test", None) or getattr(c, "guard", None)
            for c in clauses(first)
        ]
        headers.append(getattr(first, "subject", None))
        if cell not in variables.mentioned([header for header in headers if header]):
            sunk = map_blocks(
                first, lambda c: _before_first_use(body_of(c), cell, made)
            )
            return [*body[:index], sunk, *body[index + 1 :]]
    return [*body[:index], made.deep_clone(), *body[index:]]


def _plain_binders(node: Any) -> list[cst.Name]:
    """The names that a node binds where Python's grammar allows only a name."""
    if isinstance(node, (cst.Import, cst.ImportFrom)):
        return [use.node for use in variables.uses(node)]
    if isinstance(node, (cst.ExceptHandler, cst.ExceptStarHandler)) and node.name:
        return [use.node for use in variables.uses(node.name)]
    if isinstance(node, (cst.FunctionDef, cst.ClassDef, cst.MatchAs, cst.MatchStar)):
        return [node.name] if node.name else []
    if isinstance(node, cst.NamedExpr) and isinstance(node.target, cst.Name):
        return [node.target]
    return [node.rest] if isinstance(node, cst.MatchMapping) and node.rest else []


def _deleted(target: Any) -> list[Any]:
    if isinstance(target, (cst.Tuple, cst.List)):
        return [leaf for element in target.elements for leaf in _deleted(element.value)]
    return [target]
