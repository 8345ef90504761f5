"""Removing what only the step function and its driver had a use for."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import graphs, variables
from derive.reverse import remains
from derive.reverse.tail_calls.declarations import Catalogue
from derive.reverse.tail_calls.first_states import Entry
from derive.syntax import nodes
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import replace, walk


def pruned(
    body: Block,
    source: cst.Module,
    catalogue: Catalogue,
    machinery: list[Any],
    spare: set[str],
    starts: list[Entry],
) -> Block:
    """`machinery` are the functions of the source that were unfolded."""
    body = _without_methods(body, machinery)
    candidates = _candidates(source, catalogue, machinery, spare, starts)
    roots = {
        name
        for statement in body
        if not set() < variables.bound(statement) <= candidates
        for name in _read(statement) | variables.bound(statement)
    }
    after = _references(body)
    alive = graphs.reach(after, roots & after.keys())
    dead = [s for s in body if variables.bound(s) and not variables.bound(s) & alive]
    return remains.replaced(body, dict.fromkeys(map(id, dead)))


def _candidates(
    source: cst.Module,
    catalogue: Catalogue,
    machinery: list[Any],
    spare: set[str],
    starts: list[Entry],
) -> set[str]:
    """The definitions that are to go if nothing uses them any more."""
    before, kinds = _references(list(source.body)), catalogue.kinds
    seeds = spare | {f.name.value for f in machinery if f in source.body}
    seeds |= {
        name
        for name, node in catalogue.classes.items()
        if any(f in body_of(node) for f in machinery if f.name.value == "__init__")
    }
    made = {nodes.callee(node) for node in walk(machinery)}
    bases = {a for name in seeds & kinds.keys() for a in kinds[name].ancestors}
    # What a caller builds, such as a term, stays even if no rule mentions it any more.
    kept = kinds.keys() - made - bases
    places = {id(entry.site or entry.function) for entry in starts}
    for statement in source.body:
        if any(id(node) in places for node in walk(statement)):
            kept |= variables.bound(statement) - seeds
    uses = {name: used - kept for name, used in before.items()}
    found = graphs.reach(uses, seeds & before.keys() - kept)
    found |= {
        name
        for name, statement in catalogue.definitions.items()
        if remains.is_alias(statement) and before[name] & seeds
    }
    return {name for name in found if _is_removable(catalogue.definitions.get(name))}


def _read(statement: Any) -> set[str]:
    notes = [node for node in walk(statement) if type(node) is cst.Annotation]
    quoted = filter(None, map(nodes.text_of, walk(notes)))
    return variables.read(statement).union(*map(remains.quoted_names, quoted))


def _references(body: Block) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {name: set() for name in variables.bound(body)}
    for statement in body:
        used = _read(statement) & found.keys()
        for name in variables.bound(statement):
            found[name] |= used
    return found


def _is_removable(statement: Any) -> bool:
    """Whether the definition has no effect. Imports are seen to later."""
    if isinstance(statement, cst.FunctionDef):
        return not statement.decorators
    value = getattr(nodes.small(statement), "value", None)
    if value is None:
        return isinstance(statement, cst.ClassDef)
    called = {nodes.code(n.func) for n in walk(value) if type(n) is cst.Call}
    return called <= {"range", "object", "namedtuple"}


def _without_methods(body: Block, machinery: list[Any]) -> Block:
    """A class that stays loses the methods that were unfolded, and that nothing calls."""
    spent = {id(function) for function in machinery}
    kept = replace(body, dict.fromkeys(spent, []))
    used = {node.attr.value for node in walk(kept) if type(node) is cst.Attribute}
    result = []
    for statement in body:
        if isinstance(statement, cst.ClassDef):
            members = [
                member
                for member in body_of(statement)
                if id(member) not in spent or member.name.value in {*used, "__init__"}
            ]
            statement = nodes.with_body(statement, members)
        result.append(statement)
    return result
