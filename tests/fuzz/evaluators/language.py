"""Choosing a little language, and the habits of whoever writes its evaluator."""

from __future__ import annotations

from tests.fuzz.evaluators import constructs, meanings, phrases
from tests.fuzz.evaluators.chance import Chance
from tests.fuzz.evaluators.constructs import Bare, Construct, Instance, Tagged
from tests.fuzz.evaluators.meanings import Meaning

THEMES = ("plain", "plain", "variables", "functions", "functions", "state", "handlers")
DISPATCHES = (
    *("match",) * 11,
    *("chain",) * 3,
    *("methods", "visitor", "table", "table", "singledispatch"),
)
DIRECT = ("match", "chain")
"""The dispatches that keep every case in one function."""


class Language:
    def __init__(self, chance: Chance) -> None:
        self.chance = chance
        self.themes = set(chance.choices(THEMES, k=1 + chance.happens(0.15)))
        self.dispatch = chance.choice(DISPATCHES)
        self.has_none = self.dispatch in DIRECT and chance.happens(0.4)
        """Whether `None` is a term, for which the evaluator returns early."""
        self.closed = chance.happens(0.2)
        self.has_environment = bool(self.themes & {"variables", "functions"})
        self.empty, self.habits = chance.choice(phrases.ENVIRONMENTS)
        if "state" in self.themes:
            self.habits = self.habits | chance.choice(phrases.COUNTERS)
            self.habits["SIMPLE"] = ("COUNT", "COUNT", "NUMERAL")
            self.habits["STEP"] = ("CHANGE",)
        can_be_tagged = self.dispatch not in ("methods", "singledispatch")
        self.tagged = can_be_tagged and chance.happens(0.3)
        self.styles = constructs.SEQUENCES if self.tagged else constructs.CLASSES
        if chance.happens(0.7):
            self.styles = (chance.choice(self.styles),)
        self.constructs = [self.construct(meaning) for meaning in self.meanings()]
        self.number, self.binary = self.constructs[:2]

    def meanings(self) -> list[Meaning]:
        chance, found = self.chance, [meanings.NUMBER, meanings.BINARY]
        if self.has_environment:
            found.append(meanings.VARIABLE)
        if "variables" in self.themes:
            found.append(chance.choice((meanings.LET, meanings.LET, meanings.DELAY)))
        if "functions" in self.themes:
            found += [chance.choice(meanings.FUNCTIONS), meanings.APPLICATION]
            found += [meanings.PROBE] * (not self.closed and chance.happens(0.3))
        if "state" in self.themes:
            found.append(chance.choice(meanings.STATEFUL))
        if "handlers" in self.themes:
            found += [meanings.THROW, chance.choice(meanings.HANDLERS)]
        room = max(0, chance.choice((3, 3, 4)) - len(found))
        return found + chance.sample(meanings.PLAIN, room)

    def construct(self, meaning: Meaning) -> Construct:
        is_atom = meaning in (meanings.NUMBER, meanings.VARIABLE)
        if is_atom and self.dispatch in DIRECT and self.chance.happens(0.4):
            return Bare(meaning, self.chance)
        kind = Tagged if self.tagged else Instance
        return kind(meaning, self.chance, self.chance.choice(self.styles))
