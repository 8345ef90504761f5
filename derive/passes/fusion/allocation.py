"""Closure records in stage 5, filled in without a call.

A record's `__init__` only stores its arguments, and until the last store nothing but the one
variable, which the arguments do not mention, can see the record.
"""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.passes.fusion.setting import Setting
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Statement


def filled_in(statement: Statement, setting: Setting) -> Block:
    """`x = Record(a, b)` as an empty record and a store for each field: half the time."""
    target, made = nodes.sides(statement)
    name, fields = nodes.name_of(target), setting.records.get(nodes.callee(made) or "")
    if not fields or not name or type(made) is not cst.Call:
        return [statement]
    given = nodes.arguments(made)
    is_plain = nodes.is_positional(made) and all(map(nodes.dotted, given))
    if not is_plain or name in variables.mentioned(made) | setting.outside:
        return [statement]
    empty = nodes.assign(name, nodes.call(setting.support("new_record"), made.func))
    stores = map(nodes.assign, (nodes.attribute(name, f) for f in fields), given)
    return comments.in_place_of(statement, [empty, *stores])
