"""Reading a program's expressions as constraints on the flow of its values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import libcst as cst

from derive.analysis import consumers, library, variables
from derive.analysis.constant_tables import constant_tables
from derive.analysis.flow import (
    IN_COMPREHENSION,
    IN_GENERATOR,
    IN_HEADER,
    PRAGMA,
    Flow,
    Site,
)
from derive.analysis.scopes import Scope
from derive.analysis.slots import Slot, Unknown
from derive.syntax import comments, nodes
from derive.syntax.nodes import last_name
from derive.syntax.walk import Comprehension, Expression, Function, Tree, children


class ExpressionReader:
    """One method for each kind of node in which values move. Each gives the node's slot."""

    def __init__(self, flow: Flow, record_base: str | None) -> None:
        self.flow = flow
        self.scope: Scope = flow.scopes.all[0]
        self.hindrance: str | None = None
        self.atomic: set[int] = set()
        self.records = {
            scope.name
            for scope in flow.scopes.all
            if type(scope.node) is cst.ClassDef
            and any(last_name(b.value) == record_base for b in scope.node.bases)
        }
        self.function_names = {f.name for f in flow.scopes.functions if not f.is_method}
        self.record_fields: dict[tuple[str, int], Slot] = defaultdict(Slot)
        self.tables: dict[tuple[Scope, str], Slot] = {
            (module, name): Slot()
            for module in flow.scopes.modules.values()
            for name in constant_tables(module, flow.scopes)
        }

    @contextmanager
    def within(self, scope: Scope, hindrance: str | None = None) -> Iterator[None]:
        before = self.scope, self.hindrance
        self.scope, self.hindrance = scope, hindrance
        yield
        self.scope, self.hindrance = before

    def value(self, node: Tree | None) -> Slot:
        if not isinstance(node, cst.CSTNode):
            for member in node or ():
                self.value(member)
            return Slot()
        if comments.is_commented(node):
            for word, marked in comments.pragmas(node):
                if word == "atomic":
                    self.atomic.update(map(id, marked))
        if method := getattr(self, "_" + type(node).__name__, None):
            return method(node) or Slot()
        for child in children(node):
            self.value(child)
        text = nodes.text_of(node)
        self.flow.mentions_function_type |= text in library.FUNCTION_TYPES
        return Slot() if text is None else Slot(Unknown.CONTAINER)

    def header(self, node: Expression | None) -> Slot:
        with self.within(self.scope, self.hindrance or IN_HEADER):
            return self.value(node)

    def bind(self, target: Expression, source: Slot) -> None:
        if isinstance(target, cst.Name):
            self.flow.pour(source, self.flow.variable(self.scope, target.value))
        elif isinstance(target, (cst.Tuple, cst.List)):
            for element in target.elements:
                self.bind(element.value, self.flow.part_of(source))
        elif isinstance(target, cst.Attribute):
            owner = self.value(target.value)
            if not self.is_self(target.value):
                self.flow.probes.append((target.attr.value, owner))
            if last_name(target.value) in ("cls", "klass", "type", "__class__"):
                self.flow.probes.append((None, source))
            self.flow.store(owner, target.attr.value, source)
        else:
            self.value(target)
            self.flow.escape(source)

    def is_self(self, node: Expression) -> bool:
        name = nodes.name_of(node)
        if name is None:
            return nodes.callee(node) == "super"
        owner = self.scope.owner(name)
        first = nodes.parameter_names(owner.definition)[:1] if owner.is_method else []
        return first == [name] and name in ("self", "cls", "this", "_self")

    def table(self, node: Expression) -> Slot | None:
        name = nodes.name_of(node)
        return self.tables.get((self.scope.owner(name), name)) if name else None

    def _Name(self, node: cst.Name) -> Slot:
        if nodes.is_constant(node):
            return Slot()
        if node.value in library.FUNCTION_TYPES:
            self.flow.mentions_function_type = True
        return self.flow.variable(self.scope, node.value)

    def _Attribute(self, node: cst.Attribute, called: bool = False) -> Slot:
        name = node.attr.value
        if name in library.FUNCTION_TYPES:
            self.flow.mentions_function_type = True
        if name == "__class__":
            self.note_type_of([node.value])
        owner = self.value(node.value)
        return self.flow.attribute(owner, name, called, self.is_self(node.value))

    def _Subscript(self, node: cst.Subscript) -> Slot:
        whole = self.value(node.value)
        self.value(node.slice)
        return self.table(node.value) or self.flow.part_of(whole)

    def _Tuple(self, node: cst.Tuple | cst.List | cst.Set | cst.Dict) -> Slot:
        for element in node.elements:
            if isinstance(element, cst.DictElement):
                self.flow.escape(self.value(element.key))
            starred = isinstance(element, cst.StarredElement)
            self.flow.escape((self.drawn if starred else self.value)(element.value))
        return Slot(Unknown.CONTAINER)

    _List = _Set = _Dict = _Tuple

    def _StarredElement(self, node: cst.StarredElement) -> Slot:
        return self.flow.part_of(self.value(node.value))

    def _BooleanOperation(self, node: cst.BooleanOperation) -> Slot:
        return self.flow.union([self.value(node.left), self.value(node.right)])

    def _BinaryOperation(self, node: cst.BinaryOperation) -> Slot:
        operands = [self.value(node.left), self.value(node.right)]
        return self.flow.part_of(self.flow.union(operands))

    def _Comparison(self, node: cst.Comparison) -> None:
        sides = [node.left, *(target.comparator for target in node.comparisons)]
        if sum(nodes.callee(side) == "type" for side in sides) == 1:
            sides = [self.tested_for_type(side) for side in sides]
        self.value(sides)

    def tested_for_type(self, node: Expression) -> Expression:
        """`x`, for `type(x)`: a test against a known class does not notice a record."""
        if not nodes.is_call(node, "type") or not self.scope.is_builtin("type"):
            return node
        self.note_type_of(nodes.arguments(node))
        return node.args[0].value if len(node.args) == 1 else node

    def _Index(self, node: cst.Index) -> None:
        self.value(self.tested_for_type(node.value))

    def _IfExp(self, node: cst.IfExp) -> Slot:
        self.value(node.test)
        return self.flow.union([self.value(node.body), self.value(node.orelse)])

    def _NamedExpr(self, node: cst.NamedExpr) -> Slot:
        source = self.value(node.value)
        self.bind(node.target, source)
        return source

    def _Yield(self, node: cst.Yield | cst.Await | cst.From) -> Slot:
        for child in children(node):
            self.flow.escape(self.value(child))
        return Slot(Unknown.HEAP)

    _Await = _From = _Yield

    def _Annotation(self, node: cst.Annotation) -> None:
        self.header(node.annotation)

    def _ListComp(self, node: Comprehension, hindrance: str | None = None) -> Slot:
        scope = self.flow.scopes[node]
        if any(use.deferred and use.name in scope.variables for use in scope.uses):
            hindrance = hindrance or IN_COMPREHENSION
        if hindrance is None:
            self.flow.drawn.add(id(node))
        source = self.value(node.for_in.iter)
        with self.within(scope, self.hindrance or hindrance):
            for index, loop in enumerate(variables.loops_of(node)):
                source = self.value(loop.iter) if index else source
                self.bind(loop.target, self.flow.part_of(source))
                self.value(loop.ifs)
            for result in variables.results_of(node):
                self.flow.escape(self.value(result))
        return Slot(Unknown.CONTAINER)

    _SetComp = _DictComp = _StarredDictComp = _ListComp

    def _GeneratorExp(self, node: cst.GeneratorExp) -> Slot:
        return self._ListComp(node, IN_GENERATOR)

    def drawn(self, node: Expression) -> Slot:
        """The value of an iterable that is used up where it stands."""
        if isinstance(node, cst.GeneratorExp):
            return self._ListComp(node)
        if consumers.is_map(node) and self.scope.is_builtin("map"):
            function, *sources = [self.value(argument.value) for argument in node.args]
            items = [self.flow.part_of(source) for source in sources]
            site = self.site(node, function, items)
            site.spread = not nodes.is_positional(node)
            self.flow.escape(self.flow.call(site))
        elif (
            consumers.is_zip(node)
            and self.scope.is_builtin("zip")
            and _is_one_to_one(node)
        ):
            self.value(nodes.arguments(node)[:-1])
            self.drawn(node.args[-1].value)
        else:
            return self.value(node)
        self.flow.drawn.add(id(node))
        return Slot(Unknown.CONTAINER)

    def site(self, node: cst.Call, function: Slot, positional: list[Slot]) -> Site:
        hindrance = PRAGMA if id(node) in self.atomic else self.hindrance
        return Site(node, self.scope.host, function, positional, hindrance=hindrance)

    def _Call(self, node: cst.Call) -> Slot:
        name = nodes.name_of(node.func)
        builtin = name if name and self.scope.is_builtin(name) else None
        if isinstance(node.func, cst.Attribute):
            site = self.site(node, self._Attribute(node.func, called=True), [])
            site.method = node.func.attr.value
        else:
            site = self.site(node, self.value(node.func), [])
        consumes = consumers.consumer(node) and (builtin or site.method)
        for index, argument in enumerate(node.args):
            is_drawn = argument.star == "*" or (consumes and index == 0)
            slot = (self.drawn if is_drawn else self.value)(argument.value)
            site.spread |= bool(argument.star)
            if argument.keyword:
                site.keywords[argument.keyword.value] = slot
            else:
                site.positional.append(slot)
        if name in self.records:
            for index, slot in enumerate(site.positional):
                self.flow.pour(slot, self.record_fields[name, index])
            return Slot(Unknown.HEAP)
        if site.method == "get" and isinstance(node.func, cst.Attribute):
            if table := self.table(node.func.value):
                return self.flow.union([table, *site.positional[1:]])
        if builtin in library.ATTRIBUTE_FUNCTIONS and len(site.positional) > 1:
            return self.reflect(builtin, node, site.positional)
        if builtin == "type":
            self.note_type_of(nodes.arguments(node))
        if builtin in ("globals", "locals", "vars") and not node.args:
            owner = self.scope.module if builtin == "globals" else self.scope.host
            for variable in owner.variables:
                self.flow.escape(self.flow.variable(owner, variable))
        return self.flow.call(site)

    def note_type_of(self, expressions: list[Expression]) -> None:
        """The type of a lambda or of a `def` is `FunctionType` by another name."""
        self.flow.mentions_function_type |= any(
            type(node) is cst.Lambda or nodes.name_of(node) in self.function_names
            for node in expressions
        )

    def reflect(self, function: str, node: cst.Call, arguments: list[Slot]) -> Slot:
        """`getattr` and its kin."""
        owner, _, *rest = arguments
        of_self = self.is_self(node.args[0].value)
        name = nodes.text_of(node.args[1].value)
        if not of_self:
            self.flow.probes.append((name, owner))
        if function == "setattr" and rest:
            self.flow.store(owner, name or "", rest[0])
            self.flow.pour(rest[0], self.flow.lent)
            if not of_self or nodes.name_of(node.args[0].value) == "cls":
                # The owner may be a class, which would bind a function as a method.
                self.flow.probes.append((None, self.flow.functions_in(rest[0])))
        if function != "getattr":
            return Slot()
        if name is not None:
            return self.flow.union(
                [self.flow.attribute(owner, name, False, of_self), *rest]
            )
        prefix = self.prefix(node.args[1].value)
        names = [n for n in self.flow.defined if n.startswith(prefix)]
        found = [self.flow.members[n] for n in names if not library.is_special(n)]
        if not (prefix and found):
            found.append(Slot(Unknown.HEAP))
        return self.flow.union([*found, *rest, self.flow.fields[""]])

    def prefix(self, node: Expression, hops: int = 2) -> str:
        """The text with which a computed name surely begins."""
        match node:
            case cst.BinaryOperation(left=left):
                return self.prefix(left, hops).partition("%")[0]
            case cst.FormattedString(parts=[cst.FormattedStringText(text), *_]):
                return text
            case cst.Call(func=cst.Attribute(template, cst.Name("format"))):
                return self.prefix(template, hops).partition("{")[0]
            case cst.Name(name) if hops and self.scope.bindings[name] == 1:
                for pair in filter(None, map(nodes.assignment, self.scope.contents)):
                    if nodes.name_of(pair[0]) == name:
                        return self.prefix(pair[1], hops - 1)
        return nodes.text_of(node) or ""

    def _Lambda(self, node: Function) -> Slot:
        scope = self.flow.scopes[node]
        if id(node) in self.atomic:
            self.flow.atomic.add(scope)
        for param in nodes.parameters(node):
            slot = self.flow.variable(scope, param.name.value)
            self.flow.pour(self.header(param.default), slot)
            if param.star in ("*", "**"):
                self.flow.add(slot, Unknown.CONTAINER)
        with self.within(scope):
            self.flow.pour(self.value(node.body), self.flow.results[scope])
        return Slot(scope)


def _is_one_to_one(zipped: cst.Call) -> bool:
    """Whether the last argument of `zip` makes one item from each item of one iterable."""
    last = zipped.args[-1].value
    if isinstance(last, cst.GeneratorExp):
        is_one = type(last.elt) is not cst.StarredElement
        return is_one and not last.for_in.ifs and last.for_in.inner_for_in is None
    return consumers.is_map(last) and len(last.args) == 2 and nodes.is_positional(last)
