"""What a module says of its data: which classes are plain records, and which names constants."""

from __future__ import annotations

import ast
from collections import Counter
from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.syntax import nodes
from derive.syntax.nodes import Expression
from derive.syntax.walk import walk

DISPLAYS = (cst.Tuple, cst.List)
_INTERFERING = frozenset("""
    __new__ __post_init__ __getattr__ __getattribute__ __setattr__ __bool__ __len__
    __eq__ __iter__ __getitem__
    """.split())
_PURE_BUILTINS = frozenset(
    "isinstance issubclass type len callable hasattr bool int str tuple abs".split()
)
_PURE_METHODS = frozenset("get startswith endswith isdigit keys values items".split())


@dataclass(frozen=True)
class Record:
    """A class whose constructor only stores its arguments."""

    fields: tuple[str, ...]
    defaults: dict[str, Expression]
    annotations: dict[str, cst.Annotation]
    positional: tuple[str, ...]
    """The fields that a class pattern takes in order."""
    is_tuple: bool = False


class Data:
    def __init__(self, module: cst.Module) -> None:
        body = nodes.top_level(module)
        self.classes = {s.name.value: s for s in body if isinstance(s, cst.ClassDef)}
        self.functions = {s.name.value: s for s in body if type(s) is cst.FunctionDef}
        everything = list(walk(module))
        self.reassigned = {
            item.name.value
            for node in everything
            if isinstance(node, cst.Global)
            for item in node.names
        }
        bindings = Counter(
            use.name for use in variables.uses(body) if use.role is variables.Role.BIND
        )
        self.globals = set(bindings)
        self.constants: dict[str, Expression] = {}
        for statement in body:
            for name, source in _definitions(statement):
                if bindings[name] == 1 and name not in self.reassigned:
                    self.constants[name] = source
        self.records: dict[str, Record] = {}
        for name, source in self.constants.items():
            if record := _named_tuple(source):
                self.records[name] = record
        for name, definition in self.classes.items():
            if record := self._record(definition):
                self.records[name] = record
        self.changing = _changing_attributes(everything)

    def _record(self, definition: cst.ClassDef) -> Record | None:
        body = nodes.body_of(definition)
        methods = {s.name.value: s for s in body if isinstance(s, cst.FunctionDef)}
        bases = [_last(base.value) for base in definition.bases]
        inherited = [self.records.get(b) for b in bases if b not in _EMPTY_BASES]
        decorators = [d.decorator for d in definition.decorators]
        marks = [_last(getattr(d, "func", d)) for d in decorators]
        if (
            _INTERFERING & methods.keys()
            or None in inherited
            or len(inherited) > 1
            or set(marks) - {"dataclass", "final"}
            or any("kw_only" in nodes.code(d) for d in decorators)
        ):
            return None
        base = inherited[0] if inherited and inherited[0] else Record((), {}, {}, ())
        if "__init__" in methods:
            record = _initialised(methods["__init__"])
        elif marks or "NamedTuple" in bases:
            record = _declared(body, base, "NamedTuple" in bases)
        else:
            record = base
        for target, source in map(nodes.sides, body):
            if record and nodes.name_of(target) == "__match_args__":
                order = tuple(literal(source, ()))
                return Record(record.fields, record.defaults, record.annotations, order)
        return record

    def ancestors(self, name: str) -> set[str]:
        found = {name, "object"}
        if name in self.records and self.records[name].is_tuple:
            found.add("tuple")
        if name == "bool":
            found.add("int")
        for base in getattr(self.classes.get(name), "bases", ()):
            if (parent := nodes.dotted(base.value)) and parent != name:
                found |= self.ancestors(parent)
        return found

    def class_names(self, node: Expression) -> list[str] | None:
        """The classes that the second argument of `isinstance` lists."""
        if isinstance(node, cst.Tuple):
            options = [element.value for element in node.elements]
        elif isinstance(node, cst.BinaryOperation):
            options = [node.left, node.right]
        elif name := nodes.dotted(node):
            if name in self.constants and name not in self.records:
                return self.class_names(self.constants[name])
            return ["NoneType" if name == "None" else name]
        else:
            return None
        found = [self.class_names(option) for option in options]
        return None if None in found else [n for names in found for n in names or ()]

    def parts(self, node: Any) -> list[Expression] | None:
        """The fields of a record or a display, in order; None for any other expression."""
        if isinstance(node, DISPLAYS):
            starred = any(isinstance(e, cst.StarredElement) for e in node.elements)
            return None if starred else [element.value for element in node.elements]
        record = self.records.get(nodes.callee(node) or "")
        if record is None or any(argument.star for argument in node.args):
            return None
        given = {
            argument.keyword.value if argument.keyword else field: argument.value
            for argument, field in zip(node.args, record.fields, strict=False)
        }
        full = record.defaults | given
        if len(given) < len(node.args) or full.keys() != set(record.fields):
            return None
        # Keywords out of order are evaluated out of order.
        if list(given) != [field for field in record.fields if field in given]:
            if sum(not self.is_inert(part) for part in given.values()) > 1:
                return None
        return [full[field] for field in record.fields]

    def rebuilt(self, node: Any, parts: list[Expression]) -> Expression:
        if isinstance(node, cst.Call):
            return nodes.call(node.func, *parts)
        return display(type(node), [cst.Element(nodes.value(part)) for part in parts])

    def tag(self, node: Any) -> tuple[Any, Any] | None:
        """What a constant is, as its family and its value within that family."""
        if nodes.name_of(node) in self.constants:
            source = self.constants[node.value]
            if nodes.code(source) == "object()":
                return "object", node.value
            return self.tag(source) if nodes.is_constant(source) else None
        if nodes.is_constant(node) and not isinstance(node, cst.Tuple):
            return "literal", literal(node, None)
        owner = nodes.name_of(node.value) if isinstance(node, cst.Attribute) else None
        if owner in self.classes and any("Enum" in a for a in self.ancestors(owner)):
            for target, source in map(nodes.sides, nodes.body_of(self.classes[owner])):
                if nodes.name_of(target) == node.attr.value:
                    return f"enum {owner}", literal(source, node.attr.value)
        return None

    def is_inert(self, node: Any) -> bool:
        """Whether evaluating this can neither fail, nor have an effect, nor notice one."""
        if isinstance(node, cst.Name):
            return node.value not in self.reassigned
        if isinstance(node, DISPLAYS):
            return all(self.is_inert(element.value) for element in node.elements)
        if nodes.callee(node) in self.records:
            return all(self.is_inert(a.value) and not a.star for a in node.args)
        return nodes.is_constant(node) or self.tag(node) is not None

    def is_pure(self, tree: Any, trusted: frozenset[str] = frozenset()) -> bool:
        """Whether running this twice in a row is as good as running it once."""
        for node in walk(tree):
            if isinstance(node, (cst.Global, cst.Nonlocal, cst.Yield, cst.AugAssign)):
                return False
            if any(not isinstance(t, cst.Name) for t in _targets(node)):
                return False
            if not isinstance(node, cst.Call):
                continue
            name = nodes.callee(node) or ""
            if name in self.functions and name not in trusted:
                if not self.is_pure(self.functions[name].body, trusted | {name}):
                    return False
            elif not (
                name in trusted
                or name in _PURE_BUILTINS
                or name in self.records
                or name.endswith("Error")
                or (not name and _last(node.func) in _PURE_METHODS)
            ):
                return False
        return True


