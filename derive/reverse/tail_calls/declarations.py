"""What a module declares: its functions, its classes of data, and its tags."""

from __future__ import annotations

import ast
from collections import Counter
from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.constraints import last_name
from derive.syntax import nodes
from derive.syntax.nodes import Expression, body_of
from derive.syntax.walk import walk

_MEDDLING = frozenset("""
    __getattr__ __getattribute__ __new__ __post_init__ __setattr__ __bool__ __len__
    __iter__ __getitem__ __del__
    """.split())
_NEUTRAL_BASES = ("object", "ABC", "Generic", "NamedTuple")


@dataclass(frozen=True)
class Kind:
    """A class whose instances are no more than their fields."""

    fields: dict[str, cst.Param]
    """The parameters of the constructor; empty where `initializer` has to be run."""
    positions: tuple[str, ...]
    ancestors: tuple[str, ...]
    """The class itself comes first."""
    is_tuple: bool = False
    initializer: cst.FunctionDef | None = None


class Catalogue:
    def __init__(self, module: cst.Module) -> None:
        everything = list(walk(module))
        self.changing = {
            item.name.value
            for node in everything
            if type(node) in (cst.Global, cst.Nonlocal)
            for item in node.names
        }
        bindings = Counter(name for s in module.body for name in variables.bound(s))
        self.globals = set(bindings)
        self.definitions: dict[str, Any] = {
            name: statement
            for statement in module.body
            for name in variables.bound(statement)
            if bindings[name] == 1 and name not in self.changing
        }
        self.functions = self._defined(cst.FunctionDef)
        self.classes = self._defined(cst.ClassDef)
        self.mentions = Counter(n.value for n in everything if type(n) is cst.Name)
        self.kinds: dict[str, Kind] = {}
        for name, definition in self.definitions.items():
            if kind := self._kind(name, definition):
                self.kinds[name] = kind
        self.stored = _stored_attributes(everything)

    def _defined(self, kind: type) -> dict[str, Any]:
        return {n: d for n, d in self.definitions.items() if type(d) is kind}

    def value_of(self, name: str | None) -> Expression | None:
        """What the one assignment to a global gives it."""
        line = nodes.small(self.definitions.get(name or ""))
        if isinstance(line, cst.Assign) and nodes.name_of(line.targets[0].target):
            return line.value
        return line.value if isinstance(line, cst.AnnAssign) else None

    def member(self, kind: str, name: str) -> Any:
        """The method that a class has or inherits."""
        known = self.kinds.get(kind)
        for owner in known.ancestors if known else (kind,):
            for statement in body_of(self.classes.get(owner)):
                if name in variables.bound(statement):
                    return statement if type(statement) is cst.FunctionDef else None
        return None

    def is_mutable(self, kind: str) -> bool:
        known = self.kinds.get(kind)
        return bool(known and (known.initializer or self.stored & known.fields.keys()))

    def tag(self, node: Expression) -> tuple[Any, ...] | None:
        """For a constant, something that is equal just where the constants are."""
        if nodes.is_constant(node):
            return ("literal", ast.literal_eval(f"({nodes.code(node)})"))
        name = nodes.name_of(node)
        if name and (value := self.value_of(name)) is not None:
            if nodes.callee(value) == "object":
                return ("object", name)
            return self.tag(value) if nodes.is_constant(value) else None
        if name and (sides := nodes.assignment(self.definitions.get(name))):
            return _unpacked_tag(name, *sides)
        if type(node) is cst.Attribute:
            return self._enumerated(nodes.name_of(node.value) or "", node.attr.value)
        return None

    def _enumerated(self, owner: str, member: str) -> tuple[Any, ...] | None:
        node = self.classes.get(owner)
        if not node or [last_name(base.value) for base in node.bases] != ["Enum"]:
            return None
        for target, value in filter(None, map(nodes.assignment, body_of(node))):
            if nodes.name_of(target) == member:
                if last_name(value) == "auto":
                    return ("member", owner, "auto", member)
                return ("member", owner, *tag) if (tag := self.tag(value)) else None
        return None

    def _kind(self, name: str, node: Any) -> Kind | None:
        if type(node) is not cst.ClassDef:
            return _named_tuple(name, self.value_of(name))
        bases = [last_name(base.value) for base in node.bases]
        parents = [base for base in bases if base not in _NEUTRAL_BASES]
        if node.keywords or len(parents) > 1 or not self.kinds.keys() >= set(parents):
            return None
        parent = self.kinds[parents[0]] if parents else Kind({}, (), ())
        members = {n: s for s in body_of(node) for n in variables.bound(s)}
        decorators = [last_name(d.decorator) for d in node.decorators]
        if members.keys() & _MEDDLING or decorators not in ([], ["dataclass"]):
            return None
        is_tuple = parent.is_tuple or "NamedTuple" in bases
        fields, positions = dict(parent.fields), parent.positions
        initializer = parent.initializer
        if "__init__" in members:
            fields = _stored_parameters(members["__init__"])
            initializer = None if fields else members["__init__"]
        elif decorators or "NamedTuple" in bases:
            options = "".join(nodes.code(d.decorator) for d in node.decorators)
            if any(word in options for word in ("init", "kw_only", "match_args")):
                return None
            for line in map(nodes.small, body_of(node)):
                if isinstance(line, cst.AnnAssign):
                    written = last_name(line.annotation.annotation)
                    if written in ("InitVar", "KW_ONLY"):
                        return None
                    if written != "ClassVar":
                        target: Any = line.target
                        fields[target.value] = cst.Param(
                            target, line.annotation, default=line.value
                        )
            positions, initializer = tuple(fields), None
        if "__match_args__" in members:
            listed = getattr(nodes.small(members["__match_args__"]), "value", None)
            if (words := _words(listed)) is None:
                return None
            positions = words
        return Kind(fields, positions, (name, *parent.ancestors), is_tuple, initializer)


