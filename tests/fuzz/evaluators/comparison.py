"""Run each form of an evaluator, and say where it first departs from the source."""

from __future__ import annotations

import re
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tests.fuzz.comparison import LARGE_STACK, difference
from tests.fuzz.evaluators.evaluator import Call, Evaluator
from tests.fuzz.evaluators.forms import KINDS, Derive, derived
from tests.fuzz.evaluators.running import expectations, run
from tests.observation import Observation, Raised, Stuck, recursion_limit, watchdog

NAMES_A_CLOSURE = re.compile(r"\bfunction\b|<locals>|<lambda>")


@dataclass(frozen=True)
class Failure:
    command: str
    form: str
    symptom: str
    """What went wrong, in words that stay the same while the evaluator shrinks."""
    detail: str

    def __str__(self) -> str:
        return f"{self.form} {self.symptom}: {self.detail}"


def compare(
    evaluator: Evaluator, command: str, derive: Derive = derived
) -> Failure | None:
    """Only a drop-in is held to the calls and messages that tell a record from a function."""
    is_drop_in = command in KINDS and not evaluator.closed
    calls = tuple(c for c in evaluator.calls if is_drop_in or not c.drop_in_only)
    expected = expectations(evaluator, calls)
    try:
        with watchdog(60):
            forms = derive(evaluator.module, command)
    except (Exception, Stuck) as error:
        place = traceback.extract_tb(error.__traceback__)[-1].name
        symptom = f"fails in derive with {type(error).__name__} in {place}"
        return Failure(command, command, symptom, repr(str(error)))
    for form, text in forms.items():
        if found := departure(text, calls, expected, is_drop_in):
            return Failure(command, form, *found)
    return None


def departure(
    text: str, calls: Sequence[Call], expected: Sequence[Observation], exact: bool
) -> tuple[str, str] | None:
    """A symptom and its detail."""
    try:
        with watchdog(5), recursion_limit(LARGE_STACK):
            observed = run(text, calls)
    except Stuck as error:
        return "does not end", str(error)
    except Exception as error:
        return f"does not load, with {type(error).__name__}", repr(str(error))
    for call, ours, theirs in zip([Call("import"), *calls], expected, observed):
        if not alike(ours, theirs, exact):
            return symptom(ours, theirs), f"{difference(ours, theirs)}, in {call.text}"
    return None


def alike(expected: Observation, seen: Observation, exact: bool) -> bool:
    ours, theirs = ([*o.output, *_texts(o.result)] for o in (expected, seen))
    return len(ours) == len(theirs) and all(
        a == b or (not exact and NAMES_A_CLOSURE.search(a))
        for a, b in zip(ours, theirs)
    )


def symptom(expected: Observation, seen: Observation) -> str:
    if seen.result == expected.result:
        return "has other effects"
    if not isinstance(seen.result, Raised):
        return "gives another value"
    if seen.result.kind == getattr(expected.result, "kind", None):
        return f"raises another {seen.result.kind}"
    return f"raises {seen.result.kind}"


def _texts(result: str | Raised | None) -> Iterator[str]:
    if isinstance(result, Raised):
        yield from (result.kind, result.message, str(result.suppress_context))
        yield from _texts(result.cause)
        yield from _texts(result.context)
    else:
        yield str(result)
