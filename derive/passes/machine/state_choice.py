"""Choosing which functions of stage 3 become states, by inlining the others."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.rewriting import tails
from derive.rewriting.inlining import Inliner
from derive.rewriting.names import Names
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import clauses, map_blocks, walk

_DEEPEST = 12


@dataclass(frozen=True)
class Function:
    parameters: list[str]
    body: Block


@dataclass
class Choice:
    states: dict[str, Block] = field(default_factory=dict)
    """The functions that remain, with the others inlined in them."""
    aliases: dict[str, str] = field(default_factory=dict)
    """For a function that one frame does nothing but call, that frame."""
    shortcuts: dict[int, Expression] = field(default_factory=dict)
    """For a call that enters the machine, by identity, the call to which it leads at once."""


def choose(
    functions: Mapping[str, Function],
    outside: Block,
    names: Names,
    inliner: Inliner,
    fixed: bool,
) -> Choice:
    """`outside` is the rest of the module. With `fixed`, support code makes `Continue` states."""
    choice = Choice()
    resume = names["continue_"]
    mentions = [node for node in walk(outside) if nodes.name_of(node) in functions]
    entered = Counter(node.value for node in mentions)
    registered = {
        nodes.name_of(node.args[0].value)
        for node in walk([*outside, *(s for f in functions.values() for s in f.body)])
        if nodes.callee(node) == names["enters"]
    }
    calls: Counter[str] = Counter()
    pinned = {resume} if fixed else set()
    for function in functions.values():
        calls.update(
            n.value for n in walk(function.body) if nodes.name_of(n) in functions
        )
        for tail in tails.returns_in(function.body):
            # Handlers change only between states, so that a state knows which are in force.
            if any(
                nodes.callee(n) in (names["guard"], names["unguard"], names["Leave"])
                for n in walk(tail)
            ):
                pinned.update(
                    n.value for n in walk(tail) if nodes.name_of(n) in functions
                )

    inlined_at = _aliases(functions, names, registered, choice)
    for name, function in functions.items():
        if calls[name] == 1 and name not in choice.aliases and name not in registered:
            found = _shortcuts(name, function, outside)
            found = found or _corridor(name, functions, outside, inliner.is_pure)
            if found and len(found) == entered[name]:
                choice.shortcuts.update(found)
                entered[name] = 0
                entered.update(filter(None, map(nodes.callee, found.values())))
    unused = set()
    # What is only ever entered, such as `main`, can make its first frames on the way in.
    # Converted code keeps the state, whose lines a traceback can place.
    for name in functions:
        if not (calls[name] or fixed or names.private or name == resume):
            found = _corridor(
                name, functions, outside, lambda node: _is_inert(node, functions)
            )
            if found and len(found) == entered[name]:
                choice.shortcuts.update(found)
                entered.update(filter(None, map(nodes.callee, found.values())))
                unused.add(name)
    single = {name for name in functions if calls[name] == 1 and not entered[name]}
    single -= pinned | choice.aliases.keys()
    if choice.aliases or any(
        nodes.callee(t) == resume for t in tails.returns_in(functions[resume].body)
    ):
        single.discard(resume)
    unused |= single | choice.aliases.keys()
    pending = [name for name in functions if name not in unused]

    def expand(statements: Block, depth: int, protected: set[str]) -> Block:
        result: Block = []
        waiting = statements[::-1]
        while waiting:
            statement = waiting.pop()
            tail = nodes.returned(statement)
            name = nodes.callee(tail) or ""
            if name in single and depth > _DEEPEST:
                single.discard(name)
                pending.append(name)
            if name in single or id(tail) in inlined_at:
                inlined_at.discard(id(tail))
                single.discard(name)
                callee = functions[name]
                body = inliner.bind(
                    callee.parameters, nodes.arguments(tail), callee.body, protected
                )
                protected = protected | _captured(body)
                body[0] = comments.above(body[0], comments.remarks(statement))
                waiting += [
                    comments.with_origin(s, comments.origin(statement))
                    for s in body[::-1]
                ]
            elif clauses(statement):
                here = protected
                result.append(
                    map_blocks(statement, lambda c: expand(body_of(c), depth + 1, here))
                )
            else:
                result.append(statement)
        return result

    for name in pending:
        body = functions[name].body
        choice.states[name] = expand(body, 0, _captured(body))
    order = sorted(functions, key=lambda name: name == resume)
    choice.states = {n: choice.states[n] for n in order if n in choice.states}
    return choice


def _captured(body: Block) -> set[str]:
    return {use.name for use in variables.uses(body) if use.deferred}


def _aliases(
    functions: Mapping[str, Function],
    names: Names,
    registered: set[Any],
    choice: Choice,
) -> set[int]:
    """Find frames such as `AppArgument(function, k)`, which given `value` only calls
    `apply(function, value, k)`. Such a frame, with its value, is as good as a state for
    `apply`. Gives the identities of those calls, at which the function is to be inlined.
    """
    resume = functions[names["continue_"]]
    *cases, _ = resume.body[0].cases
    calls = [_only_call(case, *resume.parameters) for case in cases]
    callees = set(map(nodes.callee, calls)) & (functions.keys() - registered)
    # Where each frame stands for a function of its own, the continuation is a list of
    # instructions, as in the CLS machine. Elsewhere only applying reads well as a frame.
    control_list = len(callees) == len(cases) > 1
    # A call from another function would push the frame only to pop it at once.
    called_elsewhere = {
        nodes.callee(tail)
        for caller, function in functions.items()
        for tail in tails.returns_in(function.body)
        if caller not in (names["continue_"], nodes.callee(tail))
    }
    found = set()
    for case, call in zip(cases, calls):
        name = nodes.callee(call) or ""
        if name not in callees or name in choice.aliases:
            continue
        applies = case.pattern.patterns[1:] and _applies(name, functions[name])
        if control_list or applies and name not in called_elsewhere:
            choice.aliases[name] = patterns.class_of(case.pattern) or ""
            found.add(id(call))
    return found


def _only_call(case: cst.MatchCase, k: str, value: str) -> Any:
    """The call `f(*fields, value, k)`, if that is all that a frame does."""
    body = body_of(case)
    copy = nodes.assignment(body[0])
    if copy and nodes.name_of(copy[1]) == value and len(body) == 2:
        body, value = body[1:], nodes.code(copy[0])
    call = nodes.returned(body[0])
    if not nodes.callee(call):
        return None
    fields = [patterns.captured(part) for part in patterns.parts(case.pattern)]
    passed = [nodes.name_of(argument) for argument in nodes.arguments(call)]
    return call if passed == [*fields[:-1], value, k] else None


def _applies(name: str, function: Function) -> bool:
    first = function.body[0]
    inspects = (
        isinstance(first, cst.Match)
        and nodes.name_of(first.subject) == function.parameters[0]
    )
    word = name.strip("_").split("_")[0]
    return word in ("apply", "call", "app") or (inspects and word == "resume")


def _is_inert(node: Expression, functions: Mapping[str, Function]) -> bool:
    """Whether it binds nothing, and does not enter the machine."""
    return not (variables.bound(node) or variables.mentioned(node) & functions.keys())


def _corridor(
    name: str,
    functions: Mapping[str, Function],
    outside: Block,
    movable: Callable[[Expression], bool],
) -> dict[int, Expression]:
    """A function that only builds frames and calls another needs no state for its entry."""
    function = functions[name]
    tail = nodes.returned(function.body[0])
    if nodes.callee(tail) not in functions.keys() - {name}:
        return {}
    if not all(map(movable, nodes.arguments(tail))):
        return {}
    *parameters, k = function.parameters
    found = {}
    for entry in outside:
        if (
            type(entry) is cst.FunctionDef
            and nodes.parameter_names(entry) == parameters
        ):
            for call in (node for node in walk(entry) if nodes.callee(node) == name):
                *passed, halt = nodes.arguments(call)
                if list(map(nodes.name_of, passed)) == parameters:
                    found[id(call)] = substitute(tail, {k: halt})
    return found


def _shortcuts(name: str, function: Function, outside: Block) -> dict[int, Expression]:
    match = function.body[0]
    if (
        not isinstance(match, cst.Match)
        or nodes.name_of(match.subject) != function.parameters[0]
    ):
        return {}
    cases = {
        patterns.class_of(case.pattern): case for case in match.cases if not case.guard
    }
    found = {}
    for record in outside:
        case: Any = (
            cases.get(record.name.value) if isinstance(record, cst.ClassDef) else None
        )
        for call in (
            (node for node in walk(record) if nodes.callee(node) == name)
            if case
            else ()
        ):
            mapping = dict(zip(function.parameters, nodes.arguments(call)))
            owner = call.args[0].value
            for part, attribute in zip(
                patterns.parts(case.pattern), tails.fields_of(record)
            ):
                mapping[patterns.captured(part) or ""] = nodes.attribute(
                    owner, attribute
                )
            *copies, last = body_of(case)
            for copy in map(nodes.assignment, copies):
                if (
                    copy
                    and nodes.name_of(copy[1]) in mapping
                    and nodes.name_of(copy[0])
                ):
                    mapping[copy[0].value] = mapping[copy[1].value]
                else:
                    return {}
            tail = nodes.returned(last)
            if tail is None or variables.bound(tail) or nodes.callee(tail) == name:
                return {}
            hidden = variables.mentioned(call) & (
                variables.mentioned(tail) - mapping.keys()
            )
            if not all(
                can_substitute(tail, a, b) for a, b in mapping.items()
            ) or hidden & set(map(nodes.name_of, nodes.arguments(call))):
                return {}
            found[id(call)] = substitute(tail, mapping)
    return found
