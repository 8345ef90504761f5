"""Functions that only pass on their `*args` and `**kwargs`, for a known number of them.

Where the two are mentioned only as what a call is given, nothing can see them but that call,
which sees the same in a display of the arguments and no keywords.
"""

from __future__ import annotations

from collections.abc import Sequence

import libcst as cst

from derive.analysis import variables
from derive.passes.fusion.entries import Entry
from derive.passes.fusion.language import Case
from derive.passes.fusion.setting import Setting, size
from derive.rewriting import tails
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Statement

_LARGEST = 60


def specialised(
    entry: Entry, case: Case, extra: Sequence[str], setting: Setting
) -> Case | None:
    """The state with a variable for each extra argument, and with no keywords."""
    params = entry.node.params
    count = len(params.posonly_params) + len(params.params)
    if type(params.star_arg) is not cst.Param or size(case.body) > _LARGEST:
        return None
    args, *others = case.variables[count:-1]
    busy = {*case.variables, *variables.mentioned(case.body)}
    own: list[str] = []
    for word in extra:
        own.append(setting.spare(word, {*busy, *own}))

    def forward(statement: Statement) -> Block:
        state = nodes.returned(statement)
        if nodes.callee(state) != setting.names["call"]:
            return [statement]
        function, given, keywords, continuation = nodes.arguments(state)
        last = given.elements[-1] if getattr(given, "elements", None) else None
        if nodes.name_of(given) == args:
            given = nodes.tuple_of(own)
        elif type(last) is cst.StarredElement and nodes.name_of(last.value) == args:
            more = [cst.Element(cst.Name(name)) for name in own]
            given = cst.Tuple([*given.elements[:-1], *more])
        keywords = cst.Dict([]) if nodes.name_of(keywords) in others else keywords
        made = nodes.call(state.func, function, given, keywords, continuation)
        return comments.in_place_of(statement, [nodes.returns(made)])

    body = tails.map_returns(case.body, forward)
    if variables.mentioned(body) & {args, *others}:
        return None
    return Case((*case.variables[:count], *own, setting.k), body)
