"""The places that start the machine, where the driver is handed its first state."""

from __future__ import annotations

import libcst as cst

from derive.analysis import variables
from derive.reverse.normal_form.driven import Driver, Machine
from derive.reverse.normal_form.drivers import names_given
from derive.reverse.tail_calls.residue import Entry
from derive.rewriting import tails
from derive.syntax import comments, nodes
from derive.syntax.nodes import Expression, body_of, last_name
from derive.syntax.walk import COMPREHENSIONS, FUNCTIONS, children, holds

_Path = tuple[cst.CSTNode, ...]
_Site = tuple[_Path, cst.Call]
"""A call of the driver, after the nodes that lead down to it."""


def entries(machine: Machine) -> list[Entry]:
    driver = machine.driver
    if not machine.takes_state:
        return [Entry(driver.function)]
    found: list[Entry] = []
    for node in machine.module.body:
        sites = _sites(node, (), driver) if node is not driver.function else []
        if (
            type(node) is cst.FunctionDef
            and len(sites) == 1
            and _takes_part(node, *sites[0], driver)
        ):
            found.append(Entry(node))
        else:
            found += (_outlined(*site) for site in sites)
    return found


def _sites(node: cst.CSTNode, path: _Path, driver: Driver) -> list[_Site]:
    if type(node) is cst.Call and last_name(node) == driver.name:
        if type(node.func) is (cst.Attribute if driver.owner else cst.Name):
            scopes = (scope for scope in path if isinstance(scope, FUNCTIONS))
            hidden = (name for s in scopes for name in variables.local_variables(s))
            if driver.owner or driver.name not in hidden:
                return [(path, node)]
    path = (*path, node)
    return [site for child in children(node) for site in _sites(child, path, driver)]


def _takes_part(
    function: cst.FunctionDef, path: _Path, call: cst.Call, driver: Driver
) -> bool:
    """Whether the code around the call has the first state or the last in a variable."""
    inner = (*FUNCTIONS, *COMPREHENSIONS, cst.For, cst.While, cst.Try, cst.With)
    if any(isinstance(node, inner) for node in path[1:]) or holds(function, cst.Yield):
        return False
    if variables.bound(body_of(function)).intersection(names_given(call, 1)):
        return True
    returned = map(nodes.name_of, tails.returns_in(body_of(driver.function)))
    gives_state = (driver.state or "") in returned
    return type(path[-1]) is cst.Return or gives_state and not _selection(path, call)


def _selection(path: _Path, call: cst.Call) -> Expression | None:
    """The `run(state).value` around the call, if just one part of the result is wanted."""
    match path:
        case *_, cst.Call(func=called), parent if called is parent:
            return None
        case *_, cst.Attribute() | cst.Subscript() as part if part.value is call:
            return part
    return None


def _outlined(path: _Path, call: cst.Call) -> Entry:
    site = _selection(path, call) or call
    scopes = [node for node in path if isinstance(node, (*FUNCTIONS, *COMPREHENSIONS))]
    local = {name for scope in scopes for name in variables.local_variables(scope)}
    names = dict.fromkeys(u.name for u in variables.uses(site) if u.name in local)
    lines = (comments.origin(n) for n in reversed(path) if comments.is_commented(n))
    line = next(filter(None, lines), None)
    body = [comments.with_origin(nodes.returns(site), line)]
    result = None
    if (
        scopes
        and site in map(nodes.returned, path)
        and type(scopes[-1]) is cst.FunctionDef
    ):
        result = scopes[-1].returns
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
