"""Functions that only pass on their `*args` and `**kwargs`, for a known number of them.

Where the two are mentioned only as what a call is given, nothing can see them but that call,
which sees the same in a display of the arguments and no keywords.
"""

from __future__ import annotations

from collections.abc import Sequence

import libcst as cst

from derive.analysis import variables
from derive.passes.fusion.entries import Entry
from derive.passes.fusion.language import Case, Invoke, Jump
from derive.passes.fusion.setting import Setting, size
from derive.syntax import nodes
from derive.syntax.nodes import Block

_LARGEST = 60


def specialised(
    entry: Entry, case: Case, extra: Sequence[str], setting: Setting
) -> Case | None:
    """The state with a variable for each extra argument, and with no keywords."""
    if not entry.takes_more or size(case.body) > _LARGEST:
        return None
    count = len(entry.positional)
    args, *others = case.variables[count:-1]
    own = setting.spares(extra, case.names())

    def forward(call: Jump) -> Block | None:
        if not isinstance(call, Invoke):
            return None
        function, given, keywords, continuation = call.parts()
        match given:
            case cst.Name() if given.value == args:
                given = nodes.tuple_of(own)
            case cst.Tuple(elements=[*first, cst.StarredElement(value=last)]):
                if nodes.name_of(last) == args:
                    given = cst.Tuple([*first, *nodes.tuple_of(own).elements])
        keywords = cst.Dict([]) if nodes.name_of(keywords) in others else keywords
        made = nodes.call(
            setting.names["call"], function, given, keywords, continuation
        )
        return [nodes.returns(made)]

    body = setting.replace_jumps(case.body, forward)
    if variables.mentioned(body) & {args, *others}:
        return None
    return Case((*case.variables[:count], *own, setting.k), body)
