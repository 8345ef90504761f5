"""One step of a decision: the rows sorted by the class that they want in one place.

A selector gives the first of these classes that the subject is an instance of, and only if no
later one could have a turn. So each class's group is the rows that Python would try, less
those whose first test would fail. A row that tests something else first stays as it is.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import libcst as cst

from derive.passes.fusion import pattern_rows
from derive.passes.fusion.fields import Fields, Placeholders
from derive.passes.fusion.pattern_rows import Row
from derive.passes.fusion.setting import Setting
from derive.rewriting import vocabulary
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression
from derive.syntax.patterns import Pattern
from derive.syntax.walk import walk

_OTHERWISE = "# The type alone did not decide it."
SELF_MATCHING = frozenset(
    "bool bytearray bytes dict float frozenset int list set str tuple".split()
)


@dataclass
class Group:
    """The rows that may take an instance of one class, with its pattern taken apart."""

    cls: Expression
    rows: list[Row]
    places: dict[str, Expression] = field(default_factory=dict)
    """Its attributes that are read, as `ExactTypes` is told of them."""

    def add(self, row: Row) -> None:
        if not self.rows or not self.rows[-1].is_certain:
            self.rows.append(row)


@dataclass
class Switch:
    place: Expression
    every: list[Group]
    groups: list[Group]
    """Those that get code. The others are left to the `match`."""


class Switches:
    """`fixed` are the globals whose instances a table may remember."""

    def __init__(
        self, setting: Setting, fixed: set[str], placeholders: Placeholders
    ) -> None:
        self.setting = setting
        self.fixed = fixed
        self.placeholders = placeholders
        self.fields = Fields([setting.module])
        self.records = setting.records
        self.tables: dict[str, tuple[str, str]] = {}

    def is_class(self, pattern: Pattern) -> bool:
        """Whether this is a class pattern that can be decided by type."""
        name = patterns.class_of(pattern)
        if name not in self.setting.outside or name in self.setting.machine.fields:
            return False
        if name in SELF_MATCHING:
            is_plain = not pattern.kwds and len(pattern.patterns) <= 1
            return (
                is_plain and bool(self.fixed) and self.setting.stable.is_builtin(name)
            )
        keys = [keyword.key.value for keyword in pattern.kwds]
        return (name in self.records or name in self.fixed) and not any(
            key.startswith("__") for key in keys
        )

    def is_worthwhile(self, match: cst.Match) -> bool:
        """Taking an object apart is what costs most; a bare class is an `isinstance`."""
        inside = walk([case.pattern for case in match.cases])
        found = [node for node in inside if self.is_class(node)]
        found = [n for n in found if patterns.class_of(n) not in SELF_MATCHING]
        return len(found) > 2 or any(node.patterns or node.kwds for node in found)

    def is_foreign(self, pattern: Pattern) -> bool:
        """Whether it holds a class pattern for anything but a closure record."""
        found = (n for n in walk(pattern) if type(n) is cst.MatchClass)
        return any(patterns.class_of(node) not in self.records for node in found)

    def is_certain(self, case: cst.MatchCase) -> bool:
        """Whether a case takes every record of one class, and nothing else."""
        pattern: Any = case.pattern
        pattern = pattern.pattern if type(pattern) is cst.MatchAs else pattern
        return (
            case.guard is None
            and self.is_class(pattern)
            and all(map(patterns.is_plain, patterns.parts(pattern)))
        )

    def leads_to_class(self, pattern: Pattern) -> bool:
        if type(pattern) is cst.MatchOr:
            return self.leads_to_class(pattern.patterns[0].pattern)
        if type(pattern) is cst.MatchAs:
            return self.leads_to_class(pattern.pattern)
        parts = pattern_rows.fixed_parts(pattern) or ()
        return self.is_class(pattern) or any(map(self.leads_to_class, parts))

    def on(self, place: Expression, every: list[Row]) -> Switch:
        groups: dict[str, Group] = {}
        shared: list[Row] = []
        for row in (side for row in every for side in row.alternatives(place)):
            test = row.first_test(place)
            if test and self.is_class(test[1]):
                name = patterns.class_of(test[1]) or ""
                if name not in groups:
                    groups[name] = Group(test[1].cls, list(shared))
                group = groups[name]
                group.add(row.with_tests(self.opened(group, *test), test))
            elif test is None or nodes.code(test[1]) != "None":
                shared.append(row)
                for group in groups.values():
                    group.add(row)
                if row.is_certain:
                    break
        return Switch(place, list(groups.values()), list(groups.values()))

    def opened(
        self, group: Group, place: Expression, pattern: Any
    ) -> list[pattern_rows.Test]:
        """The tests that a class pattern makes of the attributes."""
        parts = patterns.parts(pattern)
        if patterns.class_of(pattern) in SELF_MATCHING:
            return [(place, part) for part in parts]
        tests = []
        cls = patterns.class_of(pattern) or ""
        for position, part in enumerate(parts):
            declared = self.fields.declared(pattern.cls, position + 1)
            name = declared[-1] if declared else self.placeholders.name(cls, position)
            key = name if declared else f"?{position}"
            place_of_part = group.places.setdefault(key, nodes.attribute(place, name))
            tests.append((place_of_part, part))
        for keyword in pattern.kwds:
            name = keyword.key.value
            made = group.places.setdefault(f".{name}", nodes.attribute(place, name))
            tests.append((made, keyword.pattern))
        return tests

    def code(
        self, switch: Switch, bodies: list[Block], kind: str
    ) -> tuple[Block, list[tuple[Expression, Block]], Block]:
        """What comes before the tests, each test with its body, and what comes after."""
        last: Block = []
        selector = self.setting.support("type")
        if any(nodes.dotted(group.cls) not in self.records for group in switch.every):
            selector, table = self.table(switch)
            learn = nodes.statement(f"{selector} = {table}.learn({{}})", switch.place)
            last = [comments.above(learn, [comments.comment(_OTHERWISE)])]
        told = self.setting.selectors.setdefault(selector, set())
        told.update(nodes.code(group.cls) for group in switch.every)
        asked = nodes.call(selector, switch.place)
        alike: dict[str, tuple[list[Expression], Block]] = {}
        for group, body in zip(switch.groups, bodies):
            text = nodes.code(nodes.block(body))
            alike.setdefault(text, ([], body))[0].append(group.cls)
        many = len(bodies) > 1
        arms = []
        for classes, body in alike.values():
            template = " or ".join(["{} is {}"] * len(classes))
            holes = [hole for c in classes for hole in (kind if many else asked, c)]
            arms.append((nodes.expression(template, *holes), body))
        return [nodes.assign(kind, asked)] if many else [], arms, last

    def table(self, switch: Switch) -> tuple[str, str]:
        """The names of a selector, and of the table that it comes from."""
        setting = self.setting
        text = ", ".join(
            f"({nodes.code(group.cls)}, {_described(group)!r})"
            for group in switch.every
        )
        if text not in self.tables:
            words = [nodes.dotted(switch.place) or "subject"]
            words.append(vocabulary.snake(nodes.code(switch.every[0].cls)))
            words = [word.rpartition(".")[2].strip("_") for word in words]
            words = words[::-1] if len(switch.every) == 1 else words
            words.append("_".join(words))
            selector = setting.constant(*(f"{word}_kind" for word in words))
            table = setting.constant(selector.upper().replace("_KIND", "_TYPES"))
            setting.preamble += [
                nodes.statement(
                    f"{table} = {setting.names['ExactTypes']}(lambda: [{text}])"
                ),
                nodes.statement(f"{selector} = {table}.look_up"),
            ]
            self.tables[text] = selector, table
        setting.declared.add(self.tables[text][0])
        setting.outside.update(self.tables[text])
        return self.tables[text]


def _described(group: Group) -> str:
    words = ["*" if key[0] == "?" else key for key in group.places]
    return " ".join(words + ([] if group.rows[0].is_certain else ["?"]))
