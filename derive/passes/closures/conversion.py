"""The closures of one module as records, each space with its apply function."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import libcst as cst

from derive.analysis import control, spaces, variables
from derive.analysis.annotations import Annotations
from derive.analysis.scopes import Scope
from derive.analysis.seriousness import Analysis
from derive.analysis.spaces import Space
from derive.passes.closures import nested_defs
from derive.rewriting import cells, records, substitution, vocabulary
from derive.rewriting.cells import Cells
from derive.rewriting.names import Names
from derive.rewriting.records import Record
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import FUNCTIONS, rewrite


class Conversion:
    def __init__(
        self, module: Scope, found: list[Space], analysis: Analysis, names: Names
    ) -> None:
        self.module = module
        self.spaces = found
        self.analysis = analysis
        self.names = names
        self.annotations = Annotations(module.node, names.private)
        self.places = vocabulary.Places(module.node) if found else None
        closures = sorted(closure for space in found for closure in space.closures)
        self.closures = {id(closure.node): closure for closure in closures}
        self.record_names = {closure: self.record_name(closure) for closure in closures}
        self.appliers = {
            space: self.applier_name(space) for space in self.by_importance()
        }
        self.calls = {id(s.node): space for space in found for s in space.sites}
        self.probed = {
            c: set(filter(None, spaces.probed(c, analysis.flow))) for c in closures
        }
        self.records: dict[Scope, Record] = {}
        self.cells = self.plan_cells({*analysis.serious, *closures})

    def path(self, node: Any) -> list[Any]:
        assert self.places is not None
        return self.places.around(node)

    def by_importance(self) -> list[Space]:
        """The space of function values first, so that it is the one called `apply`."""
        heap = self.analysis.flow.heap.values
        return sorted(self.spaces, key=lambda s: not heap.intersection(s.closures))

    def record_name(self, closure: Scope) -> str:
        path = self.path(closure.node)
        kind = "closure" if nodes.parameters(closure.node) else "thunk"
        assert closure.parent is not None
        host = closure.parent.host
        home = vocabulary.of_function(
            host.name, host.parent.name if host.parent and host.is_method else None
        )
        labels = vocabulary.labels(path) or [home]
        if isinstance(closure.node, cst.Lambda):
            target = getattr(path[1], "targets", None)
            held = target and vocabulary.of_expression(target[0].target)
            choices = [
                (labels[0], kind),
                (*labels, held, kind),
                (labels[0], "inner", kind),
            ]
        else:
            own = vocabulary.snake(closure.name)
            choices = [(own,), (own, kind), (labels[0], own)]
        usual = [vocabulary.camel(vocabulary.join(*words)) for words in choices]
        return self.names.fresh(*vocabulary.requested(path), *usual)

    def applier_name(self, space: Space) -> str:
        called = Counter(nodes.callee(site.node) or "" for site in space.sites)
        word = next((name for name, _ in called.most_common() if name), None)
        first = vocabulary.snake(self.record_names[space.closures[0]]).removesuffix(
            "_closure"
        )
        specific = [
            vocabulary.join("apply", word or first),
            vocabulary.join("apply", first),
        ]
        if space.arity == 0:
            return self.names.fresh("force", vocabulary.join("force", first))
        if word in ("env", "environment", "rho"):
            return self.names.fresh("lookup", *specific)
        if word in ("k", "cont", "kont", "continuation"):
            return self.names.fresh("resume", *specific)
        return self.names.fresh("apply", *specific)

    def plan_cells(self, moving: set[Scope]) -> dict[int, Cells]:
        """The cells of each function that is taken apart, or that lends to one that is."""
        candidates: dict[Scope, set[str]] = defaultdict(set)
        for function in sorted(f for f in moving if f.module is self.module):
            candidates[function] |= function.variables
            for name in function.captured:
                candidates[function.owner(name)].add(name)
        planned = {}
        for owner, names in candidates.items():
            if chosen := names & cells.changed_after_capture(owner.node):
                given = nodes.parameter_names(owner.node)
                planned[id(owner.node)] = Cells(
                    body_of(owner.node), given, chosen, self.names
                )
        return planned

    def run(self) -> cst.Module:
        body: Block = []
        homes = {space: self.home(space) for space in self.spaces}
        converted = [self.convert(statement) for statement in self.module.node.body]
        for old, new in zip(self.module.node.body, converted):
            here = [space for space in self.spaces if homes[space] is old]
            # Both must exist before the statement can be run or called.
            appliers = [self.applier(space, old) for space in here]
            body += [
                self.declare(c, space, old) for space in here for c in space.closures
            ]
            plain = isinstance(old, cst.FunctionDef) and not old.decorators
            body += [new, *appliers] if plain else [*appliers, new]
        defined = {
            name: closure.name
            for closure, name in self.record_names.items()
            if isinstance(closure.node, cst.FunctionDef)
        }
        body = [nested_defs.tidy(statement, defined) for statement in body]
        return self.module.node.with_changes(body=body)

    def home(self, space: Space) -> Any:
        """The first top-level statement that makes or calls one of these closures."""
        users = [
            *(c.node for c in space.closures),
            *(site.node for site in space.sites),
        ]
        tops = {id(self.path(node)[-2]) for node in users}
        return next(s for s in self.module.node.body if id(s) in tops)

    def convert(self, statement: Any) -> Any:
        if not self.closures and not self.cells:
            return statement
        return rewrite(statement, self.leave)

    def leave(self, old: Any, new: Any) -> Any:
        if id(old) in self.cells:
            new = nodes.with_body(new, self.cells[id(old)].declare(body_of(new)))
        if id(old) in self.closures:
            new = self.close(self.closures[id(old)], new)
        elif id(old) in self.calls:
            arguments = [
                a.with_changes(comma=cst.MaybeSentinel.DEFAULT) for a in new.args
            ]
            arguments = [a.with_changes(value=nodes.value(a.value)) for a in arguments]
            new = nodes.call(self.appliers[self.calls[id(old)]], new.func, *arguments)
        elif type(old) is cst.Tuple and len(old.elements) > 1:
            if any(id(element.value) in self.closures for element in old.elements):
                # A last comma would keep on several lines what now fits on one.
                last = new.elements[-1].with_changes(comma=cst.MaybeSentinel.DEFAULT)
                new = new.with_changes(elements=[*new.elements[:-1], last])
        made = [new]
        for boxed in self.cells.values():
            first = boxed.leave(old, made[-1] if len(made) == 1 else made)
            made = first if isinstance(first, list) else [first]
        return made[0] if len(made) == 1 else made

    def context(self, closure: Scope) -> list[Any]:
        path = self.path(closure.node)[1:]
        return [node for node in path if isinstance(node, (cst.MatchCase, *FUNCTIONS))]

    def close(self, closure: Scope, function: Any) -> Any:
        """Note the record of a closure, and give the code that makes one."""
        held = []
        for name in closure.captured:
            boxed = self.cells.get(id(closure.owner(name).node))
            held.append(boxed.cells.get(name, name) if boxed else name)
        used = {use.name for use in variables.free(function)}
        fields = {name for name in held if name in used} - {closure.name}
        _, body = nodes.split_docstring(body_of(function))
        if isinstance(function, cst.Lambda):
            body = body_of(function)
        body = substitution.undeclared(body, (cst.Nonlocal, cst.Global))
        if control.falls_through(body):
            body.append(nodes.returns("None"))
        statement = next(
            n for n in self.path(closure.node) if hasattr(n, "leading_lines")
        )
        record = self.records[closure] = Record(
            self.record_names[closure],
            records.in_order(fields, body, self.context(closure)),
            tuple(nodes.parameter_names(function)),
            tuple(body),
            comments.origin(statement),
            closure.name if closure.name in used & {*held} else None,
        )
        if isinstance(function, cst.Lambda):
            return record.construct()
        return comments.in_place_of(
            function, [nodes.assign(closure.name, record.construct())]
        )[0]

    def hygienic(self, closure: Scope, space: Space) -> Record:
        """The record, with no variable that hides a global from another case, and no
        field that the program could take for an attribute of the function.
        """
        record = self.records[closure]
        probed = self.probed[closure]
        own = {*record.fields, *record.parameters, *variables.bound(record.body)}
        own = {*own, *filter(None, [record.itself])} - closure.globals
        globals_ = {name for other in space.closures for name in other.global_names}
        reads = variables.read(record.body)
        temporaries = self.names.temporaries(
            variables.mentioned(record.body) | own | globals_ | probed
        )
        mapping = {
            name: temporaries.take(f"{name.strip('_') or 'unnamed'}_")
            for name in sorted(own)
            if name in globals_
            or (name in probed and name in record.fields)
            or substitution.needs_another_name(name, reads)
        }
        return replace(
            record,
            fields=tuple(mapping.get(name, name) for name in record.fields),
            parameters=tuple(mapping.get(name, name) for name in record.parameters),
            body=tuple(substitution.substitute(list(record.body), mapping)),
            itself=record.itself and mapping.get(record.itself, record.itself),
        )

    def declare(self, closure: Scope, space: Space, before: Any) -> cst.ClassDef:
        record, function = self.hygienic(closure, space), closure.node
        context = self.context(closure)

        def annotation(written: Any) -> Any:
            return self.annotations.portable(written, before)

        types = [
            annotation(self.annotations.of(name, function.body, context))
            for name in self.records[closure].fields
        ]
        params = nodes.parameters(function)
        own = self.names.temporaries(nodes.parameter_names(function)).take(
            "self", "this"
        )
        shape = [
            cst.Param(
                p.name, annotation(p.annotation), star="*" if p.star == "*" else ""
            )
            for p in params
        ]
        passed = [cst.Arg(p.name, star="*" if p.star else "") for p in shape]
        method = nodes.define(
            "__call__",
            [own, *(p for p in shape if not p.star)],
            [nodes.returns(nodes.call(self.appliers[space], own, *passed))],
            annotation(getattr(function, "returns", None)),
        )
        if shape and shape[-1].star:
            method = method.with_changes(
                params=method.params.with_changes(star_arg=shape[-1])
            )
        members = [method.with_changes(leading_lines=[cst.EmptyLine()])]
        if isinstance(function, cst.FunctionDef):
            named = nodes.assign("__name__", nodes.string(closure.written_name))
            docstring, _ = nodes.split_docstring(body_of(function))
            members = [*docstring, comments.above(named, [cst.EmptyLine()]), *members]
        declared = records.declare(
            record.name,
            zip(record.fields, types),
            self.names,
            self.names["Closure"],
            members,
            "repr=False",
        )
        return comments.with_origin(declared, record.origin)

    def applier(self, space: Space, before: Any) -> cst.FunctionDef:
        members = [self.hygienic(closure, space) for closure in space.closures]
        subject = "thunk" if space.arity == 0 else "function"
        subject = records.argument_name(
            members, None, (subject, "closure", "callee"), self.names
        )
        if space.arity is None:
            arguments = [
                records.argument_name(members, None, ("arguments",), self.names)
            ]
        else:
            arguments = []
            for position in range(space.arity):
                earlier = (subject, *arguments)
                arguments.append(
                    records.argument_name(members, position, (), self.names, earlier)
                )
        cases = [
            self.case(closure, record, subject, arguments, space)
            for closure, record in zip(space.closures, members)
        ]
        star: Any = "*" if space.arity is None else ""
        native = nodes.call(
            subject, *(cst.Arg(cst.Name(a), star=star) for a in arguments)
        )
        otherwise = comments.with_trailing(nodes.returns(native), "# derive: atomic")
        if space.closed and space.arity is not None:
            if not space.is_whole:
                # A caller may hand back any function that this module made.
                maker = f"{self.names['getattr']}({subject}, '__module__', None)"
                is_own = nodes.expression(f"{maker} == __name__")
                cases.append(patterns.case(patterns.capture(None), [otherwise], is_own))
            error, kind = self.names["TypeError"], self.names["type"]
            message = f'f"{{{kind}({subject}).__name__!r}} object is not callable"'
            otherwise = nodes.statement(f"raise {error}({message})")
        cases.append(patterns.case(patterns.capture(None), [otherwise]))

        written = [
            self.annotations.of(a, cases, [c.node for c in space.closures])
            for a in arguments
        ]
        types = [
            None if star else self.annotations.portable(a, before) for a in written
        ]
        host = next((s.caller.node for s in space.sites), None)
        result = self.annotations.portable(getattr(host, "returns", None), before)
        params = [
            cst.Param(cst.Name(a), t, star=star) for a, t in zip(arguments, types)
        ]
        declared = {name for closure in space.closures for name in closure.globals}
        function = nodes.define(
            self.appliers[space],
            [subject, *([] if star else params)],
            substitution.declaring(
                "global", declared, [patterns.match(subject, cases)]
            ),
            result,
        )
        if star:
            return function.with_changes(
                params=function.params.with_changes(star_arg=params[0])
            )
        return function

    def case(
        self,
        closure: Scope,
        record: Record,
        subject: str,
        arguments: list[str],
        space: Space,
    ) -> cst.MatchCase:
        body = list(record.body)
        if record.itself:
            body.insert(0, nodes.assign(record.itself, subject))
        if space.arity is not None:
            return replace(record, body=tuple(body)).case(arguments, self.names)
        fixed, guard = list(record.parameters), None
        variadic = isinstance(closure.node.params.star_arg, cst.Param)
        (given,) = arguments
        if variadic:
            rest = fixed.pop()
            body.insert(0, nodes.statement(f"{rest} = {given}[{len(fixed) or ''}:]"))
        if fixed:
            source = f"{given}[:{len(fixed)}]" if variadic else given
            body.insert(0, nodes.unpack(fixed, nodes.expression(source)))
        if fixed or not variadic:
            test = f"{self.names['len']}({given}) {'>=' if variadic else '=='} {len(fixed)}"
            guard = nodes.expression(test)
        case = patterns.case(patterns.instance(record.name, record.fields), body, guard)
        return comments.with_origin(case, record.origin)
