"""Naming the results of serious calls, in Python's order of evaluation."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import libcst as cst

from derive.passes.cps.normal import iteration, operands, serious_calls
from derive.passes.cps.normal.emitter import Collector, Emitter, Sink
from derive.rewriting import vocabulary
from derive.syntax import nodes
from derive.syntax.walk import COMPREHENSIONS, Expression, changed


class Expressions(Emitter):
    def trivial(self, node: Expression) -> Expression:
        if not self.is_heavy(node):
            return node
        if isinstance(node, COMPREHENSIONS):
            return iteration.collect(self, node)
        match node:
            case cst.Call() if iteration.consumes(self, node):
                return iteration.Consumption(self, node).value()
            case cst.Call() if self.is_serious(node):
                return self._named(node, vocabulary.of_call(node))
            case cst.Call():
                function, arguments = operands.call_parts(self, node.func, node.args)
                return nodes.call(function, *arguments)
            case cst.IfExp():
                return self._named(node, "chosen")
            case cst.BooleanOperation() if self.is_heavy(node.right):
                return self._named(node, "chosen")
            case cst.Comparison():
                return self._comparison(node)
            case cst.FormattedString() | cst.ConcatenatedString():
                return operands.formatted(self, node)
            case cst.Tuple() | cst.List() | cst.Set() | cst.Dict():
                return operands.display(self, node)
            case cst.NamedExpr():
                value = nodes.value(self.trivial(node.value))
                return nodes.value(node.with_changes(value=value))
        return operands.rebuilt(self, node, operands.parts_of(node))

    def collector(self, node: Expression) -> Collector:
        return iteration.collector(self, node)

    def _named(self, node: Expression, word: str | None) -> cst.Name:
        other = vocabulary.of_expression(node) or "choice"
        name = self.temporaries.take(
            vocabulary.join(word or other, "value"), vocabulary.join(other, "value")
        )
        self.deliver(node, partial(nodes.assign, name))
        return cst.Name(name)

    def deliver(self, node: Expression, sink: Sink) -> None:
        """Evaluate into a sink, which a serious call in tail position reaches directly."""
        match node:
            case cst.IfExp() if self.is_heavy(node):
                test = self.condition(node.test)
                with self.aside() as then, self.temporaries.scope():
                    self.deliver(node.body, sink)
                with self.aside() as otherwise, self.temporaries.scope():
                    self.deliver(node.orelse, sink)
                self.emit(nodes.branch(test, then, otherwise))
            case cst.BooleanOperation() if self.is_heavy(node.right):
                is_and = isinstance(node.operator, cst.And)
                self._short_circuit(_chain(node), is_and, sink)
            case cst.Call() if iteration.consumes(self, node):
                iteration.Consumption(self, node).deliver(sink)
            case cst.Call() if self.is_serious(node):
                self.emit(sink(serious_calls.serious_call(self, node)))
            case _:
                self.emit(sink(self.trivial(node)))

    def _short_circuit(self, parts: list[Expression], is_and: bool, sink: Sink) -> None:
        if len(parts) == 1:
            return self.deliver(parts[0], sink)
        first = self.trivial(parts[0])
        if not isinstance(first, cst.Name) or not self.is_steady(first):
            first = self.keep(first, "outcome")
        with self.aside() as rest, self.temporaries.scope():
            self._short_circuit(parts[1:], is_and, sink)
        decided = nodes.negated(first) if is_and else first
        self.emit(nodes.branch(decided, [sink(cst.Name(first.value))], rest))

    def condition(self, node: Expression) -> Expression:
        if not self.is_heavy(node):
            return node
        if isinstance(node, cst.UnaryOperation) and isinstance(node.operator, cst.Not):
            inner = nodes.operand(self.condition(node.expression))
            return cst.UnaryOperation(cst.Not(), inner)
        if not isinstance(node, cst.BooleanOperation):
            return self.trivial(node)
        left = self.condition(node.left)
        if not self.is_heavy(node.right):
            return changed(node, left=nodes.operand(left))
        holds = self.temporaries.take("holds", "also_holds")
        is_and = isinstance(node.operator, cst.And)
        with self.aside() as rest, self.temporaries.scope():
            if isinstance(node.right, (cst.BooleanOperation, cst.UnaryOperation)):
                yes, no = nodes.assign(holds, "True"), nodes.assign(holds, "False")
                self.emit(nodes.branch(self.condition(node.right), [yes], [no]))
            else:
                self.deliver(node.right, partial(nodes.assign, holds))
        decided = [nodes.assign(holds, str(not is_and))]
        self.emit(nodes.branch(left, *((rest, decided) if is_and else (decided, rest))))
        return cst.Name(holds)

    def _comparison(self, node: cst.Comparison) -> Expression:
        first, *others = node.comparisons
        if not any(self.is_heavy(other) for other in others):
            return operands.rebuilt(self, node, [node.left, first.comparator])
        outcome = self.temporaries.take("outcome")

        def compare(left: Expression, targets: Sequence[cst.ComparisonTarget]) -> None:
            target, *rest = targets
            right = self.trivial(target.comparator)
            right = self.steady(right) if rest else right
            link = cst.ComparisonTarget(type(target.operator)(), nodes.operand(right))
            self.emit(
                nodes.assign(outcome, cst.Comparison(nodes.operand(left), [link]))
            )
            if rest:
                with self.aside() as further:
                    compare(right.deep_clone(), rest)
                self.emit(nodes.branch(outcome, further))

        compare(self.steady(self.trivial(node.left)), node.comparisons)
        return cst.Name(outcome)


def _chain(node: cst.BooleanOperation) -> list[Expression]:
    """`[a, b, c]`, for `a and b and c`."""
    match node.left:
        case cst.BooleanOperation() as left if type(left.operator) is type(
            node.operator
        ):
            return [*_chain(left), node.right]
    return [node.left, node.right]
