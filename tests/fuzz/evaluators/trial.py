"""One seed, from generation to what its forms get wrong."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from tests.fuzz.evaluators.comparison import Failure, compare
from tests.fuzz.evaluators.evaluator import Evaluator
from tests.fuzz.evaluators.forms import COMMANDS, Derive, derived
from tests.fuzz.evaluators.generator import generate


@dataclass(frozen=True)
class Finding:
    seed: int
    evaluator: Evaluator
    failure: Failure

    @property
    def headline(self) -> str:
        return f"seed {self.seed}: {self.failure}"

    def __str__(self) -> str:
        return f"# {self.headline}\n{self.evaluator}"


def trial(
    seed: int, commands: Sequence[str] = COMMANDS, derive: Derive = derived
) -> list[Finding]:
    """At most one finding for each command."""
    evaluator = generate(seed)
    failures = [compare(evaluator, command, derive) for command in commands]
    return [Finding(seed, evaluator, failure) for failure in failures if failure]
