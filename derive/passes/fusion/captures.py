"""Closures made inside the loop, whose variables the next transition would overwrite.

A captured variable that could change under its closure is a cell since the first pass, and one
that may have no value is a cell since the second. So a copy is as good as the variable.
"""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.analysis.variables import Role
from derive.passes.fusion import entries
from derive.rewriting.names import Names
from derive.rewriting.substitution import substitute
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
    aliases = _in_order(closure, [use.name for use in inner], names)
    if aliases and not isinstance(closure, cst.GeneratorExp):
        closure = closure.with_changes(body=substitute(closure.body, aliases))
    if not isinstance(closure, cst.FunctionDef):
        parameters = ", ".join([*held, *aliases.values()])
        maker = nodes.expression(f"lambda {parameters}: {{}}", closure)
        return nodes.call(maker, *held, *aliases)
    itself = closure.name.value
    name = names.fresh_local(f"make_{itself.strip('_')}")
    copies = [nodes.assign(alias, old) for old, alias in aliases.items()]
    body: Block = [comments.uncommented(closure), *copies, nodes.returns(itself)]
    return [
        comments.above(nodes.define(name, held, body), closure.leading_lines),
        nodes.assign(itself, nodes.call(name, *held)),
    ]


def _in_order(closure: _Closure, captured: list[str], names: Names) -> dict[str, str]:
    """New names for what an entry captures, if renaming has spoilt their order.

    The machine reads an entry's `__closure__`, which Python sorts by name, as the first fields
    of its state.
    """
    if isinstance(closure, cst.GeneratorExp):
        return {}
    state = entries.started(nodes.returned(nodes.body_of(closure)[-1]), names)
    fields = nodes.arguments(state) if isinstance(state, cst.Call) else []
    given = [name for name in map(nodes.name_of, fields) if name and name in captured]
    if given == sorted(given):
        return {}
    width = len(str(len(given)))
    return {
        name: names.fresh_local(f"held{number:0{width}}_{name}")
        for number, name in enumerate(given)
    }
