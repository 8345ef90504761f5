"""A run that is kept, so that it can be replayed in either direction."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from derive.views.notation import EMPTY_TABLE
from derive.views.subject import Call, Subject
from derive.views.tracing import Snapshot, Trace

_FRAMES, _ROOM = 10, 130
_EXAMPLE_FUEL = 400
_MOST_STACKS = 3
_ENVIRONMENT = re.compile(r"env|scope|bindings|variables", re.IGNORECASE)
_TOKEN = re.compile(r"""(?<!\w)b?('(\\.|[^'\\])*'|"(\\.|[^"\\])*")|.""")


@dataclass(frozen=True)
class Recording:
    program: str
    snapshots: tuple[Snapshot, ...]
    outcome: str
    is_ordinary: bool
    """Whether the machine ran, and gave a value."""

    def stacks(self) -> list[str]:
        """The fields to draw as stacks: the environment, and what is always a collection."""
        always: dict[str, bool] = {}
        for now in self.snapshots:
            for field, text in now.parts:
                always[field] = always.get(field, True) and _is_collection(text)
        always.pop("value", None)
        chosen = [f for f in always if always[f] or _ENVIRONMENT.search(f)]
        if len(chosen) == len(always):
            # Then the control is a list too, such as code.
            others = [f for f in chosen if not _ENVIRONMENT.search(f)]
            chosen = [f for f in chosen if f not in others[-1:]]
        return chosen[:_MOST_STACKS]


def record(subject: Subject, call: Call, program: str, fuel: int) -> Recording:
    trace = Trace(subject, call, frames=_FRAMES, room=_ROOM)
    snapshots = tuple(islice(trace, fuel))
    if (error := trace.error_text()) is not None:
        outcome = f"Error: {error[:1000]}"
    elif trace.finished:
        outcome = f"Value: {trace.value_text()}"
    else:
        outcome = f"Out of fuel: stopped after {fuel:,} states"
    if trace.finished and not trace.entered:
        outcome += " (the call is to no function of the machine)"
    is_ordinary = trace.finished and trace.entered and trace.error is None
    return Recording(program, snapshots, outcome, is_ordinary)


def examples(subject: Subject) -> list[Recording]:
    """The language's own programs, led by the one that uses the most rules."""
    if (language := subject.language) is None:
        return []
    runs = []
    for text in language.examples:
        call = subject.program(language.read(text, "<example>"))
        runs.append(record(subject, call, text, _EXAMPLE_FUEL))
    return sorted(runs, key=lambda run: -len({now.rule_name for now in run.snapshots}))


def _is_collection(text: str) -> bool:
    return text == EMPTY_TABLE or text[:1] + text[-1:] in ("[]", "{}")


def entries(text: str) -> Iterator[str]:
    """The items of a printed collection. Anything else is one item."""
    if not _is_collection(text):
        yield text
        return
    inside, start, depth = text[1:-1], 0, 0
    for token in _TOKEN.finditer(inside):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] == "," and depth == 0:
            yield inside[start : token.start()].strip()
            start = token.end()
    if inside:
        yield inside[start:].strip()
