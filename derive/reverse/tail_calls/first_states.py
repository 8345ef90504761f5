"""The places that start the machine, where the driver is handed its first state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.constraints import last_name
from derive.reverse.tail_calls.drivers import Driver
from derive.rewriting import tails
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import COMPREHENSIONS, FUNCTIONS, children, walk


@dataclass(frozen=True)
class Entry:
    function: cst.FunctionDef
    site: Expression | None = None
    """The expression that the function stands for, if the module has no such function."""


def find(module: cst.Module, driver: Driver) -> list[Entry]:
    """The entries of a machine whose driver takes a state."""
    found: list[Entry] = []
    for statement in module.body:
        sites = (
            _sites(statement, (), driver) if statement is not driver.function else []
        )
        if len(sites) == 1 and _takes_part(statement, sites[0], driver):
            found.append(Entry(statement))  # type: ignore[arg-type]
        else:
            found += map(_outlined, sites)
    return found


def _sites(node: Any, above: tuple[Any, ...], driver: Driver) -> list[tuple[Any, ...]]:
    """The path down to each call of the driver."""
    path = (*above, node)
    if type(node) is cst.Call and last_name(node) == driver.function.name.value:
        if type(node.func) is (cst.Attribute if driver.owner else cst.Name):
            hidden = (
                variables.local_variables(s) for s in path if type(s) in FUNCTIONS
            )
            if driver.owner or not any(node.func.value in names for names in hidden):
                return [path]
    return [site for child in children(node) for site in _sites(child, path, driver)]


def _takes_part(statement: Any, path: tuple[Any, ...], driver: Driver) -> bool:
    """Whether the code around the call has the first state or the last in a variable."""
    if type(statement) is not cst.FunctionDef:
        return False
    inner = (*FUNCTIONS, *COMPREHENSIONS, cst.For, cst.While, cst.Try, cst.With)
    if any(isinstance(node, inner) for node in path[1:]):
        return False
    if any(type(node) is cst.Yield for node in walk(statement)):
        return False
    call = path[-1]
    given = [getattr(call.func, "value", None), *nodes.arguments(call)[:1]]
    if variables.bound(body_of(statement)) & set(map(nodes.name_of, given)):
        return True
    returned = map(nodes.name_of, tails.returns_in(body_of(driver.function)))
    gives_state = (driver.state or "") in returned
    return type(path[-2]) is cst.Return or gives_state and not _selects(path)


def _selects(path: tuple[Any, ...]) -> bool:
    """Whether just one part of the result is wanted, as in `run(state).value`."""
    *_, outer, parent, call = path
    if (
        getattr(outer, "func", None) is parent
        or getattr(parent, "value", None) is not call
    ):
        return False
    return type(parent) in (cst.Attribute, cst.Subscript)


def _outlined(path: tuple[Any, ...]) -> Entry:
    site = path[-2] if _selects(path) else path[-1]
    scopes = [node for node in path if type(node) in (*FUNCTIONS, *COMPREHENSIONS)]
    local = set().union(*map(variables.local_variables, scopes))
    names = dict.fromkeys(u.name for u in variables.uses(site) if u.name in local)
    lines = (comments.origin(n) for n in reversed(path) if hasattr(n, "leading_lines"))
    line = next(filter(None, lines), None)
    body = [comments.with_origin(nodes.returns(site), line)]
    returned = any(nodes.returned(node) is site for node in path)
    result = getattr(scopes[-1], "returns", None) if scopes and returned else None
    function = nodes.define("start", list(names), body, result)
    return Entry(comments.with_origin(function, line), site)


def stand_ins(starts: list[Entry]) -> dict[int, Expression]:
    """For each site, a call of its function. A site inside a rule must not be unfolded there."""
    return {
        id(entry.site): nodes.call(
            stand_in(number), *nodes.parameter_names(entry.function)
        )
        for number, entry in enumerate(starts)
        if entry.site is not None
    }


def stand_in(number: int) -> str:
    return f"entry__{number}__"


def as_expression(body: Block) -> Expression | None:
    return nodes.returned(body[0]) if len(body) == 1 else None
