"""The forms that derive gives a module: the stages of `build`, and each kind of `convert`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from unittest import mock

from derive import pipeline
from derive.syntax import formatting
from tests.fuzz.comparison import checked_stages

KINDS = ("fast", "machine")
"""What `convert` takes as its stage."""
COMMANDS = (*KINDS, "build")

Derive = Callable[[str, str], Mapping[str, str]]


@lru_cache(maxsize=len(COMMANDS))
def derived(source: str, command: str) -> Mapping[str, str]:
    """The text of each form that the command makes, by name, and not laid out by black."""
    if command == "build":
        return dict(list(checked_stages(source).items())[1:])
    with mock.patch.object(formatting, "formatted_part", str):
        (text,) = pipeline.convert_file(source, stage=command).files.values()
    return {command: text}
