"""The first statement of a module that may run the module's own code, and so go deep.

The machine must stand above it. An answer that is too early only costs readability, and one that
is too late leaves that statement as shallow as it was in the source.
"""

from __future__ import annotations

from collections.abc import Iterator

import libcst as cst

from derive.analysis import variables
from derive.syntax import nodes
from derive.syntax.nodes import Block, Statement
from derive.syntax.walk import FUNCTIONS, children, find, holds


def place(body: Block) -> int:
    own: set[str] = set()
    """The globals that may hold the module's functions, or instances of its classes."""
    classes: set[str] = set()
    assigned: set[str] = set()
    for index, statement in enumerate(body):
        bound = variables.bound(statement)
        own |= bound if holds(statement, *FUNCTIONS) else set()
        if any(_may_run(node, own, classes) for node in _at_once(statement)):
            return index
        decorators = list(find(statement, cst.Decorator, (cst.Lambda,)))
        if own & variables.read(decorators):
            own |= assigned  # It may have put the function in any table.
        if type(statement) is cst.ClassDef:
            classes |= bound
        elif not isinstance(nodes.small(statement), (cst.Import, cst.ImportFrom)):
            own |= bound if own & variables.read(statement) else set()
            assigned |= bound
    return len(body)


def _at_once(statement: Statement) -> Iterator[cst.CSTNode]:
    """Its nodes, less the bodies of its functions, and their decorators and annotations."""
    pending: list[cst.CSTNode] = [statement]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, FUNCTIONS):
            pending.append(node.params)
        elif not isinstance(node, (cst.Decorator, cst.Annotation)):
            pending += children(node)


def _may_run(node: cst.CSTNode, own: set[str], classes: set[str]) -> bool:
    """A sentinel's constructor does not, nor does a type that is made of classes."""
    if type(node) is cst.Call:
        is_sentinel = all(nodes.text_of(a) is not None for a in nodes.arguments(node))
        if nodes.callee(node) in classes and is_sentinel:
            return False
        return type(node.func) is cst.Lambda or bool(own & variables.read(node))
    if isinstance(
        node, (cst.Subscript, cst.BinaryOperation, cst.Comparison, cst.Attribute)
    ):
        return bool(variables.read(node) & own - classes)
    return isinstance(node, (cst.For, cst.CompFor)) and bool(
        own & variables.read(node.iter)
    )
