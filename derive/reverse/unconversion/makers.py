"""Writing a closure where its record was built, in place of a call of the function that makes it.

A record copies its fields, but a closure reads its variables when it is called. So a field
that is computed, or whose variable may be assigned again, first gets a variable of its own.
"""

from __future__ import annotations

from collections.abc import Sequence

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.declarations import Declarations
from derive.analysis.scopes import Scope, Scopes
from derive.reverse.order import comes_first, is_inert
from derive.reverse.provisional import renamed
from derive.reverse.remains import as_comments, replaced
from derive.reverse.single_uses import head
from derive.reverse.unconversion.forms import Maker
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import Replacement, holds, replace, walk


def with_makers_inlined(
    module: cst.Module, makers: Sequence[Maker], declared: Declarations
) -> cst.Module:
    """Outer closures go first, so that their variables are there for the inner ones."""
    for maker in makers:
        if result := _inlined(module, maker, declared):
            others = [other for other in makers if other is not maker]
            return with_makers_inlined(result, others, declared)
    return module


def _inlined(
    module: cst.Module, maker: Maker, declared: Declarations
) -> cst.Module | None:
    """None unless the maker has one call, at which its closure can stand."""
    function = nodes.functions_among(module.body)[maker.name]
    if not (found := _only_call(module, function)):
        return None
    scope, call = found
    line = _line_of(call, scope)
    target, value = nodes.sides(line)
    variable = nodes.name_of(target) if value is call else None
    title = maker.record.title
    if variable and title and _is_mangled(variable, title, scope):
        respelled = renamed(scope.definition, {variable: title})
        return _inlined(replace(module, {id(scope.node): respelled}), maker, declared)
    given = dict(zip(nodes.parameter_names(function), nodes.arguments(call)))
    steady = {f: v for f, v in given.items() if _is_steady(v, scope, line, declared)}
    before: Block = [nodes.assign(f, v) for f, v in given.items() if f not in steady]
    docstring, body = nodes.split_docstring(substitute(body_of(function), steady))
    *definition, last = body
    if (before or definition) and not _can_precede(call, line, scope, declared):
        return None
    closure = nodes.returned(last)
    assert closure, "a maker ends by returning its closure"
    if variable and isinstance(closure, cst.Lambda):
        params = nodes.parameters(closure)
        definition = [nodes.define(variable, params, body_of(closure))]
        closure = cst.Name(variable)
    changes: dict[int, Replacement] = {id(call): _placed(closure, call, scope)}
    if line:
        gap = [cst.EmptyLine()] if definition else []
        new = replace(line, changes).with_changes(leading_lines=gap)
        lines = [*before, *definition, new]
        # `name = closure` is `def name`, unless it would get another `__name__`, or lose
        # sight of itself.
        if variable and title in (None, variable):
            own = nodes.code(closure)
            recursive = own in variables.read(definition)
            if not recursive or _is_steady(cst.Name(variable), scope, line, declared):
                lines = substitute(lines[:-1], {own: variable})
        said = [*comments.remarks(line), *comments.remarks(function)]
        said += [*as_comments(docstring), *comments.remarks(last)]
        lines = [comments.with_origin(each, comments.origin(line)) for each in lines]
        changes = {id(line): comments.above_first(lines, said)}
    rest = replaced(nodes.top_level(module), {id(function): None})
    return module.with_changes(body=replace(rest, changes))


def _only_call(
    module: cst.Module, maker: cst.FunctionDef
) -> tuple[Scope, cst.Call] | None:
    """The one call, if it is in another function, which hides none of the maker's globals."""
    scopes, name = Scopes({"": module}), maker.name.value
    match [(s, n) for s in scopes.all for n in s.contents if nodes.is_call(n, name)]:
        case [(scope, call)] if scope.is_function:
            owners = set(map(scope.owner, scopes[maker].global_names))
            if scopes[maker] not in scope.outward() and owners <= {scope.module}:
                return scope, call
    return None


def _is_mangled(variable: str, title: str, scope: Scope) -> bool:
    """Whether the two are one variable throughout a method, as `_C__f` and `__f` are."""
    if variable == title or scope.mangled(title) != variable:
        return False
    return variable in scope.variables and not holds(scope.node, cst.ClassDef)


def _can_precede(
    call: cst.Call, line: Statement | None, scope: Scope, declared: Declarations
) -> bool:
    """Whether the fields can be computed, and a `def` can stand, just above the line."""
    if line is None or line in walk(_loops(scope)):
        return False
    first = head(line)
    if first is None or call not in walk(first):
        return False
    idle = all(is_inert(argument, declared) for argument in call.args)
    return (idle and not variables.bound(first)) or comes_first(call, first, declared)


def _placed(closure: Expression, call: cst.Call, scope: Scope) -> Expression:
    """A lambda needs parentheses, but not as an argument, an element or a result."""
    roomy = (cst.Arg, cst.Element, cst.DictElement, cst.Return, cst.Assign)
    free = any(isinstance(n, roomy) and n.value is call for n in scope.contents)
    return closure if free or scope.definition.body is call else nodes.operand(closure)


def _line_of(node: cst.CSTNode, scope: Scope) -> Statement | None:
    """The simple statement that holds the node; None in a lambda or in a test."""
    lines = (n for n in scope.contents if isinstance(n, cst.SimpleStatementLine))
    return next((line for line in lines if node in walk(line)), None)


def _loops(scope: Scope) -> Block:
    return [node for node in scope.contents if isinstance(node, control.LOOPS)]


def _is_steady(
    value: Expression, scope: Scope, line: Statement | None, declared: Declarations
) -> bool:
    """Whether the expression means the same whenever the closure may be called."""
    name = nodes.name_of(value)
    if nodes.is_constant(value):
        return True
    if name is None or name in declared.changing:
        return False
    owner = scope.owner(name)
    if owner.is_comprehension:
        return False
    if owner.bindings[name] <= 1 and name not in variables.bound(_loops(owner)):
        return True
    # Where the closure is in a lambda, what counts is the line that holds the lambda.
    line = line if owner is scope else _line_of(scope.node, owner)
    if line is None or nodes.returned(line) is None:
        return False
    guarded = any(isinstance(node, control.GUARDED) for node in owner.contents)
    return not guarded and name not in variables.bound(line)
