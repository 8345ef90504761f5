"""A comprehension, a `map` or a `zip` as a loop that can be suspended."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import libcst as cst

from derive.analysis import variables
from derive.passes.cps.normal import operands, serious_calls
from derive.passes.cps.normal.emitter import Emitter
from derive.rewriting import vocabulary
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import (
    COMPREHENSIONS,
    Comprehension,
    Expression,
    Statement,
    replace,
)

Receiver = Callable[..., None]
"""Emits what is done with one item, or with one key and value."""
_Turn = tuple[Expression, Expression, Block]
"""A loop's iterator, target and body."""


def open_source(emitter: Emitter, node: Expression) -> Source:
    """Emit what Python evaluates at once, as it makes the iterator."""
    if isinstance(node, COMPREHENSIONS):
        return _Comprehension(emitter, node)
    assert isinstance(node, cst.Call), "analysis draws on nothing else"
    return _Zip(emitter, node) if nodes.callee(node) == "zip" else _Map(emitter, node)


class Source(ABC):
    emitter: Emitter
    word: str
    """For an item."""
    spreads = False
    """Whether each item is a collection, as in `[*part for part in parts]`."""

    def each(self, receive: Receiver, enough: str | None = None) -> None:
        """Emit the loop. It stops early once the condition `enough` holds."""
        stop = [nodes.statement(f"if {enough}:\n    break")] if enough else []
        iterator, target, body = self.turn(receive, stop)
        loop: Statement = self.emitter.loop(iterator, target, [*body, *stop])
        if self.emitter.setting.stop_iteration and (handler := self.on_stop()):
            guarded = nodes.statement(f"try:\n    pass\n{handler}")
            loop = guarded.with_changes(body=nodes.block([loop]))
        self.emitter.emit(loop)

    @abstractmethod
    def turn(self, receive: Receiver, stop: Block) -> _Turn:
        """`stop` is to end each inner loop's body."""

    @abstractmethod
    def on_stop(self) -> str | None:
        """The `except` clause for a `StopIteration` from within, if it has one."""


class _Zip(Source):
    """Only the last argument makes serious calls, and it gives one item for each it takes."""

    def __init__(self, emitter: Emitter, node: cst.Call) -> None:
        *others, last = nodes.arguments(node)
        values = operands.in_order(emitter, others, all_steady=True)
        self.last = open_source(emitter, last)
        self.companions = [emitter.iterator(value) for value in values]
        self.emitter, self.word = emitter, self.last.word

    def turn(self, receive: Receiver, stop: Block) -> _Turn:
        emitter = self.emitter
        firsts = [emitter.temporaries.take("paired") for _ in self.companions]
        iterator, target, body = self.last.turn(
            lambda item: receive(nodes.tuple_of([*firsts, item])), stop
        )
        zipped = nodes.call(emitter.names["zip"], *self.companions, iterator)
        return emitter.keep(zipped, "rows"), nodes.tuple_of([*firsts, target]), body

    def on_stop(self) -> str | None:
        return self.last.on_stop()


class _Map(Source):
    def __init__(self, emitter: Emitter, node: cst.Call) -> None:
        self.emitter, self.node = emitter, node
        first, *others = node.args
        function, sources = operands.call_parts(emitter, first.value, others)
        self.function = emitter.steady(function, "mapped")
        self.single = len(sources) == 1 and not sources[0].star
        self.word = vocabulary.of_expression(sources[0].value) or "item"
        if self.single:
            self.iterator = emitter.iterator(sources[0].value)
        else:
            # `map` itself draws on the iterables, and refuses none at all.
            row = nodes.expression("lambda *row: row")
            rows = nodes.call(emitter.names["map"], row, *sources)
            self.iterator = emitter.keep(rows, "rows")

    def turn(self, receive: Receiver, stop: Block) -> _Turn:
        emitter, node = self.emitter, self.node
        item = emitter.temporaries.take("item" if self.single else "row")
        arguments = [cst.Arg(cst.Name(item), star="" if self.single else "*")]
        with emitter.aside() as body:
            made = nodes.call(self.function, *arguments)
            if id(node) in emitter.setting.analysis.calls:
                target = serious_calls.direct_target(emitter, node, arguments)
                function = target or self.function
                made = serious_calls.finish(emitter, node, function, arguments)
            receive(emitter.keep(made, vocabulary.join(item, "value")))
        return self.iterator, cst.Name(item), body

    def on_stop(self) -> str:
        return f"except {self.emitter.names['StopIteration']}:\n    pass"


