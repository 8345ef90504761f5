"""Classes that do nothing but hold their fields."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.syntax import nodes
from derive.syntax.nodes import body_of


@dataclass(frozen=True)
class PlainRecord:
    node: Any
    fields: tuple[cst.Param, ...]
    """As parameters of the constructor."""
    positions: tuple[str, ...]
    """The fields that a pattern can take by position."""
    is_tuple: bool
    has_identity: bool
    """Whether two of them are equal only if they are the same."""
    members: tuple[Any, ...]
    """The statements of the class that do more than declare it."""

    @property
    def names(self) -> list[str]:
        return [field.name.value for field in self.fields]


def plain_records(module: cst.Module) -> dict[str, PlainRecord]:
    """The dataclasses, the named tuples, and the classes whose `__init__` only stores."""
    body = nodes.top_level(module)
    bindings = Counter(name for line in body for name in variables.bound(line))
    classes = {s.name.value: s for s in body if isinstance(s, cst.ClassDef)}
    found = {name: _read(node, classes) for name, node in classes.items()}
    for line in body:
        target, value = nodes.sides(line)
        if nodes.name_of(target) and _last_name(value) == "namedtuple":
            found[target.value] = _named_tuple(line, value)
    return {name: r for name, r in found.items() if r and bindings[name] == 1}


def _named_tuple(line: Any, call: Any) -> PlainRecord | None:
    if not isinstance(call, cst.Call) or len(call.args) != 2:
        return None
    given = call.args[1].value
    texts = [nodes.text_of(e.value) for e in getattr(given, "elements", call.args[1:])]
    names = " ".join(text or "?" for text in texts).replace(",", " ").split()
    if not all(name.isidentifier() for name in names):
        return None
    fields = tuple(cst.Param(cst.Name(name)) for name in names)
    return PlainRecord(line, fields, tuple(names), True, False, ())


def _last_name(node: Any) -> str:
    node = node.func if isinstance(node, cst.Call) else node
    return (nodes.dotted(node) or "").rpartition(".")[2]


def _adds_nothing(base: Any, classes: dict[str, cst.ClassDef]) -> bool:
    node = classes.get(nodes.name_of(base) or "")
    if node is None or node.bases or node.keywords:
        return False
    return variables.bound(body_of(node)) <= {"__slots__", "__name__", "__repr__"}


def _read(node: cst.ClassDef, classes: dict[str, cst.ClassDef]) -> PlainRecord | None:
    decorators = [_last_name(d.decorator) for d in node.decorators]
    is_tuple = [_last_name(base.value) for base in node.bases] == ["NamedTuple"]
    simple = is_tuple or all(_adds_nothing(base.value, classes) for base in node.bases)
    if node.keywords or not simple or decorators not in ([], ["dataclass"]):
        return None
    declared = is_tuple or bool(decorators)
    options = {
        arg.keyword.value: nodes.code(arg.value)
        for decorator in node.decorators
        for arg in getattr(decorator.decorator, "args", ())
    }
    fields: list[cst.Param] = []
    positions, members = None, []
    for line in nodes.split_docstring(body_of(node))[1]:
        small, names = nodes.small(line), variables.bound(line)
        if isinstance(small, cst.AnnAssign) and declared:
            if small.value and not nodes.is_constant(small.value):
                return None
            name = cst.Name(nodes.code(small.target))
            fields.append(cst.Param(name, small.annotation, default=small.value))
        elif names == {"__init__"} and not declared and _only_stores(line):
            fields = list(line.params.params[1:])
        elif names & {"__init__", "__new__", "__post_init__", "__setattr__"}:
            return None
        elif names == {"__match_args__"}:
            elements = getattr(nodes.sides(line)[1], "elements", ())
            positions = tuple(nodes.text_of(e.value) or "" for e in elements)
        elif names != {"__slots__"} and not isinstance(small, cst.Pass):
            members.append(line)
    if positions is None:
        positions = tuple(field.name.value for field in fields) if declared else ()
    identity = not declared or options.get("eq") == "False"
    return PlainRecord(
        node, tuple(fields), positions, is_tuple, identity, tuple(members)
    )


def _only_stores(method: Any) -> bool:
    if not isinstance(method, cst.FunctionDef) or method.decorators:
        return False
    this, *names = nodes.parameter_names(method)
    defaults = [param.default for param in method.params.params if param.default]
    if len(method.params.params) <= len(names):
        return False
    stored: list[tuple[str, str]] = []
    for line in nodes.split_docstring(body_of(method))[1]:
        sides = nodes.assignment(line)
        if sides is None:
            return False
        targets, sources = (
            [e.value for e in side.elements] if isinstance(side, cst.Tuple) else [side]
            for side in sides
        )
        stored += zip(map(nodes.code, targets), map(nodes.code, sources), strict=False)
    expected = [(f"{this}.{name}", name) for name in names]
    return sorted(stored) == sorted(expected) and all(map(nodes.is_constant, defaults))
