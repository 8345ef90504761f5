"""The support code of a generated machine, known by its shape whatever it is called.

`call(f, args, kwargs, k)` stays in the machine if `f` is one of its entries. An entry behaves
as the function that it stands for, so the call is as good as `Continue(k, f(*args, **kwargs))`.
"""

from __future__ import annotations

import ast
from functools import cache

import libcst as cst

from derive.analysis import graphs, variables
from derive.analysis.declarations import Declarations
from derive.reverse import order, remains
from derive.rewriting import support
from derive.rewriting.names import identifiers
from derive.stage_list import MACHINE
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import Replacement, rewrite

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


@cache
def _role_of_shape() -> dict[str, str]:
    return {_shape(support.definitions(MACHINE)[role]): role for role in _ROLES}


def _roles(declared: Declarations) -> dict[str, str]:
    """The name that the module has for each function of support code."""
    return {
        role: name
        for name, function in declared.functions.items()
        if len(body_of(function)) <= 4
        and (role := _role_of_shape().get(_shape(nodes.code(function))))
    }


def without_support(module: cst.Module) -> tuple[cst.Module, set[str]]:
    """The module with plain calls, and the names of the functions that it needs no more."""
    declared = Declarations(module)
    roles = _roles(declared)
    starts = _starts(declared, roles)
    if not roles.keys() >= {"call", "resolve"}:
        return module, starts
    ending = nodes.returned(body_of(declared.functions[roles["call"]])[-1])
    assert isinstance(ending, cst.Call), "it has the shape of the runtime's `call`"
    taken = identifiers(module)
    temporaries = [
        next(word + "_" * n for n in range(len(taken)) if word + "_" * n not in taken)
        for word in ("called", "given", "keywords")
    ]

    def plainly(call: cst.Call) -> Block:
        *parts, k = nodes.arguments(call)
        first = []
        if not order.is_inert(k, declared):
            # The frame is made after the arguments, and before the call.
            for index, name in enumerate(temporaries):
                if not order.is_inert(parts[index], declared):
                    first.append(nodes.assign(name, parts[index]))
                    parts[index] = cst.Name(name)
        called, args, kwargs = parts
        value = nodes.call(called, *_positional(args, roles), *_keywords(kwargs))
        return [*first, nodes.returns(nodes.call(ending.func, k, value))]

    def leave(_: cst.CSTNode, node: cst.CSTNode) -> Replacement:
        enters, call = roles.get("enters", ""), nodes.returned(node)
        if type(node) is cst.Decorator and nodes.is_call(node.decorator, enters):
            return []
        if type(node) is cst.Call and nodes.is_call(node.func, enters):
            return node.args[0].value
        if nodes.is_call(call, roles["call"]) and len(call.args) == 4:
            assert isinstance(node, cst.SimpleStatementLine)
            return comments.in_place_of(node, plainly(call))
        return node

    functions = declared.functions
    uses = {name: variables.read(f) & functions.keys() for name, f in functions.items()}
    spare = graphs.reach(uses, (name for role, name in roles.items() if role != "run"))
    return rewrite(module, leave), starts | spare


def without_idle_driver(module: cst.Module) -> cst.Module:
    """Where nothing recursed there is no machine, and only support code stands for one."""
    declared = Declarations(module)
    roles = _roles(declared)
    if not roles.keys() >= {"call", "run"} or declared.mentions[roles["run"]] > 1:
        return module
    if not (gone := _starts(declared, roles)):
        return module
    gone.add(roles["run"])
    known = declared.definitions
    uses = {name: variables.read(s) & known.keys() for name, s in known.items()}
    body = remains.replaced(list(module.body), {id(known[n]): None for n in gone})
    after = module.with_changes(body=body)
    return remains.without_remains(module, after, graphs.reach(uses, gone))


def _starts(declared: Declarations, roles: dict[str, str]) -> set[str]:
    """Each `start(function, /, *args, **kwargs)`, which makes a first state for any entry."""

    def is_start(function: cst.FunctionDef) -> bool:
        params, last = function.params, nodes.returned(body_of(function)[-1])
        if len(params.posonly_params) != 1 or params.params or not params.star_kwarg:
            return False
        if not nodes.is_call(last, *declared.records, roles.get("call", "")):
            return False
        return variables.read(last) >= set(nodes.parameter_names(function))

    return {name for name, function in declared.functions.items() if is_start(function)}


def _positional(args: Expression, roles: dict[str, str]) -> list[Expression | cst.Arg]:
    if nodes.is_call(args, roles.get("spread", "")):
        return [cst.Arg(args.args[1].value, star="*")]
    if type(args) is not cst.Tuple:
        return [cst.Arg(nodes.operand(args), star="*")]
    found: list[Expression | cst.Arg] = []
    for element in args.elements:
        is_starred = type(element) is cst.StarredElement
        found += _positional(element.value, roles) if is_starred else [element.value]
    return found


def _keywords(kwargs: Expression) -> list[cst.Arg]:
    if type(kwargs) is cst.Dict:
        found = [
            cst.Arg(entry.value, cst.Name(key))
            for entry in kwargs.elements
            if type(entry) is cst.DictElement
            and (key := nodes.text_of(entry.key) or "").isidentifier()
        ]
        if len(found) == len(kwargs.elements):
            return found
    return [cst.Arg(nodes.operand(kwargs), star="**")]
