"""The type of a continuation, which was a type of frames and is now a type of functions."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.output.linking import with_import
from derive.reverse.refunctionalization.blocks import fresh
from derive.reverse.refunctionalization.constructions import Machine
from derive.syntax import comments, nodes
from derive.syntax.walk import rewrite, walk

_FUNCTION = "Callable[[Any], Any]"


def retyped(
    module: cst.Module, machine: Machine, slots: dict[str, int], frames: set[str]
) -> cst.Module:
    """`frames` are the classes of frames."""
    data, body = machine.data, nodes.top_level(module)
    notes: list[Any] = []
    for statement in body:
        name = getattr(getattr(statement, "name", None), "value", "")
        if isinstance(statement, cst.FunctionDef) and name in slots:
            notes.append(statement.params.params[slots[name]].annotation)
        elif isinstance(statement, cst.ClassDef) and name in machine.holders:
            record = data.records[name]
            notes.append(record.annotations.get(record.fields[machine.holders[name]]))
    notes = [
        n for n in notes if n and nodes.code(n.annotation) not in ("Any", "object")
    ]
    if not notes:
        return module
    written = nodes.code(notes[0].annotation).strip("\"'")
    kept = {id(note.annotation) for note in notes}
    elsewhere = {
        nodes.code(node.annotation).strip("\"'")
        for s in body
        if getattr(getattr(s, "name", None), "value", None) not in frames
        for node in walk(s)
        if isinstance(node, cst.Annotation) and id(node.annotation) not in kept
    }
    old = [
        s
        for s in body
        if written in data.constants
        and written not in elsewhere
        and nodes.name_of(_target(s)) == written
    ]
    name = written if old else fresh("Continuation", data.globals - frames)
    alias = nodes.statement(f"{name} = {_FUNCTION}")
    first = next(s for s in body if s in old or any(id(n) in kept for n in walk(s)))
    result = []
    for statement in body:
        if statement is first:
            result.append(
                comments.with_origin(alias, comments.origin(statement)).with_changes(
                    leading_lines=[cst.EmptyLine()]
                )
            )
        if statement not in old:
            result.append(
                rewrite(
                    statement,
                    lambda old, new: cst.Name(name) if id(old) in kept else new,
                )
            )
    for source, imported in (("collections.abc", "Callable"), ("typing", "Any")):
        if imported not in data.globals:
            result = with_import(result, source, [imported])
    return module.with_changes(body=result)


def _target(statement: Any) -> Any:
    return nodes.sides(statement)[0] or getattr(nodes.small(statement), "target", None)