class _Comprehension(Source):
    def __init__(self, emitter: Emitter, node: Comprehension) -> None:
        self.emitter, self.node = emitter, node
        self.iterator = emitter.iterator(emitter.trivial(node.for_in.iter))
        inner = emitter.first_serious(node)
        self.word = (vocabulary.of_call(inner) if inner else None) or "item"
        is_starred = type(variables.results_of(node)[0]) is cst.StarredElement
        self.spreads = type(node) is cst.StarredDictComp or (
            is_starred and type(node) is not cst.GeneratorExp
        )

    def turn(self, receive: Receiver, stop: Block) -> _Turn:
        emitter, first = self.emitter, self.node.for_in
        own = sorted(variables.own_variables(self.node, ()))
        mapping = {name: self._variable(name) for name in own}
        held = [emitter.temporaries.hold(name) for name in mapping]
        shadowed = emitter.unsteady.intersection(held)
        emitter.unsteady -= shadowed
        # The receiver's own variables must not be renamed with the comprehension's.
        hole = nodes.line(cst.Pass())
        with emitter.aside() as body:
            results = self._inside(first.ifs, first.inner_for_in, hole, stop)
        for name in held:  # From here on these names are the function's again.
            emitter.temporaries.release(name)
        with emitter.aside() as received:
            receive(*substitute(results, mapping))
        emitter.unsteady |= shadowed
        body = replace(substitute(body, mapping), {id(hole): received})
        return self.iterator, substitute(first.target, mapping), body

    def _inside(
        self,
        tests: Sequence[cst.CompIf],
        loop: cst.CompFor | None,
        hole: Statement,
        stop: Block,
    ) -> list[Expression]:
        """Emit these tests and further loops around the hole. Gives the item that is there."""
        emitter, stopping = self.emitter, [line.deep_clone() for line in stop]
        if tests:
            test = emitter.condition(tests[0].test)
            with emitter.aside() as then:
                results = self._inside(tests[1:], loop, hole, stop)
            emitter.emit(nodes.branch(test, then))
            return results
        if loop:
            iterator = emitter.iterator(emitter.trivial(loop.iter))
            with emitter.aside() as body:
                results = self._inside(loop.ifs, loop.inner_for_in, hole, stop)
            emitter.emit(emitter.loop(iterator, loop.target, [*body, *stopping]))
            return results
        match variables.results_of(self.node):
            case [cst.StarredElement(items)] if not self.spreads:
                iterator = emitter.iterator(emitter.trivial(items))
                item = emitter.temporaries.take("item")
                emitter.emit(emitter.loop(iterator, cst.Name(item), [hole, *stopping]))
                return [cst.Name(item)]
            case [cst.StarredElement(items)]:
                results = [emitter.trivial(items)]
            case parts:
                results = operands.in_order(emitter, parts)
        emitter.emit(hole)
        return results

    def _variable(self, name: str) -> str:
        """The comprehension's own name for a variable, unless the function needs it."""
        function, temporaries = self.emitter.function, self.emitter.temporaries
        outside = {use.name for use in function.uses} | function.variables
        if name in outside or name == "_" or temporaries.is_open(name):
            word = name.strip("_") or "item"
            return temporaries.take(vocabulary.join("each", word))
        return temporaries.hold(name)

    def on_stop(self) -> str | None:
        if not isinstance(self.node, cst.GeneratorExp):
            return None
        names, error = self.emitter.names, self.emitter.temporaries.take("stop")
        return (
            f"except {names['StopIteration']} as {error}:\n"
            f"    raise {names['RuntimeError']}('generator raised StopIteration') from {error}"
        )
