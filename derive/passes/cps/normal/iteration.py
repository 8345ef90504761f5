"""Comprehensions, and iterators that a built-in uses up at once, written as loops."""

from __future__ import annotations

from functools import partial

import libcst as cst

from derive.analysis import consumers, variables
from derive.passes.cps.normal import operands
from derive.passes.cps.normal.emitter import Collector, Emitter, Sink
from derive.passes.cps.normal.item_sources import Receiver, Source, open_source
from derive.rewriting import vocabulary
from derive.syntax import nodes
from derive.syntax.nodes import Operand
from derive.syntax.walk import Comprehension, Expression


def collect(emitter: Emitter, node: Comprehension) -> Expression:
    """The value of a comprehension."""
    if not emitter.is_drawn(node) or not _makes_calls(emitter, node):
        return operands.rebuilt(emitter, node, [node.for_in.iter])
    is_dict = type(node) in (cst.DictComp, cst.StarredDictComp)
    kind = "dict" if is_dict else "set" if type(node) is cst.SetComp else "list"
    return _fill(open_source(emitter, node), kind)


def _makes_calls(emitter: Emitter, node: Comprehension) -> bool:
    """Whether there is a serious call in a comprehension beyond its first iterable."""
    first = node.for_in
    parts = [first.target, *first.ifs, first.inner_for_in]
    return any(map(emitter.is_heavy, [*parts, *variables.results_of(node)]))


def collector(emitter: Emitter, node: Expression) -> Collector:
    if isinstance(node, cst.GeneratorExp) and not _makes_calls(emitter, node):
        made = emitter.keep(collect(emitter, node), "generated")
        return lambda limit: made
    tests = _built_in_tests(emitter, _stages(node))
    if not tests:
        return partial(_fill, open_source(emitter, node), "list")
    items = emitter.temporaries.take("items", "unpacked")
    with emitter.aside() as opening:
        source = open_source(emitter, node)
    native = [nodes.assign(items, node.deep_clone())]
    usual = emitter.keep(_all_of(tests), "is_built_in")
    emitter.emit(nodes.branch(usual, opening, native))
    place = len(emitter.output)

    def finish(limit: int | None) -> Expression:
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


def _stages(source: Expression) -> list[Expression]:
    return [source, source.args[-1].value] if nodes.is_call(source, "zip") else [source]


def _built_in_tests(emitter: Emitter, calls: list[Expression]) -> list[Expression]:
    """Tests that these calls are of the built-ins, wherever that is not proved."""
    spelled = filter(None, map(nodes.callee, calls))
    return [
        nodes.expression(f"{name} is {emitter.names[name]}")
        for name in spelled
        if not emitter.stable.is_builtin(name)
    ]


def _all_of(tests: list[Expression]) -> Expression:
    return nodes.expression(" and ".join(map(nodes.code, tests)))


def consumes(emitter: Emitter, node: cst.Call) -> bool:
    """Whether the call uses up a generator, `map` or `zip` that makes serious calls."""
    return bool(consumers.consumer(node)) and emitter.is_lazy(node.args[0].value)


