"""Derive a program, run every stage, and say where one first departs from the source."""

from __future__ import annotations

import contextlib
import itertools
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from derive.stage_list import STAGES
from tests.fuzz import effects
from tests.fuzz.generator import Program
from tests.observation import (
    Observation,
    Raised,
    Stuck,
    loaded,
    observe,
    recursion_limit,
    restless,
    watchdog,
)

MOST_CALLS = 4_000
MOST_DEPTH = 100
# Stages 2 and 3 use a frame for every step of a run.
LARGE_STACK = 100_000

Build = Callable[[str], Mapping[str, str]]


@dataclass(frozen=True)
class Failure:
    kind: str
    """What went wrong, in words that stay the same while the program shrinks."""
    detail: str


class Unfit(Exception):
    """The source itself is invalid, or runs too long to compare."""


def checked_stages(source: str) -> Mapping[str, str]:
    # Deferred, so that the generator and the shrinker can be tested on their own.
    import derive
    from derive import codemods, pipeline

    stages = pipeline.build(source, formatted=False).files
    for stage, codemod in zip(STAGES[1:], codemods.IN_ORDER):
        if broken := codemod.check(stages[stage]):
            raise AssertionError(f"postcondition of {stage}: {broken}")
    return stages | {"hybrid": restless(derive.convert(source))}


@contextlib.contextmanager
def metered() -> Iterator[None]:
    """Counts calls and not seconds, so that a seed is fit or unfit on any computer."""
    calls = depth = 0
    exceeded = False

    def count(frame: object, event: str, argument: object) -> None:
        nonlocal calls, depth, exceeded
        calls += event == "call"
        depth += (event == "call") - (event == "return")
        if calls > MOST_CALLS or depth > MOST_DEPTH:
            exceeded = True
            raise Stuck

    usual = sys.getprofile()
    sys.setprofile(count)
    try:
        yield
    finally:
        sys.setprofile(usual)
    if exceeded:
        raise Stuck


def plain(result: str | Raised | None):
    if not isinstance(result, Raised):
        return result
    kind, message = effects.plain(result.kind, result.message)
    cause, context = plain(result.cause), plain(result.context)
    return Raised(kind, message, cause, context, result.suppress_context)


def run(text: str, call: str, meter=contextlib.nullcontext) -> Observation:
    effects.reset()
    with loaded(text) as module, meter():
        seen = observe(partial(eval, call, vars(module)))
    return replace(seen, result=plain(seen.result))


def expectations(program: Program) -> dict[str, Observation]:
    """What the source does, for each of its calls that ends soon enough."""
    expected = {}
    for call in program.calls:
        try:
            with watchdog(1):
                expected[call] = run(program.source, call, metered)
        except Stuck:
            continue
        except Exception as error:
            raise Unfit from error
    if not expected:
        raise Unfit
    return expected


def difference(expected: Observation, seen: Observation) -> str:
    lines = itertools.zip_longest(expected.output, seen.output)
    for number, (ours, theirs) in enumerate(lines, 1):
        if ours != theirs:
            return (
                f"effect {number} should be {ours!r} and is {theirs!r}; "
                f"the result should be {expected.result} and is {seen.result}"
            )
    return f"the result should be {expected.result!r} and is {seen.result!r}"


def compare(program: Program, build: Build = checked_stages) -> Failure | None:
    expected = expectations(program)
    try:
        with watchdog(60):
            stages = build(program.source)
    except (Exception, Stuck) as error:
        place = traceback.extract_tb(error.__traceback__)[-1].name
        kind = f"derivation raises {type(error).__name__} in {place}"
        return Failure(kind, "".join(traceback.format_exception(error, limit=-4)))
    for stage in list(stages)[1:]:
        for call, observation in expected.items():
            try:
                with watchdog(5), recursion_limit(LARGE_STACK):
                    seen = run(stages[stage], call)
            except Stuck:
                return Failure(f"{stage} does not end", call)
            except Exception as error:
                return Failure(f"{stage} does not load", repr(error))
            if seen != observation:
                detail = f"{call}: {difference(observation, seen)}"
                return Failure(f"{stage} differs", detail)
    return None
