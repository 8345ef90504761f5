"""The function that an arm stands for: its code, over the variables that are not fields."""

from __future__ import annotations

import ast
import keyword
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import Graph
from derive.reverse.provisional import Provisional
from derive.reverse.single_uses import Order, head
from derive.reverse.unconversion.places import Arm, Place
from derive.reverse.unconversion.representations import Record
from derive.rewriting.substitution import substitute
from derive.rewriting.vocabulary import snake
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression
from derive.syntax.walk import COMPREHENSIONS, DEFINITIONS, replace, walk


@dataclass(frozen=True)
class Abstraction:
    """All its variables have provisional names."""

    fields: list[str]
    itself: str
    parameters: list[str]
    body: Block

    @property
    def shape(self) -> list[str]:
        """Equal for two that differ only in names and layout."""
        bound = (use.name for use in variables.uses(self.body))
        own = variables.bound(self.body)
        names = [
            *self.fields,
            self.itself,
            *self.parameters,
            *(n for n in bound if n in own),
        ]
        numbered = {name: f"_{n}" for n, name in enumerate(dict.fromkeys(names))}
        lines = "".join(map(nodes.code, substitute(self.body, numbered)))
        return [str(len(self.parameters)), ast.dump(ast.parse(lines))]


def openings(arm: Arm, subject: str) -> Iterator[tuple[Any, Any]]:
    """Each expression or assignment that takes fields from the record, with the variable."""
    mentions = {
        id(u.node) for u in variables.uses(arm.body) if u.name in (subject, arm.alias)
    }
    for node in walk(arm.body):
        target, value = nodes.sides(node)
        if arm.record.selected(node) and id(node.value) in mentions:
            yield node, node.value
        elif isinstance(target, cst.Tuple) and id(value) in mentions:
            plain = all(type(element) is cst.Element for element in target.elements)
            if plain and len(target.elements) == len(arm.record.slots):
                yield node, value


def preamble(place: Place) -> Block:
    """The first lines of a sole arm, as long as they have no use for the record."""
    (arm, *others), kept = place.arms, []
    own = {place.subject, arm.alias, *arm.captures.values()}
    for line in [] if others else arm.body[:-1]:
        if not nodes.small(line) or own & variables.mentioned(line):
            break
        kept.append(line)
    return kept


def operands(place: Place, skipped: int, order: Order) -> list[Expression]:
    """What the arms need from the function around them, in the order of first use."""
    found: dict[Any, Expression] = {}
    local = place.scope.variables.union(place.scope.captured)
    for arm in place.arms:
        body = arm.body[skipped:]
        own = {place.subject, arm.alias, *arm.captures.values()}
        needed = (_live(body) & local) - own
        if len(place.arms) == 1:
            if node := _built_first(arm, place.subject, body, needed, local, order):
                found[node] = node
                body = replace(body, {id(node): cst.Name("None")})
            for node in _ready_made(body, needed, local, order):
                found[node] = node
                body = replace(body, {id(node): cst.Name("None")})
        for use in variables.uses(body):
            if use.name in needed:
                found.setdefault(use.name, cst.Name(use.name))
    given = nodes.parameter_names(place.scope.node)
    if set(found) <= set(given):
        return [found[name] for name in given if name in found]
    return list(found.values())


def _live(body: Block) -> set[str]:
    graph = Graph()
    first = graph.add(body)
    return graph.live()[first]


def _built_first(
    arm: Arm,
    subject: str,
    body: Block,
    needed: set[str],
    variables_here: set[str],
    order: Order,
) -> Expression:
    """A record such as `Thunk(term.operand, env)`, if nothing with an effect precedes it."""
    fields = {id(node) for node, _ in openings(arm, subject)}
    line = next(line for line in body if id(line) not in fields)
    first = head(line)
    if first is None or order.is_inert(first):
        return None
    settled = replace(first, dict.fromkeys(fields, cst.Name("None")))
    steady = needed - variables.bound(body)
    for node in walk(first):
        if nodes.callee(node) in order.constructors and not order.is_inert(node):
            local = variables.read(node) & variables_here
            selects = not any(isinstance(n, cst.Call) for n in walk(node.args))
            if (
                selects
                and local
                and local <= steady
                and order.comes_first(node, settled)
            ):
                return node
    return None


def _ready_made(
    body: Block, needed: set[str], variables_here: set[str], order: Order
) -> Iterator[Expression]:
    """A record or a lambda that the caller can build itself, as it builds a thunk."""
    if any(not nodes.small(line) for line in body):
        return
    steady = needed - variables.bound(body)
    inside: set[int] = set()
    for node in walk(body, (*DEFINITIONS, *COMPREHENSIONS)):
        if id(node) in inside or not isinstance(node, (cst.Call, cst.Lambda)):
            continue
        local = variables.read(node) & variables_here
        if order.is_inert(node) and local and local <= steady:
            inside |= {id(part) for part in walk(node)}
            yield node


