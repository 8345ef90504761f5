"""Removing what specialization leaves over: unread parameters, and single-use variables."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping

import libcst as cst

from derive.analysis import graphs, variables
from derive.analysis.declarations import Declarations
from derive.reverse import order
from derive.reverse.tail_calls.store import Supply, is_local, stem
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import Replacement, clauses, find, map_blocks, replace, rewrite


class Tidier:
    """`bodies` are all the code that there is, and `signatures` the functions made so far."""

    def __init__(
        self,
        bodies: list[Block],
        signatures: Mapping[str, list[str]],
        declared: Declarations,
        supply: Supply,
    ) -> None:
        self._signatures = signatures
        self._declared = declared
        self._supply = supply
        self.needed = self._needed([s for body in bodies for s in body])

    def _optional(self, node: cst.CSTNode) -> str | None:
        """The variable of an assignment that can go if nothing reads it."""
        target, source = nodes.sides(node)
        name = nodes.name_of(target)
        if not is_local(name):
            return None
        is_idle = name in self._supply.counters or order.is_inert(
            source, self._declared
        )
        return name if is_idle else None

    def _needed(self, code: Block) -> set[str]:
        """A variable is not needed merely to be passed round, or to count steps."""
        feeds: dict[str, set[str]] = defaultdict(set)

        def leave(_: cst.CSTNode, node: cst.CSTNode) -> Replacement:
            if (
                type(node) is cst.Call
                and (called := nodes.callee(node) or "") in self._signatures
            ):
                for parameter, given in zip(self._signatures[called], node.args):
                    feeds[parameter] |= variables.read(given)
                return node.with_changes(args=[])
            if name := self._optional(node):
                feeds[name] |= variables.read(node)
                return []
            return node

        return graphs.reach(feeds, variables.read(rewrite(code, leave)))

    def tidy(self, body: Block) -> Block:
        def leave(_: cst.CSTNode, node: cst.CSTNode) -> Replacement:
            if type(node) is cst.Call and (
                names := self._signatures.get(nodes.callee(node) or "")
            ):
                kept = [a for n, a in zip(names, node.args) if n in self.needed]
                return node.with_changes(args=kept)
            if type(node) is cst.SimpleStatementLine and (
                sides := nodes.assignment(node)
            ):
                if (name := nodes.name_of(sides[0])) not in self.needed:
                    if self._optional(node):
                        return []
                    if name in self._supply.passing:
                        return comments.in_place_of(node, [nodes.evaluates(sides[1])])
            return node

        body = rewrite(body, leave)
        return self._folded(body, Counter(use.name for use in variables.uses(body)))

    def _folded(self, statements: Block, counts: Counter[str]) -> Block:
        result: Block = []
        for statement in statements:
            if clauses(statement):
                statement = map_blocks(
                    statement, lambda c: self._folded(body_of(c), counts)
                )
            # An inert assignment may stay behind without holding up those above it.
            for index in reversed(range(len(result))):
                first, *between = result[index:]
                if merged := self._merged(first, statement, counts, between):
                    statement = merged
                    del result[index]
                elif not self._optional(first):
                    break
            result.append(statement)
        return result

    def _merged(
        self, first: Statement, second: Statement, counts: Counter[str], between: Block
    ) -> Statement | None:
        target, source = nodes.sides(first)
        name, head = nodes.name_of(target) or "", order.head_of(second)
        if (
            name not in self._supply.passing
            or counts[name] != 2
            or not (head and source)
        ):
            return None
        is_last = nodes.callee(head) in self._signatures or nodes.returned(second)
        if stem(name) not in ("", "result") and not is_last:
            return None
        place = next((n for n in find(head, cst.Name) if n.value == name), None)
        if place is None or not can_substitute(head, name, source):
            return None
        if variables.bound([head, source, *between]) & variables.mentioned(source):
            return None
        can_wait = (
            order.is_inert(source, self._declared)
            and order.before(place, head) is not None
        )
        if not can_wait and not order.comes_first(place, head, self._declared):
            return None
        whole = (
            nodes.alone(source) if head is place else substitute(head, {name: source})
        )
        lines = comments.remarks(first)
        merged = replace(second, {id(head): whole})
        if last := comments.trailing(first):
            if isinstance(merged, cst.SimpleStatementLine) and not comments.trailing(
                merged
            ):
                merged = comments.with_trailing(merged, last.value)
            else:
                lines.append(comments.comment(last.value))
        return comments.above(merged, lines)
