"""The function that an arm stands for: its code, over the variables that are not fields."""

from __future__ import annotations

import ast
import keyword
from collections.abc import Iterator, Sequence
from itertools import takewhile

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.declarations import Declarations
from derive.reverse.order import comes_first, is_inert
from derive.reverse.provisional import Provisional
from derive.reverse.single_uses import head
from derive.reverse.unconversion.forms import (
    Abstraction,
    Arm,
    Maker,
    Place,
    Selection,
    Unpacking,
)
from derive.reverse.unconversion.places import openings
from derive.reverse.unconversion.representations import Record
from derive.rewriting.substitution import substitute
from derive.rewriting.vocabulary import snake
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.walk import (
    COMPREHENSIONS,
    DEFINITIONS,
    Replacement,
    find,
    holds,
    replace,
    walk,
)


def preamble(place: Place) -> Block:
    """The first lines of a sole arm, as long as they have no use for the record."""
    arm, *others = place.arms

    def is_apart(line: Statement) -> bool:
        return bool(nodes.small(line)) and not arm.own & variables.mentioned(line)

    return [] if others else list(takewhile(is_apart, arm.body[:-1]))


def operands(place: Place, skipped: int, declared: Declarations) -> list[Expression]:
    """What the arms need from the function around them, in the order of first use."""
    found: dict[str | Expression, Expression] = {}
    local = place.scope.variables.union(place.scope.captured)
    for arm in place.arms:
        body = arm.body[skipped:]
        needed = (control.live_into(body) & local) - arm.own
        if len(place.arms) == 1:
            moved = _movable(arm, body, needed, local, declared)
            found |= {node: node for node in moved}
            body = replace(body, {id(node): cst.Name("None") for node in moved})
        for use in variables.uses(body):
            if use.name in needed:
                found.setdefault(use.name, cst.Name(use.name))
    given = nodes.parameter_names(place.scope.definition)
    if set(found) <= set(given):
        return [found[name] for name in given if name in found]
    return list(found.values())


def _movable(
    arm: Arm, body: Block, needed: set[str], local: set[str], declared: Declarations
) -> list[Expression]:
    """The expressions of an arm that depend on the caller alone, and so can be arguments."""
    steady = needed - variables.bound(body)

    def is_callers(node: Expression) -> bool:
        read = variables.read(node) & local
        return bool(read) and read <= steady

    found = list(filter(is_callers, _built_first(arm, body, declared)))[:1]
    for node in filter(is_callers, _ready_made(body, declared)):
        if node not in walk(found):
            found.append(node)
    return found


def _built_first(arm: Arm, body: Block, declared: Declarations) -> Iterator[Expression]:
    """A record such as `Thunk(term.operand, env)`, if nothing with an effect precedes it."""
    fields = {id(opening.node): cst.Name("None") for opening in openings(arm)}
    first = head(next(line for line in body if id(line) not in fields))
    if first is None or is_inert(first, declared):
        return
    settled = replace(first, fields)
    for node in find(first, cst.Call):
        if declared.made_by(node) and not is_inert(node, declared):
            if not holds(node.args, cst.Call) and comes_first(node, settled, declared):
                yield node


def _ready_made(body: Block, declared: Declarations) -> Iterator[Expression]:
    """A record or a lambda that the caller can build itself, as it builds a thunk."""
    if all(map(nodes.small, body)):
        for node in walk(body, (*DEFINITIONS, *COMPREHENSIONS)):
            if isinstance(node, (cst.Call, cst.Lambda)) and is_inert(node, declared):
                yield node


def abstracted(
    arm: Arm, given: Sequence[Expression], skipped: int, names: Provisional
) -> Abstraction:
    """The arm as a function of the `given` expressions, without its first lines."""
    record = arm.record
    fields = {f: names.new(f if f.isidentifier() else "field") for f in record.fields}
    itself = names.new("function")
    parameters = [names.new(_word_for(node)) for node in given]
    changes: dict[int, Replacement] = {}
    changes.update(zip(map(id, given), map(cst.Name, parameters)))
    for opening in openings(arm):
        if isinstance(opening, Selection):
            changes[id(opening.node)] = cst.Name(fields[opening.field])
        else:
            changes[id(opening.node)] = _unpacked(opening, arm, list(fields.values()))
    body = replace(arm.body[skipped:], changes)
    mapping = names.for_each(variables.bound(body))
    mapping |= {n.value: p for n, p in zip(given, parameters) if type(n) is cst.Name}
    mapping |= {name: itself for name in (arm.subject, arm.alias) if name}
    copies: Block = []
    for field, name in arm.captures.items():
        if record.is_tagged:
            names.prefer(fields[field], name)
        if name in variables.bound(body):
            # A function cannot assign to a variable that it closes over.
            copies.append(nodes.assign(mapping[name], fields[field]))
        else:
            mapping[name] = fields[field]
    body = copies + substitute(body, mapping)
    body = _without_copies(body, {*fields.values(), itself, *parameters}, names)
    return Abstraction(list(fields.values()), itself, parameters, body)


