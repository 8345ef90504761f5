"""Work that derive does for a user, and that thousands of derivations can do without."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from unittest import mock

from libcst._nodes.internal import CodegenState

from derive import pipeline
from derive.rewriting.names import API
from derive.syntax import formatting

_NOTHING = contextlib.nullcontext()


class _Remembering(pipeline._Sources):
    """Sources that run the passes once for each style of output.

    The style `api` only takes the underscores from a few generated names. So it counts
    as a style of its own only where those names may meet the author's.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.made: dict[frozenset[str], list] = {}
        words = re.findall(r"\w+", " ".join(self.texts.values()))
        self.immaterial = set() if set(API).intersection(words) else {"api"}

    def stages(self, style: frozenset[str], twins: dict) -> Iterator:
        if twins:
            yield from super().stages(style, twins)
            return
        style = style - self.immaterial
        made = self.made.setdefault(frozenset(style), [])
        yield from made
        for stage in islice(super().stages(style, twins), len(made), None):
            made.append(stage)
            yield stage


@lru_cache(maxsize=1)
def _read(texts: tuple, filenames: tuple, entry: tuple) -> _Remembering:
    return _Remembering(dict(texts), dict(filenames), entry)


@contextlib.contextmanager
def economies() -> Iterator[None]:
    """No layout by black, no positions from libcst, and no pass run twice on one source."""

    def sources(texts: dict, filenames: dict, entry: tuple, *_) -> _Remembering:
        return _read(tuple(texts.items()), tuple(filenames.items()), tuple(entry))

    def position(state, node, *, start_node=None, end_node=None):
        return _NOTHING

    with (
        mock.patch.object(formatting, "formatted_part", str),
        mock.patch.object(CodegenState, "record_syntactic_position", position),
        mock.patch.object(pipeline, "_Sources", sources),
    ):
        yield
