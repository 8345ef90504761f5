"""The rules that are not written where their frame is built, but as functions of their own."""

from __future__ import annotations

from collections.abc import Callable

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import closure_names, inspection, payload
from derive.reverse.refunctionalization.blocks import fresh, inner_names
from derive.reverse.refunctionalization.constructions import Machine
from derive.reverse.refunctionalization.defunctionalized import (
    HELD,
    REST,
    Apply,
    Fields,
    Frame,
    Kind,
    Payload,
)
from derive.rewriting.substitution import declaring, substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression
from derive.syntax.walk import walk


class RuleFunctions:
    """`close` puts closures in a body, given its parameters, continuations and outer variables."""

    def __init__(
        self,
        machine: Machine,
        kinds: dict[str, Kind],
        apply: Apply,
        values: Payload,
        taken: set[str],
        close: Callable[[Block, list[str], set[str], set[str]], Block],
    ) -> None:
        self.machine, self.data, self.kinds = machine, machine.data, kinds
        self.apply, self.payload, self.taken = apply, values, taken
        self._close = close
        self._named: dict[str, str] = {}
        self.functions: list[cst.FunctionDef] = []
        self.slots = dict(machine.slots)
        """Those of the machine's functions, and of the new ones that take a continuation."""

    def parameter(self, name: str, original: str) -> cst.Param:
        """It is annotated as one of the apply function's was."""
        notes = {
            p.name.value: p.annotation for p in nodes.parameters(self.apply.source)
        }
        return cst.Param(cst.Name(name), notes.get(original))

    def is_slight(self, kind: Kind) -> bool:
        """Whether a rule is too small to be worth a name."""
        if len(kind.rule) != 1 or nodes.returned(kind.rule[0]) is None:
            return False
        given = inspection.handed_on(kind.rule, self.machine, {REST})
        return (
            all(nodes.name_of(node) == REST for node in given)
            and len(list(walk(kind.rule))) < 24
        )

    def resumed(
        self, frame: Frame, given: Fields, values: list[Expression]
    ) -> Expression:
        """A frame that is resumed as soon as it is built."""
        rule = self.kinds[frame.kind].rule
        if len(rule) == 1 == len(values) and not given:
            if nodes.name_of(nodes.returned(rule[0])) == self.payload.variables[0]:
                return values[0]
        return self.called(frame, given, values)

    def called(
        self, frame: Frame, given: Fields, values: list[Expression]
    ) -> Expression:
        """A call of the function for a frame's rule, which is defined when first wanted."""
        kind = self.kinds[frame.kind]
        used = variables.read(kind.rule)
        holes = [
            hole for hole in kind.fields(kind.first) if hole in used and hole != REST
        ]
        last = [REST] if REST in used or kind.first.is_linked else []
        if frame.kind not in self._named:
            name = self._named[frame.kind] = fresh(
                closure_names.of_rule(frame, self.data), self.taken
            )
            self.taken.add(name)
            self._define(name, kind, holes, last)
        return nodes.call(
            self._named[frame.kind],
            *(given[h] for h in holes),
            *values,
            *(given[h] for h in last),
        )

    def _define(self, name: str, kind: Kind, holes: list[str], last: list[str]) -> None:
        taken = variables.mentioned(kind.rule) | inner_names(kind.rule)
        taken.update(self.payload.variables)
        names, fields = {}, kind.fields(kind.first)
        for hole in holes + last:
            wish = self.apply.k
            if hole != REST:
                wish = closure_names.of_field(kind, hole, fields[hole])
            names[hole] = fresh(wish, taken)
            taken.add(names[hole])
        params = [cst.Param(cst.Name(names[h]), kind.annotations.get(h)) for h in holes]
        params += [self.parameter(value, value) for value in self.payload.variables]
        params += [self.parameter(names[hole], self.apply.k) for hole in last]
        rule = substitute(declaring("global", self.apply.declared, kind.rule), names)
        held = {names[h] for h in names if h == REST or h.startswith(HELD)}
        body = self._close(rule, [p.name.value for p in params], held, set())
        function = nodes.define(
            name,
            params,
            body or [nodes.statement("return None")],
            self.apply.source.returns,
        )
        self.functions.append(comments.with_origin(function, origin_of(rule)))
        if last:
            self.slots[name] = len(params) - 1

    def expression(self, node: Expression, held: set[str]) -> Expression:
        """A closure as one expression, which evaluates the fields at once."""
        frame = self.machine.frame(node, held)
        if frame is None:
            return node
        kind = self.kinds[frame.kind]
        fields = kind.fields(frame)
        if (
            not fields
            and self.is_slight(kind)
            and not inspection.handed_on(kind.rule, self.machine, set())
        ):
            param, rule = payload.received(self.payload, kind.rule)
            if len(rule) == 1 and nodes.name_of(nodes.returned(rule[0])) == param:
                return nodes.expression(f"lambda {param}: {param}")
        names = {hole: f"field{n}" for n, hole in enumerate(fields)}
        given: Fields = {hole: cst.Name(name) for hole, name in names.items()}
        call = self.called(frame, given, payload.projected(self.payload, "result"))
        closure = nodes.expression("lambda result: {}", call)
        if not fields:
            return closure
        values = (
            self.expression(v, held) if h == REST else v for h, v in fields.items()
        )
        return nodes.call(lambda_of(list(names.values()), closure), *values)


def lambda_of(params: list[str], body: Expression) -> cst.Lambda:
    return cst.Lambda(cst.Parameters([cst.Param(cst.Name(p)) for p in params]), body)


def origin_of(rule: Block) -> int | None:
    return comments.origin(rule[0]) if rule else None
