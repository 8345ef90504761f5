"""Whether a record is a closure, and whether the program could tell it from a function."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import libcst as cst

from derive.analysis import graphs, variables
from derive.analysis.scopes import Scope, Scopes
from derive.reverse.unconversion import content_rules
from derive.reverse.unconversion.contents import (
    GIVEN,
    Contents,
    How,
    Item,
    Kind,
    What,
    direct,
    items,
)
from derive.reverse.unconversion.forms import Arm, Place
from derive.reverse.unconversion.function_types import in_types
from derive.reverse.unconversion.places import openings, other_branches
from derive.reverse.unconversion.representations import Record
from derive.syntax import nodes
from derive.syntax.walk import clauses, walk


class Evidence:
    def __init__(self, module: cst.Module, records: Mapping[str, Record]) -> None:
        self.module, self.records = module, records
        self.scopes = Scopes({"": module})

    @cached_property
    def contents(self) -> Contents:
        return content_rules.solve(self.scopes, self.records)

    def only_built(self, record: Record, places: list[Place]) -> bool:
        """Whether the record is named only to build it, in types, and at these places."""
        allowed = in_types(self.module, record.name)
        allowed.update(walk([a.test for place in places for a in place.arms if a.test]))
        built = record.built_in(self.module)
        allowed.update(n.func for n in built if type(n) is cst.Call)
        allowed.update(n.elements[0].value for n in built if type(n) is cst.Tuple)
        if record.plain is None:
            mentions = [node for node in walk(self.module) if record.is_tag(node)]
        else:
            others = [s for s in self.module.body if s is not record.plain.node]
            mentions = [
                node
                for node in walk(others)
                if record.name in (nodes.name_of(node), nodes.text_of(node))
            ]
        return bool(built) and allowed.issuperset(mentions)

    def is_closure(self, record: Record, place: Place) -> bool:
        """Whether the evaluator builds the record in order to go on evaluating it later.

        Terms are taken apart in one place too, but they are what the recursion descends.
        """
        functions = self.scopes.functions
        calls = {s.name: s.global_names for s in functions if s.parent is s.module}
        cycles = graphs.cycles(calls)
        host = _outermost(place.scope)
        recursion = {name for name in cycles if cycles[name] == cycles.get(host)}
        running = graphs.reach(calls, recursion)
        builders = {
            _outermost(scope)
            for scope in self.scopes.all
            if any(record.arguments(node) is not None for node in scope.contents)
        }
        resumes = recursion & variables.read(place.arms[0].body)
        return bool(resumes) and builders <= running and not self._descends(place)

    def _descends(self, place: Place) -> bool:
        """Whether the subject is a parameter that takes input, or parts of itself."""
        given = nodes.parameter_names(place.scope.definition)
        if place.subject not in given:
            return False
        position = given.index(place.subject)
        branches = clauses(place.statement)
        binders = [c.pattern if isinstance(c, cst.MatchCase) else c for c in branches]
        parts = {place.subject, *variables.bound(binders)}
        for call in walk([place.statement, *place.rest]):
            if nodes.is_call(call, place.scope.name):
                if variables.read(call.args[position : position + 1]) & parts:
                    return True
        return GIVEN in self._subjects(place) and len(branches) - len(place.arms) > 2

    def _subjects(self, place: Place) -> set[Item]:
        return items(self.contents.variable(place.scope, place.subject))

    def opened(self, record: Record) -> set[cst.CSTNode]:
        """The expressions from which fields of the record may be taken."""
        return {
            look.subject
            for look in self.contents.looks
            if look.subject
            and Item(record.name) in look.slot.values
            and _opens(look.how, record)
        }

    def is_observed(self, record: Record, places: list[Place]) -> bool:
        """Whether anything but these places depends on its being a record."""
        opened: set[cst.CSTNode] = set(walk(record.method or []))
        excluded: set[cst.CSTNode] = set()
        for place in places:
            for arm in place.arms:
                opened.update(opening.variable for opening in openings(arm))
                opened.update(walk(arm.test or []))
                if _stores_into(arm):
                    return True
            elsewhere = other_branches(place)
            if place.subject not in variables.bound(elsewhere):
                uses = variables.uses(elsewhere)
                excluded.update(use.node for use in uses if use.name == place.subject)
        for look in self.contents.looks:
            held = items(look.slot)
            if look.subject in excluded:
                held.discard(Item(record.name))
            if look.subject not in opened and self._tells(held, look.how, record):
                return True
        return False

    def _tells(self, held: set[Item], how: How | str, record: Record) -> bool:
        is_subject = Item(record.name) in held
        if is_subject and _opens(how, record):
            return True
        if record.method:
            return False
        if how is How.COMPARED and record.plain and record.plain.has_identity:
            return False
        if how in (How.SHOWN, How.COMPARED):
            return record.name in self.contents.reachable(held)
        return is_subject and (
            how.startswith("_") if type(how) is str else how is How.CALLED
        )

    def strangers(self, place: Place) -> set[What]:
        """What else the subject may be."""
        return direct(self._subjects(place)) - {arm.record.name for arm in place.arms}

    def may_be_callable(self, what: What) -> bool:
        if isinstance(what, str):
            plain = self.records[what].plain
            return plain is not None and "__call__" in plain.defines
        if what is Kind.MUTABLE:
            return any(
                s.is_method and s.name == "__call__" for s in self.scopes.functions
            )
        return what not in (Kind.ATOM, Kind.GIVEN)


def _outermost(scope: Scope) -> str:
    return [scope, *scope.outward()][-2].name


def _opens(how: How | str, record: Record) -> bool:
    return bool(record.slots) if how is How.INDEXED else how in record.fields


def _stores_into(arm: Arm) -> bool:
    targets = set(walk(variables.targets(walk(arm.body)), (cst.Subscript,)))
    return any(opening.node in targets for opening in openings(arm))
