"""No serious closure is left that could have been a record."""

from __future__ import annotations

from collections.abc import Iterator

import libcst as cst

from derive.analysis import seriousness, spaces
from derive.output.stage_tree import StageTree


def violations(stage: StageTree) -> Iterator[str]:
    program = {"module": cst.parse_module(stage.text)}
    analysis = seriousness.analyse(program, record_base=stage["Closure"])
    for space in spaces.find(analysis, ()):
        for closure in space.closures:
            yield f"{closure.qualified_name} is serious, and is not a record"
