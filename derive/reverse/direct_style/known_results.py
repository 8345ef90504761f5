"""A function that always returns one kind of record needs no `match` on its result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.classes import RecordType
from derive.reverse.provisional import Provisional
from derive.rewriting.tails import returns_in
from derive.rewriting.vocabulary import snake
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import rewrite


def with_results_unpacked(
    body: Block, records: Mapping[str, RecordType], names: Provisional
) -> Block:
    always = {name: _always_returning(body, name) for name in records}

    def leave(_: Any, block: Any) -> Any:
        lines = block.body if isinstance(block, cst.IndentedBlock) else ()
        for index, line in enumerate(lines):
            if not isinstance(line, cst.Match):
                continue
            case = line.cases[0]
            kind = patterns.class_of(case.pattern) or ""
            if nodes.callee(line.subject) not in always.get(kind, ()) or case.guard:
                continue
            if opening := _unpacking(line.subject, case.pattern, records[kind], names):
                opening[0] = comments.above(opening[0], comments.remarks(case))
                new = [*comments.in_place_of(line, opening), *body_of(case)]
                new = control.reachable([*lines[:index], *new, *lines[index + 1 :]])
                return block.with_changes(body=new)
        return block

    return rewrite(body, leave)


def _always_returning(body: Block, record: str) -> set[str]:
    functions = {
        line.name.value: line
        for line in body
        if isinstance(line, cst.FunctionDef) and not line.decorators
    }
    hidden = {n for f in functions.values() for n in variables.local_variables(f)}
    found = {
        name
        for name, function in functions.items()
        if name not in hidden and not control.falls_through(body_of(function))
    }
    while others := {
        name
        for name in found
        for result in returns_in(body_of(functions[name]))
        if nodes.callee(result) not in {record, *found}
    }:
        found -= others
    return found


def _unpacking(
    value: Any, pattern: Any, record: RecordType, names: Provisional
) -> Block | None:
    parts = patterns.parts(pattern)
    whole = list(record.positions) == record.names and len(parts) == len(record.names)
    if (
        not whole
        or pattern.kwds
        or len(parts) < 2
        or not all(map(patterns.captured, parts))
    ):
        return None
    targets = [nodes.code(part.name) for part in parts]
    if record.is_tuple:
        return [nodes.unpack(targets, value)]
    name = names.new(f"{snake(nodes.code(pattern.cls))}_value")
    fields = nodes.tuple_of(nodes.attribute(name, field) for field in record.names)
    return [nodes.assign(name, value), nodes.unpack(targets, nodes.bare(fields))]
