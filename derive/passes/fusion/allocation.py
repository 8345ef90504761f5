"""Closure records in stage 5, filled in without a call.

A record's `__init__` only stores its arguments, and until the last store nothing but the one
variable, which the arguments do not mention, can see the record.
"""

from __future__ import annotations

from derive.analysis import variables
from derive.passes.fusion.setting import Setting
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Statement


def filled_in(statement: Statement, setting: Setting) -> Block:
    """`x = Record(a, b)` as an empty record and a store for each field: half the time."""
    target, made = nodes.sides(statement)
    fields = setting.records.get(nodes.callee(made) or "")
    name = nodes.name_of(target)
    if not fields or not name or name in variables.mentioned(made) | setting.outside:
        return [statement]
    if not nodes.is_positional(made) or not all(
        map(nodes.dotted, nodes.arguments(made))
    ):
        return [statement]
    empty = nodes.assign(name, nodes.call(setting.support("new_record"), made.func))
    pairs = zip(fields, nodes.arguments(made))
    stores = (
        nodes.assign(nodes.attribute(name, field), given) for field, given in pairs
    )
    return comments.in_place_of(statement, [empty, *stores])
