"""Folding a variable that is used once into its use, where no effect changes its turn."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.variables import Role
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import (
    Shape,
    children,
    find,
    map_blocks,
    replace,
    rewrite_each,
    walk,
)

_ROOM = 72
"""An expression longer than this reads better with names for its parts."""


class Order:
    """Which expressions of a module can be evaluated sooner or later unnoticed."""

    def __init__(self, module: cst.Module, constructors: Collection[str] = ()) -> None:
        self.constructors = constructors
        """The classes that only store their arguments."""
        self.shared = {n.name.value for n in find(module, cst.NameItem)}
        """The variables that a call may change."""

    def is_inert(self, node: cst.CSTNode) -> bool:
        """Whether it has no effect, sees none, and cannot fail."""
        if isinstance(node, cst.Name):
            return node.value not in self.shared
        if isinstance(node, (cst.Tuple, cst.List)):
            return all(
                type(element) is cst.Element and self.is_inert(element.value)
                for element in node.elements
            )
        if isinstance(node, cst.Lambda):
            return not variables.outer_parts(node)
        if isinstance(node, cst.Call) and nodes.callee(node) in self.constructors:
            return all(not arg.star and self.is_inert(arg.value) for arg in node.args)
        return nodes.is_constant(node)

    def comes_first(self, node: Expression, whole: cst.CSTNode) -> bool:
        """Whether `node` is evaluated once, and only after inert parts of `whole`."""
        if node is whole:
            return True
        for part in _operands(whole):
            if node in walk(part):
                return self.comes_first(node, part)
            if not self.is_inert(part):
                break
        return False


def _operands(node: cst.CSTNode) -> Iterator[cst.CSTNode]:
    """The parts that are always evaluated, in order. An unpacking is never inert."""
    match node:
        case cst.Call():
            yield node.func
            # Python evaluates a starred argument before the keywords left of it.
            for arg in sorted(
                node.args, key=lambda a: bool(a.keyword or a.star == "**")
            ):
                yield arg if arg.star else arg.value
        case cst.Tuple() | cst.List():
            yield from (e.value if type(e) is cst.Element else e for e in node.elements)
        case cst.Dict():
            for entry in node.elements:
                yield from (
                    children(entry) if type(entry) is cst.DictElement else [entry]
                )
        case cst.BinaryOperation():
            yield from (node.left, node.right)
        case cst.Comparison():
            yield from (node.left, node.comparisons[0].comparator)
        case cst.BooleanOperation():
            yield node.left
        case cst.IfExp():
            yield node.test
        case cst.UnaryOperation():
            yield node.expression
        case cst.Attribute() | cst.Arg() | cst.StarredElement():
            yield node.value
        case cst.Subscript(slice=[cst.SubscriptElement(slice=cst.Index() as index)]):
            yield from (node.value, index.value)
        case cst.Subscript():
            yield node.value


def head(statement: Statement) -> Expression | None:
    """What a statement evaluates first, and once; None if that is not plain to see."""
    match nodes.small(statement) or statement:
        case cst.Return(value) | cst.Assign(_, value) | cst.Expr(value):
            return value
        case cst.AnnAssign(value=value) | cst.Raise(exc=value):
            return value
        case cst.If(test=value) | cst.Match(subject=value):
            return value
    return None


Wanted = Callable[[str, Statement], bool]
"""Whether to fold this variable into this statement, if that is safe."""


def folded(tree: Shape, order: Order, wanted: Wanted) -> Shape:
    """Fold within each function of a tree."""

    def leave(_: cst.CSTNode, node: cst.FunctionDef) -> cst.FunctionDef:
        body = _Folder(node, order, wanted).block(body_of(node), False)
        return nodes.with_body(node, body)

    return rewrite_each(tree, cst.FunctionDef, leave)


class _Folder:
    def __init__(self, function: cst.FunctionDef, order: Order, wanted: Wanted) -> None:
        self.order, self.wanted = order, wanted
        found = variables.inside(function)
        self.reads = Counter(use.name for use in found if use.role is not Role.BIND)
        self.captured = {use.name for use in found if use.deferred} | order.shared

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
        name, user = nodes.name_of(target), rest[0]
        if (
            not name
            or not value
            or name in self.captured
            or not self.wanted(name, user)
        ):
            return None
        found = [use for use in variables.uses(rest) if use.name == name]
        reads = [use.node for use in found if use.role is not Role.BIND]
        stays = control.falls_through(rest) or control.jumps_out(rest) - {cst.Return}
        if len(reads) != 1 or self.reads[name] > 1 and (stays or guarded):
            return None
        first = head(user)
        if first is None or not self.order.comes_first(reads[0], first):
            return None
        if variables.bound([first, value]) or not can_substitute(first, name, value):
            return None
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
