"""A stack that is changed in place becomes one that is rebuilt, and calls become positional.

That is the same thing as long as there is only ever one reference to the stack: it starts as a
new list, and is only handed on, by tail calls.
"""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import blocks
from derive.reverse.refunctionalization.data import Data
from derive.reverse.refunctionalization.finding import Slots
from derive.reverse.refusal import Irreversible
from derive.rewriting.tails import returns_in
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import DEFINITIONS, rewrite, walk

_POPS = {"pop()": -1, "pop(-1)": -1, "pop(0)": 0, "popleft()": 0}


def positional(module: cst.Module, data: Data, slots: Slots) -> cst.Module:
    """Every call of the machine's functions gives the continuation by position."""

    def leave(old: Any, new: Any) -> Any:
        name = nodes.callee(new)
        if name not in slots:
            return new
        params = data.functions[name].params.params
        given = [a for a in new.args if not a.keyword]
        named = {a.keyword.value: a.value for a in new.args if a.keyword}
        if any(argument.star for argument in new.args):
            reason = f"`{name}` is called with `*`, which hides its continuation"
            raise Irreversible(reason, old)
        wanted = params[len(given) : slots[name] + 1]
        if not wanted:
            return new
        order = [p.name.value for p in wanted if p.name.value in named]
        if order != list(named)[: len(order)] and not all(
            map(data.is_inert, named.values())
        ):
            raise Irreversible(f"`{name}` is given its arguments out of order", old)
        for param in wanted:
            value = named.pop(param.name.value, param.default)
            if value is None or (value is param.default and not data.is_inert(value)):
                raise Irreversible(
                    f"`{name}` is called without `{param.name.value}`", old
                )
            given.append(cst.Arg(value))
        return new.with_changes(
            args=given + [a for a in new.args if a.keyword and a.keyword.value in named]
        )

    return rewrite(module, leave)


def persistent(function: cst.FunctionDef, k: str) -> cst.FunctionDef:
    """The function itself if it never changes its stack."""
    taken = variables.mentioned(function.body) | set(nodes.parameter_names(function))

    def leave(old: Any, new: Any) -> Any:
        if isinstance(new, cst.SimpleStatementLine):
            changed = _popped(new, new, k, taken) or [new]
            changed = [*changed[:-1], _pushed(changed[-1], k) or changed[-1]]
        elif isinstance(new, cst.Match):
            changed = _popped(new, new.subject, k, taken) or [new]
        else:
            return new
        if changed == [new]:
            return new
        return comments.in_place_of(new, [comments.uncommented(s) for s in changed])

    body = rewrite(function.body, leave, DEFINITIONS)
    return function if body is function.body else function.with_changes(body=body)


def _pushed(statement: Any, k: str) -> Any:
    line = nodes.small(statement)
    if isinstance(line, cst.AugAssign) and nodes.name_of(line.target) == k:
        if isinstance(line.operator, cst.AddAssign):
            return nodes.assign(k, nodes.expression("{} + {}", k, line.value))
    if isinstance(line, cst.Del) and nodes.code(line.target) in (f"{k}[-1]", f"{k}[0]"):
        return _dropped(k, -1 if "-" in nodes.code(line.target) else 0)
    target, source = nodes.sides(statement)
    if target is not None and nodes.code(target) == f"{k}[-1]":
        return nodes.statement("{} = {}[:-1] + [{}]", k, k, source)
    if not isinstance(line, cst.Expr) or not isinstance(line.value, cst.Call):
        return None
    method, given = nodes.dotted(line.value.func), nodes.arguments(line.value)
    if method == f"{k}.append" and len(given) == 1:
        return nodes.statement("{} = {} + [{}]", k, k, given[0])
    if method == f"{k}.extend" and len(given) == 1 and isinstance(given[0], cst.List):
        return nodes.statement("{} = {} + {}", k, k, given[0])
    if method == f"{k}.appendleft" or (
        method == f"{k}.insert" and nodes.code(given[0]) == "0"
    ):
        return nodes.statement("{} = [{}] + {}", k, given[-1], k)
    return None


def _dropped(k: str, end: int) -> Any:
    return nodes.statement(f"{k} = {k}[:-1]" if end else f"{k} = {k}[1:]")


def _popped(statement: Any, header: Any, k: str, taken: set[str]) -> Block:
    """Take the pop out of a statement that does not otherwise look at the stack first."""
    ends = {f"{k}.{method}": end for method, end in _POPS.items()}
    pops: list[Any] = [
        n
        for n in walk(header)
        if isinstance(n, cst.Call)
        and nodes.dotted(n.func) in (f"{k}.pop", f"{k}.popleft")
    ]
    if len(pops) != 1 or nodes.code(pops[0]) not in ends:
        return []
    pop, end = pops[0], ends[nodes.code(pops[0])]
    first = next(use for use in variables.uses(header) if use.name == k)
    if first.node is not pop.func.value or not first.certain:
        return []
    line = nodes.small(statement)
    if isinstance(line, cst.Expr) and line.value is pop:
        return [_dropped(k, end)]
    top = blocks.fresh("frame", taken)
    rest = rewrite(statement, lambda old, new: cst.Name(top) if old is pop else new)
    return [nodes.statement(f"{top} = {k}[{end}]"), _dropped(k, end), rest]


def check_unshared(module: cst.Module, slots: Slots) -> None:
    """Refuse a stack that is changed in place if anything else may still refer to it."""
    reason = "the stack is changed in place, and this keeps a second reference to it"
    for function in nodes.top_level(module):
        if (
            not isinstance(function, cst.FunctionDef)
            or function.name.value not in slots
        ):
            for node in walk(function):
                name = nodes.callee(node) or ""
                given = node.args[slots[name]].value if name in slots else None
                if given and not _is_new(given, function):
                    raise Irreversible(reason, node)
            continue
        if function.params.params[slots[function.name.value]].default:
            raise Irreversible(reason, function)
        k = function.params.params[slots[function.name.value]].name.value
        tails = returns_in(nodes.body_of(function))
        for node in walk(function.body):
            held: list[Any] = []
            if isinstance(node, cst.Call) and node not in tails:
                if nodes.callee(node) not in ("len", "list", "tuple", "bool"):
                    held = nodes.arguments(node)
            elif isinstance(node, cst.Assign):
                held = [
                    node.value,
                    *(
                        e.value
                        for e in getattr(node.value, "elements", ())
                        if type(e) is cst.Element
                    ),
                ]
            elif isinstance(node, cst.Call) and nodes.callee(node) in slots:
                others = [
                    a.value
                    for i, a in enumerate(node.args)
                    if i != slots[nodes.code(node.func)]
                ]
                held = [
                    e.value for a in others for e in walk(a) if type(e) is cst.Element
                ]
            if k in map(nodes.name_of, held) and not _in_raise(node, function):
                raise Irreversible(reason, node)


def _is_new(stack: Any, function: Any) -> bool:
    """Whether an entry's stack is a list that it has just made."""
    name = nodes.name_of(stack)
    if name is None or not isinstance(function, cst.FunctionDef):
        return isinstance(stack, cst.List)
    uses = [use.role for use in variables.uses(function.body) if use.name == name]
    return uses == [variables.Role.BIND, variables.Role.READ]


def _in_raise(node: Any, function: Any) -> bool:
    return any(isinstance(n, cst.Raise) and node in walk(n) for n in walk(function))
