"""How a record is built, recognised and opened, be it a class or a tuple with a tag."""

from __future__ import annotations

from dataclasses import dataclass

import libcst as cst

from derive.analysis import variables
from derive.analysis.classes import RecordType, base_names, plain_records
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Expression, body_of
from derive.syntax.patterns import Pattern
from derive.syntax.walk import Tree, find, walk


@dataclass(frozen=True)
class Record:
    name: str
    """The name of the class, or the tag in quotes."""
    fields: tuple[str, ...]
    plain: RecordType | None = None
    method: cst.FunctionDef | None = None
    """Its `__call__`, if it is called, named, compared and printed like a function already."""

    @property
    def is_tagged(self) -> bool:
        return self.plain is None

    @property
    def slots(self) -> tuple[str | None, ...]:
        """The field at each index, if this is a tuple."""
        if self.plain is None:
            return (None, *self.fields)
        return self.fields if self.plain.is_tuple else ()

    @property
    def bases(self) -> tuple[str, ...]:
        return base_names(self.plain.node) if self.plain else ()

    @property
    def title(self) -> str | None:
        """The `__name__` of the function that it stands for."""
        for target, value in map(nodes.sides, self.plain.members if self.plain else ()):
            if nodes.name_of(target) == "__name__":
                return nodes.text_of(value)
        return None

    @property
    def may_be_closure(self) -> bool:
        is_data = len(self.fields) > 1 and not (self.plain and self.plain.members)
        return is_data or self.method is not None

    def arguments(self, node: cst.CSTNode) -> list[Expression] | None:
        """The fields in order, if this expression builds the record and gives them so."""
        if self.plain is None:
            members = nodes.displayed(node) or []
            fits = len(members) == len(self.slots) and self.is_tag(members[0])
            return members[1:] if fits else None
        if not nodes.is_call(node, self.name):
            return None
        for arg, field in zip(node.args, self.fields, strict=False):
            if arg.star or arg.keyword and arg.keyword.value != field:
                return None
        omitted = list(self.plain.fields.values())[len(node.args) :]
        given = [*nodes.arguments(node), *(p.default for p in omitted if p.default)]
        return given if len(given) == len(self.fields) else None

    def built_in(self, tree: Tree) -> list[cst.CSTNode]:
        return [node for node in walk(tree) if self.arguments(node) is not None]

    def parts(self, pattern: cst.CSTNode) -> dict[str, Pattern] | None:
        """The pattern for each field, if this is a pattern for the record."""
        if self.plain is None:
            match patterns.fixed_parts(pattern):
                case [cst.MatchValue(tag), *given] if len(given) == len(self.fields):
                    return dict(zip(self.fields, given)) if self.is_tag(tag) else None
            return None
        is_mine = patterns.class_of(pattern) == self.name
        if not is_mine or not isinstance(pattern, cst.MatchClass):
            return None
        if len(pattern.patterns) > len(self.plain.positions):
            return None
        found = dict(zip(self.plain.positions, patterns.parts(pattern), strict=False))
        found |= {keyword.key.value: keyword.pattern for keyword in pattern.kwds}
        return found if set(found) <= set(self.fields) else None

    def is_tag(self, node: cst.CSTNode) -> bool:
        return self.is_tagged and repr(nodes.text_of(node)) == self.name

    def tested(self, test: Expression) -> tuple[str, bool] | None:
        """The variable that a test asks about, and whether it holds of this record."""
        match test:
            case cst.UnaryOperation(operator=cst.Not()):
                inner = self.tested(test.expression)
                return (inner[0], not inner[1]) if inner else None
            case cst.Call(cst.Name("isinstance"), [cst.Arg(cst.Name(name)), kind]):
                return (name, True) if nodes.name_of(kind.value) == self.name else None
            case cst.Comparison(left, [cst.ComparisonTarget(operator, right)]):
                holds = isinstance(operator, (cst.Is, cst.Equal))
                if not holds and not isinstance(operator, (cst.IsNot, cst.NotEqual)):
                    return None
                match left:
                    case cst.Call(cst.Name("type"), [cst.Arg(cst.Name(name))]):
                        if nodes.name_of(right) == self.name:
                            return name, holds
                    case cst.Subscript(cst.Name(name)) if nodes.index_of(left) == 0:
                        return (name, holds) if self.is_tag(right) else None
        return None

    def selected(self, node: cst.Attribute | cst.Subscript) -> str | None:
        """The field that an attribute or a subscript would take from the record."""
        if isinstance(node, cst.Attribute):
            return node.attr.value if node.attr.value in self.fields else None
        index = nodes.index_of(node)
        return None if index is None or index >= len(self.slots) else self.slots[index]


def unaliased(pattern: cst.MatchPattern) -> cst.MatchPattern:
    """The pattern without its `as name`."""
    return (pattern.pattern or pattern) if type(pattern) is cst.MatchAs else pattern


def records_of(module: cst.Module) -> dict[str, Record]:
    classes = {s.name.value: s for s in module.body if isinstance(s, cst.ClassDef)}
    found = {}
    for name, plain in plain_records(module).items():
        bases = [classes[base] for base in base_names(plain.node) if base in classes]
        method = _as_function(plain, bases)
        if method or not any("__repr__" in variables.bound(body_of(b)) for b in bases):
            found[name] = Record(name, tuple(plain.names), plain, method)
    sizes: dict[str, set[int]] = {}
    for members in filter(None, map(nodes.displayed, walk(module))):
        if tag := nodes.text_of(members[0]):
            sizes.setdefault(repr(tag), set()).add(len(members))
    for tag, (size, *others) in sizes.items():
        if not others:
            found[tag] = Record(tag, tuple(f"{tag}[{n}]" for n in range(1, size)))
    return found


def _as_function(
    plain: RecordType, bases: list[cst.ClassDef]
) -> cst.FunctionDef | None:
    """The `__call__` of a record that has no behaviour but a function's."""
    texts = (text.value for text in find(bases, cst.FormattedStringText))
    defined = [variables.bound(member) for member in plain.members]
    acts = (
        plain.has_identity
        and any(text.startswith("<function ") for text in texts)
        and defined in ([{"__call__"}], [{"__name__"}, {"__call__"}])
    )
    return nodes.functions_among(plain.members).get("__call__") if acts else None
