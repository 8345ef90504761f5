"""Reading a program's statements as constraints on the flow of its values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import libcst as cst

from derive.analysis import imports, library, variables
from derive.analysis.expression_flow import ExpressionReader
from derive.analysis.flow import IN_HEADER, Flow, Site
from derive.analysis.scopes import Scope, Scopes
from derive.analysis.slots import External, Slot, Unknown, Value
from derive.syntax import nodes, patterns
from derive.syntax.nodes import last_name
from derive.syntax.walk import Expression


def solve(scopes: Scopes, record_base: str | None = None) -> Flow:
    """The flow of a program. Subclasses of `record_base` are converted closures."""
    stored = frozenset(_stored_attributes(scopes))
    flow = Flow(scopes, stored)
    reader = _Reader(flow, record_base)
    for module in scopes.modules.values():
        with reader.within(module):
            reader.value(module.tree.body)
    flow.escape(flow.members["__call__"])
    flow.finish()
    return flow


def _stored_attributes(scopes: Scopes) -> Iterator[str]:
    for scope in scopes.all:
        for node in scope.contents:
            if type(node) is cst.AssignTarget or type(node) is cst.AnnAssign:
                parts = getattr(node.target, "elements", ())
                for target in (node.target, *(part.value for part in parts)):
                    if type(target) is cst.Attribute:
                        yield target.attr.value


class _Reader(ExpressionReader):
    """The methods for definitions and statements, which have no value."""

    def _FunctionDef(self, node: cst.FunctionDef) -> None:
        self.decorate(node, self._Lambda(node))

    def _ClassDef(self, node: cst.ClassDef) -> None:
        scope = self.flow.scopes[node]
        with self.within(scope, IN_HEADER):
            self.value(node.body)
        self.decorate(node, Slot(scope))

    def decorate(self, node: cst.FunctionDef | cst.ClassDef, made: Slot) -> None:
        for decorator in reversed(node.decorators):
            function = self.header(decorator.decorator)
            head = decorator.decorator
            head = head.func if isinstance(head, cst.Call) else head
            self.flow.decorators.append(
                (self.flow.scopes[node], head, self.header(head))
            )
            if isinstance(head, cst.Attribute) and head.attr.value == "register":
                if isinstance(head.value, cst.Name):
                    self.flow.pour(made, self.value(head.value))
            if last_name(head) in library.TRANSPARENT_DECORATORS - {"register"}:
                continue
            site = Site(nodes.call(head), self.scope.host, function, [made])
            site.hindrance, site.is_written = IN_HEADER, False
            # What a decorator gives is taken to lead back to what it was given.
            result = self.flow.call(site)
            self.flow.probes.append((None, self.flow.functions_in(result)))
            made = self.flow.union([made, self.flow.functions_in(result)])
            self.flow.watch(function, self.wraps_in_object(made))
        self.bind(node.name, made)

    def wraps_in_object(self, made: Slot) -> Callable[[Value], None]:
        def check(decorator: Value) -> None:
            if isinstance(decorator, Scope) and decorator.is_class:
                self.flow.add(made, Unknown.HEAP)

        return check

    def _Return(self, node: cst.Return) -> None:
        self.flow.pour(self.value(node.value), self.flow.results[self.scope])

    def _Assign(self, node: cst.Assign) -> None:
        targets = [target.target for target in node.targets]
        self.assign(targets, node.value)

    def _AnnAssign(self, node: cst.AnnAssign) -> None:
        self.value(node.annotation)
        if node.value is not None:
            self.assign([node.target], node.value)
        if self.scope.is_class and isinstance(node.target, cst.Name):
            self.flow.add(self.flow.fields[node.target.value], Unknown.HEAP)

    def assign(self, targets: Sequence[Expression], value: Expression) -> None:
        table = self.table(targets[0])
        if table is not None and isinstance(value, cst.Dict):
            for element in value.elements:
                self.flow.pour(self.value(element.value), table)
            return
        unpacked = len(targets) == 1 and isinstance(targets[0], (cst.Tuple, cst.List))
        source = (self.drawn if unpacked else self.value)(value)
        for target in targets:
            self.bind(target, source)

    def _AugAssign(self, node: cst.AugAssign) -> None:
        self.bind(node.target, self.flow.part_of(self.value(node.value)))

    def _For(self, node: cst.For) -> None:
        self.bind(node.target, self.flow.part_of(self.value(node.iter)))
        self.value([part for part in (node.body, node.orelse) if part])

    def _WithItem(self, node: cst.WithItem) -> None:
        self.value(node.item)
        if node.asname:
            self.bind(node.asname.name, Slot(Unknown.HEAP))

    def _ExceptHandler(self, node: cst.ExceptHandler) -> None:
        self.header(node.type)
        if node.name:
            self.bind(node.name.name, Slot(Unknown.HEAP))
        self.value(node.body)

    _ExceptStarHandler = _ExceptHandler

    def _Match(self, node: cst.Match) -> None:
        subject = self.value(node.subject)
        for case in node.cases:
            self.match(case.pattern, subject)
            self.value(case)

    def _MatchCase(self, node: cst.MatchCase) -> None:
        self.value([part for part in (node.guard, node.body) if part])

    def match(self, pattern: patterns.Pattern, subject: Slot) -> None:
        record = patterns.class_of(pattern)
        if isinstance(pattern, cst.MatchClass) and record in self.records:
            for index, part in enumerate(patterns.parts(pattern)):
                self.match(part, self.record_fields[record, index])
            return
        if isinstance(pattern, cst.MatchAs) and pattern.name:
            self.bind(pattern.name, subject)
            if pattern.pattern is None:
                return
            pattern = pattern.pattern
        self.value(getattr(pattern, "cls", None))
        for name in variables.bound(pattern):
            self.bind(cst.Name(name), self.flow.part_of(subject))

    def _Import(self, node: cst.Import) -> None:
        for alias in node.names:
            name = variables.imported_name(alias)
            path = nodes.dotted(alias.name) if alias.asname else name.value
            self.bind(name, Slot(External(path or "")))

    _LazyImport = _Import

    def _ImportFrom(self, node: cst.ImportFrom) -> None:
        source = Slot(External(imports.source_of(node, self.scope.module.name)))
        for alias in () if isinstance(node.names, cst.ImportStar) else node.names:
            name = nodes.dotted(alias.name) or ""
            self.flow.mentions_function_type |= name in library.FUNCTION_TYPES
            member = self.flow.attribute(source, name, False, True)
            self.bind(variables.imported_name(alias), member)

    _LazyImportFrom = _ImportFrom
