"""A `match` inside a rule that has one way to go on becomes a "where (t, e) = ...".

That is what is left of the apply function of a closed space with a single record. The
check moves to a function of its own, so anything else is still refused as it was.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.rewriting import vocabulary
from derive.rewriting.names import Names
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, body_of


class SideConditions:
    """`records` are the generated closures, with their fields. `shared` are declared `global`."""

    def __init__(
        self, records: Mapping[str, list[str]], shared: Collection[str], names: Names
    ) -> None:
        self._records = records
        self._shared = shared
        self._names = names
        self.functions: list[cst.FunctionDef] = []

    def simplify(self, rule: cst.MatchCase) -> cst.MatchCase:
        *before, match = body_of(rule)
        if not self._has_one_way(match):
            return rule
        taken, _ = match.cases
        subject, body = match.subject, body_of(taken)
        name, place = subject.value, match
        target, source = before and nodes.sides(before[-1])
        needed = {*variables.mentioned([*before[:-1], *body]), *self._shared}
        if nodes.name_of(target) == name and name not in needed:
            subject, place = source, before.pop()
            place = comments.above(place, comments.remarks(match))
        call = nodes.call(self._opener(match), subject)
        where = comments.in_place_of(place, [nodes.unpack(_fields(taken), call)])
        return nodes.with_body(rule, [*before, *where, *body])

    def _has_one_way(self, match: Any) -> bool:
        if type(match) is not cst.Match or len(match.cases) != 2:
            return False
        taken, refused = match.cases
        name = nodes.name_of(match.subject)
        (first, *_), given = body_of(refused), {name, self._names["type"]}
        return (
            name is not None
            and patterns.class_of(taken.pattern) in self._records
            and not taken.guard
            and len(_fields(taken)) == len(patterns.parts(taken.pattern)) > 0
            and patterns.is_exhaustive(match)
            and isinstance(nodes.small(first), cst.Raise)
            and variables.mentioned(first) == given | {self._names["TypeError"]}
        )

    def _opener(self, match: Any) -> str:
        """Define the function that gives the fields of the record."""
        names, (taken, refused) = self._names, match.cases
        record = patterns.class_of(taken.pattern) or ""
        name = names.fresh(vocabulary.join("open", vocabulary.snake(record)))
        fields = self._records[record]
        parts = nodes.tuple_of(fields)
        result = nodes.line(cst.Return(nodes.bare(parts) if fields[1:] else parts))
        taken = patterns.case(patterns.instance(record, fields), [result])
        body: Block = [patterns.match(match.subject, [taken, refused])]
        self.functions.append(nodes.define(name, [match.subject.value], body))
        return name


def _fields(case: Any) -> list[str]:
    return list(filter(None, map(patterns.captured, patterns.parts(case.pattern))))
