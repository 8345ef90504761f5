"""Three ways of writing a driver, each brought to the usual one."""

from __future__ import annotations

import builtins

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.normal_form import drivers
from derive.reverse.normal_form.driven import Driver
from derive.reverse.refusal import Irreversible
from derive.rewriting.names import identifiers
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, body_of, last_name
from derive.syntax.walk import DEFINITIONS, holds, replace, walk


def with_loops(module: cst.Module) -> cst.Module:
    """A driver that calls itself, `return run(step(state))`, as a loop."""
    changes = {}
    functions = [s for s in module.body if isinstance(s, cst.FunctionDef)]
    names = [function.name.value for function in functions]
    for name, function in zip(names, functions):
        docstring, body = nodes.split_docstring(body_of(function))
        calls = [node for node in walk(body) if nodes.is_call(node, name)]
        match calls, nodes.parameter_names(function):
            case [cst.Call(args=[cst.Arg(following, None, star="")]) as call], [state]:
                if call is nodes.returned(body[-1]) and nodes.is_call(
                    following, *names
                ):
                    again = comments.in_place_of(
                        body[-1], [nodes.assign(state, following)]
                    )
                    loop = cst.While(
                        cst.Name("True"), nodes.block([*body[:-1], *again])
                    )
                    loop = comments.with_origin(loop, comments.origin(function))
                    changes[id(function)] = nodes.with_body(
                        function, [*docstring, loop]
                    )
    return replace(module, changes)


def with_step_outside(module: cst.Module, driver: Driver) -> cst.Module | None:
    """The functions inside the driver, at the top level if they need nothing of it."""
    function, body = driver.function, body_of(driver.function)
    inner = [s for s in body if isinstance(s, cst.FunctionDef)]
    names = {s.name.value for s in inner}
    if driver.owner or driver.step not in names or len(names) < len(inner):
        return None
    others = [s for s in body if s not in inner]
    own = variables.bound(others) | set(nodes.parameter_names(function))
    outside = variables.mentioned(module.body) | set(dir(builtins))
    if variables.mentioned(inner) & own or names & outside:
        return None
    return replace(module, {id(function): [*inner, nodes.with_body(function, others)]})


def as_while(driver: Driver) -> Block:
    """The body of the driver's function, in which the loop is a `while` at the top level."""
    body, loop = body_of(driver.function), driver.loop
    if holds(body, cst.Yield, opaque=DEFINITIONS):
        raise Irreversible(
            "the driver is a generator, which shows each state to its caller", loop
        )
    if loop not in body:
        outer = next(statement for statement in body if loop in walk(statement))
        guarded = isinstance(outer, control.GUARDED)
        place = "a `try` or `with` block" if guarded else "another statement"
        raise Irreversible(
            f"the driver's loop is inside {place}, which tail calls would have to leave",
            loop,
        )
    if isinstance(loop, cst.While):
        return body
    given = drivers.counted(loop)
    counting = nodes.name_of(loop.target) in variables.read(body)
    if counting or given is None or len(given) != (last_name(loop.iter) == "range"):
        raise Irreversible(
            "the driver's `for` loop does more than limit the number of steps", loop
        )
    left = "steps_left"
    while left in identifiers(driver.function):
        left += "_"
    first = [nodes.assign(left, limit) for limit in given]
    spend = [nodes.statement(f"{left} -= 1") for _ in given]
    test = nodes.expression(f"{left} > 0" if given else "True")
    inner = nodes.block([*spend, *body_of(loop)])
    new = comments.in_place_of(loop, [*first, cst.While(test, inner, loop.orelse)])
    return replace(body, {id(loop): new})
