"""The continuations of one module as frames, and the function that resumes them."""

from __future__ import annotations

from typing import TypeGuard

import libcst as cst

from derive.analysis import variables
from derive.analysis.annotations import Annotations, Context
from derive.rewriting import records, substitution, tails, vocabulary
from derive.rewriting.names import Names
from derive.rewriting.records import Record
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import Clause, Expression, map_blocks, rewrite_each


class Frames:
    def __init__(self, module: cst.Module, names: Names) -> None:
        self.module = module
        self.names = names
        self.functions = [s for s in module.body if tails.takes_continuation(s, names)]
        self.serious = {function.name.value for function in self.functions}
        self.annotations = Annotations(module, names.private)
        self.frames: list[tuple[Record, cst.ClassDef]] = []
        self.globals = variables.declared([f.body for f in self.functions], cst.Global)

    def convert(self) -> cst.Module:
        if not self.functions:
            return self.module
        converted: dict[Statement, Block] = {}
        for function in self.functions:
            visible = variables.local_variables(function)
            body = self.block(body_of(function), [function], visible)
            converted[function] = [nodes.with_body(function, body)]
        first = self.functions[0]
        converted[first] = [*self.declarations(), *converted[first], self.dispatcher()]
        body = [new for old in self.module.body for new in converted.get(old, [old])]
        return self.module.with_changes(body=rewrite_each(body, cst.Call, self.leave))

    def leave(self, old: cst.Call, new: cst.Call) -> cst.Call:
        """`k(value)` goes through `continue_`, and the first continuation is a frame too."""
        if not new.args:
            return new
        names, called = self.names, nodes.callee(new)
        if called == names["k"] or nodes.is_call(new.func, names["unguard"]):
            return nodes.call(names["continue_"], new.func, new.args[0].value)
        *others, last = nodes.arguments(new)
        if type(last) is cst.Lambda and called in self.serious:
            return nodes.call(new.func, *others, nodes.call(names["Halt"]))
        return new

    def block(self, statements: Block, context: Context, visible: set[str]) -> Block:
        """`context` holds the functions and cases around; `visible`, their variables."""

        def inside(clause: Clause) -> Block:
            around = [clause] if isinstance(clause, cst.MatchCase) else []
            return self.block(body_of(clause), [*around, *context], visible)

        result: Block = []
        for statement in statements:
            made, tail = result[-1] if result else None, nodes.returned(statement)
            if not (type(made) is cst.FunctionDef and self.passes(tail, made)):
                result.append(map_blocks(statement, inside))
                continue
            result.pop()
            *others, last = nodes.arguments(tail)
            guard = nodes.callee(last)
            frame = self.frame(made, context, visible, bool(guard)).construct()
            if guard:
                frame = nodes.call(guard, frame)
            elif result and (folded := _folded(result[-1], others, frame, visible)):
                frame = folded
                statement = comments.above(statement, comments.remarks(result.pop()))
            line = nodes.returns(nodes.call(tail.func, *others, frame))
            result += comments.in_place_of(statement, [line])
        return result

    def passes(
        self, tail: Expression | None, function: cst.FunctionDef
    ) -> TypeGuard[cst.Call]:
        """Whether it is a call that takes the `def` as its continuation or its handler."""
        if type(tail) is not cst.Call or not tail.args:
            return False
        if nodes.callee(tail) in (None, self.names["k"]):
            return False
        last = tail.args[-1].value
        if nodes.is_call(last, self.names["guard"]):
            last = last.args[0].value
        return nodes.name_of(last) == function.name.value

    def frame(
        self,
        function: cst.FunctionDef,
        context: Context,
        visible: set[str],
        handler: bool,
    ) -> Record:
        k = self.names["k"]
        place = len(self.frames)
        own = variables.local_variables(function)
        self.globals |= variables.declared(function.body, cst.Global)
        body = substitution.undeclared(body_of(function), (cst.Nonlocal, cst.Global))
        body = self.block(body, [function, *context], visible | own)
        needed = (variables.mentioned(body) - own) & (visible - {k})
        record = Record(
            self.names.fresh(vocabulary.camel(function.name.value)),
            (*records.in_order(needed, body, context), k),
            tuple(nodes.parameter_names(function)),
            tuple(body),
            comments.origin(function),
        )
        written = [self.annotations.of(name, body, context) for name in record.fields]
        first, later = self.functions[0], [self.names["Continuation"]]
        types = [self.annotations.portable(kind, first, later) for kind in written]
        base = self.names["Handler"] if handler else None
        fields = zip(record.fields, types)
        declared = records.declare(record.name, fields, self.names, base)
        declared = comments.with_origin(declared, record.origin)
        self.frames.insert(place, (record, declared))
        return record

    def declarations(self) -> Block:
        halt = records.declare(self.names["Halt"], (), self.names)
        own = [] if self.names.shared else [halt]
        members = [self.names["Halt"], *(record.name for record, _ in self.frames)]
        union = records.union(self.names["Continuation"], members)
        return [*own, *(declared for _, declared in self.frames), union]

    def dispatcher(self) -> cst.FunctionDef:
        names, frames = self.names, [record for record, _ in self.frames]
        # The name must hide no global from any function, for all will share one scope.
        outside = {use.name for f in self.functions for use in variables.free(f)}
        # Where the author takes results apart, `value` is one of the parts.
        unpacked = {
            name
            for frame in frames
            for name in variables.bound(frame.body[:1]).difference(frame.parameters)
            if isinstance(nodes.sides(frame.body[0])[0], cst.Tuple)
        }
        take = names.temporaries(outside | self.globals | unpacked).take
        value = take("value", "result", "returned")
        cases = []
        for frame in frames:
            vague = [p for p in frame.parameters if p.endswith(("_value", "result"))]
            cases.append(frame.case([value], names, renamable=vague))
        halt = patterns.instance(names["Halt"], ())
        cases.append(patterns.case(halt, [nodes.returns(value)]))
        results = {
            nodes.code(f.returns.annotation) if f.returns else ""
            for f in self.functions
        }
        result = self.functions[0].returns if len(results) == 1 else None
        continuation = cst.Annotation(cst.Name(names["Continuation"]))
        k = cst.Param(cst.Name(names["k"]), continuation)
        match = patterns.match(names["k"], cases)
        body = substitution.declaring("global", self.globals, [match])
        params = [k, cst.Param(cst.Name(value), result)]
        return nodes.define(names["continue_"], params, body, result)


def _folded(
    before: Statement, others: list[Expression], frame: cst.Call, local: set[str]
) -> cst.Call | None:
    """The frame with `field = value`, from just before, written in place, if that is the same."""
    target, value = nodes.sides(before)
    name = nodes.name_of(target)
    if name is None or value is None or name not in variables.mentioned(frame):
        return None
    plain = all(
        nodes.is_constant(a) or nodes.name_of(a) in local - {name} for a in others
    )
    if not plain or variables.bound(value):
        return None
    short = len(nodes.code(value)) < 40 and not comments.trailing(before)
    return substitution.substitute(frame, {name: value}) if short else None
