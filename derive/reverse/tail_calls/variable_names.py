"""Giving the variables of a function the author's names again, wherever those are free."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count, product

import libcst as cst

from derive.analysis import control, variables
from derive.reverse.tail_calls.store import Supply, is_local, stem
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import Block, Statement
from derive.syntax.walk import DEFINITIONS, Replacement, rewrite, walk


def named(
    parameters: Sequence[str], body: Block, supply: Supply, given: Mapping[str, str]
) -> tuple[list[str], Block]:
    """The names of the parameters, and the body. The names in `given` are not for choosing."""
    mentioned = dict.fromkeys(use.name for use in variables.uses(body))
    read = variables.read(body)
    globals_ = {name for name in mentioned if not is_local(name)}
    pairs = _conflicts(parameters, body)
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
    body = _without_copies(substitute(body, chosen))
    return [chosen[name] for name in parameters], body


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


def _conflicts(parameters: Sequence[str], body: Block) -> dict[str, set[str]]:
    """For each variable, those that hold another value while it is bound."""
    pairs: dict[str, set[str]] = defaultdict(set)

    def apart(names: Iterable[str], others: Iterable[str]) -> None:
        for name, other in product(names, others):
            pairs[name].add(other)
            pairs[other].add(name)

    graph = control.Graph()
    first = graph.add(body)
    live, rebound = graph.live(), graph.rebound()
    apart(parameters, {*parameters, *live[first]})
    for point in graph.points:
        apart(point.binds, point.binds.union(*(live[p] for p in point.following)))
        # A closure may need its variables at any later time.
        apart(point.captures | point.self_references, rebound[point])
    for part in filter(None, map(_interleaved, walk(body, DEFINITIONS))):
        apart(variables.bound(part), variables.mentioned(part))
    return pairs


def _interleaved(node: cst.CSTNode) -> cst.CSTNode | None:
    """Code within which a variable may be bound before another is read.

    The flow graph does not look inside a line. It does inside a loop or a `try`, but there
    a name that serves two variables would be hard to follow.
    """
    match node:
        case cst.If(test=head) | cst.Match(subject=head):
            return head
        case cst.MatchCase():
            return node.guard
        case cst.SimpleStatementLine([cst.AugAssign(value=value)]):
            return node if variables.bound(value) else None
        case cst.SimpleStatementLine(
            [cst.Assign([only], value)]
        ) if not variables.bound(value):
            return nodes.assign(only.target, "None")
    return node if isinstance(node, Statement) else None


def _hidden(body: Block) -> dict[str, set[str]]:
    """For each variable, the names that mean something else where an inner scope uses it."""
    found: dict[str, set[str]] = {}
    for scope in walk(body):
        if variables.opens_scope(scope):
            own = variables.local_variables(scope)
            for use in variables.free(scope):
                found.setdefault(use.name, set()).update(own)
    return found


def _without_copies(body: Block) -> Block:
    def leave(_: cst.CSTNode, node: cst.CSTNode) -> Replacement:
        if type(node) is cst.IndentedBlock and not node.body:
            return node.with_changes(body=[nodes.statement("pass")])
        target, source = map(nodes.name_of, nodes.sides(node))
        return [] if target and target == source else node

    return rewrite(body, leave, DEFINITIONS)