def _unpacked(unpacking: Unpacking, arm: Arm, fields: list[str]) -> Block:
    """`a, b = record` takes the variables of the fields, and the tag if it wants it."""
    targets, new = unpacking.targets, []
    if arm.record.is_tagged:
        tag, *targets = targets
        if nodes.name_of(tag) in {None, *variables.read(arm.body)}:
            new.append(nodes.assign(tag, cst.parse_expression(arm.record.name)))
    left, right = map(nodes.bare, (nodes.tuple_of(targets), nodes.tuple_of(fields)))
    return comments.in_place_of(unpacking.node, [*new, nodes.assign(left, right)])


def _word_for(node: Expression) -> str:
    return nodes.name_of(node) or snake(nodes.callee(node) or "thunk").split("_")[-1]


def _without_copies(body: Block, sources: set[str], names: Provisional) -> Block:
    """Use a field or a parameter itself, where the first lines only give it another name."""
    while sides := nodes.assignment(body[0]):
        pairs = nodes.paired(*sides)
        if not all(nodes.name_of(t) and nodes.name_of(v) in sources for t, v in pairs):
            break
        mapping = {nodes.code(copy): nodes.code(source) for copy, source in pairs}
        if variables.bound(body[1:]) & {*mapping, *mapping.values()}:
            break
        for copy, source in mapping.items():
            if names.wanted(copy) != "_":
                names.prefer(source, copy)
        body = comments.above_first(body[1:], comments.remarks(body[0]))
        body = substitute(body, mapping)
    return body


def shape(function: Abstraction) -> tuple[int, str]:
    """Equal for two that differ only in names and layout."""
    own = variables.bound(function.body)
    local = (use.name for use in variables.uses(function.body) if use.name in own)
    names = [*function.fields, function.itself, *function.parameters, *local]
    numbered = {name: f"_{n}" for n, name in enumerate(dict.fromkeys(names))}
    lines = "".join(map(nodes.code, substitute(function.body, numbered)))
    return len(function.parameters), ast.dump(ast.parse(lines))


def maker(record: Record, function: Abstraction, names: Provisional) -> Maker:
    method, title = record.method, record.title
    node = record.plain.node if record.plain else None
    params = [cst.Param(cst.Name(name)) for name in function.parameters]
    for index, param in enumerate(method.params.params[1:] if method else ()):
        names.prefer(function.parameters[index], param.name.value)
        params[index] = params[index].with_changes(annotation=param.annotation)
    word = snake("".join(c for c in record.name if c.isalnum() or c == "_"))
    word = word if word.isidentifier() and not keyword.iskeyword(word) else "closure"
    names.prefer(function.itself, title or word)
    lines = nodes.body_of(node) if isinstance(node, cst.ClassDef) else []
    docstring = nodes.split_docstring(lines)[0]
    body = [*docstring, *function.body] if title else function.body
    result = nodes.result_annotation(method)
    inner = nodes.define(function.itself, params, body, result)
    lines = [inner, nodes.returns(function.itself)]
    if not title:
        lines = docstring + (_as_lambda(function) or lines)
    made = nodes.define(names.new(word), function.fields, lines)
    above = node.leading_lines if node else ()
    return Maker(record, made.with_changes(leading_lines=above))


def _as_lambda(function: Abstraction) -> Block:
    line = function.body[0]
    result = nodes.returned(line)
    if result is None or function.itself in variables.read(result):
        return []
    params = cst.Parameters([cst.Param(cst.Name(p)) for p in function.parameters])
    closure = cst.Lambda(params, nodes.value(result))
    return comments.in_place_of(line, [nodes.returns(closure)])
