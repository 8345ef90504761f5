"""Reduce a finding: first its calls, which costs no derivation, and then its module."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from tests.fuzz.comparison import Unfit
from tests.fuzz.evaluators.comparison import compare
from tests.fuzz.evaluators.evaluator import Call, Evaluator
from tests.fuzz.evaluators.forms import Derive, derived
from tests.fuzz.evaluators.running import expectations
from tests.fuzz.evaluators.trial import Finding
from tests.fuzz.shrinker import candidates, shrink
from tests.observation import Raised

Fails = Callable[[Evaluator], bool]


def shrunk(found: Finding, attempts: int, derive: Derive = derived) -> Finding:
    """`attempts` bounds the derivations."""
    wanted, failures = found.failure, {found.evaluator: found.failure}
    errors = _errors(found.evaluator)
    sources = {found.evaluator.source}

    def fails(evaluator: Evaluator) -> bool:
        is_new = evaluator.source not in sources
        try:
            # Most edits break the module, and that is cheaper to see than to derive.
            if is_new and len(sources) > attempts or _errors(evaluator) - errors:
                return False
            sources.add(evaluator.source)
            failure = compare(evaluator, wanted.command, derive)
        except Unfit:
            return False
        if not failure or (failure.form, failure.symptom) != (
            wanted.form,
            wanted.symptom,
        ):
            return False
        failures[evaluator] = failure
        return True

    smallest = _with_less_called(found.evaluator, fails)
    errors = _errors(smallest)
    smallest = _with_less_called(shrink(smallest, fails, 10 * attempts), fails)
    return Finding(found.seed, smallest, failures[smallest])


def _errors(evaluator: Evaluator) -> set[str]:
    results = [run.result for run in expectations(evaluator, evaluator.calls)]
    return {result.kind for result in results if isinstance(result, Raised)}


def _with_less_called(evaluator: Evaluator, fails: Fails) -> Evaluator:
    while True:
        lesser = (replace(evaluator, calls=c) for c in _lesser(evaluator.calls))
        if (smaller := next(filter(fails, lesser), None)) is None:
            return evaluator
        evaluator = smaller


def _lesser(calls: tuple[Call, ...]) -> Iterator[tuple[Call, ...]]:
    if len(calls) > 1:
        yield from ((call,) for call in sorted(calls, key=lambda c: len(c.text)))
    for index in reversed(range(len(calls))):
        yield calls[:index] + calls[index + 1 :]
    for index, call in enumerate(calls):
        for _, text in candidates(call.text, 0):
            yield *calls[:index], replace(call, text=text.strip()), *calls[index + 1 :]
