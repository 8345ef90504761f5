"""The support code of a generated machine, known by its shape whatever it is called.

`call(f, args, kwargs, k)` stays in the machine if `f` is one of its entries. An entry behaves
as the function that it stands for, so the call is as good as `Continue(k, f(*args, **kwargs))`.
"""

from __future__ import annotations

import ast
from typing import Any

import libcst as cst

from derive.analysis import graphs, variables
from derive.reverse import remains
from derive.reverse.refusal import Irreversible
from derive.reverse.tail_calls import order
from derive.reverse.tail_calls.declarations import Catalogue
from derive.reverse.tail_calls.drivers import Driver, functions_of
from derive.reverse.tail_calls.evaluation import displayed
from derive.rewriting import support
from derive.rewriting.names import identifiers
from derive.stage_list import MACHINE
from derive.syntax import comments, nodes
from derive.syntax.nodes import Expression, body_of
from derive.syntax.walk import rewrite, walk

_ROLES = ("call", "resolve", "enters", "spread", "merge_keywords", "run")


def _shape(source: str) -> str:
    """A function without its docstrings and annotations, its names numbered as they come."""
    tree = ast.parse(source)
    numbers: dict[str, str] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            node.returns = None
            node.body = node.body[1:] if ast.get_docstring(node) else node.body
        if isinstance(node, ast.arg):
            node.annotation = None
    for node in ast.walk(tree):
        for field in ("id", "name", "arg"):
            if isinstance(name := getattr(node, field, None), str):
                setattr(node, field, numbers.setdefault(name, str(len(numbers))))
    return ast.dump(tree)


def _roles(catalogue: Catalogue) -> dict[str, str]:
    shapes = {_shape(support.definitions(MACHINE)[role]): role for role in _ROLES}
    found = {}
    for name, function in catalogue.functions.items():
        if len(body_of(function)) <= 4:
            if role := shapes.get(_shape(nodes.code(function))):
                found[role] = name
    return found


def without_support(
    module: cst.Module, catalogue: Catalogue
) -> tuple[cst.Module, set[str]]:
    """The module with plain calls, and the names of the functions that it needs no more."""
    roles = _roles(catalogue)
    starts = {
        n for n, f in catalogue.functions.items() if _is_start(f, catalogue, roles)
    }
    if not roles.keys() >= {"call", "resolve"}:
        return module, starts
    resume = nodes.returned(body_of(catalogue.functions[roles["call"]])[-1]).func
    taken = identifiers(module)
    function, given, keywords = (
        next(w + "_" * n for n in range(len(taken)) if w + "_" * n not in taken)
        for w in ("called", "given", "keywords")
    )

    def plainly(called: Any, args: Any, kwargs: Any) -> Expression:
        return nodes.call(called, *_positional(args, roles), *_keywords(kwargs))

    def leave(_: Any, node: Any) -> Any:
        if type(node) is cst.Decorator and nodes.callee(node.decorator) == roles.get(
            "enters", ""
        ):
            return []
        if type(node) is cst.Call and nodes.callee(node.func) == roles.get(
            "enters", ""
        ):
            return node.args[0].value
        call = nodes.returned(node)
        if nodes.callee(call) != roles["call"] or len(call.args) != 4:
            return node
        called, args, kwargs, k = nodes.arguments(call)
        first = []
        if not order.is_inert(k, catalogue):
            # The frame is made after the arguments, and before the call.
            parts = [(function, called), (given, args), (keywords, kwargs)]
            moved = {n: p for n, p in parts if not order.is_inert(p, catalogue)}
            first = [nodes.assign(name, part) for name, part in moved.items()]
            called, args, kwargs = (cst.Name(n) if n in moved else p for n, p in parts)
        state = nodes.call(resume, k, plainly(called, args, kwargs))
        return comments.in_place_of(node, [*first, nodes.returns(state)])

    uses = {
        n: variables.read(f) & catalogue.functions.keys()
        for n, f in catalogue.functions.items()
    }
    return rewrite(module, leave), starts | graphs.reach(
        uses, (n for role, n in roles.items() if role != "run")
    )


def without_idle_driver(module: cst.Module, catalogue: Catalogue) -> cst.Module:
    """Where nothing recursed there is no machine, and only support code stands for one."""
    roles = _roles(catalogue)
    if "run" not in roles or catalogue.mentions[roles["run"]] > 1:
        return module
    gone = {n for n, f in catalogue.functions.items() if _is_start(f, catalogue, roles)}
    if not gone or "call" not in roles:
        return module
    gone.add(roles["run"])
    known = catalogue.definitions
    uses = {name: variables.read(s) & known.keys() for name, s in known.items()}
    body = remains.replaced(list(module.body), {id(known[n]): None for n in gone})
    after = module.with_changes(body=body)
    return remains.without_remains(module, after, graphs.reach(uses, gone))


def refuse_handlers(module: cst.Module, driver: Driver) -> None:
    """A step that catches what its rules raise, and goes on, has handlers on its stack."""
    functions = {f.name.value: f for _, f in functions_of(module)}

    def has_loop(tree: Any) -> bool:
        return cst.While in map(type, walk(tree))

    own = driver.function.name.value
    for name, code in [
        (driver.step, functions.get(driver.step or "")),
        (own, driver.loop),
    ]:
        for node in walk(code or []):
            if type(node) is cst.ExceptHandler:
                called = [functions[n] for n in variables.read(node) & functions.keys()]
                if has_loop([node, *called]):
                    raise Irreversible(
                        f"`{name}` catches exceptions and unwinds the continuation to"
                        " find a handler, so frames are taken apart in a second place",
                        node,
                    )


def _is_start(function: Any, catalogue: Catalogue, roles: dict[str, str]) -> bool:
    """`start(function, /, *args, **kwargs)`, which makes a first state for any entry."""
    params, last = function.params, nodes.returned(body_of(function)[-1])
    if len(params.posonly_params) != 1 or params.params or not params.star_kwarg:
        return False
    if nodes.callee(last) not in (*catalogue.kinds, roles.get("call", "")):
        return False
    return variables.read(last) >= set(nodes.parameter_names(function))


def _positional(args: Expression, roles: dict[str, str]) -> list[Any]:
    if nodes.callee(args) == roles.get("spread", ""):
        return [cst.Arg(args.args[1].value, star="*")]
    if type(args) is not cst.Tuple:
        return [cst.Arg(nodes.operand(args), star="*")]
    return displayed(args) or [
        part
        for element in args.elements
        for part in (
            [element.value]
            if type(element) is cst.Element
            else _positional(element.value, roles)
        )
    ]


def _keywords(kwargs: Expression) -> list[cst.Arg]:
    if type(kwargs) is cst.Dict:
        entries: Any = kwargs.elements
        keys = [nodes.text_of(getattr(entry, "key", None)) or "" for entry in entries]
        if all(key.isidentifier() for key in keys):
            return [cst.Arg(e.value, cst.Name(key)) for key, e in zip(keys, entries)]
    return [cst.Arg(nodes.operand(kwargs), star="**")]
