"""Whether a record is a closure, and whether the program could tell it from a function."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import libcst as cst

from derive.analysis import graphs, variables
from derive.analysis.scopes import Scope, Scopes
from derive.reverse.unconversion.abstraction import openings
from derive.reverse.unconversion.contents import Contents
from derive.reverse.unconversion.function_types import in_types
from derive.reverse.unconversion.items import (
    ATOM,
    FOREIGN,
    GIVEN,
    SUPPLIED,
    Item,
    Look,
    direct,
)
from derive.reverse.unconversion.places import Arm, Place
from derive.reverse.unconversion.representations import Record
from derive.syntax import nodes
from derive.syntax.walk import clauses, walk


class Evidence:
    def __init__(self, module: cst.Module, records: Mapping[str, Record]) -> None:
        self.module, self.records = module, records
        self.scopes = Scopes({"": module})

    @cached_property
    def contents(self) -> Contents:
        return Contents(self.scopes, self.records)

    @cached_property
    def _calls(self) -> dict[str, set[str]]:
        top = self.scopes.all[0]
        return {
            s.name: s.global_names for s in self.scopes.functions if s.parent is top
        }

    def _outermost(self, scope: Scope) -> str:
        return [scope, *scope.outward()][-2].name

    def only_built(self, record: Record, places: list[Place]) -> bool:
        """Whether the record is named only to build it, in types, and at these places."""
        allowed = in_types(self.module, record.name)
        tests = [arm.test for place in places for arm in place.arms if arm.test]
        allowed |= {id(node) for node in walk(tests)}
        built = [n for n in walk(self.module) if record.arguments(n) is not None]
        for node in built:
            allowed.add(id(node.elements[0].value if record.is_tagged else node.func))
        if record.plain is None:
            mentions = [node for node in walk(self.module) if record.is_tag(node)]
        else:
            others = [s for s in self.module.body if s is not record.plain.node]
            mentions = [
                node
                for node in walk(others)
                if record.name in (nodes.name_of(node), nodes.text_of(node))
            ]
        return bool(built) and all(id(node) in allowed for node in mentions)

    def is_closure(self, arm: Arm, place: Place) -> bool:
        """Whether the evaluator builds the record in order to go on evaluating it later.

        Terms are taken apart in one place too, but they are what the recursion descends.
        """
        cycles = graphs.cycles(self._calls)
        host = self._outermost(place.scope)
        recursion = {name for name in cycles if cycles[name] == cycles.get(host)}
        running = graphs.reach(self._calls, recursion)
        builders = {
            self._outermost(scope)
            for scope in self.scopes.all
            if any(arm.record.arguments(node) is not None for node in scope.contents)
        }
        resumes = recursion & variables.read(arm.body)
        return bool(resumes) and builders <= running and not self._descends(place)

    def _descends(self, place: Place) -> bool:
        """Whether the subject is a parameter that takes input, or parts of itself."""
        given = nodes.parameter_names(place.scope.node)
        if place.subject not in given:
            return False
        position = given.index(place.subject)
        code = [place.statement, *place.rest]
        parts = variables.bound([getattr(c, "pattern", c) for c in clauses(code[0])])
        for call in walk(code):
            if nodes.callee(call) == place.scope.name and len(call.args) > position:
                if variables.read(call.args[position]) & {*parts, place.subject}:
                    return True
        held = self.contents.variable(place.scope, place.subject)
        siblings = len(clauses(place.statement)) - len(place.arms)
        return GIVEN in held and siblings > 2

    def openers(self, record: Record) -> set[int]:
        """The expressions from which fields of the record may be taken."""
        return {
            id(look.subject)
            for look in self.contents.looks
            if record.name in direct(look.items) and _opens(look, record)
        }

    def is_observed(self, record: Record, places: list[Place]) -> bool:
        """Whether anything but these places depends on its being a record."""
        opened: set[int] = set()
        excluded: set[int] = set()
        for place in places:
            for arm in place.arms:
                opened |= {id(variable) for _, variable in openings(arm, place.subject)}
                opened |= {id(node) for node in walk(arm.test or [])}
                if _stores_into(arm, place.subject):
                    return True
            elsewhere = place.other_branches
            if place.subject not in variables.bound(elsewhere):
                uses = variables.uses(elsewhere)
                excluded |= {id(use.node) for use in uses if use.name == place.subject}
        if record.acts_as_function:
            opened |= {id(node) for node in walk(record.member("__call__"))}
        for look in self.contents.looks:
            if id(look.subject) in excluded:
                look = look._replace(items=look.items - {Item(record.name)})
            if id(look.subject) not in opened and self._tells(look, record):
                return True
        return False

    def _tells(self, look: Look, record: Record) -> bool:
        is_subject = record.name in direct(look.items)
        if is_subject and _opens(look, record):
            return True
        if record.acts_as_function:
            return False
        if look.how == "compared" and record.plain and record.plain.has_identity:
            return False
        if look.how in ("shown", "compared"):
            return record.name in self.contents.reachable(look.items)
        return is_subject and (look.how == "called" or look.how.startswith("._"))

    def strangers(self, place: Place) -> set[Any]:
        """What else the subject may be."""
        held = direct(self.contents.variable(place.scope, place.subject))
        return held - {arm.record.name for arm in place.arms}

    def may_be_callable(self, what: Any) -> bool:
        if what in self.records:
            return self.records[what].member("__call__") is not None
        if isinstance(what, Scope) or what in (FOREIGN.what, SUPPLIED.what):
            return True
        methods = (s.name for s in self.scopes.functions if s.is_method)
        return what not in (ATOM.what, GIVEN.what) and "__call__" in methods


def _opens(look: Look, record: Record) -> bool:
    if look.how == "indexed":
        return bool(record.slots)
    return look.how.removeprefix(".") in record.fields and look.how.startswith(".")


def _stores_into(arm: Arm, subject: str) -> bool:
    fields = {id(node) for node, _ in openings(arm, subject)}
    changing = (cst.AssignTarget, cst.AugAssign, cst.AnnAssign, cst.Del, cst.For)
    targets = [node.target for node in walk(arm.body) if isinstance(node, changing)]
    return any(id(node) in fields for node in walk(targets, (cst.Subscript,)))
