"""Running the machine on states of which only the shape is known, and writing what is left."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.tail_calls import order
from derive.reverse.tail_calls.arms import Branches
from derive.reverse.tail_calls.drivers import Driver
from derive.reverse.tail_calls.evaluation import Evaluator
from derive.reverse.tail_calls.hoisting import Hoister
from derive.reverse.tail_calls.points import Points
from derive.reverse.tail_calls.store import Store
from derive.reverse.tail_calls.storing import Binder, arguments_by_name
from derive.reverse.tail_calls.unfoldables import (
    Again,
    Back,
    Join,
    Sources,
    Work,
    statements,
)
from derive.reverse.tail_calls.unfolding import Callee, Calls
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import clauses, replace

_MOST_FUNCTIONS = 2000
_RETURN = nodes.statement("return None")


class _GoesOn(Exception):
    """The state that was being tried is not a final one."""


class Specializer:
    """`unknown` are the variables, and parts of them, that are not to be followed."""

    def __init__(
        self, driver: Driver, evaluator: Evaluator, sources: Sources, unknown: set[str]
    ) -> None:
        self._evaluator = evaluator
        self._catalogue = evaluator.catalogue
        self._sources = sources
        self._driver = driver
        self._binder = Binder(evaluator, sources, unknown)
        self._calls = Calls(evaluator, sources, driver)
        self._branches = Branches(evaluator, self._binder, self._calls, self.run)
        self._hoister = Hoister(evaluator, sources, driver, self._binder, self._calls)
        self._trying = False
        self.points = Points(evaluator, sources, unknown)
        self.unfolded = self._calls.unfolded

    def entry(self, function: cst.FunctionDef) -> tuple[dict[str, str], Block]:
        """The variable for each parameter of a function that starts the machine; its body."""
        source = self._sources.of(function)
        store, names = Store(origin=comments.origin(function)), {}
        for name in nodes.parameter_names(function):
            store.values[source.names[name]] = self._evaluator.supply.fresh(name)
            names[store.values[source.names[name]].value] = name
        return names, self.run(tuple(source.body), store)

    def finish(self) -> None:
        """Write the body of every function that has been called."""
        while waiting := [p for p in self.points.found.values() if not p.body]:
            for point in waiting:
                if len(self.points.found) > _MOST_FUNCTIONS:
                    raise point.store.refusal("the states have no end of shapes")
                point.body = self.run(point.work, point.store.fork())

    def run(self, work: Work, store: Store) -> Block:
        if not work:
            return store.written(_RETURN)
        first, rest = work[0], work[1:]
        if isinstance(first, Again):
            return self._again(rest, store)
        if isinstance(first, Back):
            return self._return(None, work, store)
        if isinstance(first, Join):
            if any(store.records[name] != r for name, r in first.records.items()):
                raise store.refusal(
                    "the state is changed in place inside a loop or a `try`"
                )
            return []
        if isinstance(first, cst.If):
            store.origin = comments.origin(first) or store.origin
        else:
            store.visit(first, whole=bool(nodes.small(first)))
        if first is self._sources.loop:
            return self._again(rest, store)
        if (
            self._trying
            and clauses(first)
            and not isinstance(first, (cst.If, cst.Match))
        ):
            raise _GoesOn
        out: Block = []
        self._binder.capture(first, rest, store, out)
        return [*out, *self._statement(first, rest, store)]

    def _statement(self, node: Any, rest: Work, store: Store) -> Block:
        line = nodes.small(node)
        if head := order.head_of(node):
            if (failure := self._hoister.on_none(node, head, store)) is not None:
                return store.written(failure)
            expanded = self._calls.expanded(head, store)
            if expanded is not head:
                node, head = replace(node, {id(head): expanded}), expanded
                line = nodes.small(node)
            if hoisted := self._hoister.hoisted(node, head, rest, store):
                return self.run((*hoisted, *rest), store)
            if rebound := variables.bound(head) & variables.read(head) - store.fixed:
                copies: Block = []
                self._binder.fix(rebound, store, copies)
                if rebound & store.fixed:
                    return [*copies, *self._statement(node, rest, store)]
        if isinstance(node, cst.If):
            return self._branches.conditional(node, rest, store)
        if isinstance(node, cst.Match):
            return self._branches.match(node, rest, store)
        if clauses(node):
            return self._branches.block(self._hoister.with_else(node), rest, store)
        if isinstance(line, cst.Return):
            return self._return(line.value, rest, store)
        if isinstance(line, (cst.Break, cst.Continue)):
            return self._jump(node, rest, store)
        if isinstance(line, cst.Pass) or type(line) is cst.AnnAssign and not line.value:
            return self.run(rest, store)
        if isinstance(line, cst.Expr):
            return self._assign(None, line.value, rest, store)
        if isinstance(line, cst.AnnAssign):
            return self._assign(line.target, line.value, rest, store)
        if sides := nodes.assignment(node):
            return self._assign(sides[0], sides[1], rest, store)
        out: Block = []
        if isinstance(line, cst.AugAssign) and self._binder.update(line, store, out):
            return [*out, *self.run(rest, store)]
        fixed = store.fixed
        if isinstance(line, (cst.AugAssign, cst.Del)):
            self._binder.fix(variables.bound(node), store, out)
        self._binder.refuse_stores(line, store)
        self._binder.renew(variables.bound(node), store)
        out += store.written(self._evaluator.residual(node, store))
        store.fixed = fixed
        return out if isinstance(line, cst.Raise) else [*out, *self.run(rest, store)]

    # Assignments and calls

    def _assign(self, target: Any, value: Any, rest: Work, store: Store) -> Block:
        wanted = target is not None and self._binder.wants_state(target, store)
        wanted = wanted or self._sources.is_registers(target)
        if wanted and self._sources.holds_states(target):
            if cases := self._calls.by_class(target, value, store):
                return self.run((*cases, *rest), store)
        if wanted and type(value) is cst.IfExp and self._sources.holds_states(target):
            arms = [[nodes.assign(target, v)] for v in (value.body, value.orelse)]
            return self.run((nodes.branch(value.test, *arms), *rest), store)
        callee = self._calls.resolve(value, store) if type(value) is cst.Call else None
        if callee and (
            self._calls.is_machinery(callee, store)
            or wanted
            and (
                self._sources.holds_states(target)
                or self._calls.makes_state(callee.function)
            )
        ):
            return self._unfold(callee, (Back(target), *rest), store)
        kind = self._catalogue.kinds.get(nodes.callee(value) or "")
        if wanted and kind and kind.initializer and nodes.name_of(target):
            this = self._hoister.result("new")
            params = nodes.parameters(kind.initializer)
            if given := arguments_by_name(params, [cst.Arg(this), *value.args]):
                made = self._evaluator.new_record(kind.ancestors[0], {}, store)
                store.values[this.value] = made
                work = (Back(None), nodes.assign(target, this), *rest)
                return self._unfold(Callee(kind.initializer, given), work, store)
        out: Block = []
        self._binder.fix(variables.bound(value), store, out)
        value = self._evaluator.reduced(value, store)
        if target is not None:
            self._binder.assign(target, value, store, out)
        elif not self._evaluator.is_atom(value, store):
            out += store.written(nodes.evaluates(self._evaluator.built(value, store)))
        return [*out, *self.run(rest, store)]

    def _unfold(self, callee: Callee, rest: Work, store: Store) -> Block:
        function = callee.function
        source = self._sources.of(function)
        if function.name.value == self._driver.step:
            self._leave(rest, Again, store)
        if (
            variables.mentioned(statements(rest)) & set(source.names.values())
            or len(rest) > 400
        ):
            raise store.refusal(
                f"`{function.name.value}` handles states and calls itself, not in tail position"
            )
        pending = [
            name
            for name in callee.arguments
            if self._hoister.is_nested(callee, name, store)
        ]
        if pending:
            # `run(inject(term))`: the inner call is unfolded first.
            return self._unfold_argument(callee, pending[0], rest, store)
        shared = not self._calls.takes_state(callee, store) and self._calls.is_shared(
            function
        )
        out: Block = []
        atoms = {}
        for name, argument in callee.arguments.items():
            self._binder.fix(variables.bound(argument), store, out)
            value = self._evaluator.reduced(argument, store)
            if function is self._driver.function and self._binder.wants_state(
                cst.Name(source.names[name]), store
            ):
                atoms[name] = self._binder.state(value, store, out)
            else:
                atoms[name] = self._binder.atom(value, store, out, name)
        for name in source.names.values():
            store.values.pop(name, None)
            store.fixed -= {name}
        for name, atom in atoms.items():
            self._binder.alias(source.names[name], atom, store)
        self.unfolded[id(function)] = function
        if not shared or any(isinstance(item, Join) for item in rest):
            return [*out, *self.run((*source.body, *rest), store)]
        if isinstance(nodes.small(rest[1] if rest[1:] else None), cst.Continue):
            rest = (rest[0], *rest[rest.index(Again()) :])
        live = [source.names[name] for name in nodes.parameter_names(function)]
        live += self._sources.in_order(self._sources.live(rest))
        return [*out, *self._call((*source.body, *rest), live, store, function)]

    def _unfold_argument(
        self, callee: Callee, name: str, rest: Work, store: Store
    ) -> Block:
        work, args = [], []
        for parameter, argument in callee.arguments.items():
            result = self._hoister.result(f"argument {parameter}")
            if parameter != name:
                self._binder.results.discard(result.value)
            work.append(nodes.assign(result, argument))
            args.append(cst.Arg(result, cst.Name(parameter)))
        call = nodes.call(callee.function.name, *args)
        return self.run((*work, nodes.returns(call), *rest), store)

    # Jumps

    def _leave(self, work: Work, marks: Any, store: Store) -> Work:
        """The work from the first of these marks on."""
        for index, item in enumerate(work):
            if isinstance(item, marks):
                return work[index:]
            if isinstance(item, Join) and item.is_guarded:
                raise store.refusal(
                    "the machine moves on from inside a `try` or `with` block, where a call"
                    " is not a tail call"
                )
        return ()

    def _return(self, value: Any, rest: Work, store: Store) -> Block:
        if any(isinstance(item, Back) for item in rest):
            back, *after = self._leave(rest, Back, store)
            value = value or cst.Name("None")
            if type(back.target) is cst.Tuple and nodes.name_of(value) == "None":
                return self.run((nodes.assign(back.target, value), *after), store)
            return self._assign(back.target, value, tuple(after), store)
        callee = self._calls.resolve(value, store) if type(value) is cst.Call else None
        if callee and self._calls.is_machinery(callee, store):
            self._leave(rest, Back, store)
            return self._unfold(callee, (), store)
        self._binder.renew(variables.bound(value or []), store)
        value = self._evaluator.residual(value or cst.Name("None"), store)
        return store.written(nodes.returns(value))

    def _jump(self, node: Any, rest: Work, store: Store) -> Block:
        for item in rest:
            if isinstance(item, Again):
                break
            if isinstance(item, Join) and item.is_loop:
                return [*self.run((item,), store), *store.written(node)]
        work = self._leave(rest, Again, store)
        return self.run(
            work[1:] if type(nodes.small(node)) is cst.Break else work, store
        )

    def _again(self, rest: Work, store: Store) -> Block:
        if self._trying:
            raise _GoesOn
        work = (*self._sources.turn, Again(), *rest)
        # A final state needs no function: what the driver does with it is written in place.
        self._trying, self._binder.listening = True, False
        try:
            ending = self.run(work, store.fork())
            if not any(map(clauses, ending)):
                return ending
        except _GoesOn:
            pass
        finally:
            self._trying, self._binder.listening = False, True
        outer = rest[
            next((n for n, i in enumerate(rest) if isinstance(i, Back)), len(rest)) :
        ]
        live = self._sources.carried | self._sources.live(outer)
        return self._call(work, self._sources.in_order(live), store, None)

    def _call(self, work: Work, live: list[str], store: Store, helper: Any) -> Block:
        if self._trying:
            raise _GoesOn
        point, arguments = self.points.arrive(work, live, store, helper)
        return store.written(nodes.returns(nodes.call(point.name, *arguments)))
