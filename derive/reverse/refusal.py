"""How a pass of the way back says that it does not apply."""

from __future__ import annotations

import libcst as cst

from derive.syntax import comments
from derive.syntax.walk import walk


class Irreversible(Exception):
    """`place` is any node of the pass's input, or the line of the machine that is to blame."""

    def __init__(self, reason: str, place: cst.CSTNode | int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.place = place

    def origin(self, module: cst.Module) -> int | None:
        """The line of the machine, given the module that the pass was reading."""
        place = self.place
        if not isinstance(place, cst.CSTNode):
            return place
        around = (n for n in walk(module) if _origin(n) and place in walk(n))
        # A node that the pass made itself is in no statement, but may hold some.
        candidates = [place, *reversed(list(around)), *walk(place)]
        return next(filter(None, map(_origin, candidates)), None)


class NoContinuation(Irreversible):
    """Nothing in the module is a continuation."""


def _origin(node: cst.CSTNode) -> int | None:
    return comments.origin(node) if comments.is_commented(node) else None
