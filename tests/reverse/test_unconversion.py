"""Reverse pass 4 on small evaluators whose closures are records."""

import ast

import pytest

from derive.output import stage_text
from derive.reverse import unconversion
from derive.syntax import reading
from tests import PROJECT

STAGES = PROJECT / "stages"
DATACLASS = "@dataclass\nclass Clo:\n    param: str\n    body: object\n    env: dict"
EVALUATOR = """\
from collections import namedtuple
from dataclasses import dataclass
{record}
def evaluate(t, env):
    match t:
        case int():
            return t
        case str():
            return env[t]
        case ["fun", x, body]:
            {make}
        case ["-", a, b]:
            return evaluate(a, env) - evaluate(b, env)
        case ["op", a, b]:
            v, w = evaluate(a, env), evaluate(b, env)
            {operate}
        case [a, b]:
            f = evaluate(a, env)
            v = evaluate(b, env)
            {apply}
def main(t):
    return evaluate(t, {{}})
"""
ENTER = "return evaluate(f.body, {**f.env, f.param: v})"
USUAL = {
    "record": DATACLASS,
    "make": "return Clo(x, body, env)",
    "operate": "return 0",
    "apply": f"if not isinstance(f, Clo):\n    raise ValueError(f)\n{ENTER}",
}
IDENTITY = ["fun", "x", "x"]
TERMS = [
    [[["fun", "x", ["fun", "y", ["-", "x", "y"]]], 5], 3],
    [["fun", "f", ["f", ["f", 9]]], ["fun", "x", ["-", "x", 1]]],
    [1, 2],
    [1, "unbound"],
    ["op", IDENTITY, IDENTITY],
    [["op", 1, 2], 3],
]


def evaluator(**parts):
    parts = USUAL | parts
    inner = {k: v.replace("\n", "\n" + " " * 12) for k, v in parts.items()}
    return EVALUATOR.format(**inner | {"record": parts["record"]})


def unconverted(source):
    module, _ = reading.read(source, "direct.py")
    return stage_text.write(unconversion.transform(module).code, "evaluator").text


def behaviour(source):
    space = {"__name__": __name__}
    exec(source, space)
    outcomes = []
    for term in TERMS:
        try:
            outcomes.append(space["main"](term))
        except Exception as error:
            outcomes.append(repr(error))
    return outcomes


def matching(pattern, *lines):
    body = "\n        ".join(lines or ["return evaluate(body, {**e, x: v})"])
    return f"match f:\n    case {pattern}:\n        {body}\nraise ValueError(f)"


