"""How a record is built, recognised and opened, be it a class or a tuple with a tag."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.classes import RecordType, plain_records
from derive.syntax import nodes, patterns
from derive.syntax.nodes import Expression, body_of
from derive.syntax.walk import walk


@dataclass(frozen=True)
class Record:
    name: str
    """The name of the class, or the tag in quotes."""
    fields: tuple[str, ...]
    plain: RecordType | None = None
    acts_as_function: bool = False
    """Whether it is called, named, compared and printed like a function already."""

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
    def bases(self) -> list[str]:
        given = getattr(self.plain.node, "bases", ()) if self.plain else ()
        return [nodes.code(base.value) for base in given]

    @property
    def may_be_closure(self) -> bool:
        if self.acts_as_function:
            return True
        return len(self.fields) > 1 and not (self.plain and self.plain.members)

    def member(self, name: str) -> Any:
        members = self.plain.members if self.plain else ()
        return next((m for m in members if variables.bound(m) == {name}), None)

    def arguments(self, node: Any) -> list[Expression] | None:
        """The fields in order, if this expression builds the record and gives them so."""
        if self.plain is None:
            fits = tag_of(node) == self.name and len(node.elements) == len(self.slots)
            return [element.value for element in node.elements[1:]] if fits else None
        if nodes.callee(node) != self.name or len(node.args) > len(self.fields):
            return None
        for arg, field in zip(node.args, self.fields, strict=False):
            if arg.star or arg.keyword and arg.keyword.value != field:
                return None
        defaults = [field.default for field in self.plain.fields.values()][
            len(node.args) :
        ]
        return [*nodes.arguments(node), *defaults] if all(defaults) else None

    def parts(self, pattern: Any) -> dict[str, Any] | None:
        """The pattern for each field, if this is a pattern for the record."""
        if self.plain is None:
            if not isinstance(pattern, cst.MatchSequence):
                return None
            given = patterns.parts(pattern)
            starred = any(isinstance(p, cst.MatchStar) for p in pattern.patterns)
            if starred or len(given) != len(self.slots):
                return None
            fits = self.is_tag(getattr(given[0], "value", None))
            return dict(zip(self.fields, given[1:], strict=True)) if fits else None
        if patterns.class_of(pattern) != self.name:
            return None
        if len(pattern.patterns) > len(self.plain.positions):
            return None
        found = dict(zip(self.plain.positions, patterns.parts(pattern), strict=False))
        found |= {keyword.key.value: keyword.pattern for keyword in pattern.kwds}
        return found if set(found) <= set(self.fields) else None

    def is_tag(self, node: Any) -> bool:
        return self.is_tagged and repr(nodes.text_of(node)) == self.name

    def tested(self, test: Any) -> tuple[str, bool] | None:
        """The variable that a test asks about, and whether it holds of this record."""
        match test:
            case cst.UnaryOperation(operator=cst.Not()):
                inner = self.tested(test.expression)
                return (inner[0], not inner[1]) if inner else None
            case cst.Call(
                cst.Name("isinstance"),
                [cst.Arg(cst.Name(name)), cst.Arg(cst.Name(kind))],
            ) if (
                kind == self.name
            ):
                return name, True
            case cst.Comparison(left, [cst.ComparisonTarget(operator, right)]):
                holds = isinstance(operator, (cst.Is, cst.Equal))
                if not holds and not isinstance(operator, (cst.IsNot, cst.NotEqual)):
                    return None
                match left:
                    case cst.Call(cst.Name("type"), [cst.Arg(cst.Name(name))]):
                        return (
                            (name, holds) if nodes.name_of(right) == self.name else None
                        )
                    case cst.Subscript(cst.Name(name)) if index_of(left) == 0:
                        return (name, holds) if self.is_tag(right) else None
        return None

    def selected(self, node: Any) -> str | None:
        """The field that an attribute or a subscript would take from the record."""
        if isinstance(node, cst.Attribute):
            return (
                node.attr.value
                if self.plain and node.attr.value in self.fields
                else None
            )
        index = index_of(node)
        return None if index is None or index >= len(self.slots) else self.slots[index]


def index_of(node: Any) -> int | None:
    match node:
        case cst.Subscript(
            _, [cst.SubscriptElement(cst.Index(cst.Integer() as index))]
        ):
            return index.evaluated_value
    return None


def tag_of(node: Any) -> str | None:
    if not isinstance(node, cst.Tuple) or not node.elements:
        return None
    tag = nodes.text_of(node.elements[0].value)
    plain = all(type(element) is cst.Element for element in node.elements)
    return repr(tag) if tag and plain else None


def records_of(module: cst.Module) -> dict[str, Record]:
    classes = {s.name.value: s for s in module.body if isinstance(s, cst.ClassDef)}
    found = {}
    for name, plain in plain_records(module).items():
        acts = _acts_as_function(plain, classes)
        inherited = (classes.get(b) for b in Record(name, (), plain).bases)
        shown = any("__repr__" in variables.bound(body_of(b)) for b in inherited)
        if acts or not shown:
            found[name] = Record(name, tuple(plain.names), plain, acts)
    sizes: dict[str, set[int]] = {}
    for node in walk(module):
        if tag := tag_of(node):
            sizes.setdefault(tag, set()).add(len(node.elements))
    for tag, (size, *others) in sizes.items():
        if not others:
            found[tag] = Record(tag, tuple(f"{tag}[{n}]" for n in range(1, size)))
    return found


def _acts_as_function(plain: RecordType, classes: dict[str, cst.ClassDef]) -> bool:
    bases = [classes.get(nodes.code(b.value)) for b in getattr(plain.node, "bases", ())]
    inherited = walk([base for base in bases if base])
    texts = (n.value for n in inherited if isinstance(n, cst.FormattedStringText))
    defined = [variables.bound(member) for member in plain.members]
    return (
        plain.has_identity
        and any(text.startswith("<function ") for text in texts)
        and defined in ([{"__call__"}], [{"__name__"}, {"__call__"}])
    )
