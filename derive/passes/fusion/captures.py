"""Closures made inside the loop, whose variables the next transition would overwrite.

A captured variable that could change under its closure is a cell since the first pass, and one
that may have no value is a cell since the second. So a copy is as good as the variable.
"""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.analysis.variables import Role
from derive.rewriting.names import Names
from derive.syntax import comments, nodes, walk
from derive.syntax.nodes import Block
from derive.syntax.walk import COMPREHENSIONS, Replacement, Shape

_Closure = cst.FunctionDef | cst.Lambda | cst.GeneratorExp
_CLOSURES = (cst.FunctionDef, cst.Lambda, cst.GeneratorExp)


def isolate(body: Shape, own: set[str], names: Names) -> Shape:
    """Make each closure in a function of its own, from copies of the variables in `own`."""

    def leave(old: cst.CSTNode, new: cst.CSTNode) -> Replacement:
        if isinstance(old, _CLOSURES):
            return _made_apart(old, own, names)
        if not isinstance(old, COMPREHENSIONS):
            return new
        inner = own - variables.own_variables(old, ())
        made = walk.map_children(old, lambda part: isolate(part, inner, names))
        first = isolate(old.for_in.iter, own, names)
        return walk.changed(made, for_in=walk.changed(made.for_in, iter=first))

    return walk.rewrite(body, leave, (*_CLOSURES, *COMPREHENSIONS))


def _made_apart(closure: _Closure, own: set[str], names: Names) -> Replacement:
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
    if not isinstance(closure, cst.FunctionDef):
        maker = nodes.expression(f"lambda {', '.join(held)}: {{}}", closure)
        return nodes.call(maker, *held)
    itself = closure.name.value
    name = names.fresh_local(f"make_{itself.strip('_')}")
    body: Block = [comments.uncommented(closure), nodes.returns(itself)]
    return [
        comments.above(nodes.define(name, held, body), closure.leading_lines),
        nodes.assign(itself, nodes.call(name, *held)),
    ]
