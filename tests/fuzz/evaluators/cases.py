"""The cases of an evaluator: a body for each construct, and patterns that overlap them."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from tests.fuzz.evaluators.constructs import Construct
from tests.fuzz.evaluators.language import Language
from tests.fuzz.evaluators.phrases import Phrases, Scope, with_variables
from tests.fuzz.generator import indented

RESULTS = ("GO(PART)", "GO(PART) if TEST else SIMPLE", "ANY")


class Cases:
    def __init__(
        self, language: Language, phrases: Phrases, env: str, taken: Collection[str]
    ) -> None:
        self.language = language
        self.chance = language.chance
        self.phrases = phrases
        self.env = env
        self.taken = taken

    def variables(self, construct: Construct) -> list[str]:
        """Names for the fields: most often their own, and sometimes each other's."""
        names = construct.fields
        if self.chance.happens(0.25):
            names = self.chance.choice(
                (self.chance.shuffled(names), self.chance.names(names))
            )
        free = [name + "_" * (name in self.taken) for name in names]
        return free if len(set(free)) == len(free) else construct.meaning.fields.split()

    def body(self, construct: Construct, parts: Sequence[str]) -> str:
        own = self.chance.names(("first", "other", "proc"), {*self.taken, *parts})
        variables = dict(zip("abc", parts)) | dict(zip("xyf", own)) | {"env": self.env}
        text = with_variables(self.chance.choice(construct.meaning.bodies), variables)
        return self.phrases.fill(
            text, _scope(dict(zip(parts, construct.meaning.sorts)))
        )

    def selecting(self, construct: Construct, term: str) -> str:
        """A body that takes the term apart itself."""
        parts = construct.parts(term)
        if self.chance.happens(0.6):
            return self.body(construct, parts)
        names = self.variables(construct)
        return f"{', '.join(names)} = {', '.join(parts)}\n{self.body(construct, names)}"

    def general(self, construct: Construct) -> str:
        names = self.variables(construct)
        return (
            f"case {construct.pattern(names)}:{indented(self.body(construct, names))}"
        )

    def special(self, construct: Construct) -> str:
        """A case for some of the construct's terms."""
        bound: dict[str, str] = {}
        names = self.variables(construct)
        pattern = self.narrowed(construct, names, bound)
        for _ in range(8 * self.chance.happens(0.3)):
            also: dict[str, str] = {}
            other = self.chance.choice(self.language.constructs)
            alternative = self.narrowed(other, names, also)
            if also == bound and alternative != pattern:
                pattern += f" | {alternative}"
                break
        scope = _scope(bound)
        tests = ["TEST"] + ["GO(PART) > 1"] * bool(scope.parts)
        guard = ""
        if self.chance.happens(0.35):
            guard = " if " + self.phrases.fill(self.chance.choice(tests), scope)
        results = RESULTS if scope.parts else ("SIMPLE",)
        body = self.phrases.fill(f"return {self.chance.choice(results)}", scope)
        return f"case {pattern}{guard}:{indented(body)}"

    def narrowed(
        self,
        construct: Construct,
        names: Sequence[str],
        bound: dict[str, str],
        depth: int = 0,
    ) -> str:
        """A pattern that captures `names` from the left, and notes their sorts in `bound`."""

        def capture(sort: str) -> str:
            spare = self.chance.name("inner", {*self.taken, *bound, *names})
            name = next((name for name in names if name not in bound), spare)
            bound[name] = sort
            return name

        def part(sort: str, narrow: bool) -> str:
            if not narrow:
                return "_" if self.chance.happens(0.15) else capture(sort)
            if sort in "nsu":
                options = ("0", "1", "0 | 1") if sort == "n" else ("'x'",)
                return self.chance.choice(options)
            if sort == "l":
                return f"[{capture('i')}{self.chance.choice(('', ', *_'))}]"
            language = self.language
            inner = self.chance.choice([language.number] * 4 + language.constructs)
            pattern = self.narrowed(inner, names, bound, depth + 1)
            if self.chance.happens(0.1):
                return f"({pattern} as {capture(sort)})"
            return pattern

        sorts = construct.meaning.sorts
        place = self.chance.randrange(len(sorts))
        is_atom = sorts[place] in "nsu"
        narrows = not depth or self.chance.happens(0.7 if is_atom else 0.3 / depth)
        parts = [part(sort, narrows and n == place) for n, sort in enumerate(sorts)]
        return construct.pattern(parts)

    def unreached(self) -> str:
        """A case whose class does not exist."""
        (name,) = self.chance.names(["rows"], self.taken)
        body = self.phrases.fill("return ANY", Scope([name]))
        return f"case Absent({name}):{indented(body)}"

    def all(self) -> list[str]:
        chance, language = self.chance, self.language
        order = chance.shuffled(language.constructs)
        favourite = chance.choice((language.binary, chance.choice(order)))
        special = [
            favourite if chance.happens(0.8) else chance.choice(order)
            for _ in range(chance.choice((0, 1, 1, 2, 2, 3)))
        ]
        cases = []
        for construct in order:
            cases += [self.special(construct) for _ in range(special.count(construct))]
            cases.append(self.general(construct))
        return cases + [self.unreached()] * chance.happens(0.1)


def _scope(sorts: dict[str, str]) -> Scope:
    return Scope(
        [name for name, sort in sorts.items() if sort in "it"],
        [name for name, sort in sorts.items() if sort == "n"],
    )
