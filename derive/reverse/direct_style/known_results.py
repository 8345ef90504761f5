"""A function that always returns one kind of record needs no `match` on its result."""

from __future__ import annotations

from collections.abc import Mapping

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.classes import RecordType
from derive.reverse.provisional import Provisional
from derive.rewriting.tails import returns_in
from derive.rewriting.vocabulary import snake
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import rewrite_each


def with_results_unpacked(
    body: Block, records: Mapping[str, RecordType], names: Provisional
) -> Block:
    functions = _returning_functions(body)
    always = {name: _always_returning(functions, name) for name in records}

    def unpacked(line: Statement) -> Block | None:
        if not isinstance(line, cst.Match):
            return None
        case = line.cases[0]
        kind = patterns.class_of(case.pattern) or ""
        if nodes.callee(line.subject) not in always.get(kind, ()) or case.guard:
            return None
        if not (targets := _targets(case.pattern, records[kind])):
            return None
        opening: Block = [nodes.unpack(targets, line.subject)]
        if not records[kind].is_tuple:
            name = names.new(f"{snake(kind)}_value")
            fields = nodes.tuple_of(
                nodes.attribute(name, f) for f in records[kind].names
            )
            opening = [
                nodes.assign(name, line.subject),
                nodes.unpack(targets, nodes.bare(fields)),
            ]
        opening = comments.above_first(opening, comments.remarks(case))
        return [*comments.in_place_of(line, opening), *body_of(case)]

    def leave(_: cst.CSTNode, block: cst.IndentedBlock) -> cst.IndentedBlock:
        lines = [s for s in block.body if isinstance(s, Statement)]
        for index, line in enumerate(lines):
            if new := unpacked(line):
                lines[index : index + 1] = new
                return block.with_changes(body=control.reachable(lines))
        return block

    return rewrite_each(body, cst.IndentedBlock, leave)


def _returning_functions(body: Block) -> dict[str, cst.FunctionDef]:
    """Those that give only what their `return` statements do, and that nothing hides."""
    functions = {
        n: f for n, f in nodes.functions_among(body).items() if not f.decorators
    }
    hidden = {n for f in functions.values() for n in variables.local_variables(f)}
    return {
        name: function
        for name, function in functions.items()
        if name not in hidden and not control.falls_through(body_of(function))
    }


def _always_returning(
    functions: Mapping[str, cst.FunctionDef], record: str
) -> set[str]:
    found = set(functions)
    while others := {
        name
        for name in found
        for result in returns_in(body_of(functions[name]))
        if nodes.callee(result) not in {record, *found}
    }:
        found -= others
    return found


def _targets(pattern: cst.MatchPattern, record: RecordType) -> list[str]:
    """The variables, if the pattern captures each of several fields, in their order."""
    if not isinstance(pattern, cst.MatchClass) or pattern.kwds:
        return []
    found = list(filter(None, patterns.captures(pattern)))
    whole = len(found) == len(pattern.patterns) == len(record.names) > 1
    return found if whole and list(record.positions) == record.names else []