def _unpacked_tag(name: str, target: Any, source: Any) -> tuple[Any, ...] | None:
    """One of `A, B = range(2)` or `A, B = "a", "b"`."""
    names = [nodes.name_of(e.value) for e in getattr(target, "elements", ())]
    if name not in names:
        return None
    if nodes.code(source) == f"range({len(names)})":
        return ("literal", names.index(name))
    values = [element.value for element in getattr(source, "elements", ())]
    if len(values) == len(names) and all(map(nodes.is_constant, values)):
        return ("literal", ast.literal_eval(nodes.code(values[names.index(name)])))
    return None


def _words(node: Any) -> tuple[str, ...] | None:
    if (text := nodes.text_of(node)) is not None:
        return tuple(text.replace(",", " ").split())
    if type(node) not in (cst.Tuple, cst.List):
        return None
    words = tuple(nodes.text_of(element.value) or "" for element in node.elements)
    return words if all(words) else None


def _named_tuple(name: str, value: Any) -> Kind | None:
    if type(value) is not cst.Call or last_name(value) != "namedtuple":
        return None
    words = _words(value.args[1].value) if len(value.args) == 2 else None
    if words is None:
        return None
    return Kind({w: cst.Param(cst.Name(w)) for w in words}, words, (name,), True)


def _stored_parameters(initializer: Any) -> dict[str, cst.Param]:
    """The parameters of an `__init__` that only stores each under its own name."""
    this, *params = nodes.parameters(initializer)
    stored: dict[str | None, str | None] = {}
    for statement in nodes.split_docstring(body_of(initializer))[1]:
        target, source = nodes.sides(statement)
        if target is None:
            return {}
        if type(target) is type(source) is cst.Tuple:
            pairs = [
                (t.value, s.value) for t, s in zip(target.elements, source.elements)
            ]
        else:
            pairs = [(target, source)]
        stored |= {nodes.dotted(t): nodes.name_of(s) for t, s in pairs}
    names = [param.name.value for param in params]
    plain = len(initializer.params.params) == len(params) + 1
    if plain and stored == {f"{this.name.value}.{name}": name for name in names}:
        return dict(zip(names, params))
    return {}


def _stored_attributes(everything: list[Any]) -> set[str]:
    """The attributes that are assigned, other than by a constructor to its own object."""
    initial = {
        id(node)
        for function in everything
        if type(function) is cst.FunctionDef and function.name.value == "__init__"
        for node in walk(function.body)
        if type(node) is cst.Attribute
        and [nodes.name_of(node.value)] == nodes.parameter_names(function)[:1]
    }
    writers = (cst.AssignTarget, cst.AugAssign, cst.AnnAssign, cst.Del, cst.For)
    return {
        node.attr.value
        for writer in everything
        if type(writer) in writers
        for node in walk(writer.target, (cst.Attribute, cst.Subscript))
        if type(node) is cst.Attribute and id(node) not in initial
    }
