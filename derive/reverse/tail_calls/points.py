"""The places that become functions: one function for each shape of state that arrives."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import libcst as cst

from derive.analysis.declarations import Declarations
from derive.reverse.tail_calls.reduction import Reducer
from derive.reverse.tail_calls.residue import Point
from derive.reverse.tail_calls.store import (
    TUPLE,
    Record,
    Store,
    Unknown,
    is_local,
    stem,
)
from derive.reverse.tail_calls.unfoldables import Sources
from derive.reverse.tail_calls.work import Work, described
from derive.syntax import nodes
from derive.syntax.nodes import Expression

_Part = tuple[Expression, Hashable]
"""An atom as the new function sees it, and its shape."""


@dataclass(frozen=True)
class Called:
    """A point that has no body yet, with the work and the store from which to write one."""

    point: Point
    work: Work
    store: Store


@dataclass
class Points:
    reducer: Reducer
    sources: Sources
    unknown: set[str]
    found: dict[Hashable, Called] = field(default_factory=dict)

    def arrive(
        self,
        work: Work,
        live: Iterable[str],
        store: Store,
        helper: cst.FunctionDef | None,
    ) -> cst.Call:
        """A call of the function for this place and shape."""
        arrival = _Arrival(self.reducer, self.unknown, store, helper is None)
        shapes = []
        for name in live:
            atom = store.values.get(name, cst.Name("None"))
            annotation = self.sources.annotations.get(name)
            followed = helper is None or name in self.sources.carried
            part, shape = arrival.part(name, atom, stem(name), annotation, followed)
            arrival.inside.values[name] = part
            shapes.append((name, shape))
        key = (helper, *map(described, work if helper else work[1:]), *shapes)
        name = f"function__{len(self.found)}__"
        point = Point(name, helper, arrival.parameters, arrival.kinds, arrival.tags, [])
        point = self.found.setdefault(key, Called(point, work, arrival.inside)).point
        supply = self.reducer.supply
        for parameter, argument in zip(point.parameters, arrival.arguments):
            if (given := nodes.name_of(argument)) and is_local(given):
                words = [stem(given)] if stem(given) else supply.aliases[given]
                supply.given[parameter].update(words)
        return nodes.call(point.name, *arrival.arguments)


class _Arrival:
    """Takes the atoms of a store apart into a shape, which is known, and arguments."""

    def __init__(
        self, reducer: Reducer, unknown: set[str], store: Store, at_head: bool
    ) -> None:
        self._reducer = reducer
        self._unknown = unknown
        self._store = store
        self._at_head = at_head
        self._seen: dict[str, _Part] = {}
        self.inside = Store(origin=store.origin)
        self.arguments: list[Expression] = []
        self.parameters: dict[str, cst.Annotation | None] = {}
        self.kinds: list[str] = []
        self.tags: list[tuple[str, Expression]] = []

    def part(
        self,
        path: str,
        atom: Expression,
        word: str,
        annotation: cst.Annotation | None,
        followed: bool,
    ) -> _Part:
        reducer, store = self._reducer, self._store
        if (record := store.record(atom)) and path not in self._unknown:
            return self._record(path, record)
        if followed and path not in self._unknown:
            if tag := reducer.declared.tag(atom):
                self.tags.append((word, atom))
                return atom, repr(tag)
            if self._at_head:
                reason = (
                    "the next state is not built here, so it cannot be told which"
                    " function to call"
                )
                raise Unknown({path}, store.refusal(reason))
        self.arguments.append(reducer.built(atom, store))
        parameter = reducer.supply.fresh(word)
        self.parameters[parameter.value] = annotation
        return parameter, None

    def _record(self, path: str, record: Record) -> _Part:
        if record.name in self._seen:
            return self._seen[record.name]
        declared = self._reducer.declared
        kind = declared.records.get(record.kind)
        self.kinds += [record.kind] if kind else []
        params = kind.fields if kind and not kind.initializer else {}
        fields, shapes = {}, []
        for name, value in record.fields.items():
            note = params[name].annotation if name in params else None
            inner = f"{path}.{record.kind}.{name}"
            word = "" if record.kind == TUPLE else name
            followed = note is None or _may_be_tag(note, declared)
            fields[name], shape = self.part(inner, value, word, note, followed)
            shapes.append((name, shape))
        made = self._reducer.new_record(record.kind, fields, self.inside)
        self._seen[record.name] = made, ("the same as", path)
        return made, (record.kind, *shapes)


def _may_be_tag(note: cst.Annotation, declared: Declarations) -> bool:
    """Whether a constant in a field of this type may say what kind of state it is."""
    written = nodes.code(note.annotation)
    is_enumeration = written in declared.classes and written not in declared.records
    return is_enumeration or written.startswith(("str", "bool", "int", "Literal"))
