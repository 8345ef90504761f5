"""Writing an evaluator: the ways in which it gets from a term to the case for it."""

from __future__ import annotations

from tests.fuzz.evaluators.cases import Cases
from tests.fuzz.evaluators.constructs import Bare
from tests.fuzz.evaluators.language import DIRECT, Language
from tests.fuzz.evaluators.phrases import Phrases, Scope
from tests.fuzz.generator import indented

HOSTS = (*("module",) * 6, "class", "function")
FORWARDS = ("return {}", "return CHECK({})", "STEP\nreturn {}")
OTHERWISE = (
    "",
    "return 0",
    "raise TypeError({})",
    "raise ValueError(f'bad: {{ {} }}')",
)


class Writer:
    """The evaluator is called EVALUATE until the module's names are chosen."""

    def __init__(self, language: Language) -> None:
        self.language = language
        self.chance = chance = language.chance
        self.host = chance.choice(HOSTS) if language.dispatch in DIRECT else "module"
        if language.dispatch == "visitor":
            self.host = "class"
        has_self = self.host == "class" or language.dispatch == "methods"
        taken = ["self"] * has_self
        self.term, self.env = chance.names(("term", "env"), taken)
        self.rest = f", {self.env}" * language.has_environment
        self.parameters = "self, " * (self.host == "class") + self.term + self.rest
        self.forwards = self.host == "module" and chance.happens(0.25)
        self.phrases = Phrases(chance, language.habits | self.recursion())
        self.cases = Cases(
            language, self.phrases, self.env, {*taken, self.term, self.env}
        )
        self.methods: dict[str, str] = {}
        self.replaceable = [] if self.host == "function" else ["EVALUATE"]
        if self.host == "class":
            self.replaceable = ["Interpreter.EVALUATE"]

    def recursion(self) -> dict[str, tuple[str, ...]]:
        """The phrases that evaluate a term, and that make one."""
        calls = ["self." * (self.host == "class") + "EVALUATE({0}%s)"] * 2
        if self.language.dispatch == "methods":
            calls = ["{0}.interpret(%s)"] * 2
        calls += ["FORWARD({0}%s)"] * self.forwards
        env = ", {1}" * self.language.has_environment
        return {
            "GO": tuple((call % env).replace("(, ", "(") for call in calls),
            "GO_HERE": (f"GO({{0}}, {self.env})",),
            "BUILD": (self.language.binary.make(["{0}", "{1}"]),),
        }

    @property
    def entry(self) -> str:
        entries = {"class": "Interpreter().EVALUATE", "function": "MAIN"}
        return entries.get(self.host, "MAIN" if self.forwards else "EVALUATE")

    def write(self) -> str:
        text = getattr(self, f"by_{self.language.dispatch}")()
        passed = f"EVALUATE({self.term}{self.rest})"
        if self.forwards:
            body = self.phrases.fill(self.chance.choice(FORWARDS).format(passed))
            text += "\n" + self.function("FORWARD", body)
            text += "\n" + self.function("MAIN", f"return {passed}")
            self.replaceable.append("FORWARD")
        if self.host == "class":
            text = f"class Interpreter:{indented(text)}"
        if self.host == "function":
            own = "global TOTAL" in text
            inner = "TOTAL = 0\n" * own + text.replace("global", "nonlocal")
            text = f"def MAIN({self.parameters}):" + indented(
                f"{inner}\nreturn {passed}"
            )
        declarations = [
            construct.declaration(self.methods.get(construct.name, ""))
            for construct in self.language.constructs
        ]
        return "\n".join([*declarations, text])

    def function(self, name: str, body: str, parameters: str = "") -> str:
        declaration = "global TOTAL\n" * ("TOTAL +=" in body)
        head = f"def {name}({parameters or self.parameters}):"
        return head + indented(declaration + body)

    def evaluate(self, body: str) -> str:
        """The function that every term goes through."""
        opening = []
        if self.language.has_none:
            opening.append(f"if {self.term} is None:\n    return NUMERAL")
        if self.chance.happens(0.4 if "state" in self.language.themes else 0.1):
            opening.append("STEP")
        lines = [self.phrases.fill(line, Scope()) for line in opening]
        return self.function("EVALUATE", "\n".join([*lines, body]))

    def otherwise(self) -> str:
        return self.chance.choice(OTHERWISE).format(self.term)

    def by_match(self) -> str:
        cases, after = self.cases.all(), self.otherwise()
        if after and self.chance.happens(0.6):
            cases, after = [*cases, f"case _:{indented(after)}"], ""
        arms = indented("\n".join(cases))
        return self.evaluate(f"match {self.term}:{arms}\n{after}")

    def by_chain(self) -> str:
        order = self.chance.shuffled(self.language.constructs)
        order.sort(key=lambda construct: not isinstance(construct, Bare))
        arms = [
            f"if {c.test(self.term)}:{indented(self.cases.selecting(c, self.term))}"
            for c in order
        ]
        if self.chance.happens(0.1):
            body = self.phrases.fill("return ANY", Scope([f"{self.term}.rows"]))
            arms.append(f"if isinstance({self.term}, Absent):{indented(body)}")
        chain = self.chance.choice(("\n", "\nel")).join(arms)
        return self.evaluate(f"{chain}\n{self.otherwise()}")

    def by_methods(self) -> str:
        for construct in self.language.constructs:
            body = self.cases.selecting(construct, "self")
            method = self.function("interpret", body, "self" + self.rest)
            self.methods[construct.name] = method
            self.replaceable.append(f"{construct.name}.interpret")
        return self.evaluate(f"return {self.term}.interpret({self.rest[2:]})")

    def handlers(self) -> dict[str, str]:
        """A function for each construct, by the construct's name."""
        return {
            c.name: self.function(f"visit_{c.name}", self.cases.selecting(c, self.term))
            for c in self.language.constructs
        }

    def key(self) -> str:
        tagged = self.language.tagged
        return f"{self.term}[0]" if tagged else f"type({self.term}).__name__"

    def by_visitor(self) -> str:
        self.replaceable.append("Interpreter.visit_Add")
        method = f"getattr(self, 'visit_' + {self.key()})"
        visit = self.evaluate(f"return {method}({self.term}{self.rest})")
        return "\n".join([visit, *self.handlers().values()])

    def by_table(self) -> str:
        handlers = self.handlers()
        rows = ", ".join(f"{name!r}: visit_{name}" for name in handlers)
        visit = self.evaluate(f"return TABLE[{self.key()}]({self.term}{self.rest})")
        return "\n".join([visit, *handlers.values(), f"TABLE = {{{rows}}}"])

    def by_singledispatch(self) -> str:
        default = self.function("EVALUATE", self.otherwise() or "pass")
        registered = [
            f"@EVALUATE.register({name})\n{handler}"
            for name, handler in self.handlers().items()
        ]
        return "\n".join([f"@singledispatch\n{default}", *registered])
