"""Folding a variable that is used once into its use, where no effect changes its turn."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.declarations import Declarations
from derive.analysis.variables import Role
from derive.reverse.order import comes_first, head_of
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import Shape, find, map_blocks, replace, rewrite_each, walk

_ROOM = 72
"""An expression longer than this reads better with names for its parts."""


def head(statement: Statement) -> Expression | None:
    """As `head_of`, and what a `raise` raises."""
    small = nodes.small(statement)
    return small.exc if isinstance(small, cst.Raise) else head_of(statement)


Wanted = Callable[[str, Statement], bool]
"""Whether to fold this variable into this statement, if that is safe."""


def folded(tree: Shape, declared: Declarations, wanted: Wanted) -> Shape:
    """Fold within each function of a tree."""

    def leave(_: cst.CSTNode, node: cst.FunctionDef) -> cst.FunctionDef:
        body = _Folder(node, declared, wanted).block(body_of(node), False)
        return nodes.with_body(node, body)

    return rewrite_each(tree, cst.FunctionDef, leave)


class _Folder:
    def __init__(
        self, function: cst.FunctionDef, declared: Declarations, wanted: Wanted
    ) -> None:
        self.declared, self.wanted = declared, wanted
        found = variables.inside(function)
        self.reads = Counter(use.name for use in found if use.role is not Role.BIND)
        self.captured = {use.name for use in found if use.deferred} | declared.changing

    def block(self, statements: Sequence[Statement], guarded: bool) -> Block:
        rest: Block = []
        for statement in reversed(statements):
            statement = self._within(statement, guarded)
            merged = self._merged(statement, rest, guarded) if rest else None
            rest = [merged, *rest[1:]] if merged else [statement, *rest]
        return rest

    def _within(self, statement: Statement, guarded: bool) -> Statement:
        guarded = guarded or isinstance(statement, control.GUARDED)
        return map_blocks(statement, lambda c: self.block(body_of(c), guarded))

    def _merged(self, line: Statement, rest: Block, guarded: bool) -> Statement | None:
        target, value = nodes.sides(line)
        if not isinstance(target, cst.Name) or value is None:
            return None
        name, user = target.value, rest[0]
        if name in self.captured or not self.wanted(name, user):
            return None
        found = [use for use in variables.uses(rest) if use.name == name]
        reads = [use.node for use in found if use.role is not Role.BIND]
        stays = control.falls_through(rest) or control.jumps_out(rest) - {cst.Return}
        if len(reads) != 1 or self.reads[name] > 1 and (stays or guarded):
            return None
        first = head(user)
        if first is None or not comes_first(reads[0], first, self.declared):
            return None
        if variables.bound([first, value]) or not can_substitute(first, name, value):
            return None
        if any(reads[0] in walk(bounds) for bounds in find(first, cst.Slice)):
            return None  # Between colons, a name is easier to read.
        new = substitute(first, {name: value})
        if first is reads[0]:
            new = nodes.alone(value)
        elif len("".join(nodes.code(new).split())) > _ROOM:
            return None
        user = replace(user, {id(first): new})
        remarks = comments.remarks(line)
        if last := comments.trailing(line):
            remarks.append(comments.comment(last.value))
        return comments.above(close_up(user), remarks)


def close_up(statement: Statement) -> Statement:
    """The statement without the blank lines above it, which set a `def` apart."""
    kept = [line for line in statement.leading_lines if line.comment]
    return statement.with_changes(leading_lines=kept)
