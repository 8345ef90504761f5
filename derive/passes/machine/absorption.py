"""Moving the start of a rule's body, or its guard, into its pattern."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import libcst as cst

from derive.analysis import variables
from derive.passes.machine.rule_language import Opened, Part, Rule, Tested, Variable
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression


def copy(rule: Rule, assigned: Collection[str]) -> Rule | None:
    """A body that begins `new = old` can have the pattern bind `new`."""
    first, *rest = rule.body
    new, old = map(nodes.name_of, nodes.sides(first))
    if not new or not old or old not in rule.leaves():
        return None
    if new in assigned or new in variables.bound(rule.tests()):
        return None
    if old in variables.mentioned(rest) or comments.remarks(first):
        return None
    renamed: dict[str | None, str | None] = {new: None, old: new}
    rule = rule.changed(lambda p: replace(p, name=renamed.get(p.name, p.name)))
    return replace(rule, body=rest)


def unpacking(
    rule: Rule, received: Mapping[str, list[Expression]], assigned: Collection[str]
) -> Rule | None:
    """`a, b = value` is a pattern, if the frame is only ever handed such tuples."""
    first, *rest = rule.body
    match rule.fields, nodes.assignment(first):
        case (Opened(frame=str(frame)), Variable(str(value))), (target, source):
            if nodes.name_of(source) != value or not received.get(frame):
                return None
        case _:
            return None
    bound = [use.name for use in variables.uses(target) if use.name != "_"]
    if rule.tests() or not _is_plain_target(target) or len(set(bound)) < len(bound):
        return None
    if variables.bound(first) & {*assigned, value} or "_" in variables.read(rule.body):
        return None
    later: Block = []
    found = _as_part(target, received[frame], later)
    if found is None:
        return None
    body = [*(comments.with_origin(s, comments.origin(first)) for s in later), *rest]
    if value in variables.mentioned(body):
        found = replace(found, name=value)
    rule = rule.changed(lambda p: replace(p, name=None) if p.name in bound else p)
    lines = (*rule.lines, *comments.remarks(first))
    return Rule(rule.state, (rule.fields[0], found), body, None, lines)


def _is_plain_target(target: Expression) -> bool:
    parts = nodes.displayed(target)
    return all(map(_is_plain_target, parts)) if parts else type(target) is cst.Name


def _as_part(
    target: Expression, given: Sequence[Expression], later: Block
) -> Opened | None:
    """The target as a pattern, as deep as all that is `given` is seen to fit it.

    An inner tuple that may not fit is unpacked `later`, and meanwhile goes by its last name,
    as in `top, stack = stack`.
    """
    targets = nodes.displayed(target)
    rows = [nodes.displayed(value) or [] for value in given]
    if not targets or any(len(row) != len(targets) for row in rows):
        return None
    fields: list[Part] = []
    for inner, column in zip(targets, zip(*rows)):
        count = len(later)
        if opened := _as_part(inner, column, later):
            fields.append(opened)
            continue
        del later[count:]
        name = variables.uses(inner)[-1].name
        if type(inner) is cst.Tuple:
            if name == "_":
                return None
            later.append(nodes.assign(nodes.bare(inner), name))
        fields.append(Variable(None if name == "_" else name))
    return Opened(None, None, tuple(fields))


def guard(rule: Rule, classes: Collection[str]) -> Rule:
    """`x if isinstance(x, C)` is `C() as x`, if no other test comes between the two."""
    test = rule.guard
    if not nodes.is_call(test, "isinstance") or not nodes.is_positional(test):
        return rule
    match [nodes.name_of(argument) for argument in nodes.arguments(test)]:
        case [str(name), str(kind)] if kind in classes and rule.can_test([name]):
            tested = Tested(name, patterns.instance(kind, ()))
            rule = rule.changed(lambda part: tested if part.name == name else part)
            return replace(rule, guard=None)
    return rule
