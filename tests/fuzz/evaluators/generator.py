"""Make an evaluator and the calls that try it, from a seed."""

from __future__ import annotations

import ast
import itertools
import re
from collections.abc import Iterator

from tests.fuzz.comparison import Unfit
from tests.fuzz.evaluators import definitions
from tests.fuzz.evaluators.chance import AWKWARD, BUILT_INS, Chance
from tests.fuzz.evaluators.dispatch import Writer
from tests.fuzz.evaluators.evaluator import Call, Evaluator
from tests.fuzz.evaluators.language import Language
from tests.fuzz.evaluators.phrases import with_variables
from tests.fuzz.evaluators.running import expectations
from tests.fuzz.evaluators.terms import Terms
from tests.fuzz.generator import indented
from tests.observation import Raised

RUNS = 20
REPLACEMENTS = 4
HELPERS = ("ADVANCE", "COMBINE", "CHECK", "LINK", "FIND", "BIND")
USUAL_NAMES = {
    "EVALUATE": "evaluate",
    "FORWARD": "operand_of",
    "MAIN": "main",
    "TABLE": "table",
} | {role: name for role, (name, _) in definitions.DEFINITIONS.items()}


def words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text))


class Draft:
    def __init__(self, chance: Chance) -> None:
        self.chance = chance
        self.language = Language(chance)
        self.writer = Writer(self.language)

    def evaluator(self) -> Evaluator:
        text = self.writer.write()
        runs = [self.run() for _ in range(RUNS)]
        text = self.with_definitions(text, " ".join(call.text for call in runs))
        calls = self.chance.shuffled([*runs, *self.replacements(text)])
        calls += [Call(name) for name in ("TOTAL", "STORE") if name in words(text)]
        names = self.module_names(words(text))

        def named(text: str) -> str:
            text = re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)
            return ast.unparse(ast.parse(text))

        source = self.with_shadows(named(imports(text) + text))
        calls = [Call(named(call.text), call.drop_in_only) for call in calls]
        return Evaluator(source + "\n", tuple(calls), self.language.closed)

    def run(self) -> Call:
        chance, language = self.chance, self.language
        has_functions = "functions" in language.themes
        probing = has_functions and not language.closed and chance.happens(0.3)
        terms = Terms(language, chance.choice((0, 0, 0, 0.15)), probing)
        sort = "f" if has_functions and chance.happens(0.2) else "i"
        arguments = [terms.term(sort, chance.randint(1, 4))]
        if language.has_environment:
            env = f"EXTEND(EXTEND({language.empty}, 'x', 1), 'y', 4)"
            if has_functions and not language.closed:
                env = f"EXTEND({env}, 'f', foreign)"
            arguments.append(self.writer.phrases.fill(env))
        text = f"{self.writer.entry}({', '.join(arguments)})"
        if sort == "f":
            text = f"examined({text})" if probing else f"{text}(2)"
        return Call(text, probing)

    def replacements(self, text: str) -> Iterator[Call]:
        if self.language.closed or self.chance.happens(0.5):
            return
        paths = self.writer.replaceable + [h for h in HELPERS if h in words(text)]
        for path in self.chance.choices(paths, k=REPLACEMENTS) if paths else ():
            answer = self.chance.choice((None, 10))
            after = self.chance.choice((0, 0, 1, 2))
            run = f"lambda: {self.run().text}"
            yield Call(f"replacing({path!r}, {run}, {answer}, {after})", True)

    def with_definitions(self, text: str, calls: str) -> str:
        # A definition uses only those that are listed before it.
        for role, (_, forms) in reversed(definitions.DEFINITIONS.items()):
            if role in words(text + " " + calls):
                variables = dict(
                    zip("xyf", self.chance.names(("left", "right", "env")))
                )
                text = f"{with_variables(self.chance.choice(forms), variables)}\n{text}"
        return text

    def module_names(self, used: set[str]) -> dict[str, str]:
        names: dict[str, str] = {}
        for role, usual in USUAL_NAMES.items():
            taken = {*used, *names.values()}
            names[role] = self.chance.name(usual, taken, AWKWARD + BUILT_INS)
        return names

    def with_shadows(self, source: str) -> str:
        """With definitions that hide built-ins which the module does not use."""
        unused = [name for name in BUILT_INS if name not in words(source)]
        form = self.chance.choice(definitions.SHADOWS)
        hidden = self.chance.sample(unused, self.chance.choice((0, 0, 0, 2, 5)))
        shadows = [with_variables(form, {"f": name}) for name in hidden]
        if "Absent" in source and self.chance.happens(0.5):
            optional = indented("from an_absent_package import Absent")
            shadows.append(f"try:{optional}\nexcept ImportError:\n    pass")
        return "\n".join([source, *shadows])


def imports(text: str) -> str:
    used = words(text) | {"log"}
    lines = [line for name, line in definitions.IMPORTS.items() if name in used]
    effects = ", ".join(name for name in definitions.EFFECTS if name in used)
    return "\n".join([*lines, f"from tests.fuzz.effects import {effects}\n"])


def generate(seed: int) -> Evaluator:
    """The first draft that works. An awkward name may hide one that a draft needs."""
    for attempt in itertools.count():
        try:
            evaluator = Draft(Chance(f"{seed}.{attempt}")).evaluator()
            results = [run.result for run in expectations(evaluator, evaluator.calls)]
        except (SyntaxError, Unfit):
            continue
        if sum(isinstance(result, Raised) for result in results) < 0.7 * len(results):
            return evaluator
