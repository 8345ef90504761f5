"""Two ways of writing a driver, each brought to the usual one."""

from __future__ import annotations

import builtins

import libcst as cst

from derive.analysis import variables
from derive.reverse.tail_calls.drivers import Driver, functions_of
from derive.syntax import comments, nodes
from derive.syntax.nodes import body_of
from derive.syntax.walk import replace, walk


def with_loops(module: cst.Module) -> cst.Module:
    """A driver that calls itself, `return run(step(state))`, as a loop."""
    changes = {}
    names = {f.name.value for owner, f in functions_of(module) if not owner}
    for owner, function in functions_of(module):
        name, params = function.name.value, nodes.parameter_names(function)
        docstring, body = nodes.split_docstring(body_of(function))
        calls = [n for n in walk(body) if nodes.callee(n) == name]
        last = nodes.returned(body[-1]) if body else None
        if owner or len(params) != 1 or len(calls) != 1 or calls[0] is not last:
            continue
        following = last.args[0].value if len(last.args) == 1 else None
        if nodes.callee(following) in names and nodes.is_positional(last):
            again = comments.in_place_of(body[-1], [nodes.assign(params[0], following)])
            loop = cst.While(cst.Name("True"), nodes.block([*body[:-1], *again]))
            loop = comments.with_origin(loop, comments.origin(function))
            changes[id(function)] = nodes.with_body(function, [*docstring, loop])
    return replace(module, changes)


def with_step_outside(module: cst.Module, driver: Driver) -> cst.Module:
    """The functions inside the driver, at the top level if they need nothing of it."""
    function, body = driver.function, body_of(driver.function)
    inner = [s for s in body if isinstance(s, cst.FunctionDef)]
    names = {s.name.value for s in inner}
    others = [s for s in body if s not in inner]
    own = variables.bound(others) | set(nodes.parameter_names(function))
    outside = variables.mentioned(list(module.body)) | set(dir(builtins))
    if driver.owner or driver.step not in names or len(names) < len(inner):
        return module
    if variables.mentioned(inner) & own or names & outside:
        return module
    return replace(module, {id(function): [*inner, nodes.with_body(function, others)]})
