"""A derivation's report in one sentence."""

from __future__ import annotations

from derive.cli.messages import counted
from derive.report import Report


def summary(report: Report, is_hybrid: bool = False) -> str:
    text = f"{counted(len(report.joined), 'function')} in the machine"
    if recursive := sum(place.recursive for place in report.native):
        fate = "takes fresh stacks" if is_hybrid else "stays native"
        return f"{text}; recursion {fate} in {counted(recursive, 'place')}"
    return text
