"""Each serious function as a top-level one that takes a continuation, and an entry to it."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import libcst as cst

from derive.analysis import seriousness, variables
from derive.analysis.annotations import Annotations
from derive.analysis.constraints import last_name
from derive.analysis.scopes import Program, Scope
from derive.passes.cps.cutting import Cutter
from derive.passes.cps.lifting import Writer
from derive.passes.cps.normal import extent
from derive.passes.cps.normal.emitter import Setting
from derive.passes.cps.normal.statements import normalize
from derive.passes.cps.signatures import Style, lifted_names
from derive.rewriting import cells
from derive.rewriting.names import Names, identifiers
from derive.rewriting.substitution import needs_another_name, substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import DEFINITIONS, FUNCTIONS, replace, rewrite, unshared, walk

_STOPPING = {"next", "StopIteration", "__next__", "send"}


def convert(program: Program, entry: Collection[str], names: Names) -> Program:
    records = [
        statement.name.value
        for module in program.values()
        for statement in nodes.top_level(module)
        if _is_record(statement, names)
    ]
    analysis = seriousness.analyse(
        program, entry and [*entry, *records], names["Closure"], names.private
    )
    serious = sorted(analysis.serious)
    words = {
        nodes.name_of(node) or nodes.text_of(node)
        for scope in analysis.scopes.all
        for node in scope.contents
    }
    setting = Setting(
        analysis,
        names,
        {function: names.fresh(*lifted_names(function)) for function in serious},
        names.private or bool(words & _STOPPING),
    )
    result = dict(program)
    modules = [
        _Module(module, setting) for module in sorted({f.module for f in serious})
    ]
    for module in modules:
        module.normalize()
    open_ = names.shared or any(module.decides_at_run_time() for module in modules)
    for module in modules:
        result[module.scope.name] = module.convert(open_)
    return result


def _is_record(node: Any, names: Names) -> bool:
    bases = getattr(node, "bases", ())
    return any(nodes.name_of(base.value) == names["Closure"] for base in bases)


class _Module:
    def __init__(self, scope: Scope, setting: Setting) -> None:
        self.scope = scope
        self.setting = setting
        self.names = setting.names
        self.annotations = Annotations(scope.node, self.names.private)
        self.functions = sorted(
            f for f in setting.analysis.serious if f.module is scope
        )
        self.by_body = {id(function.node.body): function for function in self.functions}
        self.targets = {self.names["call"], *setting.lifted.values()}
        self.normal: dict[Scope, tuple[Block, dict[int, Any]]] = {}
        self.called: set[str | None] = set()
        self.open = False
        self.driven = False
        # The functions are about to share one scope, where none may hide another's global.
        self.globals = {name for f in self.functions for name in f.global_names}
        self.renamed: dict[str, str] = {}

    def is_serious(self, node: Any) -> bool:
        return nodes.callee(node) in self.targets

    def normalize(self) -> None:
        for function in self.functions:
            body, _ = self.normal[function] = normalize(function, self.setting)
            self.called.update(map(nodes.callee, walk(body, DEFINITIONS)))
            lowered = extent.lowered(body, self.is_serious)
            self.driven |= any(
                (isinstance(node, (cst.Try, cst.With)) and id(node) in lowered)
                or nodes.callee(node) == self.names["enter_with"]
                for node in walk(body, DEFINITIONS)
            )

    def decides_at_run_time(self) -> bool:
        """Whether some call, or `start`, must look up where a function leads."""
        certain = set(self.setting.analysis.certain.values())
        return self.names["call"] in self.called or any(
            function not in certain and not self.is_records_call(function)
            for function in self.functions
        )

    def is_records_call(self, function: Scope) -> bool:
        return function.is_method and _is_record(
            function.parent and function.parent.node, self.names
        )

    def convert(self, open_: bool) -> cst.Module:
        self.open = open_
        tops: dict[int, list[Scope]] = {}
        for statement in self.scope.node.body:
            inner = (n.body for n in walk(statement) if type(n) in FUNCTIONS)
            tops[id(statement)] = [
                self.by_body[id(b)] for b in inner if id(b) in self.by_body
            ]
        body: Block = []
        entries = []
        for statement in self.scope.node.body:
            here = tops[id(statement)]
            if not here:
                body.append(statement)
                continue
            lifted = [
                d
                for f in here
                if not self.is_inlined(f)
                for d in self.lift(f, statement)
            ]
            entry = self.with_entries(statement)
            if lifted and here[0].node is statement:
                lifted[0] = comments.above(lifted[0], comments.remarks(statement))
                entry = comments.with_origin(
                    comments.uncommented(entry), comments.origin(statement)
                )
                entries += [entry] if self.is_applier(statement) else []
            body += [*lifted, entry]
        # An apply function needs no entry unless code outside the machine calls it.
        needed = variables.read(body) if entries else set()
        unused = {id(e) for e in entries if e.name.value not in needed}
        return self.scope.node.with_changes(
            body=[s for s in body if id(s) not in unused]
        )

    def is_applier(self, node: cst.FunctionDef) -> bool:
        last = body_of(node)[-1]
        record = isinstance(last, cst.Match) and patterns.class_of(
            last.cases[0].pattern
        )
        classes = (
            s for s in nodes.top_level(self.scope.node) if _is_record(s, self.names)
        )
        return any(statement.name.value == record for statement in classes)

    def is_inlined(self, function: Scope) -> bool:
        """Whether the entry can itself make the one tail call that is the whole function."""
        body, _ = self.normal[function]
        only = nodes.returned(body[0]) if len(body) == 1 else None
        return (
            not self.open
            and self.setting.lifted[function] not in self.called
            and self.is_serious(only)
            and not any(
                type(n) in (*FUNCTIONS, cst.NamedExpr, cst.GeneratorExp)
                for n in walk(body)
            )
        )

    # Entries

    def with_entries(self, tree: Any) -> Any:
        def leave(old: Any, new: Any) -> Any:
            function = (
                self.by_body.get(id(old.body)) if type(old) in FUNCTIONS else None
            )
            if function is None:
                return new
            # Only the header matters, and it may hold lambdas of its own.
            return self.entry(function, new)

        return rewrite(tree, leave)

    def entry(self, function: Scope, node: Any) -> Any:
        name = self.setting.lifted[function]
        if self.is_inlined(function):
            tail: Any = nodes.returned(self.normal[function][0][0])
        else:
            tail = nodes.call(name, *self.held(function), *nodes.parameter_names(node))
        tail = nodes.call(
            tail.func, *nodes.arguments(tail), nodes.expression("lambda result: result")
        )
        if self.driven:
            tail = nodes.call(self.names["drive"], cst.Lambda(cst.Parameters(), tail))
        mark = nodes.call(self.names["enters"], name)
        if isinstance(node, cst.Lambda):
            node = node.with_changes(body=tail)
            return nodes.call(mark, nodes.bare(node)) if self.open else node
        docstring, rest = nodes.split_docstring(body_of(function.node))
        last = [nodes.returns(tail)]
        if self.is_inlined(function):
            last = comments.in_place_of(rest[-1], last)
        node = node.with_changes(
            body=node.body.with_changes(body=[*docstring, *last], footer=[])
        )
        marks = [cst.Decorator(mark)] if self.open else []
        return node.with_changes(decorators=[*node.decorators, *marks])

    def held(self, function: Scope) -> list[str]:
        """What an entry captures, in the order of its `__closure__`: by final name."""

        def final(name: str) -> str:
            moved = name != "__class__" and function.owner(name) in self.setting.lifted
            return self.final_name(name, {name}) if moved else name

        captured = [
            *function.captured,
            *(["__class__"] if self.needs_class(function) else []),
        ]
        return sorted(captured, key=final)

    def needs_class(self, function: Scope) -> bool:
        bare = any(
            nodes.callee(node) == "super" and not node.args
            for node in function.contents
        )
        named = any(use.name == "__class__" for use in function.uses)
        return function.is_method and (bare and function.is_builtin("super") or named)

    def final_name(self, name: str, reads: Collection[str]) -> str:
        if name not in self.globals and not needs_another_name(name, reads):
            return name
        if name not in self.renamed:
            word = name.strip("_") or "unnamed"
            self.renamed[name] = self.names.fresh_local(f"{word}_", f"own_{word}")
        return self.renamed[name]

    # Bodies

    def lift(self, function: Scope, top: Any) -> list[cst.FunctionDef]:
        body, sources = self.normal[function]
        body = self.with_entries(self.keeping_names(function, body))
        parameters = [*self.held(function), *nodes.parameter_names(function.node)]
        if self.needs_class(function):
            own = nodes.parameter_names(function.node)[:1]
            bare = (
                n
                for n in variables.evaluated(body)
                if nodes.callee(n) == "super" and not n.args
            )
            body = replace(
                body, {id(n): nodes.call("super", "__class__", *own) for n in bare}
            )
        local = (variables.bound(body) - function.globals) | set(parameters)
        local -= {u.name for u in variables.uses(body) if u.deferred} - {
            *parameters,
            *function.variables,
        }
        reads = variables.read(body)
        mapping = {name: self.final_name(name, reads) for name in sorted(local)}
        body = substitute(body, {a: b for a, b in mapping.items() if a != b})
        parameters = [mapping[name] for name in parameters]
        local = set(mapping.values())

        lowered = extent.lowered(body, self.is_lowered)
        if unsafe := cells.unsafe_in_frames(body, set(parameters), lowered) & local:
            spelling = {new: old for old, new in mapping.items()}
            body = unshared(body)
            boxed = cells.Cells(body, parameters, unsafe, self.names, True, spelling)
            body = boxed.apply(body)
            local |= set(boxed.cells.values())
        taken = identifiers(nodes.block(body)) | local | self.globals
        temporaries = self.names.temporaries(taken)
        cutter = Cutter(
            self.is_serious,
            lambda n: n in local or temporaries.is_open(n),
            self.is_plain_exception,
            self.names,
            temporaries,
        )
        cut = cutter.cut(body)

        used = [
            u.name
            for b in (cut, *(p.body for p in cutter.pieces))
            for u in variables.uses(b)
        ]
        own = [
            n
            for n in used
            if (n in local or temporaries.is_open(n)) and n not in parameters
        ]
        style = Style(self.setting, self.annotations, function, top, sources, mapping)
        for piece in cutter.pieces:
            style.annotate(piece)
        writer = Writer(
            cut,
            cutter.exits,
            cutter.pieces,
            list(dict.fromkeys([*own, *parameters])),
            frozenset(function.globals),
            self.names,
            style.name,
            style.header,
        )
        first, *others = writer.write(self.setting.lifted[function], parameters)
        return [comments.with_origin(first, style.origin), *others]

    def is_plain_exception(self, node: Any) -> bool:
        """Whether `isinstance` surely tests for these classes as `except` does."""
        parts = [e.value for e in node.elements] if type(node) is cst.Tuple else [node]
        known = self.setting.analysis.stable[self.scope].exceptions
        return not self.names.private and known.issuperset(map(nodes.name_of, parts))

    def is_lowered(self, node: Any) -> bool:
        marked = (
            type(node) is cst.WithItem
            and nodes.callee(node.item) == self.names["enter_with"]
        )
        return marked or self.is_serious(node)

    def keeping_names(self, function: Scope, body: Block) -> Block:
        """The functions that a body makes keep the qualified names that they had."""
        inner = {
            id(scope.node.body): scope
            for scope in self.setting.analysis.scopes.all
            if type(scope.node) in DEFINITIONS
            and function in scope.outward()
            and scope is not function
        }
        if not inner:
            return body
        # A stage for reading does not name what only a built-in will see.
        called_back = {
            id(argument.value.body)
            for node in (() if self.names.private else walk(body))
            if type(node) is cst.Call
            and last_name(node) in ("sorted", "sort", "min", "max", "map", "filter")
            for argument in node.args
            if type(argument.value) is cst.Lambda
        }
        moving = [f for f in inner.values() if f in self.setting.lifted]
        skipped = {
            id(f.node.body)
            for f in inner.values()
            if any(m in f.outward() and m is not f for m in moving)
        }

        def leave(old: Any, new: Any) -> Any:
            key = id(old.body) if type(old) in DEFINITIONS else None
            if key not in inner or key in called_back or key in skipped:
                return new
            mark = nodes.call(
                self.names["named"], nodes.string(inner[key].qualified_name)
            )
            if isinstance(new, cst.Lambda):
                return nodes.call(mark, nodes.bare(new))
            return new.with_changes(decorators=[*new.decorators, cst.Decorator(mark)])

        return rewrite(body, leave, (cst.FormattedString,))
