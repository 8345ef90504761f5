"""Refunctionalization: frames that one function alone takes apart become closures.

Afterwards each function of the machine takes a continuation that is only called, with one
value, or handed on, or closed over, or stored where the machine stored it.
"""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import blocks, inspection, kinds, retyping
from derive.reverse.refunctionalization.closing import Closer
from derive.reverse.refunctionalization.constructions import REST, RESUME, Machine
from derive.reverse.refunctionalization.gathering import Gathering
from derive.reverse.refunctionalization.payload import Apply
from derive.reverse.refunctionalization.preparing import prepared
from derive.reverse.refusal import Irreversible
from derive.reverse.remains import without_remains
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import undeclared
from derive.rewriting.tails import returns_in
from derive.syntax import nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import rewrite, walk


def transform(module: cst.Module) -> cst.Module:
    ready, machine = prepared(module)
    if machine is None:
        return module
    body = nodes.top_level(ready)
    source = _apply_function(body, machine)
    staying, rules, apply = _gathered(source, machine)
    at = body.index(source)
    body[at : at + 1] = staying
    code = [(_code(s, machine), _continuations(s, machine)) for s in body]
    found = kinds.collect(machine, code, rules, apply.k, identifiers(source))
    for kind in found.values():
        kinds.check(kind, machine)
    for statement in body:
        _check(statement, machine)
    if apply.name == RESUME:
        _choose_values(apply, staying[0], found, rules, machine)
        body = rewrite(
            body,
            lambda old, new: (
                nodes.call(RESUME, apply.k, *apply.variables)
                if nodes.callee(new) == RESUME
                else new
            ),
        )

    closer = Closer(machine, found, apply, identifiers(ready))
    body = [new for statement in body for new in _closed(statement, closer)]
    # The new functions go where the apply function was.
    body[at + len(staying) : at + len(staying)] = closer.functions
    frames = {
        name
        for kind in found.values()
        for node in (kind.first.template, None if kind.is_whole else kind.first.top)
        if (name := nodes.callee(node))
    }
    result = retyping.retyped(
        ready.with_changes(body=body), machine, machine.slots | apply.added, frames
    )
    result = without_remains(
        module,
        result,
        {*machine.data.classes, *machine.data.constants, *machine.data.functions},
    )
    _check_gone(result, found, machine)
    return result


def _k(statement: Any, machine: Machine) -> str | None:
    if isinstance(statement, cst.FunctionDef) and statement.name.value in machine.slots:
        return statement.params.params[machine.slots[statement.name.value]].name.value
    return None


def _code(statement: Any, machine: Machine) -> Block:
    if not isinstance(statement, cst.FunctionDef):
        return [statement]
    k = _k(statement, machine)
    defaults = [
        p.default for p in statement.params.params if p.name.value == k and p.default
    ]
    return [nodes.evaluates(nodes.call(RESUME, d)) for d in defaults] + nodes.body_of(
        statement
    )


def _continuations(statement: Any, machine: Machine) -> set[str]:
    k = _k(statement, machine)
    return ({k} if k else set()) | inspection.loaded(statement, machine)


def _apply_function(body: Block, machine: Machine) -> cst.FunctionDef:
    """The one function that looks inside the continuation."""
    looking = [
        (statement, found)
        for statement in body
        if (k := _k(statement, machine))
        and (found := inspection.looks(nodes.body_of(statement), machine, {k}))
    ]
    if not looking:
        raise Irreversible("no function takes the continuation apart")

    def weight(entry: Any) -> int:
        """How often it hands on something that it has taken out."""
        function, k = entry[0], _k(entry[0], machine) or ""
        results = returns_in(nodes.body_of(function))
        rebinds = k in variables.bound(function.body)
        given = [node for result in results for node in machine.given(result)]
        popped = sum(rebinds or not machine.leads(node, {k}) for node in given)
        return 2 * popped + (len(given) < len(results))

    looking.sort(key=weight, reverse=True)
    for function, found in looking[1:]:
        reason = (
            f"`{function.name.value}` inspects the continuation, and so does "
            f"`{looking[0][0].name.value}`: in defunctionalized form one function alone takes it apart"
        )
        raise inspection.misuse(found[0], function, machine, reason)
    return looking[0][0]


