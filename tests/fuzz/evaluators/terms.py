"""Random terms of a language, as Python expressions. A few are ill-formed."""

from __future__ import annotations

from tests.fuzz.evaluators.constructs import Construct, Instance, Tagged
from tests.fuzz.evaluators.language import Language

STRANGERS = ("None", "None", "7", "'z'", "()", "('Add', 1)", "[2.5]")


class Terms:
    """`flaws` is the chance that a subterm is ill-formed."""

    def __init__(self, language: Language, flaws: float, drop_in_only: bool) -> None:
        self.language = language
        self.chance = language.chance
        self.flaws = flaws
        self.constructs = [
            construct
            for construct in language.constructs
            if drop_in_only or not construct.meaning.drop_in_only
        ]

    def term(self, sort: str, height: int) -> str:
        if self.chance.happens(self.flaws):
            return self.ill_formed(height)
        if self.language.has_none and sort == "i" and self.chance.happens(0.12):
            return "None"
        fitting = [c for c in self.constructs if c.meaning.gives in (sort, "t")]
        atoms = [c for c in fitting if c.meaning.sorts in ("n", "u")]
        others = [c for c in fitting if c not in atoms]
        if sort == "f" and (self.language.closed or self.chance.happens(0.85)):
            # The only variable for a function holds one from outside.
            choices = [c for c in others if height > 0 or c.meaning.gives == "f"]
        else:
            choices = atoms if height <= 0 or self.chance.happens(0.2) else others
        construct = self.chance.choice(choices)
        return construct.make(self.parts(construct, sort, height))

    def parts(self, construct: Construct, wanted: str, height: int) -> list[str]:
        def part(sort: str) -> str:
            match sort:
                case "n":
                    return str(self.chance.choice((0, 0, 1, 1, 2, 3, 5)))
                case "u" if wanted == "f":
                    return "'f'"
                case "s" | "u":
                    return repr(self.chance.choice("xxy"))
                case "l":
                    length = self.chance.choice((0, 1, 2, 2, 3))
                    return f"[{', '.join(part('i') for _ in range(length))}]"
                case "v":
                    return part(self.chance.choice("iff"))
            return self.term(wanted if sort == "t" else sort, height - 1)

        return [part(sort) for sort in construct.meaning.sorts]

    def ill_formed(self, height: int) -> str:
        if height <= 0 or self.chance.happens(0.6):
            return self.chance.choice(STRANGERS)
        construct = self.chance.choice(self.constructs)
        parts = self.parts(construct, "i", height)
        if isinstance(construct, Tagged):
            return construct.make(
                self.chance.choice((parts[:-1], parts, [*parts, "0"]))
            )
        # A closed module promises that its instances have their fields.
        may_lack = isinstance(construct, Instance) and not self.language.closed
        if may_lack and self.chance.happens(0.3):
            field = self.chance.choice(construct.fields)
            return f"without({construct.make(parts)}, {field!r})"
        return construct.make(self.chance.shuffled(parts))
