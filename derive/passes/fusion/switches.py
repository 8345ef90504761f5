"""One step of a decision: the rows sorted by the class that they want in one place.

A selector gives the first of these classes that the subject is an instance of, and only if no
later one could have a turn. So each class's group is the rows that Python would try, less
those whose first test would fail. A row that tests something else first stays as it is.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeGuard

import libcst as cst

from derive.passes.fusion import pattern_rows
from derive.passes.fusion.fields import Fields, Placeholders
from derive.passes.fusion.pattern_rows import Row
from derive.passes.fusion.setting import Setting
from derive.rewriting import vocabulary
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression
from derive.syntax.patterns import Pattern
from derive.syntax.walk import Tree, find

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


@dataclass(frozen=True)
class Switches:
    setting: Setting
    fixed: set[str]
    """The globals whose instances a table may remember."""
    fields: Fields
    placeholders: Placeholders
    tables: dict[str, tuple[str, str]] = field(default_factory=dict)

    def is_class(self, pattern: Pattern | None) -> TypeGuard[cst.MatchClass]:
        """Whether this is a class pattern that can be decided by type."""
        setting, name = self.setting, patterns.class_of(pattern)
        if type(pattern) is not cst.MatchClass or name not in setting.outside:
            return False
        if name in setting.machine.fields:
            return False
        if name in SELF_MATCHING:
            is_plain = not pattern.kwds and len(pattern.patterns) <= 1
            return is_plain and bool(self.fixed) and setting.stable.is_builtin(name)
        is_fixed = name in setting.records or name in self.fixed
        return is_fixed and not has_private_key(pattern)

    def is_worthwhile(self, match: cst.Match) -> bool:
        """Taking an object apart is what costs most; a bare class is an `isinstance`."""
        inside = find([case.pattern for case in match.cases], cst.MatchClass)
        found = [node for node in inside if self.is_class(node)]
        found = [n for n in found if patterns.class_of(n) not in SELF_MATCHING]
        return len(found) > 2 or any(node.patterns or node.kwds for node in found)

    def is_foreign(self, tree: Tree) -> bool:
        """Whether it holds a class pattern for anything but a closure record."""
        found = map(patterns.class_of, find(tree, cst.MatchClass))
        return any(name not in self.setting.records for name in found)

    def is_certain(self, case: cst.MatchCase) -> bool:
        """Whether a case takes every record of one class, and nothing else."""
        whole = case.pattern
        pattern = whole.pattern if type(whole) is cst.MatchAs else whole
        return (
            case.guard is None
            and self.is_class(pattern)
            and all(map(patterns.is_plain, patterns.parts(pattern)))
        )

    def leads_to_class(self, pattern: Pattern | None) -> bool:
        if type(pattern) is cst.MatchOr:
            return self.leads_to_class(pattern.patterns[0].pattern)
        if type(pattern) is cst.MatchAs:
            return self.leads_to_class(pattern.pattern)
        parts = patterns.fixed_parts(pattern) or ()
        return self.is_class(pattern) or any(map(self.leads_to_class, parts))

    def on(self, place: Expression, every: list[Row]) -> list[Group]:
        groups: dict[str, Group] = {}
        shared: list[Row] = []
        for row in (side for row in every for side in row.alternatives(place)):
            test = row.first_test(place)
            if test and self.is_class(pattern := test[1]):
                name = patterns.class_of(pattern) or ""
                group = groups.setdefault(name, Group(pattern.cls, list(shared)))
                group.add(row.with_tests(self.opened(group, test[0], pattern), test))
            elif test is None or nodes.code(test[1]) != "None":
                shared.append(row)
                for group in groups.values():
                    group.add(row)
                if row.is_certain:
                    break
        return list(groups.values())

    def opened(
        self, group: Group, place: Expression, pattern: cst.MatchClass
    ) -> list[pattern_rows.Test]:
        """The tests that a class pattern makes of the attributes."""
        parts = patterns.parts(pattern)
        if patterns.class_of(pattern) in SELF_MATCHING:
            return [(place, part) for part in parts]
        tests: list[pattern_rows.Test] = []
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
        self,
        place: Expression,
        groups: list[Group],
        decided: list[tuple[Group, Block]],
        kind: str,
    ) -> tuple[Block, list[tuple[Expression, Block]], Block]:
        """What comes before the tests, each test with its body, and what comes after.

        The groups that are not `decided` are left to the `match`.
        """
        last: Block = []
        selector = self.setting.support("type")
        if any(nodes.dotted(group.cls) not in self.setting.records for group in groups):
            selector, table = self.table(place, groups)
            learn = nodes.statement(f"{selector} = {table}.learn({{}})", place)
            last = [comments.above(learn, [comments.comment(_OTHERWISE)])]
        told = self.setting.selectors.setdefault(selector, set())
        told.update(nodes.code(group.cls) for group in groups)
        asked = nodes.call(selector, place)
        alike: dict[str, tuple[list[Expression], Block]] = {}
        for group, body in decided:
            text = nodes.code(nodes.block(body))
            alike.setdefault(text, ([], body))[0].append(group.cls)
        many = len(decided) > 1
        arms = []
        for classes, body in alike.values():
            template = " or ".join(["{} is {}"] * len(classes))
            holes = [hole for c in classes for hole in (kind if many else asked, c)]
            arms.append((nodes.expression(template, *holes), body))
        return [nodes.assign(kind, asked)] if many else [], arms, last

    def table(self, place: Expression, groups: list[Group]) -> tuple[str, str]:
        """The names of a selector, and of the table that it comes from."""
        setting = self.setting
        text = ", ".join(
            f"({nodes.code(group.cls)}, {_described(group)!r})" for group in groups
        )
        if text not in self.tables:
            words = [nodes.dotted(place) or "subject"]
            words.append(vocabulary.snake(nodes.code(groups[0].cls)))
            words = [word.rpartition(".")[2].strip("_") for word in words]
            words = words[::-1] if len(groups) == 1 else words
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


def has_private_key(pattern: cst.MatchClass) -> bool:
    """Such a name would be mangled after a dot, as it is not in a pattern."""
    return any(keyword.key.value.startswith("__") for keyword in pattern.kwds)


def _described(group: Group) -> str:
    words = ["*" if key[0] == "?" else key for key in group.places]
    return " ".join(words + ([] if group.rows[0].is_certain else ["?"]))
