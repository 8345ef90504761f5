"""Deciding which records become functions together, and what takes their place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import libcst as cst

from derive.analysis.declarations import Declarations
from derive.reverse.provisional import Provisional
from derive.reverse.unconversion import abstraction, places
from derive.reverse.unconversion.abstraction import abstracted
from derive.reverse.unconversion.evidence import Evidence
from derive.reverse.unconversion.forms import Abstraction, Arm, Place, Plan
from derive.reverse.unconversion.representations import Record
from derive.syntax import nodes
from derive.syntax.nodes import Expression
from derive.syntax.walk import Replacement


class Planner:
    def __init__(
        self,
        module: cst.Module,
        records: Mapping[str, Record],
        names: Provisional,
        declared: Declarations,
    ) -> None:
        self.records, self.names, self.declared = records, names, declared
        self.evidence = Evidence(module, records)
        candidates = [record for record in records.values() if record.may_be_closure]
        self.tested = places.tested_places(self.evidence.scopes, candidates)

    def group(self, name: str) -> list[Record]:
        """Of this record and those applied at the same place, the ones that are closures."""
        applied = ({arm.record.name for arm in place.arms} for place in self.tested)
        beside = {name}.union(*(names for names in applied if name in names))
        group = [record for record in self.records.values() if record.name in beside]
        return list(filter(self._qualifies, group))

    def plan(self, group: list[Record]) -> Plan | None:
        found = self._places(group)
        if not all(map(places.is_sound, found)):
            return None
        functions: dict[str, list[Abstraction]] = {r.name: [] for r in group}
        replacements: dict[int, Replacement] = {}
        operands: set[str] = set()
        for place in found:
            forwarded = _forwarded(place)
            kept = [] if forwarded is not None else abstraction.preamble(place)
            given = forwarded or abstraction.operands(place, len(kept), self.declared)
            call = nodes.call(place.subject, *given)
            if not self._call_suffices(place, call):
                return None
            for arm in place.arms:
                function = abstracted(arm, given, len(kept), self.names)
                functions[arm.record.name].append(function)
            replacements |= places.with_call(place, call, kept)
            operands |= {place.subject, *filter(None, map(nodes.name_of, given))}
        makers = []
        for each in group:
            versions = functions[each.name] + self._own_code(each, found)
            if len(set(map(abstraction.shape, versions))) != 1:
                return None
            makers.append(abstraction.maker(each, versions[0], self.names))
        hosts = list(dict.fromkeys(place.scope.name for place in found))
        return Plan(makers, replacements, hosts, operands)

    def _places(self, group: list[Record]) -> list[Place]:
        narrowed = [
            replace(place, arms=tuple(a for a in place.arms if a.record in group))
            for place in self.tested
        ]
        found = [place for place in narrowed if place.arms]
        if found or len(group) != 1:
            return found
        opened = self.evidence.opened(group[0])
        found = places.untested_places(self.evidence.scopes, group[0], opened)
        return [place for place in found if place.scope.node is not group[0].method]

    def _qualifies(self, record: Record) -> bool:
        found = self._places([record])
        if not self.evidence.only_built(record, found):
            return False
        if method := record.method:
            required = [param for param in method.params.params if not param.default]
            if method.decorators or required != nodes.parameters(method):
                return False
        elif len(found) != 1 or not self.evidence.is_closure(record, found[0]):
            return False
        return not self.evidence.is_observed(record, found)

    def _call_suffices(self, place: Place, call: Expression) -> bool:
        """Whether the values that are not these records fare as they did."""
        first = place.arms[0]
        if first.test is None:
            return not self.evidence.strangers(place)
        if all(arm.record.method for arm in place.arms):
            if not places.needs_test(place, call):
                return True
        strangers = self.evidence.strangers(place)
        if first.record.is_tagged and not isinstance(place.statement, cst.Match):
            # Asking a number for its tag is an error, which `callable` would not repeat.
            return strangers <= set(self.records)
        return not any(map(self.evidence.may_be_callable, strangers))

    def _own_code(self, record: Record, found: list[Place]) -> list[Abstraction]:
        """What a call of the record does, unless one of the places says that already."""
        mine = [p for p in found if any(arm.record is record for arm in p.arms)]
        if not record.method or any(_forwarded(place) is not None for place in mine):
            return []
        this, *others = nodes.parameter_names(record.method)
        arm = Arm(record, this, nodes.after_docstring(record.method))
        return [abstracted(arm, list(map(cst.Name, others)), 0, self.names)]


def _forwarded(place: Place) -> list[Expression] | None:
    """The other parameters of the function, if each record's `__call__` only calls it."""
    host = place.scope.definition
    given = nodes.parameter_names(host)
    if type(host) is not cst.FunctionDef or host.decorators:
        return None
    is_first = nodes.after_docstring(host)[0] is place.statement
    if not is_first or given[:1] != [place.subject]:
        return None
    for method in (arm.record.method for arm in place.arms):
        if method is None or len(own := nodes.parameter_names(method)) != len(given):
            return None
        if nodes.relayed(method) != [host.name.value, *own]:
            return None
    return [cst.Name(name) for name in given[1:]]
