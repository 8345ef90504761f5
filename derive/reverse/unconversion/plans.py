"""Deciding which records become functions together, and what takes their place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import libcst as cst

from derive.reverse.provisional import Provisional
from derive.reverse.single_uses import Order
from derive.reverse.unconversion import abstraction, places
from derive.reverse.unconversion.abstraction import Abstraction, abstracted
from derive.reverse.unconversion.evidence import Evidence
from derive.reverse.unconversion.places import Arm, Place
from derive.reverse.unconversion.representations import Record
from derive.syntax import nodes
from derive.syntax.nodes import Expression, body_of


@dataclass(frozen=True)
class Plan:
    records: list[Record]
    makers: dict[str, cst.FunctionDef]
    replacements: dict[int, Any]
    hosts: list[str]
    """The functions in which a place becomes a call."""
    operands: set[str]
    """The variables in those calls."""


class Planner:
    def __init__(
        self,
        module: cst.Module,
        records: Mapping[str, Record],
        names: Provisional,
        order: Order,
    ) -> None:
        self.records, self.names, self.order = records, names, order
        self.evidence = Evidence(module, records)
        candidates = [record for record in records.values() if record.may_be_closure]
        self.tested = places.tested_places(self.evidence.scopes, candidates)

    def group(self, name: str) -> list[Record]:
        """Of this record and those applied at the same place, the ones that are closures."""
        record = self.records[name]
        beside = [
            arm.record for p in self._places([record]) for arm in self._all_arms(p)
        ]
        group = [r for r in self.records.values() if r is record or r in beside]
        return [r for r in group if self._qualifies(r, self._places([r]))]

    def plan(self, group: list[Record]) -> Plan | None:
        found = self._places(group)
        if not all(map(places.is_sound, found)):
            return None
        functions: dict[str, list[Abstraction]] = {r.name: [] for r in group}
        replacements: dict[int, Any] = {}
        operands: set[str] = set()
        for place in found:
            forwarded = self._forwarded(place)
            kept = [] if forwarded is not None else abstraction.preamble(place)
            given = forwarded or abstraction.operands(place, len(kept), self.order)
            call = nodes.call(place.subject, *given)
            if not self._call_suffices(place, call):
                return None
            for arm in place.arms:
                function = abstracted(arm, place.subject, given, len(kept), self.names)
                functions[arm.record.name].append(function)
            replacements |= places.with_call(place, call, kept)
            operands |= {place.subject, *filter(None, map(nodes.name_of, given))}
        makers = {}
        for each in group:
            versions = functions[each.name] + self._own_code(each, found)
            if any(version.shape != versions[0].shape for version in versions):
                return None
            makers[each.name] = abstraction.maker(each, versions[0], self.names)
        hosts = list(dict.fromkeys(place.scope.name for place in found))
        return Plan(group, makers, replacements, hosts, operands)

    def _all_arms(self, place: Place) -> list[Arm]:
        same = (p for p in self.tested if p.statement is place.statement)
        return [arm for each in same for arm in each.arms]

    def _places(self, group: list[Record]) -> list[Place]:
        narrowed = [
            replace(place, arms=tuple(a for a in place.arms if a.record in group))
            for place in self.tested
        ]
        found = [place for place in narrowed if place.arms]
        if found or len(group) != 1:
            return found
        subjects = self.evidence.openers(group[0])
        found = places.untested_places(self.evidence.scopes, group[0], subjects)
        return [p for p in found if p.scope.node is not group[0].member("__call__")]

    def _qualifies(self, record: Record, found: list[Place]) -> bool:
        if not self.evidence.only_built(record, found):
            return False
        if record.acts_as_function:
            method = record.member("__call__")
            plain = len(method.params.params) == len(nodes.parameters(method))
            if (
                not plain
                or method.decorators
                or any(p.default for p in method.params.params)
            ):
                return False
        elif len(found) != 1 or not self.evidence.is_closure(
            found[0].arms[0], found[0]
        ):
            return False
        return not self.evidence.is_observed(record, found)

    def _call_suffices(self, place: Place, call: Expression) -> bool:
        """Whether the values that are not these records fare as they did."""
        if place.arms[0].test is None:
            return not self.evidence.strangers(place)
        if all(arm.record.acts_as_function for arm in place.arms):
            if not places.needs_test(place, call):
                return True
        strangers = self.evidence.strangers(place)
        if (
            not isinstance(place.statement, cst.Match)
            and place.arms[0].record.is_tagged
        ):
            # Asking a number for its tag is an error, which `callable` would not repeat.
            return strangers <= set(self.records)
        return not any(map(self.evidence.may_be_callable, strangers))

    def _forwarded(self, place: Place) -> list[Expression] | None:
        """The other parameters of the function, if each record's `__call__` only calls it."""
        if not all(_forwards_to(arm.record, place) for arm in place.arms):
            return None
        return [cst.Name(name) for name in nodes.parameter_names(place.scope.node)[1:]]

    def _own_code(self, record: Record, found: list[Place]) -> list[Abstraction]:
        """What a call of the record does, unless one of the places says that already."""
        method = record.member("__call__")
        mine = [p for p in found if any(arm.record is record for arm in p.arms)]
        if method is None or any(self._forwarded(place) is not None for place in mine):
            return []
        this, *others = nodes.parameter_names(method)
        arm = Arm(record, nodes.split_docstring(body_of(method))[1])
        return [abstracted(arm, this, list(map(cst.Name, others)), 0, self.names)]


def _forwards_to(record: Record, place: Place) -> bool:
    method, host = record.member("__call__"), place.scope.node
    if (
        method is None
        or nodes.split_docstring(body_of(host))[1][0] is not place.statement
    ):
        return False
    call = nodes.returned(body_of(method)[0])
    if nodes.callee(call) != place.scope.name or not nodes.is_positional(call):
        return False
    given = list(map(nodes.name_of, nodes.arguments(call)))
    expected = nodes.parameter_names(host)
    same = given == nodes.parameter_names(method) and len(given) == len(expected)
    return same and expected[0] == place.subject and not host.decorators
