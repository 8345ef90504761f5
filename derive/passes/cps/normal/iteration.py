"""Comprehensions, and iterators that a built-in uses up at once, written as loops."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import libcst as cst

from derive.analysis import consumers, variables
from derive.passes.cps.normal import serious_calls
from derive.rewriting import vocabulary
from derive.rewriting.substitution import substitute
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression
from derive.syntax.walk import COMPREHENSIONS, replace, walk

if TYPE_CHECKING:
    from derive.passes.cps.normal.expressions import Expressions, Sink

Receiver = Callable[..., None]
"""Emits what is done with one item, or with one key and value."""


def consumes(emitter: Expressions, node: cst.Call) -> bool:
    """Whether the call uses up a generator, `map` or `zip` that makes serious calls."""
    source = node.args[0].value if consumers.consumer(node) else None
    lazy = isinstance(source, (cst.GeneratorExp, cst.Call))
    return (
        lazy
        and emitter.is_heavy(source)
        and id(source) in emitter.setting.analysis.flow.drawn
    )


def collect(emitter: Expressions, node: Any) -> Expression:
    """The value of a comprehension."""
    drawn = id(node) in emitter.setting.analysis.flow.drawn
    if not drawn or not _makes_calls(emitter, node):
        return emitter.rebuilt(node, [node.for_in.iter])
    is_dict = type(node) in (cst.DictComp, cst.StarredDictComp)
    kind = "dict" if is_dict else "set" if type(node) is cst.SetComp else "list"
    return _fill(_Source(emitter, node), kind)


def collector(emitter: Expressions, node: Any) -> Callable[..., Expression]:
    """Make an iterator now. The result lists its items, up to a limit if it is given one."""
    if isinstance(node, cst.GeneratorExp) and not _makes_calls(emitter, node):
        made = emitter.keep(collect(emitter, node), "generated")
        return lambda limit=None: made
    tests = _built_in_tests(emitter, _stages(node))
    if not tests:
        return partial(_fill, _Source(emitter, node), "list")
    items = emitter.temporaries.take("items", "unpacked")
    with emitter.aside() as opening:
        source = _Source(emitter, node)
    native = [nodes.assign(items, node.deep_clone())]
    usual = emitter.keep(_all_of(tests), "is_built_in")
    emitter.emit(nodes.branch(usual, opening, native))
    place = len(emitter.output)

    def finish(limit: int | None = None) -> Expression:
        with emitter.aside() as filling:
            emitter.emit(nodes.assign(items, _fill(source, "list", limit)))
        if place == len(emitter.output):  # Nothing came between, so one test will do.
            emitter.output[-2:] = [
                nodes.branch(_all_of(tests), [*opening, *filling], native)
            ]
        else:
            emitter.emit(nodes.branch(usual.value, filling))
        return cst.Name(items)

    return finish


def _built_in_tests(emitter: Expressions, calls: list[Any]) -> list[Expression]:
    """Tests that these calls are of the built-ins, wherever that is not proved."""
    spelled = filter(None, map(nodes.callee, calls))
    return [
        nodes.expression(f"{name} is {emitter.names[name]}")
        for name in spelled
        if not emitter.stable.is_builtin(name)
    ]


def _all_of(tests: list[Expression]) -> Expression:
    return nodes.expression(" and ".join(map(nodes.code, tests)))


def consume(
    emitter: Expressions, node: cst.Call, sink: Sink | None = None
) -> Expression:
    """The value of the call; or None, if it has been given to the sink on every path."""
    kind = consumers.consumer(node) or ""
    function: Any = node.func
    tests = []
    if kind in consumers.METHODS:
        owner = emitter.steady(emitter.trivial(function.value))
        function = nodes.attribute(owner, kind)
        if nodes.text_of(owner) is None:
            expected = emitter.names[consumers.METHODS[kind]]
            tests.append(
                nodes.expression(f"{emitter.names['type']}({{}}) is {expected}", owner)
            )
    tests += _built_in_tests(emitter, [node, *_stages(node.args[0].value)])
    if not tests:
        return _consume(emitter, kind, function, node)
    # Only the real built-in is known to use its argument up.
    result = None
    if sink is None:
        result = cst.Name(emitter.temporaries.take(vocabulary.join(kind, "result")))
        sink = partial(nodes.assign, result.value)
    with emitter.aside() as looped:
        known = function if kind in consumers.METHODS else emitter.names[kind]
        emitter.emit(sink(_consume(emitter, kind, known, node)))
    native = sink(node.with_changes(func=function).deep_clone())
    emitter.emit(nodes.branch(_all_of(tests), looped, [native]))
    return result


def _stages(source: Any) -> list[Any]:
    return (
        [source, source.args[-1].value] if nodes.callee(source) == "zip" else [source]
    )


def _makes_calls(emitter: Expressions, node: Any) -> bool:
    """Whether there is a serious call in a comprehension beyond its first iterable."""
    first = node.for_in
    parts = [first.target, *first.ifs, first.inner_for_in]
    return any(map(emitter.is_heavy, [*parts, *variables.results_of(node)]))


def _consume(
    emitter: Expressions, kind: str, function: Any, node: cst.Call
) -> Expression:
    source = _Source(emitter, node.args[0].value)
    _, others = emitter.arguments(None, node.args[1:], all_steady=True)
    options = {a.keyword.value if a.keyword else "start": a.value for a in others}
    names = emitter.names
    if kind in ("list", "set", "dict"):
        return _fill(source, kind)
    if kind in ("any", "all"):
        return _search(source, kind == "any")
    if kind == "extend":
        source.each(_calling(emitter, nodes.attribute(function.value, "append")))
        return cst.Name("None")
    if kind == "frozenset":
        seen = emitter.keep(nodes.expression("{}"), "members")
        source.each(_calling(emitter, nodes.attribute(seen, "setdefault")))
        return nodes.call(function, nodes.call(names["list"], seen))
    if kind == "sum":
        first = (
            nodes.call(function, nodes.tuple_of([]), *others)
            if others
            else cst.Integer("0")
        )
        terms = emitter.keep(nodes.expression("[{}]", first), "terms", "addends")
        source.each(_calling(emitter, names["add_term"], terms))
        return nodes.call(names["sum_of"], terms.value)
    if kind in ("min", "max"):
        best = emitter.keep(nodes.expression("[]"), "best")
        key = options.get("key", "None")
        source.each(
            lambda item: _calling(emitter, names["keep_best"], function, best)(
                item, key
            )
        )
        kept = [a for a in others if a.keyword and a.keyword.value == "default"]
        return nodes.call(function, nodes.expression("{}[:1]", best), *kept)
    return nodes.call(function, _fill(source, "list"), *others)


def _calling(
    emitter: Expressions, function: Expression, *first: Expression
) -> Receiver:
    def receive(*values: Expression) -> None:
        emitter.emit(
            nodes.evaluates(nodes.call(function, *first, *values).deep_clone())
        )

    return receive


def _fill(source: _Source, kind: str, limit: int | None = None) -> Expression:
    emitter = source.emitter
    empty = {"list": "[]", "dict": "{}", "set": f"{emitter.names['set']}()"}[kind]
    made = emitter.keep(
        nodes.expression(empty), vocabulary.join(source.word, "values"), "values"
    )

    def store(*values: Expression) -> None:
        if source.spreads:
            shape = {"list": "[*{}]", "set": "{}", "dict": "{{**{}}}"}[kind]
            method = nodes.attribute(made, "extend" if kind == "list" else "update")
            return _calling(emitter, method)(nodes.expression(shape, *values))
        pair = [
            e.value
            for e in getattr(values[0], "elements", ())
            if type(e) is cst.Element
        ]
        if kind == "dict" and type(values[0]) is cst.Tuple and len(values) == 1:
            values = (
                tuple(pair) if len(pair) == len(values[0].elements) == 2 else values
            )
        if len(values) == 2:
            target = nodes.expression(
                "{}[{}]", made.value, emitter.steady(values[0], "key")
            )
            emitter.emit(nodes.assign(target, values[1]))
        elif kind == "dict":
            _calling(emitter, nodes.attribute(made, "update"))(nodes.tuple_of(values))
        else:
            _calling(
                emitter, nodes.attribute(made, "add" if kind == "set" else "append")
            )(*values)

    enough = (
        None if limit is None else f"{emitter.names['len']}({made.value}) >= {limit}"
    )
    source.each(store, enough)
    return made


def _search(source: _Source, wanted: bool) -> Expression:
    """`any` seeks a true item, and `all` a false one."""
    emitter = source.emitter
    found = emitter.keep(cst.Name("False"), "found" if wanted else "refuted")

    def test(item: Expression) -> None:
        sought = item if wanted else cst.UnaryOperation(cst.Not(), nodes.operand(item))
        emitter.emit(nodes.branch(sought, [nodes.assign(found.value, "True")]))

    source.each(test, found.value)
    return found if wanted else nodes.negated(found)


def _is_starred(node: Any) -> bool:
    return type(getattr(node, "elt", None)) is cst.StarredElement


class _Source:
    """A comprehension, `map` or `zip`. Making one evaluates what Python evaluates at once."""

    def __init__(self, emitter: Expressions, node: Any) -> None:
        self.emitter = emitter
        self.node = node
        self.companions: list[cst.Name] = []
        self.spreads = type(node) is cst.StarredDictComp or (
            type(node) is not cst.GeneratorExp and _is_starred(node)
        )
        """Whether each item is a collection, as in `[*part for part in parts]`."""
        if nodes.callee(node) == "zip":
            values = emitter.in_order(nodes.arguments(node)[:-1], all_steady=True)
            self.node = node.args[-1].value
            self._open()
            self.companions = [emitter.iterator(value) for value in values]
        else:
            self._open()

    def _open(self) -> None:
        emitter, node = self.emitter, self.node
        if isinstance(node, COMPREHENSIONS):
            self.iterator = emitter.iterator(emitter.trivial(node.for_in.iter))
            inner = (n for n in walk(node) if emitter.is_serious(n))
            self.word = next(map(vocabulary.of_call, inner), None) or "item"
            return
        function, sources = emitter.arguments(node.args[0].value, node.args[1:])
        self.function = emitter.steady(function, "mapped")
        self.single = len(sources) == 1 and not sources[0].star
        self.word = vocabulary.of_expression(sources[0].value) or "item"
        if self.single:
            self.iterator = emitter.iterator(sources[0].value)
        else:
            # `map` itself draws on the iterables, and refuses none at all.
            rows = nodes.call(
                emitter.names["map"], nodes.expression("lambda *row: row"), *sources
            )
            self.iterator = emitter.keep(rows, "rows")

    def each(self, receive: Receiver, enough: str | None = None) -> None:
        """Emit the loop. It stops early once the condition `enough` holds."""
        emitter = self.emitter
        stop = [nodes.statement(f"if {enough}:\n    break")] if enough else []
        firsts = [emitter.temporaries.take("paired") for _ in self.companions]

        def deliver(*values: Expression) -> None:
            receive(*([nodes.tuple_of([*firsts, *values])] if firsts else values))

        build = (
            self._comprehension if isinstance(self.node, COMPREHENSIONS) else self._map
        )
        target, body = build(deliver, stop)
        iterator = self.iterator
        if firsts:
            zipped = nodes.call(emitter.names["zip"], *self.companions, iterator)
            iterator, target = emitter.keep(zipped, "rows"), nodes.tuple_of(
                [*firsts, target]
            )
        self._emit_guarded(emitter.loop(iterator, target, body))

    def _emit_guarded(self, loop: cst.While) -> None:
        """`StopIteration` from within ends a `map`, and is an error in a generator."""
        emitter, names = self.emitter, self.emitter.names
        if not emitter.setting.stop_iteration or not isinstance(
            self.node, (cst.GeneratorExp, cst.Call)
        ):
            return emitter.emit(loop)
        handler = f"except {names['StopIteration']}:\n    pass"
        if isinstance(self.node, cst.GeneratorExp):
            error = emitter.temporaries.take("stop")
            handler = (
                f"except {names['StopIteration']} as {error}:\n"
                f"    raise {names['RuntimeError']}('generator raised StopIteration') from {error}"
            )
        emitter.emit(
            nodes.with_body(nodes.statement(f"try:\n    pass\n{handler}"), [loop])
        )

    def _map(self, receive: Receiver, stop: Block) -> tuple[Expression, Block]:
        emitter, node = self.emitter, self.node
        item = emitter.temporaries.take("item" if self.single else "row")
        arguments = [cst.Arg(cst.Name(item), star="" if self.single else "*")]
        with emitter.aside() as body:
            made = nodes.call(self.function, *arguments)
            if id(node) in emitter.setting.analysis.calls:
                target = serious_calls.direct_target(emitter, node, arguments)
                made = serious_calls.finish(
                    emitter, node, target or self.function, arguments
                )
            receive(emitter.keep(made, vocabulary.join(item, "value")))
        return cst.Name(item), [*body, *stop]

    def _comprehension(
        self, receive: Receiver, stop: Block
    ) -> tuple[Expression, Block]:
        emitter, node = self.emitter, self.node
        loops = variables.loops_of(node)
        mapping = {
            name: self._variable(name)
            for name in sorted(variables.own_variables(node, ()))
        }
        held = [emitter.temporaries.hold(name) for name in mapping]
        shadowed = emitter.unsteady.intersection(held)
        emitter.unsteady -= shadowed

        def inside(index: int, tests: list[Any]) -> None:
            if tests:
                test = emitter.condition(tests[0].test)
                with emitter.aside() as then:
                    inside(index, tests[1:])
                emitter.emit(nodes.branch(test, then))
            elif index + 1 < len(loops):
                loop = loops[index + 1]
                iterator = emitter.iterator(emitter.trivial(loop.iter))
                with emitter.aside() as body:
                    inside(index + 1, list(loop.ifs))
                emitter.emit(
                    emitter.loop(
                        iterator, loop.target, [*body, *(s.deep_clone() for s in stop)]
                    )
                )
            elif isinstance(node, cst.DictComp):
                results.append(emitter.in_order([node.key, node.value]))
                emitter.emit(hole)
            elif _is_starred(node) and not self.spreads:
                iterator = emitter.iterator(emitter.trivial(node.elt.value))
                item = emitter.temporaries.take("item")
                results.append([cst.Name(item)])
                body = [hole, *(s.deep_clone() for s in stop)]
                emitter.emit(emitter.loop(iterator, cst.Name(item), body))
            else:
                (result,) = variables.results_of(node)
                result = result.value if _is_starred(node) else result
                results.append([emitter.trivial(result)])
                emitter.emit(hole)

        # The receiver's own variables must not be renamed with the comprehension's.
        results: list[list[Expression]] = []
        hole = nodes.line(cst.Pass())
        with emitter.aside() as body:
            inside(0, list(loops[0].ifs))
        for name in held:  # From here on these names are the function's again.
            emitter.temporaries.release(name)
        with emitter.aside() as received:
            receive(*substitute(results[0], mapping))
        emitter.unsteady |= shadowed
        body = replace(substitute(body, mapping), {id(hole): received})
        return substitute(loops[0].target, mapping), [*body, *stop]

    def _variable(self, name: str) -> str:
        """The comprehension's own name for a variable, unless the function needs it."""
        emitter = self.emitter
        outside = {
            use.name for use in emitter.function.uses
        } | emitter.function.variables
        if name in outside or name == "_" or emitter.temporaries.is_open(name):
            word = name.strip("_") or "item"
            return emitter.temporaries.take(vocabulary.join("each", word))
        return emitter.temporaries.hold(name)
