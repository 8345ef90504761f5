"""The continuations of one module as frames, and the function that resumes them."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.annotations import Annotations
from derive.rewriting import records, substitution, tails, vocabulary
from derive.rewriting.names import Names
from derive.rewriting.records import Record
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import clauses, map_blocks, rewrite


class Frames:
    def __init__(self, module: cst.Module, names: Names) -> None:
        self.module = module
        self.names = names
        self.functions = [
            s for s in nodes.top_level(module) if tails.takes_continuation(s, names)
        ]
        self.annotations = Annotations(module, names.private)
        self.frames: list[tuple[Record, cst.ClassDef]] = []
        self.globals = variables.declared([f.body for f in self.functions], cst.Global)

    def convert(self) -> cst.Module:
        if not self.functions:
            return self.module
        converted = {
            id(f): nodes.with_body(
                f, self.block(body_of(f), [f], variables.local_variables(f))
            )
            for f in self.functions
        }
        body: Block = []
        for statement in self.module.body:
            if statement is self.functions[0]:
                body += [
                    *self.declarations(),
                    converted[id(statement)],
                    self.dispatcher(),
                ]
            else:
                body.append(converted.get(id(statement), statement))
        return self.module.with_changes(body=rewrite(body, self.leave))

    def leave(self, old: Any, new: Any) -> Any:
        """`k(value)` goes through `continue_`, and the first continuation is a frame too."""
        if type(new) is not cst.Call or not new.args:
            return new
        names = self.names
        if (
            nodes.name_of(new.func) == names["k"]
            or nodes.callee(new.func) == names["unguard"]
        ):
            return nodes.call(names["continue_"], new.func, new.args[0].value)
        *others, last = nodes.arguments(new)
        if type(last) is cst.Lambda and any(
            nodes.callee(new) == f.name.value for f in self.functions
        ):
            return nodes.call(new.func, *others, nodes.call(names["Halt"]))
        return new

    def block(self, statements: Block, context: list[Any], visible: set[str]) -> Block:
        """`context` holds the functions and cases around; `visible`, their variables."""
        result: Block = []
        for statement in statements:
            tail = nodes.returned(statement)
            if tail is not None and result and self.is_passed(result[-1], tail):
                *others, last = nodes.arguments(tail)
                guarded = isinstance(last, cst.Call)
                frame = self.frame(result.pop(), context, visible, guarded).construct()
                if guarded:
                    frame = nodes.call(last.func, frame)
                elif result and (folded := _folded(result[-1], others, frame, visible)):
                    frame, statement = folded, comments.above(
                        statement, comments.remarks(result.pop())
                    )
                tail = nodes.returns(nodes.call(tail.func, *others, frame))
                result += comments.in_place_of(statement, [tail])
            elif clauses(statement):

                def inside(clause: Any) -> Block:
                    around = [clause] if isinstance(clause, cst.MatchCase) else []
                    return self.block(body_of(clause), [*around, *context], visible)

                result.append(map_blocks(statement, inside))
            else:
                result.append(statement)
        return result

    def is_passed(self, function: Statement, tail: Any) -> bool:
        """Whether this is a `def` that the tail call takes as its continuation or handler."""
        if (
            not isinstance(function, cst.FunctionDef)
            or len(getattr(tail, "args", ())) < 1
        ):
            return False
        if nodes.callee(tail) in (None, self.names["k"]):
            return False
        last = tail.args[-1].value
        if nodes.callee(last) == self.names["guard"]:
            last = last.args[0].value
        return nodes.name_of(last) == function.name.value

    def frame(
        self, function: Any, context: list[Any], visible: set[str], handler: bool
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
        types = [self.portable(annotation) for annotation in written]
        base = self.names["Handler"] if handler else None
        declared = records.declare(
            record.name, zip(record.fields, types), self.names, base
        )
        self.frames.insert(
            place, (record, comments.with_origin(declared, record.origin))
        )
        return record

    def portable(self, annotation: Any) -> Any:
        later = [self.names["Continuation"]]
        return self.annotations.portable(annotation, self.functions[0], later)

    def declarations(self) -> Block:
        halt = (
            []
            if self.names.shared
            else [records.declare(self.names["Halt"], (), self.names)]
        )
        members = [self.names["Halt"], *(record.name for record, _ in self.frames)]
        union = records.union(self.names["Continuation"], members)
        return [*halt, *(declared for _, declared in self.frames), union]

    def dispatcher(self) -> cst.FunctionDef:
        names, frames = self.names, [record for record, _ in self.frames]
        # The name must hide no global from any function, for all will share one scope.
        outside = {
            use.name for f in self.functions for use in variables.free(f)
        } | self.globals
        # Where the author takes results apart, `value` is one of the parts.
        unpacked = {
            name
            for frame in frames
            for name in variables.bound(frame.body[:1]).difference(frame.parameters)
            if isinstance((nodes.assignment(frame.body[0]) or [None])[0], cst.Tuple)
        }
        take = names.temporaries(outside | unpacked).take
        value = take("value", "result", "returned")
        cases = [
            frame.case(
                [value],
                names,
                [p for p in frame.parameters if p.endswith(("_value", "result"))],
            )
            for frame in frames
        ]
        cases.append(
            patterns.case(patterns.instance(names["Halt"], ()), [nodes.returns(value)])
        )
        results = {
            nodes.code(f.returns.annotation) if f.returns else ""
            for f in self.functions
        }
        result = self.functions[0].returns if len(results) == 1 else None
        return nodes.define(
            names["continue_"],
            [
                cst.Param(
                    cst.Name(names["k"]),
                    cst.Annotation(cst.Name(names["Continuation"])),
                ),
                cst.Param(cst.Name(value), result),
            ],
            substitution.declaring(
                "global", self.globals, [patterns.match(names["k"], cases)]
            ),
            result,
        )


def _folded(before: Statement, others: list[Any], frame: Any, local: set[str]) -> Any:
    """The frame with `field = value`, from just before, written in place, if that is the same."""
    if not nodes.assignment(before):
        return None
    target, value = nodes.assignment(before)
    name = nodes.name_of(target)
    plain = all(
        nodes.is_constant(a) or nodes.name_of(a) in local - {name} for a in others
    )
    if name not in variables.mentioned(frame) or not plain or variables.bound(value):
        return None
    short = len(nodes.code(value)) < 40 and not comments.trailing(before)
    return substitution.substitute(frame, {name: value}) if short and name else None