FUNCTIONS = {
    "guard": {},
    "branch": {"apply": f"if type(f) is Clo:\n    {ENTER}\nreturn -1"},
    "match": {"apply": matching("Clo(x, body, e)")},
    "keywords": {
        "make": "return Clo(x, body=body, env=env)",
        "apply": matching("Clo(env=e, param=x, body=body)"),
    },
    "guards": {
        "apply": "match f:\n    case Clo(x, body, e) if v == 3:\n        return -1\n"
        "    case Clo(x, body, e):\n        return evaluate(body, {**e, x: v})\n"
        "raise ValueError(f)"
    },
    "field_assigned": {
        "apply": matching(
            "Clo(x, body, env)", "env = {**env, x: v}", "return evaluate(body, env)"
        )
    },
    "variable_assigned_later": {"make": "c = Clo(x, body, env)\nenv = {}\nreturn c"},
    "computed_field": {"make": "return Clo(t[1], t[2], dict(env))"},
    "built_twice": {
        "make": "if env:\n    return Clo(x, body, env)\nreturn Clo(x, body, {})"
    },
    "named_tuple": {
        "record": 'Clo = namedtuple("Clo", "param body env")',
        "apply": "assert isinstance(f, Clo)\nx, body, e = f\n"
        "return evaluate(body, {**e, x: v})",
    },
    "plain_class": {
        "record": "class Clo:\n    def __init__(self, param, body, env):\n"
        "        self.param, self.body, self.env = param, body, env"
    },
    "tagged_tuple": {
        "record": "",
        "make": 'return ("Clo", x, body, env)',
        "apply": matching('("Clo", x, body, e)'),
    },
    "tagged_tuple_unpacked": {
        "record": "",
        "make": 'return ("Clo", x, body, env)',
        "apply": matching(
            '("Clo", _, _, _)',
            "_, x, body, e = f",
            "e = {**e, x: v}",
            "return evaluate(body, e)",
        ),
    },
    "other_branches": {
        "apply": "if isinstance(f, int):\n    return f + v\n"
        f"elif isinstance(f, Clo):\n    {ENTER}\nelse:\n    raise ValueError(f)"
    },
    "annotated": {
        "record": f"{DATACLASS}\nValue = int | Clo\nlast: 'Clo | None' = None"
    },
    "operators_in_a_table": {
        "record": f"{DATACLASS}\nOPS = {{'op': lambda a, b: 7}}",
        "operate": "return OPS[t[0]](v, w)",
    },
}
RECORDS = {
    "printed": {"operate": "return f'{v}'"},
    "printed_inside_a_list": {"operate": "return str([(1, w)])"},
    "printed_in_an_inner_loop": {
        "operate": "return [str(y) for x in [[v]] for y in x]"
    },
    "printed_as_a_default": {"operate": "return (lambda z=v: str(z))()"},
    "compared": {"operate": "return v == w"},
    "tested": {"operate": "return isinstance(v, Clo)"},
    "called_callable": {"operate": "return callable(v)"},
    "type_named": {"operate": "return type(v).__name__"},
    "opened_elsewhere": {"operate": "return v.param"},
    "changed": {"apply": USUAL["apply"].replace("return", "f.env = f.env\nreturn")},
    "functions_are_values_too": {"operate": "return abs if v == 1 else 0"},
    "number_has_no_fields": {"apply": ENTER},
    "has_methods": {"record": f"{DATACLASS}\n    def __sub__(self, other): return 0"},
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_record_that_one_place_applies_becomes_a_function(name):
    source = evaluator(**FUNCTIONS[name])
    result = unconverted(source)
    assert behaviour(result) == behaviour(source)
    assert "Clo" not in result


@pytest.mark.parametrize("name", RECORDS)
def test_a_record_that_the_program_can_tell_from_a_function_stays(name):
    source = evaluator(**RECORDS[name])
    assert ast.dump(ast.parse(unconverted(source))) == ast.dump(ast.parse(source))


def test_a_record_stays_if_a_caller_can_supply_functions():
    source = evaluator().replace("main(t)", "main(t, env)").replace("t, {}", "t, env")
    assert "isinstance(f, Clo)" in unconverted(source)


def test_terms_that_the_evaluator_builds_are_not_closures():
    source = """\
from collections import namedtuple
Add, Double = namedtuple("Add", "left right"), namedtuple("Double", "term")
Sum = namedtuple("Sum", "left right")
def evaluate(t):
    match t:
        case Sum(a, b):
            return evaluate(a) + evaluate(b)
        case Double(a):
            return evaluate(Sum(a, a))
    return t
"""
    assert "case Sum(a, b):" in unconverted(source)


def test_a_closure_takes_the_thunk_that_its_caller_builds():
    source = """\
from collections import namedtuple
Clo = namedtuple("Clo", "body env")
Thunk = namedtuple("Thunk", "term env")
def evaluate(t, env):
    if t[0] == "var":
        thunk = env[t[1]]
        return evaluate(thunk.term, thunk.env)
    if t[0] == "lam":
        return Clo(t[1], env)
    f = evaluate(t[1], env)
    body, saved = f
    return evaluate(body, [Thunk(t[2], env), *saved])
def main(t):
    return evaluate(t, [])
"""
    result = unconverted(source)
    assert "return lambda thunk: evaluate(body, [thunk, *env])" in result
    assert "evaluate(t[1], env)(make_thunk(t[2], env))" in result


@pytest.mark.parametrize("machine", ["cek", "krivine_pure"])
def test_closure_conversion_is_undone(machine):
    before, after = (
        (STAGES / machine / name).read_text()
        for name in ("s0_evaluator.py", "s1_closures.py")
    )
    assert ast.dump(ast.parse(unconverted(after))) == ast.dump(ast.parse(before))
