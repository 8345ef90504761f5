"""Putting the new functions into the module, in place of the step function and its driver."""

from __future__ import annotations

import builtins
from dataclasses import dataclass
from statistics import median_low
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse import remains
from derive.reverse.refusal import Irreversible
from derive.reverse.tail_calls import (
    first_states,
    pruning,
    stuck,
    titles,
    variable_names,
)
from derive.reverse.tail_calls.declarations import Catalogue
from derive.reverse.tail_calls.drivers import Driver
from derive.reverse.tail_calls.first_states import Entry
from derive.reverse.tail_calls.points import Point
from derive.reverse.tail_calls.store import Supply
from derive.reverse.tail_calls.tidying import Tidier
from derive.rewriting import substitution
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import replace, rewrite, walk


@dataclass(frozen=True)
class Residue:
    """What is left of a machine after specialization."""

    driver: Driver
    entries: list[tuple[Entry, dict[str, str], Block]]
    points: list[Point]
    unfolded: list[cst.FunctionDef]
    globals: set[str]
    supply: Supply


def assemble(
    module: cst.Module, residue: Residue, catalogue: Catalogue, spare: set[str]
) -> cst.Module:
    """The `spare` functions go unless something else uses them."""
    return _Assembly(module, residue, catalogue).module(spare)


class _Assembly:
    def __init__(
        self, module: cst.Module, residue: Residue, catalogue: Catalogue
    ) -> None:
        self._source = module
        self._residue = residue
        self._catalogue = catalogue
        self._points = stuck.without_stuck(residue.points, catalogue)
        self._tidier = Tidier(
            [*(body for *_, body in residue.entries), *(p.body for p in self._points)],
            {point.name: list(point.parameters) for point in self._points},
            catalogue,
            residue.supply,
        )
        self._words = {
            point.name: titles.word(point, self._points) for point in self._points
        }

    def module(self, spare: set[str]) -> cst.Module:
        residue, driver = self._residue, self._residue.driver
        functions = sorted(map(self._function, self._points), key=_first_rule)
        changes: dict[int, Any] = {}
        short: dict[str, tuple[list[str], Any]] = {}
        for number, (entry, names, body) in enumerate(residue.entries):
            name = first_states.stand_in(number)
            body = self._finished(list(names), body, names)[1]
            if entry.site is None:
                docstring = nodes.split_docstring(body_of(entry.function))[0]
                changes[id(entry.function)] = nodes.with_body(
                    entry.function, [*docstring, *body]
                )
            elif result := first_states.as_expression(body):
                changes[id(entry.site)] = nodes.operand(result)
                short[name] = list(names.values()), result
            else:
                self._words[name] = "start"
                changes[id(entry.site)] = nodes.call(name, *names.values())
                made = nodes.with_body(entry.function, body)
                functions.append(made.with_changes(name=cst.Name(name)))

        def leave(_: Any, node: Any) -> Any:
            if nodes.callee(node) not in short:
                return node
            parameters, result = short[node.func.value]
            given = dict(zip(parameters, nodes.arguments(node)))
            return nodes.operand(substitution.substitute(result, given))

        # An entry may stand inside a rule, and so inside one of the new functions.
        functions = rewrite(functions, leave)
        place = self._place()
        body = replace(list(self._source.body), changes)
        known = variables.bound(body[:place]) | set(dir(builtins))
        functions = [self._annotated(function, known) for function in functions]
        body[place:place] = functions
        machinery = [f for f in residue.unfolded if id(f) not in changes]
        starts = [entry for entry, *_ in residue.entries]
        states = {kind for point in residue.points for kind in point.kinds}
        body = pruning.pruned(
            body, self._source, self._catalogue, machinery, spare | states, starts
        )
        if driver.step and not driver.owner and driver.step in variables.bound(body):
            users = (s for s in body if driver.step in variables.read(s))
            user = next(
                (s for s in users if driver.step not in variables.bound(s)), None
            )
            raise Irreversible(
                f"`{driver.step}` is used here as well as by the driver, so the states"
                " are more than calls in waiting",
                user,
            )
        result = self._source.with_changes(body=titles.with_names(body, self._words))
        return remains.without_remains(self._source, result)

    def _finished(
        self, parameters: list[str], body: Block, given: dict[str, str]
    ) -> tuple[list[str], Block]:
        body = self._tidier.tidy(body)
        names, body = variable_names.named(
            parameters, body, self._residue.supply, given
        )
        return names, substitution.declaring("global", self._residue.globals, body)

    def _function(self, point: Point) -> cst.FunctionDef:
        kept = [name for name in point.parameters if name in self._tidier.needed]
        names, body = self._finished(kept, point.body, {})
        params = [
            cst.Param(cst.Name(n), point.parameters[k]) for n, k in zip(names, kept)
        ]
        described = point.helper
        if not described and len(self._points) == 1:
            described = self._catalogue.functions.get(self._residue.driver.step or "")
        elif not described and point.kinds:
            described = self._catalogue.classes.get(point.kinds[0])
            if sum(other.kinds == point.kinds for other in self._points) > 1:
                described = None
        docstring = nodes.split_docstring(body_of(described))[0]
        if isinstance(described, cst.FunctionDef) and titles.speaks_of_steps(docstring):
            docstring = []
        results = [
            e.function.returns for e, *_ in self._residue.entries if e.function.returns
        ]
        agreed = len({nodes.code(result.annotation) for result in results}) == 1
        made = nodes.define(
            point.name, params, [*docstring, *body], results[0] if agreed else None
        )
        made = comments.above(made, comments.remarks(described) if described else [])
        origin = comments.origin(described or body[0])
        return comments.with_origin(made, origin)

    def _annotated(self, function: cst.FunctionDef, known: set[str]) -> cst.FunctionDef:
        """An annotation may have come from below, where more names are defined."""
        if "annotations" in self._catalogue.globals:
            return function

        def fit(note: Any) -> Any:
            return note if note and variables.read(note) <= known else None

        params = [
            p.with_changes(annotation=fit(p.annotation)) for p in function.params.params
        ]
        return function.with_changes(
            params=cst.Parameters(params), returns=fit(function.returns)
        )

    def _place(self) -> int:
        driver = self._residue.driver
        anchors = [
            self._catalogue.definitions.get(n or "")
            for n in (driver.step, driver.owner)
        ]
        anchors.append(driver.function)
        return min(
            n for n, s in enumerate(self._source.body) if any(s is a for a in anchors)
        )


def _first_rule(function: cst.FunctionDef) -> int:
    """The functions are to come in the order of their rules."""
    lines = [comments.origin(n) or 0 for n in walk(function.body) if nodes.returned(n)]
    return median_low(lines or [0])
