"""Calls that Python makes itself: of properties, and of special methods by operators.

Without types these can only be guessed, so they feed the report and never a pass.
"""

from __future__ import annotations

from collections.abc import Iterator

import libcst as cst

from derive.analysis import library, obstacles
from derive.analysis.scopes import Scope
from derive.analysis.seriousness import Analysis
from derive.syntax import nodes
from derive.syntax.walk import find, walk

_LINKS = frozenset("""
    body car cdr child children enclosing first head inner kids left lhs next operand outer
    parent rest rhs right second tail
    """.split())
"""Attributes that usually lead to another object of the same sort."""
_BY_FUNCTION = {
    "hash": "__hash__",
    "iter": "__iter__",
    "len": "__len__",
    "repr": "__repr__",
    "str": "__str__",
    "getattr": "__getattr__",
}
_BY_OPERATOR = {
    cst.Equal: "__eq__",
    cst.NotEqual: "__eq__",
    cst.LessThan: "__lt__",
    cst.In: "__contains__",
    cst.NotIn: "__contains__",
}


def calls(analysis: Analysis) -> Iterator[tuple[Scope, Scope]]:
    """Pairs of caller and callee."""
    called: dict[str, list[Scope]] = {}
    for function, obstacle in analysis.obstacles.items():
        if obstacle in (obstacles.PROPERTY, obstacles.SPECIAL):
            called.setdefault(function.name, []).append(function)
    links = _LINKS | set(_typed_links(analysis))
    for scope in analysis.scopes.all if called else ():
        caller = scope.host
        if not caller.is_function:
            continue
        leads_on = _has_link(caller.node, links)
        own_variables = scope.variables - set(nodes.parameter_names(caller.definition))
        for node in scope.contents:
            for name, operand in _implied(node):
                linked = _has_link(operand, links)
                # A variable may have been drawn from a link, as in `for kid in self.kids`.
                drawn = leads_on and nodes.name_of(operand) in own_variables
                own = nodes.name_of(operand) == "self" and name != caller.name
                for callee in called.get(name, ()):
                    if own or linked or (drawn and name == caller.name):
                        yield caller, callee


def _has_link(tree: cst.CSTNode, links: frozenset[str]) -> bool:
    return any(node.attr.value in links for node in find(tree, cst.Attribute))


def _typed_links(analysis: Analysis) -> Iterator[str]:
    """The fields whose annotation names something of the program's own."""
    classes = [scope for scope in analysis.scopes.all if scope.is_class]
    own = {scope.name for scope in classes}
    for scope in classes:
        for node in scope.contents:
            if type(node) is cst.AnnAssign and (name := nodes.name_of(node.target)):
                parts = walk(node.annotation)
                if own & {nodes.name_of(p) or nodes.text_of(p) for p in parts}:
                    yield name


def _implied(node: cst.CSTNode) -> Iterator[tuple[str, cst.BaseExpression]]:
    """The methods that a node may call, each with the expression it would be called on."""
    if type(node) is cst.Attribute and not library.is_special(node.attr.value):
        yield node.attr.value, node.value
    elif type(node) is cst.Subscript:
        yield "__getitem__", node.value
        yield "__setitem__", node.value
    elif type(node) is cst.FormattedStringExpression:
        yield "__repr__", node.expression
        yield "__str__", node.expression
    elif type(node) is cst.ComparisonTarget and type(node.operator) in _BY_OPERATOR:
        yield _BY_OPERATOR[type(node.operator)], node.comparator
    elif nodes.is_call(node, *_BY_FUNCTION) and node.args:
        yield _BY_FUNCTION[nodes.callee(node) or ""], node.args[0].value
    elif type(node) is cst.Call and isinstance(node.func, cst.Attribute):
        if library.is_special(node.func.attr.value):
            yield node.func.attr.value, node.func.value
