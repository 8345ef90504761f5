"""The guard at the head of a function, by which a deep call leaves the stack.

Depth does not rest on analysis finding a recursion: an operator, a property or an unknown
callee may come back. So every function has a guard, unless it can call nothing, or could not be
moved. At the guard the function has done nothing yet, so the call can be made anew.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import libcst as cst

from derive.analysis.scopes import Scope
from derive.dropin.stack_support import Spelling
from derive.passes import Twin
from derive.syntax import comments, nodes
from derive.syntax.nodes import Expression, body_of
from derive.syntax.walk import FUNCTIONS, Function, holds, rewrite

_FRAME_READERS = ("_getframe", "currentframe")
_QUOTED = (cst.FormattedString, cst.TemplatedString, cst.Annotation)
"""A program may read the text of these."""
_INERT = (
    *(cst.IndentedBlock, cst.SimpleStatementLine, cst.Expr, cst.Pass, cst.Return),
    *(cst.Assign, cst.AssignTarget, cst.Name, cst.Tuple, cst.List, cst.Element),
    *(cst.SimpleString, cst.Integer, cst.Float, cst.Ellipsis),
)


def needs_guard(function: Scope) -> bool:
    """One that looks at its caller stays where it is, as does one that is marked atomic."""
    node = function.definition
    is_stream = getattr(node, "asynchronous", None) or type(node) is cst.Lambda
    return not (
        all(_is_inert(part, function) for part in function.contents)
        or function.name == "__del__"
        or (is_stream and _yields(function))
        or any(nodes.last_name(part) in _FRAME_READERS for part in function.contents)
        or (comments.is_commented(node) and "atomic" in dict(comments.pragmas(node)))
    )


def _is_inert(node: cst.CSTNode, function: Scope) -> bool:
    """An attribute of `self` may be a property, but of the same object: that makes no depth."""
    if type(node) is cst.Attribute and function.is_method:
        return [nodes.name_of(node.value)] == nodes.parameter_names(
            function.definition
        )[:1]
    if type(node) is cst.AssignTarget:
        return not holds(node, cst.Tuple, cst.List)
    return type(node) in _INERT


def _yields(function: Scope) -> bool:
    return any(type(node) is cst.Yield for node in function.contents)


def fits(twin: Twin, function: Scope) -> bool:
    """Whether the twin takes the function's own variables, and not cells in their place.

    The guard would name them, which it may not do above a `nonlocal`.
    """
    if any(type(node) is cst.Nonlocal for node in function.contents):
        return False
    own = [*sorted(function.captured), *nodes.parameter_names(function.definition)]
    given = [name for name in twin.parameters if name != "__class__"]
    return given == [function.mangled(name) for name in own if name != "__class__"]


class Guards:
    """`twins` has every twin that fits. `cell_makers` are the functions that must be left to
    the machine if there is no fresh stack, since it could not take over their closures.
    """

    def __init__(
        self,
        spelling: Spelling,
        twins: Mapping[Scope, Twin],
        cell_makers: Iterable[Scope] = (),
    ) -> None:
        self._spelling = spelling
        self._twins = twins
        self._cell_makers = set(cell_makers)

    def put(self, module: cst.Module, functions: Iterable[Scope]) -> cst.Module:
        chosen: dict[cst.CSTNode, Scope] = {f.node: f for f in functions}

        def leave(old: cst.CSTNode, new: cst.CSTNode) -> cst.CSTNode:
            if isinstance(new, FUNCTIONS) and old in chosen:
                return self._guarded(chosen[old], new)
            return new

        return rewrite(module, leave, _QUOTED)

    def _guarded(self, function: Scope, node: Function) -> Function:
        test, onward = self._test(function), self._onward(function)
        if isinstance(node, cst.Lambda):
            body = cst.IfExp(
                test, onward, node.body if node.body.lpar else nodes.value(node.body)
            )
            return node.with_changes(
                body=body, colon=cst.Colon(whitespace_after=cst.SimpleWhitespace(" "))
            )
        if node.asynchronous:
            onward = nodes.expression("await {}", onward)
        elif _yields(function):
            onward = nodes.expression("(yield from {})", onward)
        origin = comments.origin(node)
        leaving = comments.with_origin(nodes.returns(onward), origin)
        guard = comments.with_origin(nodes.branch(test, [leaving]), origin)
        docstring, rest = nodes.split_docstring(body_of(node))
        return nodes.with_body(node, [*docstring, guard, *rest])

    def _test(self, function: Scope) -> Expression:
        names = self._spelling
        text = f"{names.due}() and {names.deep}({'True' * (function in self._twins)})"
        if function in self._cell_makers and function in self._twins:
            text = f"{names.unaided} or {text}"
        return nodes.expression(text)

    def _onward(self, function: Scope) -> Expression:
        if twin := self._twins.get(function):
            own = [*function.captured, *nodes.parameter_names(function.definition)]
            written = {function.mangled(name): name for name in own}
            given = (written.get(name, name) for name in twin.parameters)
            return nodes.call(self._spelling.elsewhere, twin.name, *given)
        sharer = f"lambda: [{', '.join(function.captured)}]" * bool(function.captured)
        return nodes.expression(f"{self._spelling.again}({sharer})")