def _gathered(source: cst.FunctionDef, machine: Machine) -> tuple[Block, Block, Apply]:
    """What is left of the function, and the rules that look at the continuation."""
    k = _k(source, machine) or ""
    docstring, body = nodes.split_docstring(nodes.body_of(source))
    declared = variables.declared(body, cst.Global)
    gathering = Gathering(
        machine, k, lambda tree: bool(inspection.looks(tree, machine, {k}))
    )
    if gathering.only_applies(body):
        others = [name for name in nodes.parameter_names(source) if name != k]
        return (
            [],
            undeclared(body, (cst.Global,)),
            Apply(source, source.name.value, k, others, declared),
        )
    staying = nodes.with_body(source, docstring + gathering.split(body, []))
    apply = Apply(source, RESUME, k, [], declared)
    apply.rebound = set().union(*(exit.rebound for exit in gathering.exits))
    return [staying], gathering.rules, apply


def _choose_values(
    apply: Apply,
    source: Any,
    found: dict[str, kinds.Kind],
    rules: Block,
    machine: Machine,
) -> None:
    """Gathered rules are given the variables that they need."""
    needed = set().union(*(blocks.live(kind.rule) for kind in found.values()))
    needed &= variables.local_variables(source) | variables.local_variables(
        apply.source
    )
    if lost := needed & apply.rebound:
        reason = (
            "the rules that look at the continuation cannot be gathered: "
            f"`{min(lost)}` is assigned between them"
        )
        raise Irreversible(reason, rules[0])
    if unbound := needed - variables.local_variables(source):
        raise Irreversible(f"`{min(unbound)}` may have no value in this rule", rules[0])
    order = [
        *nodes.parameter_names(source),
        *(use.name for use in variables.uses(source.body)),
    ]
    apply.variables = sorted(needed, key=order.index)
    for kind in found.values():
        if REST not in kind.first.fields and len(kind.rule) == 1:
            apply.follow(nodes.returned(kind.rule[0]), machine.data)
    apply.is_matched = sum(REST in kind.first.fields for kind in found.values()) == 1


def _check(statement: Any, machine: Machine) -> None:
    """Refuse what a closure could not stand for, outside the apply function."""
    names, code = _continuations(statement, machine), _code(statement, machine)
    for node in inspection.looks(code, machine, names):
        reason = (
            "this looks at a stored continuation, which only the apply function may do"
        )
        raise inspection.misuse(node, statement, machine, reason)
    inspection.check_sources(code, machine, names)
    if _k(statement, machine) in variables.bound(code) - inspection.loaded(
        code, machine
    ):
        raise Irreversible(
            "cannot tell what the continuation is replaced by here", statement
        )


def _closed(statement: Any, closer: Closer) -> Block:
    k = _k(statement, closer.machine)
    if k is None:
        return closer.body([statement], [], set(), set(), is_top=True)
    body = closer.body(
        nodes.body_of(statement), nodes.parameter_names(statement), {k}, set()
    )
    params = [
        closer.parameter(param) if param.name.value == k else param
        for param in statement.params.params
    ]
    new = statement.with_changes(params=statement.params.with_changes(params=params))
    return [nodes.with_body(new, body)]


def _check_gone(
    module: cst.Module, found: dict[str, kinds.Kind], machine: Machine
) -> None:
    """A frame that holds the rest exists no more, so no code may still ask for one."""
    linked = {
        nodes.callee(kind.first.template)
        for kind in found.values()
        if REST in kind.first.fields
    }
    for statement in nodes.top_level(module):
        if isinstance(statement, cst.ClassDef) and statement.name.value in linked:
            continue
        for node in walk(statement):
            tested = node.cls if isinstance(node, cst.MatchClass) else None
            if nodes.callee(node) == "isinstance":
                tested = node.args[-1]
            if tested and (names := variables.read(tested) & linked):
                owner = getattr(statement, "name", None)
                who = f"`{owner.value}`" if owner else "this"
                reason = f"{who} inspects `{min(names)}` frames, which only the apply function may do"
                raise Irreversible(reason, inspection.statement_of(node, statement))
