"""Rules for what the support code does within a step: deciding a call, and unwinding."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from derive.views import pattern_algebra
from derive.views.formulas import Formulas
from derive.views.notation import EMPTY_LIST, MORE, Style
from derive.views.outline import Outline, name_of
from derive.views.rule_record import ERROR, OTHERWISE, TRANSITION, Rule

FAILING = "Unwind-start"
_Function = ast.FunctionDef | ast.Lambda


def calling(style: Style, step: ast.FunctionDef) -> Iterator[Rule]:
    """Where `call⟨…⟩` leads: to the state of a function that has one, or else to Python."""
    outline = style.outline
    if not any(_calls(node, outline, "call") for node in ast.walk(step)):
        return
    k = ast.Name(style.link)
    for function, title, state in _entries(outline.module, outline):
        formulas = Formulas(style, function)
        made = _application(function.args)
        for name in (style.link, *sorted(pattern_algebra.mentioned(made) - {""})):
            formulas.bind(name)
        if isinstance(function, ast.Lambda):
            title = f"({formulas.write(function).text})"
        source = f"call⟨{title}{formulas.write(made).text}, {formulas.write(k).text}⟩"
        target = formulas.write(ast.Call(state.func, [*state.args[:-1], k], []))
        yield _rule(f"Call-{name_of(state.func)}", source, target.text, function)
    target_text = style.state(outline.spelling("Continue"), ("κ", f"f({MORE})"))
    where = outline.functions[outline.spelling("call")]
    yield _rule("Call-native", f"call⟨f({MORE}), κ⟩", target_text, where, OTHERWISE)


def unwinding(style: Style, step: ast.FunctionDef) -> Iterator[Rule]:
    """How `raise⟨…⟩` finds the nearest handler."""
    outline = style.outline
    if not outline.handlers:
        return
    raised, why = "raise⟨error, κ⟩", "evaluating any part of its rule raises error"
    yield _rule(FAILING, f"⟨{MORE} κ {MORE}⟩", raised, step, why)
    for name, record in outline.handlers.items():
        formulas = Formulas(style, record)
        parts = [ast.MatchAs(None, field) for field in outline.fields[name]]
        frame, _ = formulas.pattern(
            pattern_algebra.instance(ast.Name(name), parts), style.link
        )
        error = pattern_algebra.fresh("error", set(outline.fields[name]))
        target = style.state(outline.spelling("Continue"), (frame.text, error))
        yield _rule(f"Unwind-{name}", f"raise⟨{error}, {frame.text}⟩", target, record)
    yield _rule("Unwind", "raise⟨error, _ :: κ⟩", raised, step, OTHERWISE)
    lines = _lines(step)
    source = f"raise⟨error, {EMPTY_LIST}⟩"
    yield Rule(
        "Unwind-error", source, "raise error", (), (), ERROR, lines, lines, False
    )


def _rule(
    name: str, source: str, target: str, node: ast.stmt | ast.expr, *when: str
) -> Rule:
    return Rule(name, source, target, when, (), TRANSITION, _lines(node), _lines(node))


def _lines(node: ast.stmt | ast.expr) -> tuple[int, int]:
    return node.lineno, node.end_lineno or node.lineno


def _calls(node: ast.AST, outline: Outline, support: str) -> bool:
    return isinstance(node, ast.Call) and outline.is_support(
        name_of(node.func) or "", support
    )


def _entries(
    node: ast.AST, outline: Outline, owner: str = ""
) -> Iterator[tuple[_Function, str, ast.Call]]:
    """Each function that enters the machine, with its name if it has one, and its state."""
    match node:
        case ast.FunctionDef(
            name,
            body=[*_, ast.Return(ast.Attribute(ast.Call(_, [ast.Call() as state])))],
            decorator_list=marks,
        ) if any(_calls(mark, outline, "enters") for mark in marks):
            yield node, owner + name, state
        case ast.Call(
            mark,
            [
                ast.Lambda(
                    _, ast.Attribute(ast.Call(_, [ast.Call() as state]))
                ) as function
            ],
        ) if _calls(mark, outline, "enters"):
            yield function, "", state
    if isinstance(node, ast.ClassDef):
        owner += f"{node.name}."
    elif isinstance(node, ast.FunctionDef):
        owner = ""
    for child in ast.iter_child_nodes(node):
        yield from _entries(child, outline, owner)


def _application(args: ast.arguments) -> ast.Call:
    """A call, with its function left blank, that gives each parameter its own name."""
    given: list[ast.expr] = [ast.Name(a.arg) for a in args.posonlyargs + args.args]
    given += [ast.Starred(ast.Name(args.vararg.arg))] if args.vararg else []
    keyed = [ast.keyword(a.arg, ast.Name(a.arg)) for a in args.kwonlyargs]
    keyed += [ast.keyword(None, ast.Name(args.kwarg.arg))] if args.kwarg else []
    return ast.Call(ast.Name(""), given, keyed)