_EMPTY_BASES = ("object", "ABC", "NamedTuple")


def display(kind: Any, elements: Any) -> Any:
    fresh = [e.with_changes(comma=cst.MaybeSentinel.DEFAULT) for e in elements]
    return kind(fresh)


def literal(node: Any, otherwise: Any) -> Any:
    try:
        return ast.literal_eval(nodes.code(node))
    except (ValueError, SyntaxError, TypeError):
        return otherwise


def _last(node: Any) -> str:
    if isinstance(node, cst.Attribute):
        return node.attr.value
    return nodes.name_of(node) or "?"


def _definitions(statement: Any) -> list[tuple[str, Expression]]:
    target, source = nodes.sides(statement)
    if isinstance(inner := nodes.small(statement), cst.AnnAssign) and inner.value:
        target, source = inner.target, inner.value
    pairs = [(target, source)]
    if isinstance(target, cst.Tuple):
        names = [element.value for element in target.elements]
        if nodes.code(source) == f"range({len(names)})":
            pairs = [(name, cst.Integer(str(n))) for n, name in enumerate(names)]
        elif isinstance(source, cst.Tuple) and len(source.elements) == len(names):
            pairs = [(n, e.value) for n, e in zip(names, source.elements, strict=True)]
    return [(t.value, s) for t, s in pairs if isinstance(t, cst.Name)]


