"""Putting the bodies of small atomic functions in place of their calls.

This is done only in a closed module, for a name that is proved to hold one function. The call
is the first thing in its statement that is not inert, so its body may run before the
statement. The body makes no scope, reads no variable before binding it, looks at no frame, and
has its variables renamed away from all that the loop still needs.
"""

from __future__ import annotations

from dataclasses import replace

import libcst as cst

from derive.analysis import control, variables
from derive.passes.fusion import exits, moves
from derive.passes.fusion.language import Case
from derive.passes.fusion.setting import Setting, size
from derive.rewriting import tails
from derive.syntax import comments, nodes, walk
from derive.syntax.nodes import Block, Expression, Statement, body_of

_LARGEST = 36
_NOTHING = cst.Name("None")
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
        return replace(case, body=self.block(case.body, case.names()))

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
        before: Block = []
        while call := self.first_call(_first_evaluated(statement)):
            target, source = nodes.sides(statement)
            live = variables.mentioned(walk.replace_first(statement, call, _NOTHING))
            live |= set() if nodes.returned(statement) else busy
            spare = self.setting.spare(self.setting.machine.value, live)
            assigned = nodes.name_of(target) if source is call else None
            if (inlined := self.inline(call, assigned or spare, live)) is None:
                break
            body, result = inlined
            before += body
            statement = walk.replace_first(statement, call, cst.Name(result))
            if result == assigned and before:
                return comments.in_place_of(statement, before)
        if not before:
            return [statement]
        last = comments.with_origin(
            comments.uncommented(statement), comments.origin(statement)
        )
        return [*comments.above_first(before, comments.remarks(statement)), last]

    def first_call(self, node: Expression | None) -> cst.Call | None:
        """The call of a small function that is made before anything else can happen."""
        for part in _in_order(node):
            if (
                not self.setting.is_inert(part)
                and nodes.name_of(part) not in self.cases
            ):
                return self.first_call(part) or self.as_call(node)
        return self.as_call(node)

    def as_call(self, node: Expression | None) -> cst.Call | None:
        case = self.cases.get(nodes.callee(node) or "")
        if case is None or type(node) is not cst.Call or variables.bound(node):
            return None
        fits = nodes.is_positional(node) and len(node.args) == len(case.variables)
        return node if fits else None

    def inline(
        self, call: cst.Call, result: str, live: set[str]
    ) -> tuple[Block, str] | None:
        """Statements that make the call, and the variable in which they leave its value."""
        case = self.cases[nodes.callee(call) or ""]
        keep = {*live, *variables.mentioned(call), *self.setting.outside}
        body = moves.splice(case, nodes.arguments(call), self.setting, keep)
        values = {nodes.name_of(value) for value in tails.returns_in(body)}
        only = values.pop() if len(values) == 1 else None
        if only and self.setting.is_inert(cst.Name(only)):
            result = only
        made = exits.falling_off(body, result)
        return None if made is None else (made, result)


def _as_case(function: cst.FunctionDef) -> Case | None:
    params = function.params
    own = [param.name.value for param in (*params.posonly_params, *params.params)]
    body = nodes.after_docstring(function)
    if function.decorators or function.asynchronous or function.type_parameters:
        return None
    if not body or size(body) > _LARGEST or own != nodes.parameter_names(function):
        return None
    for node in walk.walk(body):
        shown = type(node) is cst.FormattedStringExpression and node.equal
        if shown or type(node) in _UNFIT or nodes.name_of(node) in _REFLECTIVE:
            return None
    if control.falls_through(body):
        body.append(nodes.returns("None"))
    if control.live_into(body) & variables.bound(body) - set(own):
        return None  # It might read a variable that has no value.
    return Case(tuple(own), control.reachable(body)).copy()


def _first_evaluated(statement: Statement) -> Expression | None:
    match nodes.small(statement) or statement:
        case cst.Return(value=first) | cst.Assign(value=first) | cst.Expr(value=first):
            return first
        case cst.Match(subject=first) | cst.If(test=first):
            return first
    return None


def _in_order(node: Expression | None) -> list[Expression]:
    """The parts of an expression that are surely evaluated, one after another, first."""
    match node:
        case cst.Call() if nodes.is_positional(node):
            return [node.func, *nodes.arguments(node)]
        case cst.Tuple():
            return nodes.displayed(node) or []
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
