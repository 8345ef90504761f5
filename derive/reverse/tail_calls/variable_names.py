"""Giving the variables of a function the author's names again, wherever those are free."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import libcst as cst

from derive.analysis import variables
from derive.reverse.tail_calls.liveness import CAPTURED, conflicts
from derive.reverse.tail_calls.store import Supply, is_local, stem
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import (
    COMPREHENSIONS,
    DEFINITIONS,
    clauses,
    map_blocks,
    rewrite,
    walk,
)


def named(
    parameters: Sequence[str], body: Block, supply: Supply, given: Mapping[str, str]
) -> tuple[list[str], Block]:
    """The names of the parameters, and the body. The names in `given` are not for choosing."""
    uses = variables.uses(body)
    mentioned = dict.fromkeys(use.name for use in uses)
    read = variables.read(body)
    globals_ = {name for name in mentioned if not is_local(name)}
    pairs = conflicts(parameters, body)
    for name in [name for name, others in pairs.items() if CAPTURED in others]:
        for other in _bound_after_capture(name, body) - {name}:
            pairs[name].add(other)
            pairs[other].add(name)
    hidden = _hidden(body)
    chosen = dict(given)
    # The author's own variables choose before those that only carry a value.
    own = sorted(filter(is_local, mentioned), key=lambda name: name in supply.passing)
    for name in dict.fromkeys([*parameters, *own]):
        if name in chosen:
            continue
        if stem(name) == "_" and name not in read and name not in parameters:
            chosen[name] = "_"
            continue
        taken = {chosen.get(other) for other in pairs[name]}
        taken |= globals_ | hidden.get(name, set())
        words = _candidates(name, supply, name in parameters)
        chosen[name] = next(word for word in words if word not in taken)
    return [chosen[name] for name in parameters], _without_copies(
        substitute(body, chosen)
    )


def _candidates(name: str, supply: Supply, is_parameter: bool) -> Iterator[str]:
    aliases = [word for word, _ in supply.aliases[name].most_common() if word]
    own = [stem(name)] if stem(name) not in ("", "_") else []
    renamed = is_parameter and supply.captured[name] > 1
    words = [*aliases[:1], *own] if renamed else [*own, *aliases[:1]]
    words = words or list(supply.given[name])[:1]
    words = words or ["part" if is_parameter else "value"]
    yield from words
    yield f"{'next' if name in supply.passing else 'saved'}_{words[0]}"
    yield from (f"{words[0]}_{number}" for number in count(2))


def _bound_after_capture(name: str, body: Block) -> set[str]:
    found: set[str] = set()
    for index, statement in enumerate(body):
        if not any(u.deferred and u.name == name for u in variables.uses(statement)):
            continue
        if isinstance(statement, (cst.If, cst.Match)):
            for clause in clauses(statement):
                found |= _bound_after_capture(name, body_of(clause))
            heads = map_blocks(statement, lambda _: [nodes.statement("pass")])
            if not any(u.deferred and u.name == name for u in variables.uses(heads)):
                return found | variables.bound(body[index + 1 :])
        return found | variables.bound(body[index:])
    return found


def _hidden(body: Block) -> dict[str, set[str]]:
    """For each variable, the names that mean something else where an inner scope uses it."""
    found: dict[str, set[str]] = {}
    for scope in walk(body):
        if type(scope) in (*DEFINITIONS, *COMPREHENSIONS):
            own = variables.local_variables(scope)
            for use in variables.free(scope):
                found.setdefault(use.name, set()).update(own)
    return found


def _without_copies(body: Block) -> Block:
    def leave(_: object, node: cst.CSTNode) -> object:
        if type(node) is cst.IndentedBlock and not node.body:
            return node.with_changes(body=[nodes.statement("pass")])
        target, source = nodes.sides(node)
        is_idle = nodes.name_of(target) and nodes.name_of(target) == nodes.name_of(
            source
        )
        return [] if is_idle else node

    return rewrite(body, leave, DEFINITIONS)