def _named_tuple(source: Any) -> Record | None:
    if not isinstance(source, cst.Call) or _last(source.func) != "namedtuple":
        return None
    names = literal(source.args[1].value, None) if len(source.args) == 2 else None
    if names is None:
        return None
    fields = tuple(names.replace(",", " ").split() if isinstance(names, str) else names)
    return Record(fields, {}, {}, fields, is_tuple=True)


def _declared(body: list[Any], base: Record, is_tuple: bool) -> Record | None:
    fields, defaults = dict.fromkeys(base.fields), dict(base.defaults)
    annotations = dict(base.annotations)
    for line in map(nodes.small, body):
        if isinstance(line, cst.AnnAssign) and "ClassVar" not in nodes.code(line):
            name = nodes.code(line.target)
            fields[name], annotations[name] = None, line.annotation
            if line.value and nodes.is_constant(line.value):
                defaults[name] = line.value
            elif line.value and "init" in nodes.code(line.value):
                return None
    return Record(tuple(fields), defaults, annotations, tuple(fields), is_tuple)


def _initialised(method: cst.FunctionDef) -> Record | None:
    """The record of a class whose `__init__` copies each parameter to an attribute."""
    this, *params = nodes.parameters(method)
    stored: dict[str, str] = {}
    for statement in nodes.split_docstring(nodes.body_of(method))[1]:
        target, source = nodes.sides(statement)
        pairs = [(target, source)]
        if isinstance(target, cst.Tuple) and isinstance(source, cst.Tuple):
            both = zip(target.elements, source.elements, strict=False)
            pairs = [(left.value, right.value) for left, right in both]
        for left, right in pairs:
            owner, _, field = (nodes.dotted(left) or "").partition(".")
            if owner != this.name.value or not isinstance(right, cst.Name):
                return None
            stored[right.value] = field
    names = [param.name.value for param in params]
    if set(names) != stored.keys() or len(method.params.params) != len(names) + 1:
        return None
    defaults = {
        stored[p.name.value]: p.default
        for p in params
        if p.default and nodes.is_constant(p.default)
    }
    return Record(tuple(stored[name] for name in names), defaults, {}, ())


def _targets(node: Any) -> list[Any]:
    """The variables, attributes and items that a node stores into."""
    if not isinstance(node, (cst.AssignTarget, cst.AugAssign, cst.AnnAssign, cst.Del)):
        return []
    found = []
    pending: list[Any] = [node.target]
    while pending:
        target = pending.pop()
        if isinstance(target, DISPLAYS):
            pending += [element.value for element in target.elements]
        else:
            found.append(target)
    return found


def _changing_attributes(everything: list[Any]) -> set[str]:
    """Attributes that are assigned outside a constructor, or may be computed."""
    functions = [node for node in everything if isinstance(node, cst.FunctionDef)]
    settled = {id(n) for f in functions if f.name.value == "__init__" for n in walk(f)}
    return {function.name.value for function in functions if function.decorators} | {
        target.attr.value
        for node in everything
        if id(node) not in settled
        for target in _targets(node)
        if isinstance(target, cst.Attribute)
    }
