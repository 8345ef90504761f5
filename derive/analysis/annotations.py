"""The author's annotations, for the variables that become fields and parameters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import libcst as cst

from derive.analysis import classes, variables
from derive.syntax import nodes, patterns
from derive.syntax.walk import Expression, Function, Statement, Tree, find, walk

Context = Sequence[Function | cst.MatchCase]
"""The functions and cases around some code, innermost first."""

_BUILTIN_TYPES = frozenset("""
    BaseException Exception bool bytes complex dict float frozenset int list object set str
    tuple type
    """.split())

_CONTAINERS = ("dict", "frozenset", "list", "set", "tuple", "type")


def _binding_lines(owner: Function | cst.MatchCase) -> dict[str, list[Statement]]:
    """For each variable, the statements of a function or case that bind it."""
    found: dict[str, list[Statement]] = {}
    for line in nodes.body_of(owner):
        for name in variables.bound(line):
            found.setdefault(name, []).append(line)
    return found


def _calls_by_argument(code: Tree) -> dict[str | None, list[cst.Call]]:
    """For each variable, the calls by name that are given it, alone or in a tuple."""
    found: dict[str | None, list[cst.Call]] = {}
    for call in filter(nodes.callee, find(code, cst.Call)):
        for argument in nodes.arguments(call):
            parts = [part.value for part in getattr(argument, "elements", ())]
            for part in (argument, *parts):
                found.setdefault(nodes.name_of(part), []).append(call)
    return found


def _indices(node: cst.Subscript) -> list[Expression | None]:
    """What stands between the brackets, with None for a slice."""
    parts = (part.slice for part in node.slice)
    return [part.value if isinstance(part, cst.Index) else None for part in parts]


class Annotations:
    """A drop-in is not for reading, and with `drop_in` none is copied."""

    def __init__(self, module: cst.Module, drop_in: bool) -> None:
        self._drop_in = drop_in
        self._types = {*_BUILTIN_TYPES} - variables.bound(module.body)
        self._types |= {s.name.value for s in module.body if type(s) is cst.ClassDef}
        self._classes = classes.plain_classes(module)
        self._functions: dict[str, cst.FunctionDef] = {}
        self._aliases: dict[str | None, Expression] = {}
        self._first_bound: dict[str, int] = {}
        self._known = set(_BUILTIN_TYPES)
        self._lazy = False
        # A long function is asked about once for each piece that it is cut into.
        self._binding_lines = cache(_binding_lines)
        self._calls = cache(_calls_by_argument)
        self._places = {id(statement): n for n, statement in enumerate(module.body)}
        deleted: set[str] = set()
        for index, statement in enumerate(module.body):
            if isinstance(statement, cst.FunctionDef):
                self._functions[statement.name.value] = statement
                continue
            if alias := nodes.assignment(statement):
                self._aliases[nodes.name_of(alias[0]) or ""] = alias[1]
            names = (
                {statement.name.value}
                if isinstance(statement, cst.ClassDef)
                else variables.bound(statement)
            )
            self._known |= names
            match nodes.small(statement) or statement:
                case cst.Del():
                    deleted |= names
                case cst.ImportFrom(module=cst.Name("__future__")):
                    self._lazy |= "annotations" in names
                case (
                    cst.AnnAssign(value=None) | cst.LazyImport() | cst.LazyImportFrom()
                ):
                    continue
            if isinstance(statement, (cst.SimpleStatementLine, cst.ClassDef)):
                for name in names:
                    self._first_bound.setdefault(name, index)
        self._known -= deleted

    def portable(
        self,
        annotation: cst.Annotation | Expression | None,
        before: cst.CSTNode,
        also: Sequence[str] = (),
    ) -> cst.Annotation | None:
        """The annotation as it can be written just before a top-level statement.

        It is quoted unless evaluating it there can neither fail nor do anything: Python may
        never have evaluated the original. It is None where it names something that is out of
        scope there. The names in `also` are defined, but later.
        """
        if annotation is None or self._drop_in:
            return None
        written = (
            annotation.annotation
            if isinstance(annotation, cst.Annotation)
            else annotation
        )
        text = nodes.text_of(written)
        try:
            meant = cst.parse_expression(text) if text else written
        except cst.ParserSyntaxError:
            return None
        names = variables.mentioned(meant)
        if isinstance(written, cst.StarredElement) or names - {*self._known, *also}:
            return None
        words = {nodes.name_of(node) for node in walk(meant)}
        if words.intersection(classes.NOT_FIELDS) or variables.bound(meant):
            return None
        place = self._places[id(before)]
        is_early = any(
            self._first_bound.get(n, place) >= place for n in names - _BUILTIN_TYPES
        )
        if not text and not self._lazy and (is_early or not self._is_inert(written)):
            written = nodes.string(" ".join(nodes.code(written).split()))
        return cst.Annotation(written)

    def _is_inert(self, node: Expression | None) -> bool:
        """Whether it is a name, a union of classes, or a built-in container of such."""
        if type(node) is cst.BinaryOperation and type(node.operator) is cst.BitOr:
            return self._is_type(node.left) and self._is_type(node.right)
        if type(node) is cst.Subscript and nodes.name_of(node.value) in _CONTAINERS:
            return self._is_type(node.value) and all(
                map(self._is_inert, _indices(node))
            )
        return type(node) is cst.Name or nodes.is_constant(node)

    def _is_type(self, node: Expression) -> bool:
        if type(node) is cst.Name:
            return node.value in self._types or node.value == "None"
        return not nodes.is_constant(node) and self._is_inert(node)

    def result_of(self, function: str | None) -> cst.Annotation | None:
        found = self._functions.get(function or "")
        return found.returns if found else None

    def of(self, name: str, code: Tree, context: Context) -> cst.Annotation | None:
        """The annotation of a variable that `code` uses."""
        return (
            self._declared(name, context)
            or self._in_use(name, code)
            or self._assigned(name, context)
        )

    def _declared(self, name: str, context: Context) -> cst.Annotation | None:
        for owner in context:
            if isinstance(owner, cst.MatchCase):
                if name in variables.bound(owner.pattern):
                    return self._in_pattern(name, owner.pattern)
                continue
            for param in nodes.parameters(owner):
                if param.name.value == name:
                    return None if param.star in ("*", "**") else param.annotation
        return None

    def _assigned(self, name: str, context: Context) -> cst.Annotation | None:
        """The result of the function whose call is the variable's only binding."""
        for owner in context:
            if isinstance(owner, cst.MatchCase):
                if name in variables.bound(owner.pattern):
                    return None
            elif name in nodes.parameter_names(owner):
                return None
            if binding := self._binding_lines(owner).get(name):
                target, value = nodes.sides(binding[0])
                alone = len(binding) == 1 and nodes.name_of(target) == name
                return self.result_of(nodes.callee(value)) if alone else None
        return None

    def _in_pattern(
        self, name: str, pattern: cst.MatchPattern
    ) -> cst.Annotation | None:
        for part in find(pattern, cst.MatchClass):
            if record := self._classes.get(patterns.class_of(part) or ""):
                for inner, annotation in zip(patterns.parts(part), record.annotations):
                    if patterns.captured(inner) == name:
                        return annotation
        return None

    def _in_use(self, name: str, code: Tree) -> cst.Annotation | None:
        """The annotation of a parameter or field to which the variable is passed, or of its part."""
        key = code if isinstance(code, cst.CSTNode) else tuple(code)
        for node in self._calls(key).get(name, ()):
            record = self._classes.get(nodes.callee(node) or "")
            if record is not None and nodes.is_positional(node):
                for argument, annotation in zip(node.args, record.annotations):
                    known = nodes.name_of(annotation.annotation) != "Any"
                    if known and nodes.name_of(argument.value) == name:
                        return annotation
            function = self._functions.get(nodes.callee(node) or "")
            if function is not None and nodes.is_positional(node):
                for argument, param in zip(node.args, nodes.parameters(function)):
                    if not param.annotation or param.star in ("*", "**"):
                        continue
                    if nodes.name_of(argument.value) == name:
                        return param.annotation
                    if part := self._in_tuple(name, argument.value, param.annotation):
                        return part
        return None

    def _in_tuple(
        self, name: str, display: Expression, annotation: cst.Annotation
    ) -> cst.Annotation | None:
        """`str`, for `name` in `(name, rest)`, if that is a `tuple[str, Env] | None`."""
        if not isinstance(display, cst.Tuple):
            return None
        kind = annotation.annotation
        kind = self._aliases.get(nodes.name_of(kind), kind)
        if isinstance(kind, cst.BinaryOperation) and nodes.code(kind.right) == "None":
            kind = kind.left
        if not isinstance(kind, cst.Subscript) or nodes.name_of(kind.value) != "tuple":
            return None
        types = _indices(kind)
        fixed = all(t and not isinstance(t, cst.Ellipsis) for t in types)
        plain = all(isinstance(element, cst.Element) for element in display.elements)
        if fixed and plain and len(types) == len(display.elements):
            for element, type_ in zip(display.elements, types):
                if type_ and nodes.name_of(element.value) == name:
                    return cst.Annotation(type_)
        return None
