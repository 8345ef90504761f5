"""Putting a function's body in place of a call, and simplifying what that brings together.

The body keeps variables of its own, so its parameters are bound one after another. The fused
loop has one set of variables for all its code, and binds them at once: see its `moves`.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.classes import RecordType
from derive.analysis.variables import Role
from derive.rewriting.names import Names, identifiers
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import (
    COMPREHENSIONS,
    DEFINITIONS,
    map_blocks,
    rewrite_each,
    walk,
)


class Inliner:
    """`classes` can be constructed without effect. `declared` are the globals that the code
    assigns, and `unsteady` those that must be read when the source reads them.
    """

    def __init__(
        self,
        classes: Mapping[str, RecordType],
        declared: Collection[str],
        unsteady: Collection[str],
        names: Names,
    ) -> None:
        self._classes = classes
        self._declared = declared
        self._unsteady = {*declared, *unsteady}
        self._names = names

    def is_pure(self, node: Expression) -> bool:
        """Whether it may be evaluated later, or not at all."""
        if isinstance(node, cst.Name):
            return node.value not in self._unsteady
        parts = self._parts(node)
        if parts is None:
            return nodes.is_constant(node)
        return all(map(self.is_pure, parts))

    def _parts(self, node: Expression | None) -> list[Expression] | None:
        """The components of a tuple display or of a plain constructor call."""
        made = self._classes.get(nodes.callee(node) or "")
        if made and type(node) is cst.Call and nodes.is_positional(node):
            return nodes.arguments(node) if len(node.args) == len(made.fields) else None
        return nodes.displayed(node)

    def bind(
        self,
        parameters: Sequence[str],
        arguments: Sequence[Expression],
        body: Block,
        protected: Collection[str] = (),
    ) -> Block:
        """The body, with its parameters bound. It will not assign the `protected` variables."""
        rebound = variables.bound(body).difference(self._declared)
        mentions = [variables.mentioned(argument) for argument in arguments]
        temporaries = self._names.temporaries(
            {*identifiers(body), *parameters, *protected}.union(*mentions)
        )
        given = dict(zip(parameters, arguments))
        mapping = {}
        for name in dict.fromkeys([*parameters, *sorted(rebound)]):
            others = [m for p, m in zip(parameters, mentions) if p != name]
            untouched = nodes.name_of(given.get(name)) == name and name not in rebound
            if not untouched and any(name in group for group in (protected, *others)):
                mapping[name] = temporaries.take(f"saved_{name}", f"other_{name}")
        body = substitute(body, mapping)
        settled = not any(variables.bound(argument) for argument in arguments)
        first: Block = []
        for parameter, argument in given.items():
            name = mapping.get(parameter, parameter)
            if nodes.name_of(argument) == name and settled:
                continue
            if settled and parameter not in rebound and self.is_pure(argument):
                body = self._propagate(name, argument, body)
            else:
                first.append(nodes.assign(name, argument))
        return [*first, *body]

    def _propagate(self, name: str, value: Expression, body: Block) -> Block:
        """Bind a name to a pure expression, as late as can be, and with luck not at all."""
        index = next(
            (n for n, s in enumerate(body) if name in variables.mentioned(s)), None
        )
        if index is None:
            return body
        before, (first, *rest) = body[:index], body[index:]
        if self._parts(value) is None or nodes.is_constant(value):
            fits = can_substitute(body, name, value)
            if fits and not _compared_by_identity(body, name, value):
                return substitute(body, {name: value})
        elif (opened := self._take_apart(name, value, first, rest)) is not None:
            if name in variables.mentioned(value):  # There it is the caller's variable.
                return [*before, *opened]
            return [*before, *self._propagate(name, value, opened)]
        elif variables.only_in_branches(
            name, first
        ) and name not in variables.mentioned(rest):
            inner = map_blocks(
                first, lambda c: self._propagate(name, value, body_of(c))
            )
            return [*before, inner, *rest]
        elif (read := self._read_fields(name, value, body)) is not None:
            return read
        elif nodes.small(first) and can_substitute(body, name, value):
            if variables.count(body, name) == 1:
                return substitute(body, {name: value})
        return [*before, nodes.assign(name, value), first, *rest]

    def _take_apart(
        self, name: str, value: Expression, first: Statement, rest: Block
    ) -> Block | None:
        """Resolve a `match` on, or an unpacking of, a value whose construction is in sight."""
        parts = self._parts(value) or []
        kept = variables.mentioned(value)
        if name in kept and variables.count([first, *rest], name) > 1:
            return None
        target, source = nodes.sides(first)
        if nodes.name_of(source) == name and type(value) is type(target) is cst.Tuple:
            targets = [nodes.name_of(part) for part in self._parts(target) or ()]
            if len(set(targets)) == len(targets) == len(parts) and all(targets):
                return self.bind(list(filter(None, targets)), parts, rest, kept)
        if not isinstance(first, cst.Match) or nodes.name_of(first.subject) != name:
            return None
        for case in first.cases:
            pattern = case.pattern
            if not isinstance(pattern, cst.MatchClass):
                return None
            kind = patterns.class_of(pattern)
            if kind and kind == nodes.callee(value) and not pattern.kwds:
                captures = patterns.captures(pattern)
                if case.guard or not all(captures) or name in captures:
                    return None
                chosen = control.reachable([*body_of(case), *rest])
                chosen = comments.above_first(chosen, comments.remarks(case))
                return self.bind(
                    list(filter(None, captures)), parts[: len(captures)], chosen, kept
                )
            made = self._classes.get(nodes.callee(value) or "")
            if kind not in self._classes or made is None or kind in made.bases:
                return None
        return None

    def _read_fields(self, name: str, value: Expression, body: Block) -> Block | None:
        """The body without the value, if it only reads fields that cannot have changed."""
        made = self._classes.get(nodes.callee(value) or "")
        if made is None or not made.immutable:
            return None
        fields = dict(zip(made.fields, self._parts(value) or ()))

        def leave(old: cst.Attribute, new: cst.Attribute) -> Expression:
            part = fields.get(old.attr.value)
            is_field = nodes.name_of(old.value) == name
            return part if is_field and type(part) is cst.Name else new

        found = [use for use in variables.uses(body) if use.name == name]
        if name in variables.mentioned([value, *variables.targets(walk(body))]):
            return None
        read = rewrite_each(body, cst.Attribute, leave, (*DEFINITIONS, *COMPREHENSIONS))
        plain = all(use.role is Role.READ and not use.nested for use in found)
        return read if plain and name not in variables.mentioned(read) else None


def _compared_by_identity(body: Block, name: str, value: Expression) -> bool:
    """Python warns of a literal beside `is`, or one that is called or subscripted."""
    if nodes.is_variable(value):
        return False
    risky = (cst.Comparison, cst.Subscript, cst.MatchClass, cst.MatchValue)
    found = [
        n.func if type(n) is cst.Call else n
        for n in walk(body)
        if type(n) in (*risky, cst.Call)
    ]
    return name in variables.mentioned(found)
