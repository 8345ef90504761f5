"""Giving values to the variables of the loop, and running a case in place of a jump to it.

A jump evaluates the fields of a state from left to right, and then runs its case on them. So
moves keep the order of all that is not inert, overwrite no variable that a later one reads,
and change `k` last where it decides which handler takes an exception. A case that runs in
place has its variables renamed wherever they would overwrite what the caller still needs.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import TypeGuard

import libcst as cst

from derive.analysis import variables
from derive.passes.fusion.language import Case
from derive.passes.fusion.setting import Setting
from derive.rewriting import tails
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.walk import find, holds

Move = tuple[str, Expression]
_MOST_COPIES = 2
_NAMED = (cst.FunctionDef, cst.ClassDef, cst.Import, cst.ImportFrom)


def parallel(moves: Iterable[Move], setting: Setting) -> Block:
    """A parallel assignment, one variable at a time where the order allows."""
    pending = list(moves)
    if any(variables.bound(source) for _, source in pending):
        return [_together(pending)]
    pending = [move for move in pending if nodes.name_of(move[1]) != move[0]]
    mentions = {name: variables.mentioned(source) for name, source in pending}
    made: Block = []
    while pending:
        effects = [name for name, source in pending if not setting.is_inert(source)]
        waiting = set(effects[1:])
        if setting.machine.handlers and set(effects) - {setting.k}:
            waiting.add(setting.k)  # It says which handler takes their exceptions.
        for name, _ in pending:
            waiting |= mentions[name] - {name}
        chosen = next((move for move in pending if move[0] not in waiting), None)
        if chosen is None:
            return [*made, _together(pending)]
        made.append(nodes.assign(*chosen))
        pending = [move for move in pending if move is not chosen]
    return made


def _together(moves: list[Move]) -> Statement:
    if len(moves) == 1:
        return nodes.assign(*moves[0])
    sources = nodes.bare(nodes.tuple_of(source for _, source in moves))
    return nodes.unpack([name for name, _ in moves], sources)


def settled(
    word: str, part: Expression, before: Block, busy: set[str], setting: Setting
) -> Expression:
    """The part made inert: what might have an effect is evaluated in `before`, in order.

    The result is a variable that is not `busy`, and not the one that frames find a value in.
    """
    value = setting.machine.value
    if setting.is_frame(part):
        pairs = zip(
            setting.machine.fields[nodes.callee(part) or ""], nodes.arguments(part)
        )
        fields = [settled(w, field, before, busy, setting) for w, field in pairs]
        return nodes.call(part.func, *fields)
    if setting.is_inert(part) and not nodes.name_of(part) == value != word:
        return part
    name = setting.spare(word, {*busy, value})
    busy.add(name)
    before.append(nodes.assign(name, part))
    return cst.Name(name)


def is_movable(body: Block) -> bool:
    """Whether the variables of this code can be given other names."""
    return not holds(body, *_NAMED)


def splice(
    case: Case,
    arguments: Sequence[Expression],
    setting: Setting,
    keep: Collection[str] = (),
) -> Block:
    """The code of a case, run on these arguments. It assigns no variable in `keep`."""
    given = dict(zip(case.variables, arguments))
    bound = variables.bound(case.body) - setting.declared
    used = variables.mentioned(case.body) | {setting.k}  # An exception looks at `k`.
    settled = not variables.bound(arguments)
    mapping = {
        name: source.value
        for name, source in given.items()
        if settled and name not in bound and name != setting.k
        if is_variable(source, setting) and can_substitute(case.body, name, source)
    }
    held = {*keep, *mapping.values()} - {setting.k}
    moves = [
        (name, source)
        for name, source in given.items()
        if name not in mapping and (name in used or not setting.is_inert(source))
    ]
    busy = {*held, *given, *identifiers(case.body)}
    for name in sorted(held & {*bound, *(name for name, _ in moves)}):
        mapping[name] = setting.spare(name, busy)
        busy.add(mapping[name])
    first = parallel([(mapping.get(n, n), source) for n, source in moves], setting)
    unread = {mapping.get(name, name) for name, _ in moves if name not in used}
    changes = {old: new for old, new in mapping.items() if old != new}
    return [*(_for_effect(s, unread) for s in first), *substitute(case.body, changes)]


def _for_effect(move: Statement, unread: Collection[str]) -> Statement:
    target, source = nodes.sides(move)
    is_unread = nodes.name_of(target) in unread
    return nodes.evaluates(source) if source and is_unread else move


def splice_late(case: Case, arguments: Sequence[Expression], setting: Setting) -> Block:
    """As `splice`, but new frames are pushed only where the case ends, so they stay known."""
    place = case.variables.index(setting.k) if setting.k in case.variables else -1
    frame, states = arguments[place], tails.returns_in(case.body)
    passed, ends = (variables.count(part, setting.k) for part in (case.body, states))
    is_known = place >= 0 and setting.is_frame(frame) and setting.is_inert(frame)
    if not is_known or not setting.only_pushes(frame) or variables.bound(arguments):
        return splice(case, arguments, setting)
    links = any(map(setting.is_link, find(states, cst.Attribute)))
    if links or passed != ends or ends > _MOST_COPIES:
        return splice(case, arguments, setting)
    given = [cst.Name(setting.k) if a is frame else a for a in arguments]
    body = splice(case, given, setting, variables.mentioned(frame))
    return tails.map_returns(body, lambda s: [substitute(s, {setting.k: frame})])


def is_variable(node: Expression, setting: Setting) -> TypeGuard[cst.Name]:
    return nodes.is_variable(node) and setting.is_inert(node)