def abstracted(
    arm: Arm,
    subject: str,
    given: Sequence[Expression],
    skipped: int,
    names: Provisional,
) -> Abstraction:
    """The arm as a function of the `given` expressions, without its first lines."""
    record = arm.record
    fields = {f: names.new(f if f.isidentifier() else "field") for f in record.fields}
    itself = names.new("function")
    parameters = [names.new(nodes.name_of(node) or _word_for(node)) for node in given]
    changes: dict[int, Any] = {
        id(node): cst.Name(name) for node, name in zip(given, parameters, strict=True)
    }
    for node, _ in openings(arm, subject):
        if field := record.selected(node):
            changes[id(node)] = cst.Name(fields[field])
        else:
            changes[id(node)] = _unpacking(node, arm, list(fields.values()))
    body = replace(arm.body[skipped:], changes)
    mapping = names.for_each(variables.bound(body))
    mapping |= {
        n.value: p for n, p in zip(given, parameters, strict=True) if nodes.name_of(n)
    }
    mapping |= {name: itself for name in (subject, arm.alias) if name}
    copies = []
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


def _unpacking(line: Any, arm: Arm, fields: list[str]) -> Block:
    """`a, b = record` takes the variables of the fields, and the tag if it wants it."""
    targets = [element.value for element in nodes.sides(line)[0].elements]
    new = []
    if arm.record.is_tagged:
        tag = targets.pop(0)
        if nodes.name_of(tag) in {None, *variables.read(arm.body)}:
            new.append(nodes.assign(tag, cst.parse_expression(arm.record.name)))
    left, right = (nodes.bare(nodes.tuple_of(side)) for side in (targets, fields))
    return comments.in_place_of(line, [*new, nodes.assign(left, right)])


def _word_for(node: Expression) -> str:
    return snake(nodes.callee(node) or "thunk").rpartition("_")[2]


def _without_copies(body: Block, sources: set[str], names: Provisional) -> Block:
    """Use a field or a parameter itself, where the first lines only give it another name."""
    while sides := nodes.assignment(body[0]):
        targets, values = (
            [e.value for e in side.elements] if isinstance(side, cst.Tuple) else [side]
            for side in sides
        )
        rest = body[1:]
        if len(targets) != len(values) or not all(map(nodes.name_of, targets)):
            break
        if not set(map(nodes.name_of, values)) <= sources:
            break
        mapping = dict(
            zip(map(nodes.code, targets), map(nodes.code, values), strict=True)
        )
        if variables.bound(rest) & {*mapping, *mapping.values()}:
            break
        for copy, source in mapping.items():
            if names.wanted(copy) != "_":
                names.prefer(source, copy)
        first = comments.above(rest[0], comments.remarks(body[0]))
        body = substitute([first, *rest[1:]], mapping)
    return body


def maker(record: Record, function: Abstraction, names: Provisional) -> cst.FunctionDef:
    """A function of the fields, which returns the closure."""
    method, node = record.member("__call__"), (
        record.plain.node if record.plain else None
    )
    params = [cst.Param(cst.Name(name)) for name in function.parameters]
    for index, param in enumerate(method.params.params[1:] if method else ()):
        names.prefer(function.parameters[index], param.name.value)
        params[index] = params[index].with_changes(annotation=param.annotation)
    title = nodes.text_of(nodes.sides(record.member("__name__"))[1])
    word = snake("".join(c for c in record.name if c.isalnum() or c == "_"))
    word = word if word.isidentifier() and not keyword.iskeyword(word) else "closure"
    names.prefer(function.itself, title or word)
    lines = nodes.body_of(node) if isinstance(node, cst.ClassDef) else []
    docstring = nodes.split_docstring(lines)[0]
    body = [*docstring, *function.body] if title else function.body
    inner = nodes.define(
        function.itself, params, body, method.returns if method else None
    )
    lines = [inner, nodes.returns(function.itself)]
    if not title and (result := _as_lambda(function)):
        lines = [result]
    made = nodes.define(
        names.new(word), function.fields, lines if title else docstring + lines
    )
    return made.with_changes(leading_lines=node.leading_lines) if node else made


def _as_lambda(function: Abstraction) -> Any:
    line = function.body[0]
    result = nodes.returned(line)
    if result is None or function.itself in variables.read(result):
        return None
    params = cst.Parameters([cst.Param(cst.Name(p)) for p in function.parameters])
    made = nodes.returns(cst.Lambda(params, nodes.value(result)))
    return comments.in_place_of(line, [made])[0]
