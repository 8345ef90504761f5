"""Writing a closure where its record was built, in place of a call of the function that makes it.

A record copies its fields, but a closure reads its variables when it is called. So a field
that is computed, or whose variable may be assigned again, first gets a variable of its own.
"""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.scopes import Scope, Scopes
from derive.reverse.remains import as_comments, replaced
from derive.reverse.single_uses import Order, head
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import replace, walk


def with_makers_inlined(
    module: cst.Module, makers: list[str], order: Order
) -> cst.Module:
    """Outer closures go first, so that their variables are there for the inner ones."""
    pending = list(makers)
    while done := next(
        (
            (name, result)
            for name in pending
            if (result := _inlined(module, name, order)) is not None
        ),
        None,
    ):
        pending.remove(done[0])
        module = done[1]
    return module


def _inlined(module: cst.Module, name: str, order: Order) -> cst.Module | None:
    """None unless the maker has one call, at which its closure can stand."""
    scopes = Scopes({"": module})
    maker = next(scope for scope in scopes.functions if scope.name == name)
    calls = [(s, n) for s in scopes.all for n in s.contents if nodes.callee(n) == name]
    if len(calls) != 1:
        return None
    ((scope, call),) = calls
    if not scope.is_function or maker in scope.outward():
        return None
    if any(scope.owner(used) is not scope.module for used in maker.global_names):
        return None
    line = _line_of(call, scope)
    before: Block = []
    mapping = {}
    fields = nodes.parameter_names(maker.node)
    for field, value in zip(fields, nodes.arguments(call), strict=True):
        if _is_steady(value, scope, line, order):
            mapping[field] = value
        else:
            before.append(nodes.assign(field, value))
    docstring, body = nodes.split_docstring(substitute(body_of(maker.node), mapping))
    *definition, last = body
    early = not all(order.is_inert(value) for value in nodes.arguments(call))
    if before or definition:
        first = head(line) if line else None
        if first is None or call not in walk(first) or _in_loop(line, scope):
            return None
        if (early or variables.bound(first)) and not order.comes_first(call, first):
            return None
    closure = nodes.returned(last)
    target, value = nodes.sides(line)
    is_named = value is call and nodes.name_of(target)
    if is_named and not definition:
        params = nodes.parameters(closure)
        definition = [nodes.define(target.value, params, body_of(closure))]
    if definition:
        closure = cst.Name(definition[0].name.value)
    said = [*comments.remarks(maker.node), *as_comments(docstring)]
    said += comments.remarks(last)
    changes: dict[int, Any] = {id(call): _placed(closure, call, scope)}
    if line:
        new = replace(line, changes).with_changes(leading_lines=[])
        if definition:
            new = comments.above(new, [cst.EmptyLine()])
        lines = [*before, *definition, new]
        if is_named:
            # `name = closure` is `def name`, unless it would lose sight of itself.
            recursive = closure.value in variables.read(definition)
            if not recursive or _is_steady(target, scope, line, order):
                lines = substitute(lines[:-1], {closure.value: target.value})
        lines = [comments.with_origin(each, comments.origin(line)) for each in lines]
        lines[0] = comments.above(lines[0], [*comments.remarks(line), *said])
        changes = {id(line): lines}
    rest = replaced(nodes.top_level(module), {id(maker.node): None})
    return module.with_changes(body=replace(rest, changes))


def _placed(closure: Any, call: cst.Call, scope: Scope) -> Any:
    """A lambda needs parentheses, but not as an argument, an element or a result."""
    roomy = (cst.Arg, cst.Element, cst.DictElement, cst.Return, cst.Assign)
    if any(isinstance(node, roomy) and node.value is call for node in scope.contents):
        return closure
    return (
        closure if getattr(scope.node, "body", None) is call else nodes.operand(closure)
    )


def _line_of(call: Any, scope: Scope) -> Statement:
    """The simple statement that holds the call; None in a lambda or in a test."""
    lines = (n for n in scope.contents if isinstance(n, cst.SimpleStatementLine))
    return next((line for line in lines if call in walk(line)), None)


def _in_loop(node: Any, scope: Scope) -> bool:
    loops = (n for n in scope.contents if isinstance(n, control.LOOPS))
    return any(node in walk(loop) for loop in loops)


def _is_steady(value: Any, scope: Scope, line: Statement, order: Order) -> bool:
    """Whether the expression means the same whenever the closure may be called."""
    name = nodes.name_of(value)
    if nodes.is_constant(value):
        return True
    if name is None or name in order.shared:
        return False
    owner = scope.owner(name)
    if owner.is_comprehension:
        return False
    loops = [node for node in owner.contents if isinstance(node, control.LOOPS)]
    if owner.bindings[name] <= 1 and name not in variables.bound(loops):
        return True
    if owner is scope and not line:
        return False
    # Where the closure is in a lambda, what counts is the line that holds the lambda.
    line = line if owner is scope else _line_of(scope.node, owner)
    guarded = any(isinstance(node, control.GUARDED) for node in owner.contents)
    leaves = line is not None and nodes.returned(line) is not None
    return leaves and not guarded and name not in variables.bound(line)
