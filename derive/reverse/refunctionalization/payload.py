"""What the apply function is given besides the continuation, as the one value of a closure."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import blocks
from derive.reverse.refunctionalization.constructions import RESUME
from derive.reverse.refunctionalization.data import Data
from derive.reverse.refusal import Irreversible
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression


@dataclass
class Apply:
    source: cst.FunctionDef
    """The function that looked at the continuation."""
    name: str
    """Its name if it did nothing else, or else `RESUME`."""
    k: str
    variables: list[str]
    declared: set[str]
    """Its `global` names."""
    record: str | None = None
    """A class of the author's that holds just these variables, in place of a tuple."""
    fields: tuple[str, ...] = ()
    is_matched: bool = False
    """Whether one rule alone opens that record, and so reads well as a case for it."""
    rebound: set[str] = field(default_factory=set)
    """What is assigned between the rules that were gathered."""
    added: dict[str, int] = field(default_factory=dict)
    """The new functions that take a continuation, and where."""

    @property
    def result(self) -> cst.Annotation | None:
        return self.source.returns

    def follow(self, answer: Expression, data: Data) -> None:
        """Bundle the variables as the machine does in its answer, if it bundles them all."""
        names = [nodes.name_of(part) or "" for part in data.parts(answer) or ()]
        if self.name != RESUME or sorted(names) != sorted(self.variables):
            return
        record = data.records.get(nodes.callee(answer) or "")
        if isinstance(answer, cst.Tuple):
            self.variables = names
        elif record and record.positional == record.fields and len(names) > 1:
            self.variables, self.record, self.fields = (
                names,
                nodes.callee(answer),
                record.fields,
            )

    def parameter(self, name: str, original: str | None = None) -> cst.Param:
        if original is None and len(self.variables) == 1:
            original = self.variables[0]
        notes = {p.name.value: p.annotation for p in nodes.parameters(self.source)}
        return cst.Param(cst.Name(name), notes.get(original or ""))

    def values(self, call: cst.Call, given: list[Expression]) -> list[Expression]:
        if len(given) != len(self.variables) or not nodes.is_positional(call):
            raise Irreversible(
                f"`{self.name}` must be given each of its arguments, by position", call
            )
        return given

    def packed(self, call: cst.Call, given: list[Expression]) -> Expression:
        return self._bundle(self.values(call, given))

    def _bundle(self, values: list[Any]) -> Expression:
        if self.record:
            return nodes.call(self.record, *values)
        if len(values) > 1:
            return nodes.tuple_of(values)
        return nodes.value(values[0] if values else "None")

    def projected(self, name: str) -> list[Expression]:
        if self.record:
            return [nodes.attribute(name, field) for field in self.fields]
        count = len(self.variables)
        return [
            nodes.expression(name if count == 1 else f"{name}[{n}]")
            for n in range(count)
        ]

    def received(self, rule: Block) -> tuple[str, Block]:
        """A parameter for a closure, and the rule with that taken apart."""
        if len(self.variables) == 1:
            return self.variables[0], rule
        needed = blocks.live(rule)
        if not needed.intersection(self.variables):
            return blocks.fresh("_", needed), rule
        name = blocks.fresh(
            "value" if self.record else "result",
            variables.mentioned(rule) | set(self.variables),
        )
        answer = nodes.returned(rule[0])
        bundle: Any = self._bundle(self.variables)
        if answer is not None and nodes.code(nodes.bare(answer)) == nodes.code(
            nodes.bare(bundle)
        ):
            return name, comments.in_place_of(rule[0], [nodes.returns(name)])
        names = [v if v in needed or "_" in needed else "_" for v in self.variables]
        line = comments.origin(rule[0])
        if not self.record:
            return name, [comments.with_origin(nodes.unpack(names, name), line), *rule]
        if not self.is_matched:
            pairs = [
                p for p in zip(names, self.projected(name), strict=True) if p[0] != "_"
            ]
            return name, [
                *(comments.with_origin(nodes.assign(*p), line) for p in pairs),
                *rule,
            ]
        parts = [patterns.capture(None if n == "_" else n) for n in names]
        case = comments.with_origin(
            patterns.case(patterns.instance(self.record, parts), rule), line
        )
        return name, [comments.with_origin(patterns.match(name, [case]), line)]
