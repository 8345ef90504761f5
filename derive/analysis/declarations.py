"""What a module declares: its functions, its records, and the constants that serve as tags.

This is for the way back, which takes it that no code outside the module rebinds its globals.
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import libcst as cst

from derive.analysis import classes, variables
from derive.analysis.classes import RecordType
from derive.syntax import nodes
from derive.syntax.nodes import Expression, Statement, body_of, last_name
from derive.syntax.walk import Node, find, walk

_MEDDLING = {*classes.CONSTRUCTING, *classes.WATCHING}
_MEDDLING |= {"__bool__", "__len__", "__iter__", "__getitem__"}
_NEUTRAL_BASES = ("object", "ABC", "Generic", "NamedTuple")
_WRITERS = (cst.AssignTarget, cst.AugAssign, cst.AnnAssign, cst.Del, cst.For)


@dataclass(frozen=True)
class Tag:
    """What a constant is. Two tags are equal just where the constants are."""

    family: str
    """`literal`; `object`, for a sentinel; or `enum` and the name of the class."""
    value: Hashable


class Declarations:
    def __init__(self, module: cst.Module) -> None:
        everything = list(walk(module))
        self.mentions = Counter(n.value for n in everything if type(n) is cst.Name)
        self.changing = {n.name.value for n in everything if type(n) is cst.NameItem}
        """The variables that a call may change: those declared `global` or `nonlocal`."""
        self.stored = _stored_attributes(everything)
        """The attributes that are assigned, other than by `__init__` to its own object."""
        bound = [(name, s) for s in module.body for name in variables.bound(s)]
        bindings = Counter(name for name, _ in bound)
        self.globals = set(bindings)
        self.definitions: dict[str, Statement] = {
            name: statement
            for name, statement in bound
            if bindings[name] == 1 and name not in self.changing
        }
        """The globals that one statement binds, and that never change."""
        self.functions = self._defined(cst.FunctionDef)
        self.classes = self._defined(cst.ClassDef)
        self.constants = {
            name: value
            for statement in module.body
            for name, value in _assignments(statement)
            if name in self.definitions
        }
        """What the one assignment to a global gives it."""
        self.records: dict[str, RecordType] = {}
        """The classes whose instances are no more than their fields."""
        for name, definition in self.definitions.items():
            if record := self._record(definition):
                self.records[name] = record

    def _defined(self, kind: type[Node]) -> dict[str, Node]:
        return {n: d for n, d in self.definitions.items() if isinstance(d, kind)}

    def _record(self, node: Statement) -> RecordType | None:
        parents = [b for b in classes.base_names(node) if b not in _NEUTRAL_BASES]
        if len(parents) > 1 or not self.records.keys() >= set(parents):
            return None
        record = classes.record_type(
            node, self.records[parents[0]] if parents else None
        )
        if record and record.is_positional and not record.defines & _MEDDLING:
            return record
        return None

    def made_by(self, node: cst.CSTNode | None) -> RecordType | None:
        """The type of record that a call constructs."""
        return self.records.get(nodes.callee(node) or "")

    def method(self, owner: str, name: str) -> cst.FunctionDef | None:
        """The method that a class has or inherits."""
        record = self.records.get(owner)
        for ancestor in record.ancestors if record else (owner,):
            for statement in body_of(self.classes.get(ancestor)):
                if name in variables.bound(statement):
                    return statement if type(statement) is cst.FunctionDef else None
        return None

    def is_mutable(self, name: str) -> bool:
        """Whether a record of this class may be changed after it is made."""
        record = self.records.get(name)
        return bool(record and (record.initializer or self.stored & {*record.fields}))

    def tag(self, node: cst.CSTNode | None) -> Tag | None:
        """What a literal, a named constant or a member of an enumeration is."""
        if node and nodes.is_constant(node):
            return Tag("literal", ast.literal_eval(f"({nodes.code(node)})"))
        if type(node) is cst.Name and (value := self.constants.get(node.value)):
            if nodes.callee(value) == "object":
                return Tag("object", node.value)
            return self.tag(value) if nodes.is_constant(value) else None
        if type(node) is cst.Attribute:
            return self._enumerated(nodes.name_of(node.value) or "", node.attr.value)
        return None

    def _enumerated(self, owner: str, member: str) -> Tag | None:
        """A member of any other kind of enumeration may be equal to a literal."""
        node = self.classes.get(owner)
        if not node or classes.base_names(node) != ("Enum",):
            return None
        for target, value in filter(None, map(nodes.assignment, body_of(node))):
            if nodes.name_of(target) == member:
                if last_name(value) == "auto":
                    return Tag(f"enum {owner}", ("auto", member))
                tag = self.tag(value)
                return tag and Tag(f"enum {owner}", tag)
        return None


def _assignments(statement: Statement) -> Iterator[tuple[str, Expression]]:
    """Each name with its value, also in `A, B = range(2)` and `A, B = "a", "b"`."""
    pairs: list[tuple[Expression, Expression]] = []
    match nodes.small(statement):
        case cst.AnnAssign(target, _, value) if value:
            pairs = [(target, value)]
        case cst.Assign(targets, value):
            for target in (each.target for each in targets):
                count = len(target.elements) if type(target) is cst.Tuple else 0
                if count and nodes.code(value) == f"range({count})":
                    numbers = nodes.tuple_of(cst.Integer(str(n)) for n in range(count))
                    pairs += nodes.paired(target, numbers)
                else:
                    pairs += nodes.paired(target, value)
    return ((name.value, value) for name, value in pairs if type(name) is cst.Name)


def _stored_attributes(everything: list[cst.CSTNode]) -> set[str]:
    initial = {
        node
        for function in everything
        if type(function) is cst.FunctionDef and function.name.value == "__init__"
        for node in find(function.body, cst.Attribute)
        if [nodes.name_of(node.value)] == nodes.parameter_names(function)[:1]
    }
    return {
        node.attr.value
        for writer in everything
        if type(writer) in _WRITERS and isinstance(writer, _WRITERS)
        for node in find(writer.target, cst.Attribute, (cst.Attribute, cst.Subscript))
        if node not in initial
    }
