"""Naming the results of serious calls, in Python's order of evaluation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import libcst as cst

from derive.passes.cps.normal import iteration, serious_calls
from derive.passes.cps.normal.emitter import Emitter
from derive.rewriting import vocabulary
from derive.syntax import nodes
from derive.syntax.nodes import Expression, Statement
from derive.syntax.walk import COMPREHENSIONS, changed, replace, walk

Sink = Callable[[Expression], Statement]
"""Makes the statement that does something with a value: returns it, say."""


class Expressions(Emitter):
    def is_serious(self, node: Any) -> bool:
        """Whether this call is serious in itself. Through `map` it is a loop of them."""
        analysis = self.setting.analysis
        return id(node) in analysis.calls and id(node) not in analysis.flow.drawn

    def deliver(self, node: Expression, sink: Sink) -> None:
        """Evaluate into a sink, which a serious call in tail position reaches directly."""
        if not self.is_heavy(node):
            self.emit(sink(node))
        elif isinstance(node, cst.IfExp):
            test = self.condition(node.test)
            with self.aside() as then, self.temporaries.scope():
                self.deliver(node.body, sink)
            with self.aside() as otherwise, self.temporaries.scope():
                self.deliver(node.orelse, sink)
            self.emit(nodes.branch(test, then, otherwise))
        elif isinstance(node, cst.BooleanOperation) and self.is_heavy(node.right):
            self._short_circuit(
                _operands(node), isinstance(node.operator, cst.And), sink
            )
        elif isinstance(node, cst.Call) and iteration.consumes(self, node):
            if (value := iteration.consume(self, node, sink)) is not None:
                self.emit(sink(value))
        elif self.is_serious(node):
            self.emit(sink(serious_calls.serious_call(self, node)))
        else:
            self.emit(sink(self.trivial(node)))

    def _short_circuit(
        self, operands: list[Expression], is_and: bool, sink: Sink
    ) -> None:
        if len(operands) == 1:
            return self.deliver(operands[0], sink)
        first = self.trivial(operands[0])
        if nodes.name_of(first) is None or not self.is_steady(first):
            first = self.keep(first, "outcome")
        with self.aside() as rest, self.temporaries.scope():
            self._short_circuit(operands[1:], is_and, sink)
        decided = nodes.negated(first) if is_and else first
        self.emit(nodes.branch(decided, [sink(cst.Name(first.value))], rest))

    def condition(self, node: Expression) -> Expression:
        """As `trivial`, where only truth matters: nothing has its truth asked twice."""
        if not self.is_heavy(node):
            return node
        if isinstance(node, cst.UnaryOperation) and isinstance(node.operator, cst.Not):
            return cst.UnaryOperation(
                cst.Not(), nodes.operand(self.condition(node.expression))
            )
        if not isinstance(node, cst.BooleanOperation):
            return self.trivial(node)
        left = self.condition(node.left)
        if not self.is_heavy(node.right):
            return changed(node, left=nodes.operand(left))
        holds = self.temporaries.take("holds", "also_holds")
        is_and = isinstance(node.operator, cst.And)
        with self.aside() as rest, self.temporaries.scope():
            if isinstance(node.right, (cst.BooleanOperation, cst.UnaryOperation)):
                self.emit(
                    nodes.branch(self.condition(node.right), *_settings(holds, True))
                )
            else:
                self.deliver(node.right, lambda value: nodes.assign(holds, value))
        decided = [nodes.assign(holds, str(not is_and))]
        self.emit(nodes.branch(left, *((rest, decided) if is_and else (decided, rest))))
        return cst.Name(holds)

    def trivial(self, node: Expression) -> Expression:
        """Emit the serious calls of an expression, and give what is left of it."""
        if not self.is_heavy(node):
            return node
        if isinstance(node, COMPREHENSIONS):
            return iteration.collect(self, node)
        if isinstance(node, cst.Call) and iteration.consumes(self, node):
            return iteration.consume(self, node)
        lazy = isinstance(node, cst.BooleanOperation) and self.is_heavy(node.right)
        if lazy or isinstance(node, cst.IfExp) or self.is_serious(node):
            word = vocabulary.of_call(node) if isinstance(node, cst.Call) else "chosen"
            other = vocabulary.of_expression(node) or "choice"
            name = self.temporaries.take(
                vocabulary.join(word or other, "value"), vocabulary.join(other, "value")
            )
            self.deliver(node, lambda value: nodes.assign(name, value))
            return cst.Name(name)
        if isinstance(node, cst.Comparison):
            return self._comparison(node)
        if isinstance(node, (cst.FormattedString, cst.ConcatenatedString)):
            return self._formatted(node)
        if isinstance(node, cst.Call):
            function, arguments = self.arguments(node.func, node.args)
            return nodes.call(function, *arguments)
        if isinstance(node, (cst.Tuple, cst.List, cst.Set, cst.Dict)):
            return self._display(node)
        if isinstance(node, cst.NamedExpr):
            return nodes.value(
                node.with_changes(value=nodes.value(self.trivial(node.value)))
            )
        return self.rebuilt(node, parts_of(node))

    def rebuilt(
        self, node: Any, parts: Sequence[Expression], all_steady: bool = False
    ) -> Any:
        new = self.in_order(parts, all_steady)
        changes = {
            id(a): nodes.in_place_of(a, b) for a, b in zip(parts, new) if a is not b
        }
        return replace(node, changes)

    def in_order(
        self, parts: Sequence[Expression], all_steady: bool = False
    ) -> list[Expression]:
        """Make each part trivial. What is left of a serious call is evaluated before it."""
        last = len(parts) if all_steady else self._last_heavy(parts)
        return [
            (
                self.steady(self.trivial(part), self._word_for(part))
                if index < last
                else self.trivial(part)
            )
            for index, part in enumerate(parts)
        ]

    def _word_for(self, node: Expression) -> str | None:
        """`left_number`, for `number(evaluate(left))`."""
        inner = next(filter(self.is_serious, walk(node)), None)
        return inner and vocabulary.join(
            vocabulary.of_call(inner), vocabulary.of_expression(node) or "operand"
        )

    def _last_heavy(self, parts: Sequence[Any]) -> int:
        return max(
            (n for n, part in enumerate(parts) if self.is_heavy(part)), default=-1
        )

    def arguments(
        self,
        function: Expression | None,
        args: Sequence[cst.Arg],
        all_steady: bool = False,
    ) -> tuple[Expression, list[cst.Arg]]:
        """The function and the arguments of a call, made trivial."""
        # Python evaluates every positional argument, starred or not, before any keyword.
        args = sorted(args, key=lambda a: a.keyword is not None or a.star == "**")
        positional = [a for a in args if not a.keyword and a.star != "**"]
        # A lone `*iterable` is not unpacked until the call is made.
        lone = positional[0] if len(positional) == 1 and function is not None else None
        late = lone and lone.star and len(args) > 1 and self._is_lazy(lone.value)
        last = len(args) if all_steady or late else self._last_heavy(args)
        if function is not None:
            function = self.trivial(function)
            function = self.steady(function) if last >= 0 else function
        finish = iteration.collector(self, args[0].value) if late else None
        result: list[cst.Arg] = []
        for index, argument in enumerate(args):
            if finish and argument is lone:
                continue
            value = (self.unpackable if argument.star == "*" else self.trivial)(
                argument.value
            )
            if index < last and argument.star == "**":
                earlier = [a for a in result if a.keyword or a.star == "**"]
                result = result[: len(result) - len(earlier)]
                merged = serious_calls.merged(
                    self,
                    function or cst.Name("None"),
                    [*earlier, cst.Arg(nodes.value(value), star="**")],
                )
                value = self.keep(merged, "keywords")
            elif index < last and argument.star and argument is not lone:
                value = self.keep(nodes.expression("[*{}]", value), "spread_out")
            elif index < last:
                value = self.steady(
                    value,
                    nodes.name_of(argument.keyword),
                    self._word_for(argument.value),
                )
            value = nodes.operand(value) if argument.star else nodes.value(value)
            result.append(cst.Arg(value, argument.keyword, star=argument.star))
        return function, [cst.Arg(finish(), star="*"), *result] if finish else result

    def _is_lazy(self, node: Expression) -> bool:
        """Whether this is an iterator that makes serious calls as it is used up."""
        drawn = self.is_heavy(node) and id(node) in self.setting.analysis.flow.drawn
        return drawn and isinstance(node, (cst.GeneratorExp, cst.Call))

    def unpackable(self, node: Expression, limit: int | None = None) -> Expression:
        """An iterable that is about to be used up, or to have `limit` items taken from it."""
        if self._is_lazy(node):
            return iteration.collector(self, node)(limit)
        return self.trivial(node)

    def _display(self, node: Any) -> Expression:
        last = self._last_heavy(node.elements)
        elements = []
        for index, element in enumerate(node.elements):
            early = index < last
            if isinstance(element, cst.DictElement):
                key, value = self.in_order([element.key, element.value], early)
                element = element.with_changes(
                    key=nodes.value(key), value=nodes.value(value)
                )
            elif isinstance(element, cst.Element):
                (value,) = self.in_order([element.value], early)
                element = element.with_changes(value=nodes.value(value))
            else:
                is_dict = isinstance(element, cst.StarredDictElement)
                value = (self.trivial if is_dict else self.unpackable)(element.value)
                if early:
                    copy = nodes.expression("{{**{}}}" if is_dict else "[*{}]", value)
                    value = self.keep(copy, "spread_out")
                element = element.with_changes(value=nodes.operand(value))
            elements.append(element)
        return node.with_changes(elements=elements)

    def _comparison(self, node: cst.Comparison) -> Expression:
        first, *others = node.comparisons
        if not any(self.is_heavy(other) for other in others):
            return self.rebuilt(node, [node.left, first.comparator])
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

    def _formatted(self, node: Any) -> Expression:
        """Each field to the left of a serious call is formatted before it."""
        strings = [
            s
            for s in walk(node, (cst.FormattedString,))
            if type(s) is cst.FormattedString
        ]
        fields = [
            (string, part)
            for string in strings
            for part in string.parts
            if isinstance(part, cst.FormattedStringExpression)
        ]
        last = self._last_heavy([part for _, part in fields])
        changes = {}
        for index, (string, field) in enumerate(fields[: last + 1]):
            new = self._field(string, field)
            if index < last:
                text = self.keep(_alone_in(string, new), "text", "more_text")
                new = cst.FormattedStringExpression(text)
            changes[id(field)] = new
        return replace(node, changes)

    def _field(self, string: Any, field: Any) -> Any:
        inner = [
            p
            for p in field.format_spec or ()
            if isinstance(p, cst.FormattedStringExpression)
        ]
        value = self.trivial(field.expression)
        last = self._last_heavy(inner)
        if value is not field.expression or last >= 0:
            # A plain name needs no quotes or brackets that the string might not allow.
            known = nodes.name_of(value) and self.is_steady(value)
            value = value if known else self.keep(value, "shown")
        changes = {id(field.expression): value}
        for index, part in enumerate(inner[: last + 1]):
            text = self.keep(_alone_in(string, self._field(string, part)), "spec")
            changes[id(part)] = cst.FormattedStringExpression(text)
        return replace(field, changes)


def parts_of(node: Any) -> list[Expression]:
    """The operands of a strict operator, from left to right."""
    if isinstance(node, cst.Subscript):
        found = [node.value]
        for element in node.slice:
            names = ("value", "lower", "upper", "step")
            found += filter(
                None, (getattr(element.slice, name, None) for name in names)
            )
        return found
    if isinstance(node, cst.Attribute):
        return [node.value]
    if isinstance(node, cst.UnaryOperation):
        return [node.expression]
    return (
        [node.left]
        if isinstance(node, cst.BooleanOperation)
        else [node.left, node.right]
    )


def _operands(node: cst.BooleanOperation) -> list[Expression]:
    """`[a, b, c]`, for `a and b and c`."""
    left: Any = node.left
    same = isinstance(left, cst.BooleanOperation) and type(left.operator) is type(
        node.operator
    )
    return [*(_operands(left) if same else [left]), node.right]


def _settings(name: str, first: bool) -> tuple[list[Statement], list[Statement]]:
    return [nodes.assign(name, str(first))], [nodes.assign(name, str(not first))]


def _alone_in(string: cst.FormattedString, field: Any) -> Expression:
    return cst.FormattedString([field], string.start, string.end)
