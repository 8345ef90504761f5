"""Closures made inside the loop, whose variables the next transition would overwrite.

A captured variable that could change under its closure is a cell since the first pass, and one
that may have no value is a cell since the second. So a copy is as good as the variable.
"""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.variables import Role
from derive.rewriting.names import Names
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import COMPREHENSIONS, changed, map_children, rewrite

_CLOSURES = (cst.FunctionDef, cst.Lambda, cst.GeneratorExp)


def isolate(body: Any, own: set[str], names: Names) -> Any:
    """Make each closure in a function of its own, from copies of the variables in `own`."""

    def leave(old: Any, new: Any) -> Any:
        if type(old) in _CLOSURES:
            return _made_apart(old, own, names)
        if type(old) not in COMPREHENSIONS:
            return new
        inner = own - variables.own_variables(old, ())
        new = map_children(old, lambda part: isolate(part, inner, names))
        first = isolate(old.for_in.iter, own, names)
        return changed(new, for_in=changed(new.for_in, iter=first))

    return rewrite(body, leave, (*_CLOSURES, *COMPREHENSIONS))


def _made_apart(closure: Any, own: set[str], names: Names) -> cst.CSTNode | Block:
    itself = closure.name.value if type(closure) is cst.FunctionDef else None
    inner = [use for use in variables.free(closure) if use.name in own]
    outer = [u for u in variables.uses(variables.outer_parts(closure)) if u.name in own]
    # One that assigns a variable of the loop is used up before the loop goes on.
    if any(use.role is Role.BIND for use in (*inner, *outer)):
        return closure
    if not inner and not any(use.deferred for use in outer):
        return closure
    # Its own name is a variable of the maker, unless a default or decorator reads it.
    read = [*(u.name for u in outer), *(u.name for u in inner if u.name != itself)]
    held = list(dict.fromkeys(read))
    if itself is None:
        maker = nodes.expression(f"lambda {', '.join(held)}: {{}}", closure)
        return nodes.call(maker, *held)
    name = names.fresh_local(f"make_{itself.strip('_')}")
    body = [comments.uncommented(closure), nodes.returns(itself)]
    return [
        comments.above(nodes.define(name, held, body), closure.leading_lines),
        nodes.assign(itself, nodes.call(name, *held)),
    ]
