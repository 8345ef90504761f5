"""Turning variables into cells.

Records and frames hold copies of variables. A copy is wrong for a variable that changes after
it is captured, or in a `try` whose handler reads it; and one with no value cannot be copied.
Such a variable lives in a `Cell`, and the cell is what is copied.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.variables import Role
from derive.rewriting.names import Names, identifiers
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import (
    DEFINITIONS,
    Function,
    Handler,
    Replacement,
    changed,
    find,
    map_blocks,
    rewrite,
    walk,
)


def changed_after_capture(function: Function) -> set[str]:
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
        temporaries = names.temporaries(identifiers(body) | set(given))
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
        self._augmented = {id(n.target) for n in find(body, cst.AugAssign)}

    def apply(self, body: Block) -> Block:
        return self.declare(self.copy_into_closures(rewrite(body, self.leave)))

    def leave(self, old: cst.CSTNode, new: Replacement) -> Replacement:
        """`new` may be several statements, if a pass has made those of `old` already."""
        if type(old) is cst.Name:
            return self._name(old) if id(old) in self._uses else new
        if type(old) is cst.FunctionDef or type(old) is cst.ClassDef:
            made = new if isinstance(new, Sequence) else [new]
            return [*made, *stores] if (stores := self._stores(old)) else new
        if type(old) is cst.NamedExpr and type(new) is cst.NamedExpr:
            if use := self._uses.get(id(old.target)):
                return nodes.call(
                    nodes.attribute(self.cells[use.name], "put"), new.value
                )
        if (
            type(old) is cst.SimpleStatementLine
            and type(new) is cst.SimpleStatementLine
        ):
            return self._line(old, new)
        if type(old) is cst.MatchCase and type(new) is cst.MatchCase:
            return self._case(old, new)
        if isinstance(old, Handler) and isinstance(new, Handler):
            for name in self._bound(old):
                clear = nodes.statement(f"{self.cells[name]}.clear()")
                guarded = cst.Try(new.body, finalbody=cst.Finally(nodes.block([clear])))
                return nodes.with_body(new, [*self._stores(old), guarded])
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

    def _bound(self, *binders: cst.CSTNode) -> list[str]:
        """The chosen variables that these nodes bind by a plain name."""
        names = (name for node in binders for name in _plain_binders(node))
        return list(dict.fromkeys(n.value for n in names if id(n) in self._uses))

    def _stores(self, *binders: cst.CSTNode) -> Block:
        chosen = self._bound(*binders)
        return [nodes.statement(f"{self.cells[n]}.value = {n}") for n in chosen]

    def _line(
        self, old: cst.SimpleStatementLine, new: cst.SimpleStatementLine
    ) -> Replacement:
        before, after = old.body[0], new.body[0]
        match before, after:
            case cst.Nonlocal(names=items), cst.Nonlocal(names=now):
                mine = {i.name.value for i in items if id(i.name) in self._uses}
                kept = [i.name.value for i in now if i.name.value not in mine]
                rest = [nodes.statement("nonlocal " + ", ".join(kept))] if kept else []
                return comments.in_place_of(old, rest) if mine else new
            case cst.AnnAssign(target=name), cst.AnnAssign(
                target=cell, value=value
            ) if (id(name) in self._uses):
                return comments.in_place_of(
                    old, [nodes.assign(cell, value)] if value else []
                )
            case cst.AugAssign(target=target), _:
                return [*self._check(target, False), new]
            case cst.Del(target=names), cst.Del(target=cells) if after is not before:
                lines: Block = []
                for one, other in zip(_deleted(names), _deleted(cells)):
                    lines += [*self._check(one, True), nodes.line(cst.Del(other))]
                return comments.in_place_of(old, lines)
        stores = self._stores(before)
        return [new, *stores] if stores else new

    def _check(self, target: Expression, deleting: bool) -> Block:
        """A read that raises Python's own error if the variable has no value."""
        use = self._uses.get(id(target))
        if use is None or not (use.deferred and deleting or use.name in self._unsure):
            return []
        return [nodes.evaluates(self._read(use.name, use.deferred))]

    def _case(self, old: cst.MatchCase, new: cst.MatchCase) -> cst.MatchCase:
        chosen = self._bound(*walk(old.pattern))
        if not chosen:
            return new
        if new.guard is None:
            stores = self._stores(*walk(old.pattern))
            return nodes.with_body(new, [*stores, *body_of(new)])
        # Captures are bound before the guard runs, and stay bound if it fails.
        puts = [nodes.expression(f"{self.cells[name]}.put({name})") for name in chosen]
        return changed(
            new, guard=nodes.expression("{}[-1]", nodes.tuple_of([*puts, new.guard]))
        )

    def copy_into_closures(self, body: Block) -> Block:
        def leave(old: cst.CSTNode, new: cst.CSTNode) -> Replacement:
            # The closures are opaque, so `old` and `new` are one.
            if not isinstance(old, _CLOSURES):
                return new
            own = old.name.value if isinstance(old, cst.FunctionDef) else None
            used = [u.name for u in variables.free(old) if id(u.node) in self._copies]
            wanted = [name for name in dict.fromkeys(used) if name != own]
            reads = [self._read(name, True) for name in wanted]
            if isinstance(old, cst.FunctionDef):
                return [*map(nodes.assign, wanted, reads), old]
            maker = nodes.expression(f"lambda {', '.join(wanted)}: {{}}", old)
            return nodes.call(maker, *reads) if wanted else new

        return rewrite(body, leave, _CLOSURES) if self._copies else body

    def declare(self, body: Block) -> Block:
        """Make each cell, as late as it can be made just once."""
        docstring, body = nodes.split_docstring(body)
        for name, cell in self.cells.items():
            initial = [name] if name in self._given else []
            spelled = nodes.string(self._spelling.get(name, name))
            made = nodes.call(self._names["Cell"], spelled, *initial)
            body = _before_first_use(body, cell, nodes.assign(cell, made))
        return [*docstring, *body]


_CLOSURES = (cst.FunctionDef, cst.Lambda, cst.GeneratorExp)


def _before_first_use(body: Block, cell: str, made: Statement) -> Block:
    users = [
        n for n, statement in enumerate(body) if cell in variables.mentioned(statement)
    ]
    if not users:
        return body
    index = users[0]
    first = body[index]
    if len(users) == 1 and variables.only_in_branches(cell, first):
        sunk = map_blocks(first, lambda c: _before_first_use(body_of(c), cell, made))
        return [*body[:index], sunk, *body[index + 1 :]]
    return [*body[:index], made.deep_clone(), *body[index:]]


def _plain_binders(node: cst.CSTNode) -> list[cst.Name]:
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


def _deleted(target: Expression) -> list[cst.BaseDelTargetExpression]:
    if isinstance(target, (cst.Tuple, cst.List)):
        return [leaf for element in target.elements for leaf in _deleted(element.value)]
    assert isinstance(target, cst.BaseDelTargetExpression)
    return [target]
