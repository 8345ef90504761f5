"""The forms that derive gives a module: the stages of `build`, and each kind of `convert`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache

from derive import pipeline
from tests.fuzz.evaluators.economies import economies
from tests.observation import restless

KINDS = ("fast", "machine", "hybrid")
"""What `convert` takes as its stage. The one that runs the most passes goes first."""
COMMANDS = (*KINDS, "build")

Derive = Callable[[str, str], Mapping[str, str]]


@lru_cache(maxsize=len(COMMANDS))
def derived(source: str, command: str) -> Mapping[str, str]:
    """The text of each form that the command makes, by name."""
    with economies():
        if command == "build":
            _, *stages = pipeline.build(source, formatted=False).files.items()
            return dict(stages)
        (text,) = pipeline.convert_file(source, stage=command).files.values()
        return {command: restless(text)}
