"""Removing what specialization leaves over: unread parameters, and single-use variables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from derive.analysis import variables
from derive.reverse.tail_calls import order
from derive.reverse.tail_calls.declarations import Catalogue
from derive.reverse.tail_calls.store import Supply, is_local, stem
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import clauses, map_blocks, replace, rewrite, walk


class Tidier:
    """`bodies` are all the code that there is, and `signatures` the functions made so far."""

    def __init__(
        self,
        bodies: list[Block],
        signatures: Mapping[str, list[str]],
        catalogue: Catalogue,
        supply: Supply,
    ) -> None:
        self._signatures = signatures
        self._catalogue = catalogue
        self._supply = supply
        self.needed = self._needed([s for body in bodies for s in body])

    def _is_optional(self, statement: Any) -> bool:
        """Whether it is an assignment that can go if its variable is not read."""
        target, source = nodes.sides(statement)
        name = nodes.name_of(target)
        return is_local(name) and (
            name in self._supply.counters or order.is_inert(source, self._catalogue)
        )

    def _needed(self, code: Block) -> set[str]:
        """A variable is not needed merely to be passed round, or to count steps."""
        feeds: dict[str, set[str]] = {}

        def leave(old: Any, new: Any) -> Any:
            if nodes.callee(new) in self._signatures:
                for name, given in zip(self._signatures[new.func.value], new.args):
                    feeds.setdefault(name, set()).update(variables.read(given))
                return new.with_changes(args=[])
            if self._is_optional(new):
                target, source = nodes.sides(new)
                feeds.setdefault(target.value, set()).update(variables.read(source))
                return nodes.statement("pass")
            return new

        needed = variables.read(rewrite(code, leave))
        pending = list(needed)
        while pending:
            found = feeds.get(pending.pop(), set()) - needed
            needed |= found
            pending += found
        return needed

    def tidy(self, body: Block) -> Block:
        def leave(_: Any, node: Any) -> Any:
            if names := self._signatures.get(nodes.callee(node) or ""):
                kept = [a for n, a in zip(names, node.args) if n in self.needed]
                return node.with_changes(args=kept)
            target, source = nodes.sides(node)
            name = nodes.name_of(target)
            if is_local(name) and name not in self.needed:
                if self._is_optional(node):
                    return []
                if name in self._supply.passing:
                    return comments.in_place_of(node, [nodes.evaluates(source)])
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
                if merged := self._merged(
                    result[index], statement, counts, result[index + 1 :]
                ):
                    statement = merged
                    del result[index]
                elif not self._is_optional(result[index]):
                    break
            result.append(statement)
        return result

    def _merged(
        self, first: Statement, second: Statement, counts: Counter[str], between: Block
    ) -> Statement | None:
        target, source = nodes.sides(first)
        name, head = nodes.name_of(target), order.head_of(second)
        if name not in self._supply.passing or counts[name] != 2 or head is None:
            return None
        is_call = nodes.callee(head) in self._signatures
        if (
            stem(name) not in ("", "result")
            and not is_call
            and not nodes.returned(second)
        ):
            return None
        place = next((n for n in walk(head) if nodes.name_of(n) == name), None)
        if place is None or not can_substitute(head, name, source):
            return None
        earlier = order.before(place, head)
        if earlier is None or variables.bound(
            [head, source, *between]
        ) & variables.mentioned(source):
            return None
        if not order.is_inert(source, self._catalogue):
            if not all(order.is_inert(node, self._catalogue) for node in earlier):
                return None
        whole = (
            nodes.alone(source) if head is place else substitute(head, {name: source})
        )
        lines = comments.remarks(first)
        merged = replace(second, {id(head): whole})
        if last := comments.trailing(first):
            if nodes.small(merged) and not comments.trailing(merged):
                merged = comments.with_trailing(merged, last.value)
            else:
                lines.append(comments.comment(last.value))
        return comments.above(merged, lines)
