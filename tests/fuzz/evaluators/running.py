"""Making a series of calls in one instance of a module, and noting what each does."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Sequence
from functools import lru_cache, partial
from types import CodeType

from tests.fuzz.comparison import Unfit, metered, plain
from tests.fuzz.evaluators import outside
from tests.fuzz.evaluators.evaluator import Call, Evaluator
from tests.observation import Observation, Raised, Stuck, loaded, observe, watchdog

OUTSIDE = {name: getattr(outside, name) for name in outside.__all__}


def run(
    text: str, calls: Sequence[Call], meter=contextlib.nullcontext
) -> list[Observation]:
    """What loading the module does, and then what each call does."""
    vars(outside.foreign).clear()  # An earlier run may have stored attributes on it.
    with contextlib.redirect_stdout(io.StringIO()) as output, loaded(text) as module:
        found = [Observation("loaded", tuple(output.getvalue().splitlines()))]
        for call in calls:
            with meter():
                seen = observe(partial(eval, _code(call), vars(module) | OUTSIDE))
            effects = tuple(map(_placeless, seen.output))
            found.append(Observation(_placeless(plain(seen.result)), effects))
    return found


@lru_cache(maxsize=2)
def expectations(evaluator: Evaluator, calls: tuple[Call, ...]) -> list[Observation]:
    try:
        with watchdog(2):
            return run(evaluator.source, calls, metered)
    except (Exception, Stuck) as error:
        raise Unfit from error


@lru_cache
def _code(call: Call) -> CodeType:
    return compile(call.text, "<call>", "eval")


def _placeless(seen: str | Raised | None):
    """Without the addresses of objects."""
    if isinstance(seen, Raised):
        texts = map(_placeless, (seen.message, seen.cause, seen.context))
        return Raised(seen.kind, *texts, seen.suppress_context)
    return seen and re.sub(r" at 0x\w+", "", seen)
