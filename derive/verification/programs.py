"""A machine's stages compared on programs of its language."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from random import Random
from types import FrameType
from typing import Any, NamedTuple

from derive.execution.catalogue import Arguments, Machine
from derive.execution.stage import OutOfFuel, Stage, load_reversed, load_stage
from derive.header import DEFAULT_MAX_DEPTH
from derive.stage_list import MACHINE, STAGES
from derive.verification.stepping import STEPPED, stepwise

OUT_OF_FUEL = "out of fuel"

# Every stage is stopped after a number of lines of Python, and stage 0 alone decides how
# many. If a program ends there, the others get far more than they need, and if it does
# not, far fewer. Either way a sound stage has stage 0's outcome, and no stage can hang.
_LINES_FOR_ANY = 50_000
_LINES_FOR_A_KNOWN_END = 1_000_000
_LINES_NOT_TO_END = 1_000
_SLOWDOWN, _SPARE_LINES = 500, 10_000


@dataclass(frozen=True)
class Outcome:
    text: str
    exception: str = ""
    stepped: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        text = f"{self.text} ({self.exception})" if self.exception else self.text
        return f"{text}, {STEPPED}" if self.stepped else text


@dataclass(frozen=True)
class Trial:
    """What the stages made of one program."""

    program: str
    outcomes: tuple[Outcome, ...]
    known: str | None = None

    @property
    def expected(self) -> Outcome:
        """The known result where there is one, and otherwise stage 0's."""
        first = self.outcomes[0]
        return first if self.known in (None, first.text) else Outcome(str(self.known))

    @property
    def agreement(self) -> list[bool]:
        if self.expected != self.outcomes[0]:  # A known result names no type of error.
            return [outcome.text == self.known for outcome in self.outcomes]
        return [outcome == self.expected for outcome in self.outcomes]

    @property
    def passed(self) -> bool:
        return all(self.agreement)


class Findings(NamedTuple):
    stages: tuple[str, ...]
    known: list[Trial]
    drawn: list[Trial]
    fault: Trial | None
    """The smallest trial found that fails, at the earliest stage."""


class Comparison:
    """Of a machine's six stages, or of stages 0 and 4 with those of the `way_back`."""

    def __init__(
        self, machine: Machine, way_back: Mapping[str, str] | None = None
    ) -> None:
        self.language = machine.language()
        numbers = (0, MACHINE) if way_back else range(len(STAGES))
        named = {STAGES[n]: load_stage(machine, n) for n in numbers}
        for name, text in (way_back or {}).items():
            named[name] = load_reversed(machine, name, text)
        self.names, self.stages = tuple(named), list(named.values())

    def trial(self, program: str, known: str | None = None) -> Trial:
        arguments = self.language.read(program, "<program>")
        source, *derived = self.stages
        ends = known not in (None, OUT_OF_FUEL)
        spent = _Lines(_LINES_FOR_A_KNOWN_END if ends else _LINES_FOR_ANY)
        first = self._outcome(source, arguments, spent)
        lines = _SPARE_LINES + _SLOWDOWN * spent.count
        if first.text == OUT_OF_FUEL:
            lines = _LINES_NOT_TO_END
        outcomes = [first]
        for stage in derived:
            outcome = self._outcome(stage, arguments, _Lines(lines))
            if stage.number == MACHINE and outcome == first:
                main = stepwise(stage.module, stage.renamings, stage.main)
                outcome = self._outcome(
                    replace(stage, main=main), arguments, _Lines(lines)
                )
                outcome = replace(outcome, stepped=outcome != first)
            outcomes.append(outcome)
        return Trial(program, tuple(outcomes), known)

    def findings(self, count: int, seed: int) -> Findings:
        """Try the machine's examples, and so many random programs."""
        language, random = self.language, Random(seed)
        known = [self.trial(*example) for example in language.examples.items()]
        drawn = [self.trial(language.random_program(random)) for _ in range(count)]
        failed = [trial for trial in known + drawn if not trial.passed]
        if not failed:
            return Findings(self.names, known, drawn, None)
        first = min(failed, key=lambda t: (t.agreement.index(False), len(t.program)))
        # Stage 0 can differ only from a known result, and a smaller program has none.
        fault = self.shrink(first) if first.agreement[0] else first
        return Findings(self.names, known, drawn, fault)

    def shrink(self, failed: Trial) -> Trial:
        """The smallest program found on which the stages still differ."""
        while True:
            smaller = self.language.smaller_programs(failed.program)
            shorter = (text for text in smaller if len(text) < len(failed.program))
            trials = map(self.trial, sorted(set(shorter), key=lambda t: (len(t), t)))
            found = next((trial for trial in trials if not trial.passed), None)
            if found is None:
                return failed
            failed = found

    def _outcome(self, stage: Stage, arguments: Arguments, lines: _Lines) -> Outcome:
        main = lines.limiting(stage.main)
        try:
            # `evaluate` would give stage 4 another `run`, and its own is to be checked.
            if stage.number == MACHINE:
                value = main(*arguments)
            else:
                value = replace(stage, main=main).evaluate(arguments, DEFAULT_MAX_DEPTH)
            return Outcome(self.language.show(value))
        except OutOfFuel:
            return Outcome(OUT_OF_FUEL)
        except Exception as error:
            text = f"error: {self.language.describe(error)}"
            return Outcome(text, type(error).__name__)


@dataclass
class _Lines:
    """An allowance of lines of Python."""

    limit: int
    count: int = 0

    def limiting(self, function: Callable[..., object]) -> Callable[..., object]:
        """The function, raising `OutOfFuel` once the allowance is spent."""

        def trace(frame: FrameType, event: str, _: object) -> Callable[..., Any]:
            if event == "line":
                self.count += 1
                if self.count == self.limit:
                    raise OutOfFuel
            return trace

        def limited(*arguments: object) -> object:
            previous = sys.gettrace()
            sys.settrace(trace)
            try:
                return function(*arguments)
            finally:
                sys.settrace(previous)

        return limited