class Consumption:
    """A call that `consumes`. Making one evaluates the owner of its method, if it has one.

    Only the real built-in is known to use its argument up, so the loop runs only if the
    `tests` hold. Otherwise the call is made as it was written.
    """

    def __init__(self, emitter: Emitter, node: cst.Call) -> None:
        self.emitter, self.node = emitter, node
        self.kind = kind = consumers.consumer(node) or ""
        self.function = node.func
        self.tests: list[Expression] = []
        if isinstance(node.func, cst.Attribute):
            owner = emitter.steady(emitter.trivial(node.func.value))
            self.function = nodes.attribute(owner, kind)
            if nodes.text_of(owner) is None:
                expected = emitter.names[consumers.METHODS[kind]]
                test = f"{emitter.names['type']}({{}}) is {expected}"
                self.tests.append(nodes.expression(test, owner))
        self.tests += _built_in_tests(emitter, [node, *_stages(node.args[0].value)])

    def value(self) -> Expression:
        if not self.tests:
            return self._looped(self.function)
        result = self.emitter.temporaries.take(vocabulary.join(self.kind, "result"))
        self.deliver(partial(nodes.assign, result))
        return cst.Name(result)

    def deliver(self, sink: Sink) -> None:
        emitter, kind = self.emitter, self.kind
        if not self.tests:
            return emitter.emit(sink(self.value()))
        with emitter.aside() as looped:
            known = self.function if kind in consumers.METHODS else emitter.names[kind]
            emitter.emit(sink(self._looped(known)))
        native = sink(self.node.with_changes(func=self.function).deep_clone())
        emitter.emit(nodes.branch(_all_of(self.tests), looped, [native]))

    def _looped(self, function: Operand) -> Expression:
        emitter, names = self.emitter, self.emitter.names
        source = open_source(emitter, self.node.args[0].value)
        others = operands.arguments(emitter, self.node.args[1:], all_steady=True)
        options = {nodes.name_of(a.keyword): a for a in others}
        match self.kind:
            case "list" | "set" | "dict":
                return _fill(source, self.kind)
            case "any" | "all":
                return _search(source, self.kind == "any")
            case "extend" if isinstance(function, cst.Attribute):
                source.each(_method(emitter, function.value, "append"))
                return cst.Name("None")
            case "frozenset":
                seen = emitter.keep(nodes.expression("{}"), "members")
                source.each(_method(emitter, seen, "setdefault"))
                return nodes.call(function, nodes.call(names["list"], seen))
            case "sum":
                start = nodes.call(function, nodes.tuple_of([]), *others)
                first = nodes.expression("[{}]", start if others else cst.Integer("0"))
                terms = emitter.keep(first, "terms", "addends")
                source.each(partial(_perform, emitter, names["add_term"], terms))
                return nodes.call(names["sum_of"], terms.value)
            case "min" | "max":
                best = emitter.keep(nodes.expression("[]"), "best")
                key = options["key"].value if "key" in options else "None"
                keep = partial(_perform, emitter, names["keep_best"], function, best)
                source.each(lambda item: keep(item, key))
                default = [options["default"]] if "default" in options else []
                return nodes.call(function, nodes.expression("{}[:1]", best), *default)
        return nodes.call(function, _fill(source, "list"), *others)


def _perform(emitter: Emitter, function: Operand, *arguments: Operand) -> None:
    emitter.emit(nodes.evaluates(nodes.call(function, *arguments).deep_clone()))


def _method(emitter: Emitter, owner: Expression, name: str) -> Receiver:
    return partial(_perform, emitter, nodes.attribute(owner, name))


def _fill(source: Source, kind: str, limit: int | None = None) -> Expression:
    emitter, names = source.emitter, source.emitter.names
    empty = {"list": "[]", "dict": "{}", "set": f"{names['set']}()"}[kind]
    word = vocabulary.join(source.word, "values")
    made = emitter.keep(nodes.expression(empty), word, "values")

    def store(*values: Expression) -> None:
        match kind, values:
            case _ if source.spreads:
                shape = {"list": "[*{}]", "set": "{}", "dict": "{{**{}}}"}[kind]
                method = "extend" if kind == "list" else "update"
                _method(emitter, made, method)(nodes.expression(shape, *values))
            case "dict", [cst.Tuple([cst.Element(key), cst.Element(value)])]:
                store(key, value)
            case "dict", [key, value]:
                key = emitter.steady(key, "key")
                target = nodes.expression("{}[{}]", made.value, key)
                emitter.emit(nodes.assign(target, value))
            case "dict", _:
                _method(emitter, made, "update")(nodes.tuple_of(values))
            case _:
                _method(emitter, made, "add" if kind == "set" else "append")(*values)

    enough = None if limit is None else f"{names['len']}({made.value}) >= {limit}"
    source.each(store, enough)
    return made


def _search(source: Source, wanted: bool) -> Expression:
    """`any` seeks a true item, and `all` a false one."""
    emitter = source.emitter
    found = emitter.keep(cst.Name("False"), "found" if wanted else "refuted")

    def test(item: Expression) -> None:
        sought = item if wanted else cst.UnaryOperation(cst.Not(), nodes.operand(item))
        emitter.emit(nodes.branch(sought, [nodes.assign(found.value, "True")]))

    source.each(test, found.value)
    return found if wanted else nodes.negated(found)
