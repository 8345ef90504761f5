"""The type of a continuation, which was a type of frames and is now a type of functions."""

from __future__ import annotations

from collections.abc import Iterable

import libcst as cst

from derive.output.linking import with_import
from derive.reverse.refunctionalization.blocks import fresh
from derive.reverse.refunctionalization.constructions import Machine
from derive.reverse.refunctionalization.data import annotation
from derive.reverse.refunctionalization.defunctionalized import Kind, Slots
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.walk import find, replace, walk

_FUNCTION = "Callable[[Any], Any]"


def retyped(
    module: cst.Module, machine: Machine, slots: Slots, kinds: Iterable[Kind]
) -> cst.Module:
    data, body = machine.data, nodes.top_level(module)
    notes = [n.annotation for s in body if (n := _annotation(s, machine, slots))]
    notes = [note for note in notes if nodes.code(note) not in ("Any", "object")]
    if not notes:
        return module
    frames = {
        nodes.callee(node)
        for kind in kinds
        for node in (kind.first.template, None if kind.is_whole else kind.first.top)
    } - {None}
    elsewhere = {
        _unquoted(node.annotation)
        for node in find([s for s in body if _defined(s) not in frames], cst.Annotation)
        if node.annotation not in notes
    }
    written = _unquoted(notes[0])
    is_spare = written in data.constants and written not in elsewhere
    old = [s for s in body if is_spare and _assigned(s) == written]
    name = written if old else fresh("Continuation", data.globals - frames)
    first = next(s for s in body if s in old or any(n in notes for n in walk(s)))
    result: Block = []
    for statement in body:
        if statement is first:
            alias = nodes.statement(f"{name} = {_FUNCTION}")
            result.append(comments.above(alias, [cst.EmptyLine()]))
        if statement not in old:
            result.append(replace(statement, {id(n): cst.Name(name) for n in notes}))
    for source, imported in (("collections.abc", "Callable"), ("typing", "Any")):
        if imported not in data.globals:
            result = with_import(result, source, [imported])
    return module.with_changes(body=result)


def _annotation(
    statement: Statement, machine: Machine, slots: Slots
) -> cst.Annotation | None:
    """That of the continuation which a function takes, or a class stores."""
    name = _defined(statement) or ""
    if isinstance(statement, cst.FunctionDef) and name in slots:
        return statement.params.params[slots[name]].annotation
    if isinstance(statement, cst.ClassDef) and name in machine.holders:
        return annotation(machine.data.records[name], machine.holding(name))
    return None


def _unquoted(annotation: Expression) -> str:
    return nodes.code(annotation).strip("\"'")


def _defined(statement: Statement) -> str | None:
    if isinstance(statement, (cst.FunctionDef, cst.ClassDef)):
        return statement.name.value
    return None


def _assigned(statement: Statement) -> str | None:
    if isinstance(line := nodes.small(statement), cst.AnnAssign):
        return nodes.name_of(line.target)
    return nodes.name_of(nodes.sides(statement)[0])
