"""Specialising statements that do not branch: what each assigns, and what it makes known."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import libcst as cst

from derive.analysis import variables
from derive.analysis.control import live_into
from derive.reverse.refunctionalization import blocks
from derive.reverse.refunctionalization.constructions import Machine
from derive.reverse.refunctionalization.data import (
    Display,
    as_display,
    changed_objects,
    display,
    targets,
)
from derive.reverse.refunctionalization.defunctionalized import HOLE
from derive.reverse.refunctionalization.folding import Folder
from derive.reverse.refusal import Irreversible
from derive.rewriting.partial_evaluation import is_open
from derive.rewriting.partial_matching import Matcher, subject_of
from derive.rewriting.substitution import substitute
from derive.rewriting.vocabulary import snake
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.walk import Node, Tree, rewrite_each, walk

Known = dict[str, Expression]
"""Variables that are not assigned in the output, and the inert expressions for them."""


class Assignments:
    def __init__(
        self,
        machine: Machine,
        folder: Folder,
        taken: Collection[str],
        template: Tree = (),
    ) -> None:
        self.machine, self.folder, self.data = machine, folder, machine.data
        self.matcher = Matcher(folder)
        self.taken = set(taken)
        self.parts = {nodes.code(node) for node in walk(template)}
        self.aliases: dict[str, str] = {}
        """For each hole, the first name that the author gave it."""

    def _read(self, tree: Node, known: Known) -> Node:
        """The code, with what is known put in and folded."""
        moved = {use.name for use in variables.uses(tree) if use.nested} & known.keys()
        if moved and blocks.inner_names(tree) & variables.read(
            [known[n] for n in moved]
        ):
            reason = f"an inner scope here hides what `{min(moved)}` stands for: rename its variable"
            raise Irreversible(reason, tree)
        folded = self.folder.fold(substitute(tree, known))
        return rewrite_each(folded, cst.FormattedString, lambda _, new: _requoted(new))

    def _rebinding(self, names: set[str], after: Block, known: Known) -> Block:
        """Forget these variables, and save their values for what is known in terms of them."""
        saved: Block = []
        needed = live_into(after)
        for name in names:
            known.pop(name, None)
        for name in sorted(names):
            users = [key for key in known if name in variables.read(known[key])]
            if needed.intersection(users):
                copy = self._fresh(f"saved_{name}")
                saved.append(nodes.assign(copy, name))
                known |= {key: substitute(known[key], {name: copy}) for key in users}
            else:
                for key in users:
                    del known[key]
        return saved

    def _fresh(self, wish: str) -> str:
        self.taken.add(name := blocks.fresh(wish, self.taken))
        return name

    def _other(self, statement: Statement, rest: Block, known: Known) -> Block:
        bound = variables.bound(statement)
        needed = live_into([statement, *rest])
        made = [
            nodes.assign(n, known[n]) for n in sorted(bound & needed & known.keys())
        ]
        saved = self._rebinding(bound, [statement, *rest], known)
        if isinstance(line := nodes.small(statement), cst.Assert):
            if self.folder.truth(self._read(line.test, known)):
                return []
        before = [
            comments.with_origin(s, comments.origin(statement)) for s in saved + made
        ]
        return [*before, self._read(statement, known)]

    def _straight(self, statement: Statement, rest: Block, known: Known) -> Block:
        for owner in changed_objects(walk(statement)):
            owner = self._read(owner, known)
            if isinstance(owner, Display) or self.data.parts(owner):
                raise Changed("a frame is changed in place", statement)
        if sides := nodes.assignment(statement):
            return self._assignment(statement, *sides, rest, known)
        return self._other(statement, rest, known)

    def _assignment(
        self,
        statement: Statement,
        target: Expression,
        source: Expression,
        rest: Block,
        known: Known,
    ) -> Block:
        value = self._read(source, known)
        pairs = self._unpacked(target, value)
        stored = {t.value for t in targets(target) if isinstance(t, cst.Name)}
        is_taken_out = not variables.read(source).isdisjoint(known)
        before: Block = []
        learnt: Known = {}
        left: list[tuple[Expression, Expression]] = []
        for part, goal in pairs:
            name = nodes.name_of(goal)
            if name and self._is_static(part, name, rest, is_taken_out):
                if not all(self.data.is_inert(p) for p, _ in left):
                    # What is saved here would be evaluated before the earlier parts.
                    temporaries = [self._fresh(f"next_{name_for(g)}") for _, g in left]
                    before += map(nodes.assign, temporaries, [p for p, _ in left])
                    left = [
                        (cst.Name(t), g)
                        for t, (_, g) in zip(temporaries, left, strict=True)
                    ]
                learnt[name] = self._settled(part, before, name)
            elif name != "_" or not self.data.is_inert(part) or "_" in live_into(rest):
                left.append((part, goal))
        bound = variables.bound([nodes.assign(g, "None") for _, g in left])
        others = {n: v for n, v in known.items() if n not in stored}
        goals = [
            g if isinstance(g, cst.Name) else self._read(g, others) for _, g in left
        ]
        hidden = {f"{HOLE}{name}": value for name, value in learnt.items()}
        known |= hidden
        for name in learnt:
            known.pop(name, None)
        readers = [nodes.evaluates(name) for name in hidden]
        before += self._rebinding(bound, [*readers, *rest], known)
        self._learn({name: known.pop(f"{HOLE}{name}") for name in learnt}, known)
        if len(left) == len(pairs) and not before:
            whole = self._read(target, others)
            return [_with_sides(statement, whole, value)]
        if left:
            values = subject_of([part for part, _ in left])
            before.append(nodes.assign(subject_of(goals), values))
        return comments.in_place_of(statement, before)

    def _unpacked(
        self, target: Expression, value: Expression
    ) -> list[tuple[Expression, Expression]]:
        """Each part of the value with the target that it goes to, as far as that is known."""
        if not isinstance(target, Display):
            return [(value, target)]
        built = self.folder.built(value)
        found = (
            built and not built.is_stale and self.matcher.paired(built, target.elements)
        )
        if isinstance(found, list):
            pairs = [(part, element.value) for part, element in found]
        elif is_open(target.elements) or self.data.parts(value) is None:
            return [(value, target)]
        elif len(pairs := blocks.assigned(value, target)) == 1:
            return [(value, target)]
        return [pair for part, goal in pairs for pair in self._unpacked(goal, part)]

    def _is_static(
        self, value: Expression, name: str, rest: Block, is_taken_out: bool
    ) -> bool:
        """Whether a variable is better known than assigned."""
        if self.machine.leads(value, self.folder.continuations):
            return self._only_passed(name, rest) or self._is_part(value)
        if is_taken_out and self._is_part(value):
            return True
        built = self.data.parts(value) is not None or self.data.tag(value) is not None
        return built and self._only_passed(name, rest)

    def _is_part(self, value: Expression) -> bool:
        """Whether this is a continuation, or comes out of the one being applied."""
        name = nodes.name_of(value) or ""
        if name.startswith(HOLE) or name in self.folder.continuations:
            return True
        return nodes.code(value) in self.parts

    def _only_passed(self, name: str, rest: Block) -> bool:
        """Whether a variable goes on to be the continuation, or its top frame."""
        names = self.folder.continuations | {name}
        if name in self.folder.continuations:
            return True
        passed: set[Expression] = set()
        for node in walk(rest):
            given = list(filter(None, [self.machine.given(node)]))
            if type(node) is cst.Assign:
                pairs = blocks.assigned(node.value, node.targets[0].target)
                given = [s for s, t in pairs if nodes.name_of(t) in names]
            for argument in given:
                found = as_display(argument)
                inner = [e.value for e in found.elements] if found else []
                if type(argument) is cst.Tuple and (
                    len(inner) != 2 or self.data.tag(inner[0])
                ):
                    inner = inner[-1:]
                passed |= {argument, *inner, *(self.data.parts(argument) or [])[-1:]}
        count = sum(nodes.name_of(node) == name for node in passed)
        uses = variables.uses(rest)
        reads = [u for u in uses if u.name == name and u.role is variables.Role.READ]
        return 0 < len(reads) <= count

    def _settled(self, value: Expression, before: Block, hint: str) -> Expression:
        """The value, with each part that could change or fail assigned to a variable now."""
        if self._is_part(value) or self.data.tag(value):
            return value
        if isinstance(value, cst.Name) and self.data.is_inert(value):
            return value
        found = as_display(value)
        leading = self.machine.leads(value, self.folder.continuations)
        if found and (leading or hint and self.data.parts(value) is not None):
            inner = (
                "" if not leading or self.data.tag(found.elements[0].value) else "frame"
            )
            items = [
                e.with_changes(value=self._settled(e.value, before, inner))
                for e in found.elements
            ]
            return display(type(found), items)
        if (parts := self.data.parts(value)) is not None and (leading or hint):
            return self.data.rebuilt(
                value, [self._settled(p, before, "") for p in parts]
            )
        before.append(nodes.assign(name := self._fresh(name_for(value)), value))
        self.machine.temporaries.add(name)
        return cst.Name(name)

    def _learn(self, bindings: Mapping[str, Expression], known: Known) -> None:
        for name, value in bindings.items():
            known.pop(name, None)
            if nodes.name_of(value) != name:
                known[name] = value
                if name != "_":
                    self.aliases.setdefault(nodes.code(value), name)


class Changed(Irreversible):
    """A frame is assigned to, so its fields cannot be variables of a closure."""


def _with_sides(line: Statement, target: Expression, value: Expression) -> Statement:
    """An assignment with its own layout, and other sides."""

    def leave(_: cst.Assign, new: cst.Assign) -> cst.Assign:
        goal = new.targets[0].with_changes(target=target)
        return new.with_changes(targets=[goal], value=value)

    return rewrite_each(line, cst.Assign, leave, (cst.Assign,))


def name_for(node: Expression) -> str:
    if isinstance(node, cst.Attribute):
        return node.attr.value
    if isinstance(node, cst.Subscript):
        return f"{name_for(node.value)}_part"
    if name := nodes.callee(node):
        return f"{snake(name)}_value"
    return nodes.name_of(node) or "saved"


def _requoted(text: cst.FormattedString) -> cst.FormattedString:
    """A quoted string cannot stand in an f-string as it does elsewhere."""
    other = "'" if '"' in text.end else '"'

    def leave(_: cst.SimpleString, new: cst.SimpleString) -> cst.SimpleString:
        if new.quote != text.end:
            return new
        return new.with_changes(value=f"{new.prefix}{other}{new.raw_value}{other}")

    return rewrite_each(text, cst.SimpleString, leave)
