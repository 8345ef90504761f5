"""Whether a module has the means to change, by another name, what it has defined.

Each answer errs towards yes, which costs only speed or a plainer stage.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import libcst as cst

from derive.analysis import variables
from derive.syntax import grammar, nodes
from derive.syntax.walk import DEFINITIONS, walk

_REACH_GLOBALS = frozenset("""
    __builtins__ __globals__ __import__ __main__ builtins exec f_globals getmodule
    import_module mock monkeypatch
    """.split())
_PARTS_OF_FUNCTIONS = frozenset({"__code__", "__defaults__", "__kwdefaults__"})
_ALTER_CLASSES = frozenset("""
    __bases__ __delattr__ __dict__ __new__ delattr register setattr vars
    """.split())
_LOOKING = ("get", "items", "keys", "values")


def reaches_globals(module: cst.Module) -> bool:
    """Whether it might rebind a global or a built-in, or alter a function, in disguise."""
    every = list(walk(module))
    stored = set(_stored(every))
    harmless = {part for node in every for part in _only_looked_at(node, stored)}
    own = {s.name.value for s in module.body if type(s) is cst.FunctionDef}
    suspect = _REACH_GLOBALS - own
    return (
        not grammar.KNOWN.issuperset(map(type, every))
        or any(_word(node) in suspect for node in every)
        or any(_word(node) in _PARTS_OF_FUNCTIONS for node in stored)
        or any(
            nodes.callee(node) == "globals"
            or nodes.name_of(node) == "__name__"
            or _word(node) == "modules"
            and nodes.dotted(node) == "sys.modules"
            for node in every
            if node not in harmless and node not in stored
        )
        or any(
            nodes.is_call(node, "locals", "vars") and not node.args
            for node in walk(module.body, DEFINITIONS)
        )
    )


def alters_classes(module: cst.Module) -> bool:
    """Whether it might change how a class matches, or make an instance that lacks a field."""
    every = list(walk(module))
    defined = variables.bound(module.body)
    deleted = _stored([node for node in every if type(node) is cst.Del])
    return (
        any(_word(node) in _ALTER_CLASSES for node in every)
        or any(type(node) is cst.Attribute for node in deleted)
        or any(
            node.attr.value in ("__class__", "__match_args__")
            or nodes.name_of(node.value) in {*defined, "cls"}
            or _word(node.value) == "__class__"
            or nodes.callee(node.value) == "type"
            for node in _stored(every)
            if type(node) is cst.Attribute
        )
    )


def _word(node: cst.CSTNode) -> str | None:
    return node.attr.value if type(node) is cst.Attribute else nodes.name_of(node)


def _stored(every: Iterable[cst.CSTNode]) -> Iterator[cst.BaseExpression]:
    """The names, attributes and subscripts that are assigned or deleted."""
    pending = variables.targets(every)
    while pending:
        target = pending.pop()
        if isinstance(target, (cst.Tuple, cst.List)):
            pending += [element.value for element in target.elements]
        else:
            yield target


def _only_looked_at(
    node: cst.CSTNode, stored: set[cst.BaseExpression]
) -> Sequence[cst.CSTNode]:
    """The parts of a node through which it can change nothing."""
    if type(node) is cst.Comparison:
        return [node.left, *(target.comparator for target in node.comparisons)]
    if type(node) is cst.Subscript and node not in stored:
        return [node.value] if nodes.callee(node.value) == "globals" else []
    if type(node) is cst.Attribute:
        return [node.attr, *([node.value] if node.attr.value in _LOOKING else [])]
    if type(node) is cst.Call and _word(node.func) == "getLogger":
        return nodes.arguments(node)
    return []
