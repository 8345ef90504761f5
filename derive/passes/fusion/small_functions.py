"""Putting the bodies of small atomic functions in place of their calls.

This is done only in a closed module, for a name that is proved to hold one function. The call
is the first thing in its statement that is not inert, so its body may run before the
statement. The body makes no scope, reads no variable before binding it, looks at no frame, and
has its variables renamed away from all that the loop still needs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.passes.fusion import exits, moves
from derive.passes.fusion.language import Case
from derive.passes.fusion.setting import Setting, size
from derive.rewriting import tails
from derive.syntax import comments, nodes, walk
from derive.syntax.nodes import Block, Expression, Statement, body_of

_LARGEST = 36
_UNFIT = (
    *walk.DEFINITIONS,
    *walk.COMPREHENSIONS,
    *control.GUARDED,
    *(cst.Yield, cst.Await, cst.Global, cst.Del, cst.Import, cst.ImportFrom),
    *(cst.MatchClass, cst.AnnAssign, cst.TemplatedString, cst.TypeAlias, cst.Nonlocal),
)
_REFLECTIVE = frozenset("""
    locals vars dir eval exec super breakpoint warn warnings inspect traceback sys logging
    _getframe currentframe stacklevel
    """.split())


class SmallFunctions:
    """`functions` are those at the top of the module. `local` are the variables of the loop."""

    def __init__(
        self, setting: Setting, functions: list[cst.FunctionDef], local: set[str]
    ) -> None:
        self.setting = setting
        self.cases: dict[str, Case] = {}
        for function in functions:
            name = function.name.value
            if name in setting.outside and (case := _as_case(function)):
                free = {use.name for use in variables.free(function)}
                hides = variables.local_variables(function) & setting.declared
                if not hides and not free & {name, *local, setting.names["run"]}:
                    self.cases[name] = case
                    setting.outside |= free

    def case(self, case: Case) -> Case:
        if not self.cases.keys() & variables.mentioned(case.body):
            return case
        busy = {*case.variables, *variables.mentioned(case.body)}
        return replace(case, body=self.block(case.body, busy))

    def block(self, statements: Block, busy: set[str]) -> Block:
        result: Block = []
        for index, statement in enumerate(statements):
            is_rare = self.setting.is_general(statements, index)
            if is_rare or isinstance(statement, control.GUARDED):
                result.append(statement)
                continue
            inner = walk.map_blocks(statement, lambda c: self.block(body_of(c), busy))
            result += self.statement(inner, busy)
        return result

    def statement(self, statement: Statement, busy: set[str]) -> Block:
        """The statement, after the bodies of the calls that it begins with."""
        setting, before = self.setting, []
        while call := self.first_call(_first_evaluated(statement)):
            returned = nodes.returned(statement)
            target, source = nodes.sides(statement)
            live = variables.mentioned(walk.replace_first(statement, call, _NOTHING))
            live |= set() if returned else busy
            result = setting.spare(setting.machine.value, live)
            is_whole = source is call and type(target) is cst.Name
            inlined = self.inline(call, target.value if is_whole else result, live)
            if inlined is None:
                break
            before += inlined[0]
            statement = walk.replace_first(statement, call, cst.Name(inlined[1]))
            if is_whole and inlined[1] == target.value and before:
                return comments.in_place_of(statement, before)
        if not before:
            return [statement]
        first = comments.above(before[0], comments.remarks(statement))
        last = comments.with_origin(
            comments.uncommented(statement), comments.origin(statement)
        )
        return [first, *before[1:], last]

    def first_call(self, node: Expression) -> Any:
        """The call of a small function that is made before anything else can happen."""
        for part in _in_order(node):
            if (
                not self.setting.is_inert(part)
                and nodes.name_of(part) not in self.cases
            ):
                return self.first_call(part) or self.as_call(node)
        return self.as_call(node)

    def as_call(self, node: Any) -> Any:
        case = self.cases.get(nodes.callee(node) or "")
        fits = case and nodes.is_positional(node) and not variables.bound(node)
        return node if fits and case and len(node.args) == len(case.variables) else None

    def inline(
        self, call: Any, result: str, live: set[str]
    ) -> tuple[Block, str] | None:
        """Statements that make the call, and the variable in which they leave its value."""
        case = self.cases[call.func.value]
        keep = {*live, *variables.mentioned(call), *self.setting.outside}
        body = moves.splice(case, nodes.arguments(call), self.setting, keep)
        values = {nodes.name_of(value) for value in tails.returns_in(body)}
        only = values.pop() if len(values) == 1 else None
        if only and self.setting.is_inert(cst.Name(only)):
            result = only
        made = exits.falling_off(body, _storing(result))
        return None if made is None else (made, result)


_NOTHING = cst.Name("None")


def _storing(result: str) -> Callable[[Expression], Block]:
    return lambda v: [] if nodes.name_of(v) == result else [nodes.assign(result, v)]


def _as_case(function: cst.FunctionDef) -> Case | None:
    params = function.params
    own = [param.name.value for param in (*params.posonly_params, *params.params)]
    _, body = nodes.split_docstring(body_of(function))
    if (
        function.decorators
        or function.asynchronous
        or function.type_parameters
        or not body
    ):
        return None
    if size(body) > _LARGEST or own != nodes.parameter_names(function):
        return None
    for node in walk.walk(body):
        shown = type(node) is cst.FormattedStringExpression and node.equal
        if shown or type(node) in _UNFIT or nodes.name_of(node) in _REFLECTIVE:
            return None
    if control.falls_through(body):
        body.append(nodes.returns("None"))
    graph = control.Graph()
    first = graph.add(body)
    if graph.live()[first] & variables.bound(body) - set(own):
        return None  # It might read a variable that has no value.
    body = [comments.only_origins(statement) for statement in control.reachable(body)]
    return Case(tuple(own), body)


def _first_evaluated(statement: Statement) -> Expression:
    line = nodes.small(statement)
    if type(line) in (cst.Return, cst.Assign, cst.Expr):
        return line.value
    if type(statement) is cst.Match:
        return statement.subject
    return statement.test if type(statement) is cst.If else None


def _in_order(node: Any) -> list[Expression]:
    """The parts of an expression that are surely evaluated, one after another, first."""
    match node:
        case cst.Call() if nodes.is_positional(node):
            return [node.func, *nodes.arguments(node)]
        case cst.Tuple() if all(type(e) is cst.Element for e in node.elements):
            return [element.value for element in node.elements]
        case cst.BinaryOperation():
            return [node.left, node.right]
        case cst.Comparison():
            return [node.left, node.comparisons[0].comparator]
        case cst.Attribute() | cst.Subscript() | cst.NamedExpr():
            return [node.value]
        case cst.UnaryOperation():
            return [node.expression]
        case cst.BooleanOperation():
            return [node.left]
        case cst.IfExp():
            return [node.test]
    return []
