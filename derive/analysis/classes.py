"""The one description of a record: a class or a named tuple, with its fields in order.

`record_type` says what a definition declares, and judges little. How much of that may be
relied on is for the reader to say: `plain_classes` serves the way there, which must be right
for any program, and `plain_records` and `declarations` serve the way back.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import libcst as cst

from derive.analysis import variables
from derive.syntax import nodes
from derive.syntax.nodes import Expression, Statement, body_of, last_name

NOT_FIELDS = ("ClassVar", "InitVar", "KW_ONLY")
"""Annotations that `dataclass` acts on."""
CONSTRUCTING = frozenset({"__new__", "__post_init__", "__setattr__"})
"""The methods, besides `__init__`, that run when an instance is made."""
WATCHING = frozenset({"__del__", "__getattr__", "__getattribute__"})
"""The methods that notice when a field is read, or an instance is dropped."""


@dataclass(frozen=True)
class RecordType:
    node: Statement
    """The `class` statement, or the line that calls `namedtuple`."""
    ancestors: tuple[str, ...]
    """The class itself comes first."""
    fields: Mapping[str, cst.Param]
    """For each attribute, the parameter of the constructor that is stored in it."""
    positions: tuple[str, ...]
    """The fields that a pattern can take by position."""
    is_tuple: bool = False
    immutable: bool = False
    bases: tuple[str, ...] = ()
    """The last name of each; none for a named tuple."""
    has_identity: bool = False
    """Whether the class is given no `__eq__` that compares fields."""
    initializer: cst.FunctionDef | None = None
    """An `__init__` that does not just store each parameter under its own name.
    If it stores them under other names, `fields` says which; otherwise that is empty."""
    options: frozenset[str] = frozenset()
    """The arguments of `dataclass`, as they are written."""
    defines: frozenset[str] = frozenset()
    """What the class itself binds, other than by declaring a field."""
    members: tuple[Statement, ...] = ()
    """The statements of the class that do more than declare it."""

    @property
    def names(self) -> list[str]:
        return list(self.fields)

    @property
    def annotations(self) -> list[cst.Annotation]:
        """Those of a dataclass or a `NamedTuple`, which has one for each field."""
        return [param.annotation for param in self.fields.values() if param.annotation]

    @property
    def has_constant_defaults(self) -> bool:
        """Any other default could be a descriptor, or a `field(...)`."""
        defaults = (param.default for param in self.fields.values() if param.default)
        return all(map(nodes.is_constant, defaults))

    @property
    def is_positional(self) -> bool:
        """Whether `dataclass` is left to write its usual constructor and positions."""
        unusual = ("init", "kw_only", "match_args")
        return not any(option.startswith(unusual) for option in self.options)


def record_type(node: Statement, parent: RecordType | None = None) -> RecordType | None:
    """What a statement declares. Of its bases, only the given `parent` is looked at."""
    if not isinstance(node, cst.ClassDef):
        return _named_tuple(node)
    decorators = [
        d.decorator for d in node.decorators if last_name(d.decorator) != "final"
    ]
    if list(map(last_name, decorators)) not in ([], ["dataclass"]):
        return None
    if any(last_name(keyword.value) != "ABCMeta" for keyword in node.keywords):
        return None
    parent = parent or RecordType(node, (), {}, ())
    is_tuple = "NamedTuple" in base_names(node)
    is_declared = is_tuple or bool(decorators)
    declared: dict[str, cst.Param] = {}
    others = []
    for line in nodes.split_docstring(body_of(node))[1]:
        match nodes.small(line):
            case cst.AnnAssign(cst.Name() as name, note, default) if is_declared:
                if (written := last_name(note.annotation)) == "ClassVar":
                    others.append(line)
                elif written in NOT_FIELDS:
                    return None
                else:
                    declared[name.value] = cst.Param(name, note, default=default)
            case cst.Pass():
                pass
            case _:
                others.append(line)
    defined = {name: line for line in others for name in variables.bound(line)}
    fields, positions = parent.fields, parent.positions
    initializer = parent.initializer
    if method := defined.get("__init__"):
        if not isinstance(method, cst.FunctionDef):
            return None
        fields = _stored_parameters(method)
        is_plain = fields and list(fields) == nodes.parameter_names(method)[1:]
        initializer = None if is_plain else method
    elif is_declared:
        fields = {**fields, **declared}
        positions, initializer = tuple(fields), None
    if "__match_args__" in defined:
        positions = _words(nodes.assigned(defined["__match_args__"])) or ()
    calls = (d for d in decorators if isinstance(d, cst.Call))
    options = {nodes.code(a).strip(", ") for call in calls for a in call.args}
    is_bare_tuple = is_tuple and not decorators
    declaring = ({"__init__"}, {"__match_args__"}, {"__slots__"})
    return RecordType(
        node,
        (node.name.value, *parent.ancestors),
        fields,
        positions,
        is_tuple=is_tuple or parent.is_tuple,
        immutable=is_bare_tuple or "frozen=True" in options,
        bases=() if is_bare_tuple else base_names(node),
        has_identity=not is_declared
        or "eq=False" in {o.replace(" ", "") for o in options},
        initializer=initializer,
        options=frozenset(options),
        defines=frozenset(defined),
        members=tuple(s for s in others if variables.bound(s) not in declaring),
    )


def base_names(node: Statement) -> tuple[str, ...]:
    bases = node.bases if isinstance(node, cst.ClassDef) else ()
    return tuple(last_name(base.value) for base in bases)


def _words(node: Expression | None) -> tuple[str, ...] | None:
    """The names in `"a b"`, `"a, b"` or `("a", "b")`."""
    if isinstance(node, (cst.Tuple, cst.List)):
        words = [nodes.text_of(element.value) or "" for element in node.elements]
    elif (text := nodes.text_of(node)) is not None:
        words = text.replace(",", " ").split()
    else:
        return None
    return tuple(words) if all(word.isidentifier() for word in words) else None


def _named_tuple(line: Statement) -> RecordType | None:
    match nodes.assigned(line), sorted(variables.bound(line)):
        case cst.Call(args=[_, given]) as call, [name] if (
            last_name(call) == "namedtuple"
        ):
            if (words := _words(given.value)) is not None:
                fields = {word: cst.Param(cst.Name(word)) for word in words}
                return RecordType(
                    line, (name,), fields, words, is_tuple=True, immutable=True
                )
    return None


def _stored_parameters(method: cst.FunctionDef) -> dict[str, cst.Param]:
    """The fields, if an `__init__` only copies each parameter to an attribute of its own."""
    params = nodes.parameters(method)
    if method.decorators or not params or len(params) != len(method.params.params):
        return {}
    stored = []
    for line in nodes.split_docstring(body_of(method))[1]:
        if not (sides := nodes.assignment(line)):
            return {}
        for pair in nodes.paired(*sides):
            match pair:
                case cst.Attribute(cst.Name(owner), cst.Name(name)), cst.Name(
                    source
                ) if (owner == params[0].name.value):
                    stored.append((source, name))
                case _:
                    return {}
    places = dict(stored)
    if sorted(source for source, _ in stored) != sorted(
        p.name.value for p in params[1:]
    ):
        return {}
    fields = {places[param.name.value]: param for param in params[1:]}
    return fields if len(fields) == len(stored) else {}


# The way there


def plain_classes(module: cst.Module) -> dict[str, RecordType]:
    """The dataclasses and named tuples that are proved only to store their arguments.

    Their `fields` are their own: nothing is known of what their `bases` add.
    """
    if any(map(_imitates_library, module.body)):
        return {}
    classes = [node for node in module.body if isinstance(node, cst.ClassDef)]
    counts = Counter(node.name.value for node in classes)
    return {
        node.name.value: plain
        for node in classes
        if counts[node.name.value] == 1 and (plain := _proved(node))
    }


def _imitates_library(statement: Statement) -> bool:
    """Whether it binds something that only looks like `dataclass` or `NamedTuple`."""
    bound = {nodes.name_of(nodes.sides(statement)[0])}
    match nodes.small(statement) or statement:
        case cst.FunctionDef(name=name) | cst.ClassDef(name=name):
            bound = {name.value}
        case cst.ImportFrom(module=source) | cst.LazyImportFrom(module=source):
            if nodes.dotted(source) not in (None, "dataclasses", "typing"):
                bound = {*variables.bound(statement)}
    return not bound.isdisjoint({"dataclass", "NamedTuple"})


def _proved(node: cst.ClassDef) -> RecordType | None:
    decorators = [d.decorator for d in node.decorators]
    marks = [nodes.dotted(d.func if type(d) is cst.Call else d) for d in decorators]
    is_tuple = base_names(node) == ("NamedTuple",) and not marks
    if not is_tuple and marks not in (["dataclass"], ["dataclasses.dataclass"]):
        return None
    record = record_type(node)
    if not record or node.keywords or not record.is_positional:
        return None
    meddling = {*CONSTRUCTING, *WATCHING, "__init__", "__match_args__", *record.fields}
    if record.defines & meddling or not record.has_constant_defaults:
        return None
    for line in map(nodes.small, body_of(node)):
        if isinstance(line, cst.AnnAssign) and nodes.name_of(line.target):
            if any(
                word in nodes.code(line.annotation.annotation) for word in NOT_FIELDS
            ):
                return None
    return record


# The way back


def plain_records(module: cst.Module) -> dict[str, RecordType]:
    """The records that inherit no behaviour, and whose constructor only stores."""
    bindings = Counter(name for line in module.body for name in variables.bound(line))
    empty = {
        node.name.value
        for node in module.body
        if isinstance(node, cst.ClassDef) and not node.bases and not node.keywords
        if variables.bound(body_of(node)) <= {"__slots__", "__name__", "__repr__"}
    }

    def is_plain(record: RecordType) -> bool:
        node = record.node
        if isinstance(node, cst.ClassDef):
            bases = {nodes.name_of(base.value) for base in node.bases}
            if node.keywords or not (
                bases <= empty or base_names(node) == ("NamedTuple",)
            ):
                return False
            if node.decorators and "__init__" in record.defines:
                return False
        runs_code = record.initializer or record.defines & CONSTRUCTING
        return not runs_code and record.has_constant_defaults

    records = filter(is_plain, filter(None, map(record_type, module.body)))
    return {r.ancestors[0]: r for r in records if bindings[r.ancestors[0]] == 1}
