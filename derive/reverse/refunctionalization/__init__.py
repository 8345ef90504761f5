"""Refunctionalization: frames that one function alone takes apart become closures.

Takes functions that call one another in tail position, and hand on a continuation made of data.
Gives the same functions in CPS: a continuation is only called, with one value, or handed on, or
closed over, or stored where the machine stored it.

Before:

    return evaluate(left, AddLeft(right, k))
    ...
    case AddLeft(right, k):
        return evaluate(right, AddRight(value, k))

After:

    def add_left(left_value):
        return evaluate(right, lambda right_value: k(left_value + right_value))

    return evaluate(left, add_left)

Steps, which hand one another what `defunctionalized` declares:

    preparing        finds the continuation, and builds each frame in the call that passes it on
    apply_function   gathers the rules that look at the continuation into one function
    kinds            specialises that function to each kind of frame, which leaves its rule
    payload          chooses the one value that a closure is given
    closing          puts a closure wherever a frame is built, and a call wherever one is resumed
    retyping         makes the type of continuations a type of functions

Between them, `inspection` refuses whatever a closure could not stand for.
"""

from __future__ import annotations

import libcst as cst

from derive.reverse.refunctionalization import (
    apply_function,
    inspection,
    kinds,
    payload,
    retyping,
)
from derive.reverse.refunctionalization.closing import Closer
from derive.reverse.refunctionalization.preparing import prepared
from derive.reverse.remains import without_remains
from derive.rewriting.names import identifiers
from derive.syntax import nodes


def transform(module: cst.Module) -> cst.Module:
    ready, machine = prepared(module)
    if machine is None:
        return module
    body = nodes.top_level(ready)
    apply = apply_function.gathered(body, machine)
    at = body.index(apply.source)
    before, after = [*body[:at], *filter(None, [apply.staying])], body[at + 1 :]
    found = kinds.collect(before + after, apply, machine)
    for statement in before + after:
        inspection.check_outside(statement, machine)
    values = payload.chosen(apply, found.values(), machine.data)
    closer = Closer(machine, found, apply, values, identifiers(ready))
    before, after = closer.top_level(before), closer.top_level(after)
    # The new functions go where the apply function was.
    result = ready.with_changes(body=[*before, *closer.rules.functions, *after])
    result = retyping.retyped(result, machine, closer.rules.slots, found.values())
    data = machine.data
    spare = {*data.classes, *data.constants, *data.functions}
    result = without_remains(module, result, spare)
    inspection.check_gone(result, found.values())
    return result
