"""Putting a closure wherever a frame is built, and a call wherever one is resumed.

A kind of frame that is built in one place has its rule written there. The rule of any other
becomes a function, which each closure calls; so does that of a frame that pushes itself again.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import closure_names, inspection
from derive.reverse.refunctionalization.blocks import fresh, inner_names
from derive.reverse.refunctionalization.constructions import HOLE, REST, Frame, Machine
from derive.reverse.refunctionalization.kinds import Kind, frames_in
from derive.reverse.refunctionalization.payload import Apply
from derive.reverse.refunctionalization.strictness import Hoister, Scope
from derive.reverse.refusal import Irreversible
from derive.rewriting.substitution import declaring, substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression
from derive.syntax.walk import rewrite, walk

_OPAQUE = (cst.FunctionDef, cst.ClassDef, cst.SimpleStatementLine)


class Closer:
    def __init__(
        self, machine: Machine, kinds: dict[str, Kind], apply: Apply, taken: set[str]
    ) -> None:
        self.machine, self.data, self.kinds, self.apply = (
            machine,
            machine.data,
            kinds,
            apply,
        )
        self.taken = taken
        self.named: dict[str, str] = {}
        self.functions: list[cst.FunctionDef] = []
        """The rules that have become functions of their own."""

    def body(
        self,
        statements: Block,
        params: list[str],
        names: set[str],
        outer: set[str],
        is_top: bool = False,
    ) -> Block:
        statements = self._with_field_names(statements, names, outer | set(params))
        uses = variables.uses(statements)
        own = variables.bound(statements) | set(params)
        mentioned = {use.name for use in uses} | own
        reserved = (mentioned - own) | {use.name for use in uses if use.deferred}
        reserved |= variables.declared(statements, cst.Global) | variables.declared(
            statements, cst.Nonlocal
        )
        if any(isinstance(node, cst.Try) for node in walk(statements)):
            reserved = mentioned
        tested = [n.subject for n in walk(statements) if isinstance(n, cst.Match)]
        tested += [
            n.args[0].value for n in walk(statements) if nodes.callee(n) == "isinstance"
        ]
        names = names | inspection.loaded(statements, self.machine)
        scope = Scope(
            names,
            set() if is_top else outer | own,
            reserved,
            mentioned,
            variables.read(tested),
        )

        def leave(old: Any, new: Any) -> Any:
            if isinstance(old, cst.SimpleStatementLine):
                return self._line(old, scope)
            if isinstance(old, (cst.FunctionDef, cst.ClassDef)):
                inner = (
                    nodes.parameter_names(old) if type(old) is cst.FunctionDef else []
                )
                return nodes.with_body(
                    old,
                    self.body(
                        nodes.body_of(old), inner, names - set(inner), scope.visible
                    ),
                )
            return self._within(new, scope)

        return list(rewrite(statements, leave, _OPAQUE))

    def _with_field_names(
        self, statements: Block, names: set[str], outer: set[str]
    ) -> Block:
        """A variable that was made for a field is called what the frame's rule calls it."""
        made = self.machine.temporaries & variables.bound(statements)
        for frame in list(frames_in(statements, self.machine, names)) if made else ():
            kind = self.kinds[frame.kind]
            for hole, value in frame.fields.items():
                if (old := nodes.name_of(value)) in made and hole in kind.names:
                    made.remove(old)
                    new = fresh(
                        kind.names[hole],
                        outer
                        | variables.mentioned(statements) - {old}
                        | inner_names(statements),
                    )
                    statements = substitute(statements, {old: new})
        return statements

    def parameter(self, param: cst.Param) -> cst.Param:
        """A continuation parameter, whose default is now a closure."""
        if param.default is None:
            return param
        return param.with_changes(default=self._expression(param.default, set()))

    def _line(self, line: Any, scope: Scope) -> Block:
        value = nodes.returned(line)
        if value is None or nodes.callee(value) not in self.machine.slots:
            return [rewrite(line, lambda old, new: self._within(new, scope))]
        args = rewrite(list(value.args), lambda old, new: self._within(new, scope))
        before: Block = []
        taken = scope.reserved | variables.mentioned(line)
        new = self._transition(
            value.with_changes(args=args), before, replace(scope, reserved=taken)
        )
        if not before:
            return [line.with_changes(body=[cst.Return(nodes.alone(new))])]
        return comments.in_place_of(line, [*before, nodes.returns(new)])

    def _transition(self, call: cst.Call, before: Block, scope: Scope) -> Expression:
        """A tail call. What it needs first goes in `before`."""
        at = self.machine.slots[nodes.callee(call) or ""]
        spine = list(self.machine.spine(call.args[at].value, scope.continuations))
        operands: list[list[Any]] = [[argument.value, None] for argument in call.args]
        others = operands[:at] + operands[at + 1 :]
        filled: list[dict[str, list[Any]]] = []
        operands[at : at + 1] = self._operands(spine, filled)
        Hoister(self.data).hoist(operands, before, scope)
        links = [
            (link, {hole: cell[0] for hole, cell in cells.items()})
            for link, cells in zip(spine, filled, strict=True)
        ]
        values = [cell[0] for cell in others]
        is_resumed = nodes.callee(call) == self.apply.name
        rest = None
        for link, given in reversed(links):
            if not isinstance(link, Frame):
                rest = given[REST]
                continue
            if rest is not None:
                given[REST] = rest
            if link is spine[0] and is_resumed:
                return self._resumed(link, given, self.apply.values(call, values))
            if link is not spine[0] and not given and not is_resumed:
                rest = link.template
                continue
            subject = values[0] if values and link is spine[0] else None
            closure = self._closure(link, given, subject, scope)
            is_passed = link is spine[0] or (is_resumed and link is spine[1])
            if isinstance(closure, cst.FunctionDef) or not is_passed:
                before.append(
                    definition := _as_def(
                        closure, closure_names.of_frame(link, self.data), scope
                    )
                )
                closure = definition.name
            rest = closure
        if is_resumed:
            return nodes.call(rest, self.apply.packed(call, values))
        values.insert(at, rest)
        return call.with_changes(
            args=[
                a.with_changes(value=nodes.value(v))
                for a, v in zip(call.args, values, strict=True)
            ]
        )

    def _operands(
        self, spine: list[Any], filled: list[dict[str, list[Any]]]
    ) -> list[list[Any]]:
        """Each field in order of evaluation, with a name for it."""
        link = spine[0]
        filled.append(cells := {})
        if not isinstance(link, Frame):
            cells[REST] = [link, self.apply.k if len(filled) > 1 else None]
            return [cells[REST]]
        kind, found = self.kinds[link.kind], []
        for hole, value in kind.fields(link).items():
            if hole == REST:
                found += self._operands(spine[1:], filled)
            else:
                cells[hole] = [value, closure_names.of_field(kind, hole, value)]
                found.append(cells[hole])
        return found

    def _closure(
        self, frame: Frame, given: dict[str, Expression], subject: Any, scope: Scope
    ) -> Any:
        """A lambda, or a `def` that is yet to be named."""
        kind = self.kinds[frame.kind]
        rule, values = kind.rule, self.apply.variables
        used = variables.read(rule)
        shadowed = (used - variables.bound(rule) - set(values)) & scope.visible
        if (
            shadowed
            or not (kind.sites == 1 or self._is_slight(kind))
            or _would_capture(rule, given)
        ):
            return self._calling(frame, given, subject)
        given = {hole: value for hole, value in given.items() if hole in used}
        outside = variables.read(list(given.values()))
        param, rule = self._received(kind, rule, subject, outside)
        rule = substitute(rule, given)
        names = {
            n
            for hole, v in given.items()
            if (n := nodes.name_of(v))
            and (
                n in scope.continuations
                or hole == REST
                and not self.machine.frame(v, scope.continuations)
            )
        }
        body = self.body(rule, [param], names, scope.visible)
        return self._function(param, body)

    def _calling(self, frame: Frame, given: dict[str, Expression], subject: Any) -> Any:
        kind = self.kinds[frame.kind]
        if (rest := given.get(REST)) and self.machine.frame(rest, set()):
            given[REST] = self._expression(rest, set())
        outside = variables.read(list(given.values()))
        holes = {hole: cst.Name(hole) for hole in given}
        call = self._called(frame, holes, [cst.Name(v) for v in self.apply.variables])
        line = comments.with_origin(
            nodes.returns(call), comments.origin(kind.rule[0]) if kind.rule else None
        )
        param, body = self._received(kind, [line], subject, outside)
        filled = rewrite(
            body, lambda old, new: given.get(nodes.name_of(old) or "", new)
        )
        return self._function(param, filled)

    def _received(
        self, kind: Kind, rule: Block, subject: Any, outside: set[str]
    ) -> tuple[str, Block]:
        """The closure's parameter, and its body. No variable of either hides one from outside."""
        param, rule = self.apply.received(rule)
        own = (variables.bound(rule) | {param}) - self.apply.declared
        taken = outside | {n.value for n in walk(rule) if isinstance(n, cst.Name)}
        renamed = {}
        wish = closure_names.of_parameter(param, kind, subject)
        for frame in frames_in(rule, self.machine, {REST}):
            stored = [h for h, v in frame.fields.items() if nodes.name_of(v) == param]
            if (
                stored
                and (name := self.kinds[frame.kind].names.get(stored[0], param))
                not in taken
            ):
                wish = name
        if wish != param and wish not in taken:
            renamed[param] = wish
        for name in sorted(own & outside - renamed.keys()):
            renamed[name] = fresh(name, taken | set(renamed.values()))
        rule = substitute(declaring("global", self.apply.declared, rule), renamed)
        return renamed.get(param, param), rule

    def _function(self, param: str, body: Block) -> Any:
        body = body or [nodes.statement("return None")]
        result = nodes.returned(body[0])
        plain = (
            not comments.remarks(body[0])
            and result is not None
            and not comments.trailing(body[0])
        )
        if plain and len(nodes.code(result)) < (
            58 if "lambda" in nodes.code(result) else 44
        ):
            return cst.Lambda(
                cst.Parameters([cst.Param(cst.Name(param))]), nodes.value(result)
            )
        return nodes.define(HOLE, [self.apply.parameter(param)], body)

    def _is_slight(self, kind: Kind) -> bool:
        """Whether a rule is too small to be worth a name."""
        if len(kind.rule) != 1 or nodes.returned(kind.rule[0]) is None:
            return False
        given = inspection.handed_on(kind.rule, self.machine, {REST})
        return (
            all(nodes.name_of(node) == REST for node in given)
            and len(list(walk(kind.rule))) < 24
        )

    def _resumed(
        self, frame: Frame, given: dict[str, Expression], values: list[Expression]
    ) -> Expression:
        """A frame that is resumed as soon as it is built."""
        rule = self.kinds[frame.kind].rule
        if len(rule) == 1 == len(values) and not given:
            if nodes.name_of(nodes.returned(rule[0])) == self.apply.variables[0]:
                return values[0]
        return self._called(frame, given, values)

    def _called(
        self, frame: Frame, given: dict[str, Expression], values: list[Expression]
    ) -> Expression:
        kind = self.kinds[frame.kind]
        used = variables.read(kind.rule)
        holes = [
            hole for hole in kind.fields(kind.first) if hole in used and hole != REST
        ]
        last = [REST] if REST in used or REST in kind.first.fields else []
        if frame.kind not in self.named:
            name = self.named[frame.kind] = fresh(
                closure_names.of_rule(frame, self.data), self.taken
            )
            self.taken.add(name)
            self._define(name, kind, holes, last)
        return nodes.call(
            self.named[frame.kind],
            *(given[h] for h in holes),
            *values,
            *(given[h] for h in last),
        )

    def _define(self, name: str, kind: Kind, holes: list[str], last: list[str]) -> None:
        taken = {n.value for n in walk(kind.rule) if isinstance(n, cst.Name)} & (
            variables.mentioned(kind.rule) | inner_names(kind.rule)
        )
        taken |= set(self.apply.variables)
        names = {}
        for hole in holes + last:
            wish = (
                self.apply.k
                if hole == REST
                else closure_names.of_field(kind, hole, None)
            )
            names[hole] = fresh(wish, taken)
            taken.add(names[hole])
        params = [cst.Param(cst.Name(names[h]), kind.annotations.get(h)) for h in holes]
        params += [self.apply.parameter(value, value) for value in self.apply.variables]
        params += [self.apply.parameter(names[hole], self.apply.k) for hole in last]
        rule = substitute(declaring("global", self.apply.declared, kind.rule), names)
        held = {names[h] for h in names if h == REST or "held" in h}
        body = self.body(rule, [p.name.value for p in params], held, set())
        function = nodes.define(
            name, params, body or [nodes.statement("return None")], self.apply.result
        )
        self.functions.append(
            comments.with_origin(function, comments.origin(rule[0]) if rule else None)
        )
        if last:
            self.apply.added[name] = len(params) - 1

    def _within(self, node: Any, scope: Scope) -> Any:
        """A call or a stored continuation inside an expression, where no statement can go."""
        given = self.machine.given(node) if isinstance(node, cst.CSTNode) else []
        if not given:
            return node
        before: Block = []
        if nodes.callee(node) in self.machine.slots:
            spine = list(self.machine.spine(given[0], scope.continuations))
            if nodes.callee(node) == self.apply.name or not any(
                isinstance(f, Frame) and f.fields for f in spine
            ):
                new = self._transition(
                    node, before, replace(scope, reserved=set(scope.mentioned))
                )
                if not before:
                    return new
            if nodes.callee(node) == self.apply.name:
                raise Irreversible(
                    "a frame is resumed inside an expression: give the result a variable",
                    node,
                )
        closure = self._expression(given[0], scope.continuations)
        return rewrite(node, lambda old, new: closure if old is given[0] else new)

    def _expression(self, node: Expression, held: set[str]) -> Expression:
        """A closure as one expression, which evaluates the fields at once."""
        frame = self.machine.frame(node, held)
        if frame is None:
            return node
        fields = self.kinds[frame.kind].fields(frame)
        kind = self.kinds[frame.kind]
        if (
            not fields
            and self._is_slight(kind)
            and not inspection.handed_on(kind.rule, self.machine, set())
        ):
            param, rule = self.apply.received(kind.rule)
            if len(rule) == 1 and nodes.name_of(nodes.returned(rule[0])) == param:
                return nodes.expression(f"lambda {param}: {param}")
        names = {hole: cst.Name(f"field{n}") for n, hole in enumerate(fields)}
        call = self._called(frame, dict(names), self.apply.projected("result"))
        closure = nodes.expression("lambda result: {}", call)
        if not fields:
            return closure
        maker = cst.Lambda(
            cst.Parameters([cst.Param(n) for n in names.values()]), closure
        )
        return nodes.call(
            maker,
            *(self._expression(v, held) if h == REST else v for h, v in fields.items()),
        )


def _would_capture(rule: Block, given: dict[str, Expression]) -> bool:
    quoted = variables.read(
        [n for n in walk(rule) if isinstance(n, cst.FormattedString)]
    )
    return bool(inner_names(rule) & variables.read(list(given.values()))) or any(
        isinstance(given.get(hole), cst.SimpleString) for hole in quoted
    )


def _as_def(closure: Any, wish: str, scope: Scope) -> cst.FunctionDef:
    if isinstance(closure, cst.Lambda):
        closure = nodes.define(
            HOLE, list(closure.params.params), [nodes.returns(closure.body)]
        )
    taken = (
        scope.mentioned | scope.reserved | scope.visible | variables.mentioned(closure)
    )
    name = fresh(
        wish if wish not in taken or wish.startswith("after_") else f"after_{wish}",
        taken,
    )
    scope.mentioned.add(name)
    return closure.with_changes(name=cst.Name(name))
