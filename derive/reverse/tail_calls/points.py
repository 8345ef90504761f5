"""The places that become functions: one function for each shape of state that arrives."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import libcst as cst

from derive.reverse.tail_calls.evaluation import Evaluator
from derive.reverse.tail_calls.store import TUPLE, Store, Unknown, is_local, stem
from derive.reverse.tail_calls.unfoldables import Sources, Work, describe
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression


@dataclass
class Point:
    name: str
    """It stands in for the function's name until `assembly` chooses one."""
    work: Work
    store: Store
    helper: cst.FunctionDef | None
    """The function that begins here; None at the head of the loop."""
    parameters: dict[str, cst.Annotation | None] = field(default_factory=dict)
    kinds: list[str] = field(default_factory=list)
    tags: list[tuple[str, Expression]] = field(default_factory=list)
    """The classes and the constants that set this function apart from the others."""
    body: Block = field(default_factory=list)


class Points:
    def __init__(
        self, evaluator: Evaluator, sources: Sources, unknown: set[str]
    ) -> None:
        self._evaluator = evaluator
        self._sources = sources
        self._unknown = unknown
        self.found: dict[Any, Point] = {}

    def arrive(
        self, work: Work, live: Iterable[str], store: Store, helper: Any = None
    ) -> tuple[Point, list[Expression]]:
        """The function for this place and shape, and the arguments that it is to be given."""
        arrival = _Arrival(self._evaluator, self._unknown, store, helper is None)
        point = arrival.point = Point("", work, Store(origin=store.origin), helper)
        shapes = []
        for name in live:
            atom = store.values.get(name, cst.Name("None"))
            annotation = self._sources.annotations.get(name)
            followed = helper is None or name in self._sources.carried
            part, shape = arrival.part(name, atom, stem(name), annotation, followed)
            point.store.values[name] = part
            shapes.append((name, shape))
        key = (id(helper), describe(work[1:] if helper is None else work), *shapes)
        point.name = f"function__{len(self.found)}__"
        point = self.found.setdefault(key, point)
        supply = self._evaluator.supply
        for parameter, given in zip(
            point.parameters, map(nodes.name_of, arrival.arguments)
        ):
            if given and is_local(given):
                words = [stem(given)] if stem(given) else supply.aliases[given]
                supply.given[parameter].update(words)
        return point, arrival.arguments


class _Arrival:
    """Takes the atoms of a store apart into a shape, which is known, and arguments."""

    point: Point

    def __init__(
        self, evaluator: Evaluator, unknown: set[str], store: Store, at_head: bool
    ) -> None:
        self._evaluator = evaluator
        self._unknown = unknown
        self._store = store
        self._at_head = at_head
        self._seen: dict[str, tuple[Expression, Any]] = {}
        self.arguments: list[Expression] = []

    def part(
        self, path: str, atom: Any, word: str, annotation: Any, followed: bool
    ) -> tuple[Expression, Any]:
        """The atom as the function sees it, and its shape."""
        evaluator, store = self._evaluator, self._store
        if store.record(atom) and path not in self._unknown:
            return self._record(path, atom)
        if followed and path not in self._unknown:
            if tag := evaluator.catalogue.tag(atom):
                self.point.tags.append((word, atom))
                return atom, repr(tag)
            if self._at_head:
                reason = (
                    "the next state is not built here, so it cannot be told which"
                    " function to call"
                )
                raise Unknown({path}, store.refusal(reason))
        self.arguments.append(evaluator.built(atom, store))
        parameter = evaluator.supply.fresh(word)
        self.point.parameters[parameter.value] = annotation
        return parameter, None

    def _record(self, path: str, atom: cst.Name) -> tuple[Expression, Any]:
        if atom.value in self._seen:
            return self._seen[atom.value]
        record = self._store.records[atom.value]
        kind = self._evaluator.catalogue.kinds.get(record.kind)
        self.point.kinds += [record.kind] if kind else []
        fields, shapes = {}, []
        for name, value in record.fields.items():
            declared = kind.fields.get(name) if kind else None
            fields[name], shape = self.part(
                field_path(path, record.kind, name),
                value,
                "" if record.kind == TUPLE else name,
                declared and declared.annotation,
                may_be_tag(record.kind, name, self._evaluator),
            )
            shapes.append((name, shape))
        made = self._evaluator.new_record(record.kind, fields, self.point.store)
        self._seen[atom.value] = made, ("the same as", path)
        return made, (record.kind, *shapes)


def field_path(path: str, kind: str, name: str) -> str:
    return f"{path}.{kind}.{name}"


def may_be_tag(kind: str, name: str, evaluator: Evaluator) -> bool:
    """Whether a constant in this field may say what kind of state it is."""
    if kind == TUPLE:
        return True
    declared = evaluator.catalogue.kinds[kind].fields.get(name)
    if declared is None or declared.annotation is None:
        return True
    written = nodes.code(declared.annotation.annotation)
    is_enumeration = (
        written in evaluator.catalogue.classes.keys() - evaluator.catalogue.kinds.keys()
    )
    return is_enumeration or written.startswith(("str", "bool", "int", "Literal"))
