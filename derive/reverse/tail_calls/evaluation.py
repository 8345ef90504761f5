"""Evaluating as much of an expression as the store decides."""

from __future__ import annotations

from collections.abc import Sequence

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.constraints import last_name
from derive.analysis.declarations import Declarations, Tag
from derive.reverse.tail_calls.store import (
    TUPLE,
    Record,
    Store,
    Supply,
    Unknown,
    is_local,
)
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import Expression
from derive.syntax.walk import map_children, rewrite

_BUILT_IN_TYPES = frozenset(
    "bool bytes dict float frozenset int list set str tuple".split()
)


class Evaluator:
    def __init__(self, declared: Declarations, supply: Supply) -> None:
        self.declared = declared
        self.supply = supply

    def is_atom(self, node: Expression, store: Store) -> bool:
        return store.is_settled(node) or self.declared.tag(node) is not None

    def new_record(self, kind: str, fields: dict[str, Any], store: Store) -> cst.Name:
        name = self.supply.fresh()
        store.records[name.value] = Record(name.value, kind, fields)
        return name

    def elements(self, node: Expression, store: Store) -> list[Expression] | None:
        """The parts of a record that is a tuple."""
        record = store.record(node)
        if record and (
            record.kind == TUPLE or self.declared.records[record.kind].is_tuple
        ):
            return list(record.fields.values())
        return None

    def reduced(self, tree: Any, store: Store) -> Any:
        """Code of the source as code of the output, except that it may name records."""
        for name in sorted(variables.mentioned(tree) - store.values.keys()):
            if is_local(name):
                store.values[name] = self.supply.fresh(name)
        tree = substitute(tree, store.values)
        return rewrite(tree, lambda _, new: self._simplified(new, store))

    def built(self, tree: Any, store: Store) -> Any:
        """Reduced code, with a construction wherever it needs a record whole."""
        mapping = {}
        for name in sorted(variables.mentioned(tree) & store.records.keys()):
            record = store.records[name]
            if self.declared.is_mutable(record.kind):
                raise Unknown(
                    store.holders(record),
                    store.refusal(
                        f"the state, a `{record.kind}` that is changed in place, is"
                        " handed to code that may keep it or change it"
                    ),
                )
            parts = [self.built(part, store) for part in record.fields.values()]
            is_tuple = record.kind == TUPLE
            mapping[name] = (
                nodes.tuple_of(parts) if is_tuple else nodes.call(record.kind, *parts)
            )
        return substitute(tree, mapping)

    def residual(self, tree: Any, store: Store) -> Any:
        return self.built(self.reduced(tree, store), store)

    def truth(self, node: Expression, store: Store) -> bool | None:
        if (parts := self.elements(node, store)) is not None:
            return bool(parts)
        if store.record(node):
            return True
        tag = self.declared.tag(node)
        return bool(tag.value) if tag and tag.family == "literal" else None

    def test(self, node: Expression, store: Store) -> Expression:
        """A reduced expression of which only the truth matters: `x and True` is `x`."""
        if type(node) is cst.BooleanOperation:
            neutral = isinstance(node.operator, cst.And)
            left, right = self.test(node.left, store), self.test(node.right, store)
            if self.truth(right, store) is neutral:
                return left
            return node.with_changes(left=left, right=right)
        return node

    def is_instance(self, node: Expression, of: Any, store: Store) -> bool | None:
        if type(of) in (cst.Tuple, cst.BinaryOperation):
            is_tuple = type(of) is cst.Tuple
            options = (
                [e.value for e in of.elements] if is_tuple else [of.left, of.right]
            )
            found = [self.is_instance(node, option, store) for option in options]
            return True if True in found else None if None in found else False
        name, record = nodes.name_of(of) or "", store.record(node)
        if record is None and nodes.name_of(node) != "None":
            return None
        if (
            alias := self.declared.constants.get(name)
        ) and name not in self.declared.records:
            return self.is_instance(node, alias, store)
        if name in _BUILT_IN_TYPES - self.declared.globals:
            return name == "tuple" and self.elements(node, store) is not None
        if name not in self.declared.definitions:
            return None
        kind = self.declared.records.get(record.kind) if record else None
        if kind and name in kind.ancestors:
            return True
        # A class from elsewhere may be abstract, and claim tuples for its own.
        own = name in self.declared.classes or name in self.declared.records
        return False if own or kind and not kind.is_tuple else None

    def equal(self, left: Any, right: Any, store: Store, same: bool) -> bool | None:
        """Whether `left == right`; with `same`, whether `left is right`."""
        tags = [self.declared.tag(left), self.declared.tag(right)]
        records = [store.record(left), store.record(right)]
        if tags[0] and tags[1]:
            if same and type(tags[0].value) is not type(tags[1].value):
                return False
            return tags[0] == tags[1]
        if all(records):
            return left.value == right.value if same else None
        if any(records) and any(tags):
            return None if Tag("literal", ()) in tags else False
        names = {nodes.name_of(left), nodes.name_of(right)}
        classes = self.declared.classes.keys() | self.declared.records.keys()
        return len(names) == 1 if names <= classes else None

    def _simplified(self, node: Any, store: Store) -> Any:
        kind = type(node)
        if kind is cst.Attribute and (record := store.record(node.value)):
            return record.fields.get(node.attr.value, node)
        if kind is cst.Subscript:
            return self._subscript(node, store) or node
        if kind is cst.Call:
            return self._call(self._spread(node, store), store)
        if kind is cst.Tuple:
            return self._spread(node, store)
        if kind is cst.Comparison and len(node.comparisons) == 1:
            return _decided(self._compare(node, store), node)
        if kind is cst.UnaryOperation and isinstance(node.operator, cst.Not):
            truth = self.truth(node.expression, store)
            return _decided(None if truth is None else not truth, node)
        if kind is cst.BooleanOperation:
            if (truth := self.truth(node.left, store)) is not None:
                stops = truth is isinstance(node.operator, cst.Or)
                return _in_place(node.left if stops else node.right, node)
        if kind is cst.IfExp and (truth := self.truth(node.test, store)) is not None:
            return _in_place(node.body if truth else node.orelse, node)
        return node

    def _spread(self, node: Any, store: Store) -> Any:
        """`f(*state)` with the parts written out."""

        def spread(members: Any) -> Any:
            if not isinstance(members, Sequence):
                return members
            result: list[Any] = []
            for member in members:
                is_argument = getattr(member, "star", "") == "*"
                starred = is_argument or type(member) is cst.StarredElement
                parts = self.elements(member.value, store) if starred else None
                wrap = cst.Arg if is_argument else cst.Element
                result += [member] if parts is None else map(wrap, parts)
            return result

        return map_children(node, spread)

    def _subscript(self, node: Any, store: Store) -> Expression | None:
        index = node.slice[0].slice
        if len(node.slice) > 1:
            return None
        table = self.declared.constants.get(nodes.name_of(node.value) or "")
        if type(table) is cst.Dict and type(index) is cst.Index:
            # A table that is named here and nowhere else cannot have been changed.
            if self.declared.mentions[node.value.value] == 2:
                for entry in reversed(table.elements):
                    key = getattr(entry, "key", None)
                    found = key and self.equal(key, index.value, store, False)
                    if found is not False:
                        named = nodes.name_of(entry.value) in self.declared.functions
                        return entry.value if found and named else None
        if (parts := self.elements(node.value, store)) is None:
            return None
        if type(index) is cst.Index:
            number = self._number(index.value)
            fits = number is not None and -len(parts) <= number < len(parts)
            return parts[number or 0] if fits else None
        bounds = [index.lower, index.upper, index.step]
        if any(bound and self._number(bound) is None for bound in bounds):
            return None
        chosen = parts[slice(*(bound and self._number(bound) for bound in bounds))]
        return self.new_record(TUPLE, by_position(chosen), store)

    def _number(self, node: Expression) -> int | None:
        tag = self.declared.tag(node)
        return tag.value if tag and type(tag.value) is int else None

    def _call(self, node: cst.Call, store: Store) -> Expression:
        name, given = nodes.callee(node), nodes.arguments(node)
        if name in self.declared.globals or not nodes.is_positional(node):
            return self._replaced(node, store)
        if name == "isinstance" and len(given) == 2:
            return _decided(self.is_instance(given[0], given[1], store), node)
        if len(given) == 1 and (record := store.record(given[0])):
            if name == "type" and record.kind != TUPLE:
                return cst.Name(record.kind)
            if name == "len" and (parts := self.elements(given[0], store)):
                return cst.Integer(str(len(parts)))
        return node

    def _replaced(self, node: Any, store: Store) -> Expression:
        """`state._replace(...)` and `replace(state, ...)` as calls of the constructor."""
        name, changes = last_name(node), list(node.args)
        if name == "_replace" and type(node.func) is cst.Attribute:
            record = store.record(node.func.value)
        elif name == "replace" and changes and name not in self.declared.functions:
            record = store.record(changes.pop(0).value)
        else:
            return node
        if not record or record.kind == TUPLE or not all(a.keyword for a in changes):
            return node
        changed = {argument.keyword.value for argument in changes}
        kept = [
            cst.Arg(value, cst.Name(field))
            for field, value in record.fields.items()
            if field not in changed
        ]
        return nodes.call(record.kind, *kept, *changes)

    def _compare(self, node: Any, store: Store) -> bool | None:
        operator = type(node.comparisons[0].operator)
        left, right = node.left, node.comparisons[0].comparator
        found = None
        if operator in (cst.Equal, cst.NotEqual, cst.Is, cst.IsNot):
            found = self.equal(left, right, store, operator in (cst.Is, cst.IsNot))
        elif operator in (cst.In, cst.NotIn):
            if type(right) in (cst.Tuple, cst.List, cst.Set):
                each = [self.equal(left, e.value, store, False) for e in right.elements]
                found = None if None in each else any(each)
        negative = operator in (cst.NotEqual, cst.IsNot, cst.NotIn)
        return None if found is None else found is not negative


def by_position(parts: Sequence[Expression]) -> dict[str, Expression]:
    return {str(index): part for index, part in enumerate(parts)}


def _decided(truth: bool | None, node: Expression) -> Expression:
    return node if truth is None else cst.Name(str(truth))


def _in_place(part: Expression, whole: Expression) -> Expression:
    return (
        nodes.parenthesized(part) if whole.lpar and type(part) is not cst.Name else part
    )
