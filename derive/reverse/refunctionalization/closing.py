"""Putting a closure wherever a frame is built, and a call wherever one is resumed.

A kind of frame that is built in one place has its rule written there. The rule of any other
becomes a function, which each closure calls; so does that of a frame that pushes itself again.
"""

from __future__ import annotations

from dataclasses import replace

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import closure_names, inspection, payload
from derive.reverse.refunctionalization.blocks import fresh, inner_names
from derive.reverse.refunctionalization.constructions import Machine
from derive.reverse.refunctionalization.defunctionalized import (
    HOLE,
    REST,
    RESUME,
    Apply,
    Fields,
    Frame,
    Kind,
    Payload,
    Spine,
    continuation_of,
)
from derive.reverse.refunctionalization.inspection import frames_in
from derive.reverse.refunctionalization.rule_functions import (
    RuleFunctions,
    lambda_of,
    origin_of,
)
from derive.reverse.refunctionalization.strictness import Evaluated, Hoister, Scope
from derive.reverse.refusal import Irreversible
from derive.rewriting.substitution import declaring, substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.walk import Function, find, holds, rewrite, rewrite_each, walk

_OPAQUE = (cst.FunctionDef, cst.ClassDef, cst.SimpleStatementLine)


class Closer:
    def __init__(
        self,
        machine: Machine,
        kinds: dict[str, Kind],
        apply: Apply,
        values: Payload,
        taken: set[str],
    ) -> None:
        self.machine, self.data, self.kinds = machine, machine.data, kinds
        self.apply, self.payload = apply, values
        self.rules = RuleFunctions(machine, kinds, apply, values, taken, self._body)

    def top_level(self, statements: Block) -> Block:
        def leave(_: cst.Call, new: cst.Call) -> cst.Call:
            if nodes.callee(new) != RESUME:
                return new
            return nodes.call(RESUME, self.apply.k, *self.payload.variables)

        statements = rewrite_each(statements, cst.Call, leave)
        return [new for statement in statements for new in self._top(statement)]

    def _top(self, statement: Statement) -> Block:
        k = continuation_of(statement, self.machine.slots)
        if not k or not isinstance(statement, cst.FunctionDef):
            return self._body([statement], [], set(), set(), is_top=True)
        names = nodes.parameter_names(statement)
        body = self._body(nodes.body_of(statement), names, {k}, set())
        params = [
            (
                param.with_changes(default=self.rules.expression(param.default, set()))
                if param.name.value == k and param.default
                else param
            )
            for param in statement.params.params
        ]
        signature = statement.params.with_changes(params=params)
        return [nodes.with_body(statement.with_changes(params=signature), body)]

    def _body(
        self,
        statements: Block,
        params: list[str],
        names: set[str],
        outer: set[str],
        is_top: bool = False,
    ) -> Block:
        """`names` hold continuations, and `outer` are the variables of the functions around."""
        statements = self._with_field_names(statements, names, outer | set(params))
        uses = variables.uses(statements)
        own = variables.bound(statements) | set(params)
        mentioned = {use.name for use in uses} | own
        reserved = (mentioned - own) | {use.name for use in uses if use.deferred}
        reserved |= variables.declared(statements, cst.Global)
        reserved |= variables.declared(statements, cst.Nonlocal)
        if holds(statements, cst.Try):
            reserved = mentioned
        tested = [match.subject for match in find(statements, cst.Match)]
        tested += [
            n.args[0].value for n in walk(statements) if nodes.is_call(n, "isinstance")
        ]
        names = names | inspection.loaded(statements, self.machine)
        visible = set() if is_top else outer | own
        scope = Scope(names, visible, reserved, mentioned, variables.read(tested))

        def leave(old: cst.CSTNode, new: cst.CSTNode) -> cst.CSTNode | Block:
            if isinstance(old, cst.SimpleStatementLine):
                return self._line(old, scope)
            if isinstance(old, (cst.FunctionDef, cst.ClassDef)):
                inner = (
                    nodes.parameter_names(old) if type(old) is cst.FunctionDef else []
                )
                body = self._body(
                    nodes.body_of(old), inner, names - set(inner), visible
                )
                return nodes.with_body(old, body)
            return self._within(new, scope)

        return rewrite(statements, leave, _OPAQUE)

    def _with_field_names(
        self, statements: Block, names: set[str], outer: set[str]
    ) -> Block:
        """A variable that was made for a field is called what the frame's rule calls it."""
        made = self.machine.temporaries & variables.bound(statements)
        for frame in frames_in(statements, self.machine, names) if made else ():
            kind = self.kinds[frame.kind]
            for hole, value in frame.fields.items():
                if (old := nodes.name_of(value) or "") in made and hole in kind.names:
                    made.remove(old)
                    taken = outer | variables.mentioned(statements) - {old}
                    new = fresh(kind.names[hole], taken | inner_names(statements))
                    statements = substitute(statements, {old: new})
        return statements

    def _line(self, line: cst.SimpleStatementLine, scope: Scope) -> Block:
        value = nodes.returned(line)
        if not nodes.is_call(value, *self.machine.slots):
            return [rewrite(line, lambda _, new: self._within(new, scope))]
        args = rewrite(value.args, lambda _, new: self._within(new, scope))
        scope = replace(scope, reserved=scope.reserved | variables.mentioned(line))
        before, new = self._transition(value.with_changes(args=args), scope)
        if not before:
            return [line.with_changes(body=[cst.Return(nodes.alone(new))])]
        return comments.in_place_of(line, [*before, nodes.returns(new)])

    def _transition(self, call: cst.Call, scope: Scope) -> tuple[Block, Expression]:
        """What a tail call needs first, and the call."""
        at = self.machine.slots[nodes.callee(call) or ""]
        spine = self.machine.spine(call.args[at].value, scope.continuations)
        others = [Evaluated(value) for value in nodes.arguments(call)]
        order, fields = self._operands(spine)
        del others[at]
        before = Hoister(self.data, scope).hoist([*others[:at], *order, *others[at:]])
        values = [each.value for each in others]
        is_resumed = nodes.callee(call) == self.apply.name
        rest = fields.pop()[REST].value if spine.base else None
        for depth, frame in reversed(list(enumerate(spine.frames))):
            given = {hole: each.value for hole, each in fields[depth].items()}
            given |= {REST: rest} if rest else {}
            if depth == 0 and is_resumed:
                return before, self.rules.resumed(
                    frame, given, self._checked(call, values)
                )
            if depth > 0 and not given and not is_resumed:
                rest = frame.template
                continue
            subject = values[0] if values and depth == 0 else None
            closure = self._closure(frame, given, subject, scope)
            if isinstance(closure, cst.Lambda) and depth == (1 if is_resumed else 0):
                rest = closure
            else:
                wish = closure_names.of_frame(frame, self.data)
                before.append(named := _as_def(closure, wish, scope))
                rest = named.name
        assert rest, "a spine has a frame or a base"
        if is_resumed:
            value = payload.packed(self.payload, self._checked(call, values))
            return before, nodes.call(rest, value)
        values.insert(at, rest)
        pairs = zip(call.args, values, strict=True)
        args = [arg.with_changes(value=nodes.value(value)) for arg, value in pairs]
        return before, call.with_changes(args=args)

    def _checked(self, call: cst.Call, values: list[Expression]) -> list[Expression]:
        if len(values) != len(self.payload.variables) or not nodes.is_positional(call):
            reason = (
                f"`{self.apply.name}` must be given each of its arguments, by position"
            )
            raise Irreversible(reason, call)
        return values

    def _operands(
        self, spine: Spine
    ) -> tuple[list[Evaluated], list[dict[str, Evaluated]]]:
        """The fields in order of evaluation; and by hole, for each frame and then the base."""
        order, fields = [], []
        if spine.base:
            order = [Evaluated(spine.base, self.apply.k if spine.frames else None)]
            fields = [{REST: order[0]}]
        for frame in reversed(spine.frames):
            kind = self.kinds[frame.kind]
            own = {
                hole: Evaluated(value, closure_names.of_field(kind, hole, value))
                for hole, value in kind.fields(frame).items()
                if hole != REST
            }
            runs = ([own[h]] if h in own else order for h in kind.fields(frame))
            order = [each for run in runs for each in run]
            fields.insert(0, own)
        return order, fields

    def _closure(
        self, frame: Frame, given: Fields, subject: Expression | None, scope: Scope
    ) -> Function:
        """A lambda, or a `def` that is yet to be named."""
        kind = self.kinds[frame.kind]
        rule, values = kind.rule, self.payload.variables
        used = variables.read(rule)
        shadowed = (used - variables.bound(rule) - set(values)) & scope.visible
        if (
            shadowed
            or not (kind.sites == 1 or self.rules.is_slight(kind))
            or _would_capture(rule, given)
        ):
            return self._calling(frame, given, subject)
        given = {hole: value for hole, value in given.items() if hole in used}
        outside = variables.read(list(given.values()))
        param, rule = self._received(kind, rule, subject, outside)
        rule = substitute(rule, given)
        names = {value.value for value in given.values() if type(value) is cst.Name}
        names &= scope.continuations
        if isinstance(rest := given.get(REST), cst.Name):
            if not self.machine.frame(rest, scope.continuations):
                names.add(rest.value)
        body = self._body(rule, [param], names, scope.visible)
        return self._function(param, body)

    def _calling(
        self, frame: Frame, given: Fields, subject: Expression | None
    ) -> Function:
        kind = self.kinds[frame.kind]
        if (rest := given.get(REST)) and self.machine.frame(rest, set()):
            given[REST] = self.rules.expression(rest, set())
        outside = variables.read(list(given.values()))
        holes: Fields = {hole: cst.Name(hole) for hole in given}
        call = self.rules.called(
            frame, holes, [cst.Name(v) for v in self.payload.variables]
        )
        line = comments.with_origin(nodes.returns(call), origin_of(kind.rule))
        param, body = self._received(kind, [line], subject, outside)
        filled = rewrite_each(body, cst.Name, lambda _, new: given.get(new.value, new))
        return self._function(param, filled)

    def _received(
        self, kind: Kind, rule: Block, subject: Expression | None, outside: set[str]
    ) -> tuple[str, Block]:
        """The closure's parameter, and its body. No variable of either hides one from outside."""
        param, rule = payload.received(self.payload, rule)
        own = (variables.bound(rule) | {param}) - self.apply.declared
        taken = outside | {name.value for name in find(rule, cst.Name)}
        renamed = {}
        wish = closure_names.of_parameter(param, kind, subject)
        for frame in frames_in(rule, self.machine, {REST}):
            stored = [h for h, v in frame.fields.items() if nodes.name_of(v) == param]
            names = self.kinds[frame.kind].names
            if stored and (name := names.get(stored[0], param)) not in taken:
                wish = name
        if wish != param and wish not in taken:
            renamed[param] = wish
        for name in sorted(own & outside - renamed.keys()):
            renamed[name] = fresh(name, taken | set(renamed.values()))
        rule = substitute(declaring("global", self.apply.declared, rule), renamed)
        return renamed.get(param, param), rule

    def _function(self, param: str, body: Block) -> Function:
        body = body or [nodes.statement("return None")]
        result = nodes.returned(body[0])
        if result and not comments.remarks(body[0]) and not comments.trailing(body[0]):
            text = nodes.code(result)
            if len(text) < (58 if "lambda" in text else 44):
                return lambda_of([param], nodes.value(result))
        only = self.payload.variables[0] if len(self.payload.variables) == 1 else ""
        return nodes.define(HOLE, [self.rules.parameter(param, only)], body)

    def _within(self, node: cst.CSTNode, scope: Scope) -> cst.CSTNode:
        """A call or a stored continuation inside an expression, where no statement can go."""
        given = self.machine.given(node)
        if given is None:
            return node
        if nodes.is_call(node, *self.machine.slots):
            frames = self.machine.spine(given, scope.continuations).frames
            is_resumed = nodes.callee(node) == self.apply.name
            if is_resumed or not any(frame.fields for frame in frames):
                inner = replace(scope, reserved=set(scope.mentioned))
                before, new = self._transition(node, inner)
                if not before:
                    return new
            if is_resumed:
                reason = "a frame is resumed inside an expression: give the result a variable"
                raise Irreversible(reason, node)
        closure = self.rules.expression(given, scope.continuations)
        return rewrite(node, lambda old, new: closure if old is given else new)


def _would_capture(rule: Block, given: Fields) -> bool:
    quoted = variables.read(list(find(rule, cst.FormattedString)))
    return bool(inner_names(rule) & variables.read(list(given.values()))) or any(
        isinstance(given.get(hole), cst.SimpleString) for hole in quoted
    )


def _as_def(closure: Function, wish: str, scope: Scope) -> cst.FunctionDef:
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
