"""Putting the new functions into the module, in place of the step function and its driver."""

from __future__ import annotations

import builtins
from collections.abc import Mapping
from statistics import median_low

import libcst as cst

from derive.analysis import variables
from derive.analysis.declarations import Declarations
from derive.reverse import remains
from derive.reverse.normal_form.driven import Machine
from derive.reverse.refusal import Irreversible
from derive.reverse.tail_calls import (
    first_states,
    pruning,
    stuck,
    titles,
    variable_names,
)
from derive.reverse.tail_calls.residue import Point, Residue
from derive.reverse.tail_calls.tidying import Tidier
from derive.rewriting import substitution
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import find, replace, rewrite_each


def assemble(machine: Machine, residue: Residue, declared: Declarations) -> cst.Module:
    body = _Assembly(machine, residue, declared).body()
    source = machine.module
    return remains.without_remains(source, source.with_changes(body=body))


class _Assembly:
    def __init__(
        self, machine: Machine, residue: Residue, declared: Declarations
    ) -> None:
        self._machine = machine
        self._residue = residue
        self._declared = declared
        self._points = stuck.without_stuck(residue.points, declared)
        self._tidier = Tidier(
            [*(s.body for s in residue.starts), *(p.body for p in self._points)],
            {point.name: list(point.parameters) for point in self._points},
            declared,
            residue.supply,
        )
        self._words = {
            point.name: titles.word(point, self._points) for point in self._points
        }

    def body(self) -> Block:
        functions = sorted(map(self._function, self._points), key=_first_rule)
        body, functions = self._with_entries(functions)
        place = self._place()
        known = variables.bound(body[:place]) | set(dir(builtins))
        body[place:place] = [self._annotated(function, known) for function in functions]
        body = pruning.pruned(body, self._machine, self._residue, self._declared)
        step, owner = self._machine.driver.step, self._machine.driver.owner
        if step and not owner and step in variables.bound(body):
            users = (s for s in body if step in variables.read(s) - variables.bound(s))
            raise Irreversible(
                f"`{step}` is used here as well as by the driver, so the states"
                " are more than calls in waiting",
                next(users, None),
            )
        return titles.with_names(body, self._words)

    def _with_entries(
        self, functions: list[cst.FunctionDef]
    ) -> tuple[Block, list[cst.FunctionDef]]:
        """The source and the new functions, once each entry has been given its new body."""
        changes: dict[int, cst.CSTNode] = {}
        short: dict[str | None, tuple[list[str], Expression]] = {}
        for number, start in enumerate(self._residue.starts):
            function, site = start.entry.function, start.entry.site
            name = first_states.stand_in(number)
            names, body = self._finished(
                list(start.parameters), start.body, start.parameters
            )
            if site is None:
                docstring = nodes.split_docstring(body_of(function))[0]
                changes[id(function)] = nodes.with_body(function, [*docstring, *body])
            elif len(body) == 1 and (result := nodes.returned(body[0])):
                changes[id(site)] = nodes.operand(result)
                short[name] = names, result
            else:
                self._words[name] = "start"
                changes[id(site)] = nodes.call(name, *names)
                made = nodes.with_body(function, body)
                functions = [*functions, made.with_changes(name=cst.Name(name))]

        def leave(_: cst.Call, call: cst.Call) -> Expression:
            if nodes.callee(call) not in short:
                return call
            parameters, result = short[nodes.callee(call)]
            given = dict(zip(parameters, nodes.arguments(call)))
            return nodes.operand(substitution.substitute(result, given))

        # An entry may stand inside a rule, and so inside one of the new functions.
        source = replace(nodes.top_level(self._machine.module), changes)
        return source, rewrite_each(functions, cst.Call, leave)

    def _finished(
        self, parameters: list[str], body: Block, given: Mapping[str, str]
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
        described = self._described(point)
        docstring = nodes.split_docstring(body_of(described))[0]
        if isinstance(described, cst.FunctionDef) and titles.speaks_of_steps(docstring):
            docstring = []
        entries = (start.entry.function for start in self._residue.starts)
        results = [function.returns for function in entries if function.returns]
        agreed = len({nodes.code(result.annotation) for result in results}) == 1
        made = nodes.define(
            point.name, params, [*docstring, *body], results[0] if agreed else None
        )
        made = comments.above(made, comments.remarks(described) if described else [])
        origin = comments.origin(described or body[0])
        return comments.with_origin(made, origin)

    def _described(self, point: Point) -> cst.FunctionDef | cst.ClassDef | None:
        """The definition whose docstring and comments speak of this function alone."""
        if point.helper:
            return point.helper
        if len(self._points) == 1:
            return self._declared.functions.get(self._machine.driver.step or "")
        if (
            point.kinds
            and sum(other.kinds == point.kinds for other in self._points) == 1
        ):
            return self._declared.classes.get(point.kinds[0])
        return None

    def _annotated(self, function: cst.FunctionDef, known: set[str]) -> cst.FunctionDef:
        """An annotation may have come from below, where more names are defined."""
        if "annotations" in self._declared.globals:
            return function

        def fit(note: cst.Annotation | None) -> cst.Annotation | None:
            return note if note and variables.read(note) <= known else None

        params = [
            p.with_changes(annotation=fit(p.annotation)) for p in function.params.params
        ]
        return function.with_changes(
            params=cst.Parameters(params), returns=fit(function.returns)
        )

    def _place(self) -> int:
        driver, known = self._machine.driver, self._declared.definitions
        anchors = {
            known.get(driver.step or ""),
            known.get(driver.owner or ""),
            driver.function,
        }
        return min(n for n, s in enumerate(self._machine.module.body) if s in anchors)


def _first_rule(function: cst.FunctionDef) -> int:
    """The functions are to come in the order of their rules."""
    returns = filter(nodes.returned, find(function.body, cst.SimpleStatementLine))
    return median_low([comments.origin(line) or 0 for line in returns] or [0])
