"""Reverse pass 3 on small programs in continuation-passing style."""

from textwrap import dedent

import pytest

from derive.output import stage_text
from derive.reverse import direct_style
from derive.reverse.refusal import Irreversible
from derive.syntax import reading

FRAME = """\
log = []
def note(x):
    log.append(x)
    return x
def walk(t, k):
    if isinstance(t, int):
        return k(note(t))
{}
def main(t):
    return walk(t, lambda v: v)
"""
TREES = [1, (2, 3), ((0, 4), (5, (0, 6))), (0, (7, 8))]


def program(rules, before=""):
    lines = dedent(rules).strip("\n").splitlines()
    return FRAME.format("\n".join(f"    {line}" for line in lines)) + dedent(before)


def direct(source):
    module, _ = reading.read(source, "cps.py")
    return stage_text.write(direct_style.transform(module).code, "direct").text


def behaviour(source):
    space = {}
    exec(source, space)
    return [space["main"](tree) for tree in TREES], space["log"]


SAME = {
    "folded": (
        "return walk(t[0], lambda a: walk(t[1], lambda b: k(a - b)))",
        "return main(t[0]) - main(t[1])",
    ),
    "right_to_left": (
        "return walk(t[1], lambda b: walk(t[0], lambda a: k(a - b)))",
        "b = main(t[1])",
    ),
    "effect_to_the_left": (
        "return walk(t[0], lambda a: k(len(log) + a))",
        "return len(log) + a",
    ),
    "conditional_use": (
        "return walk(t[0], lambda a: walk(t[1], lambda b: k(a and b)))",
        "return a and b",
    ),
    "unused": ("return walk(t[0], lambda _: walk(t[1], k))", "    main(t[0])\n"),
    "shadowed_global": (
        "return walk(t[0], lambda note: walk(t[1], lambda b: k(note * note + b)))",
        "note2 * note2",
    ),
    "shadowed_capture": (
        """
        later = lambda: t
        return walk(t[0], lambda t: k((t, t, later())))
        """,
        "t2 = main(t[0])",
    ),
    "default_argument": (
        "return walk(t[note(0)], lambda a, n=note(9): k(a + n))",
        "n = note(9)",
    ),
    "join": (
        """
        def join(v):
            return k(note(v) + v)
        if t[0] == 0:
            return join(100)
        return walk(t[0], join)
        """,
        "else:",
    ),
    "join_with_an_exit": (
        """
        def join(v):
            return k(v + 1)
        if t[0] == 0:
            return k(100)
        if t[0] == 2:
            return join(5)
        return walk(t[0], join)
        """,
        "def join(v):",
    ),
    "inner_run": (
        "return k(walk(t[0], lambda v: v) + walk(t[1], str).count('3'))",
        "str(main(t[1]))",
    ),
    "conditional_expression": (
        "return k(0) if t[0] == 0 else walk(t[0], lambda a: walk(t[1], k))",
        "if t[0] == 0:",
    ),
    "continuations_that_raise": (
        """
        def first(a):
            def second(b):
                raise ValueError(a, b)
            return walk(t[1], second)
        if t[0] == 9:
            return walk(t[0], first)
        return walk(t[1], k)
        """,
        "raise ValueError(main(t[0]), main(t[1]))",
    ),
    "name_of_a_continuation_reused": (
        """
        left, right = t
        def after(a):
            def left(b):
                return k(a - b)
            return walk(right, left)
        return walk(left, after)
        """,
        "return main(left) - main(right)",
    ),
    "named_lambda": (
        """
        then = lambda a: k(a * a)
        return walk(t[1], then)
        """,
        "a * a",
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_effects_keep_their_order(name):
    rules, expected = SAME[name]
    result = direct(program(rules))
    assert behaviour(result) == behaviour(program(rules))
    assert expected in result
    assert "k(" not in result


def test_a_function_that_makes_a_continuation_becomes_a_plain_one():
    source = program(
        "return walk(t[note(0)], again(note(2), t[1], k))",
        """
        def again(n, t, k):
            def resume(v):
                if n == 0:
                    return k(v)
                return walk(t, again(n - 1, t, lambda w: k(v + w)))
            return resume
        """,
    )
    result = direct(source)
    assert behaviour(result) == behaviour(source)
    assert "def again(n, t, v):" in result


def test_a_result_that_is_always_one_record_is_unpacked():
    source = """\
from collections import namedtuple
log = []
Span = namedtuple("Span", "low high")
def walk(t, k):
    if isinstance(t, int):
        return k(Span(t, t))
    def then(span):
        match span:
            case Span(low, high):
                return walk(t[1], lambda other: k(Span(low, high + other.high)))
    return walk(t[0], then)
def main(t):
    return walk(t, lambda v: v)
"""
    assert behaviour(direct(source)) == behaviour(source)
    assert "low, high = main(t[0])" in direct(source)


def test_a_function_that_only_applies_its_argument_is_left_alone():
    source = program(
        "return walk(t[0], lambda a: k(apply(lambda x: -x, a)))",
        "def apply(f, x):\n    return f(x)\n",
    )
    assert "def apply(f, x):" in direct(source)


def test_no_evaluation_goes_on_where_no_rule_applies():
    rules = "match t:\n    case (a, b):\n        return walk(a, lambda _: walk(b, k))"
    space = {}
    exec(direct(program(rules)), space)
    with pytest.raises(TypeError, match="no rule applies"):
        space["main"](("stuck", 1))
    assert space["log"] == []


@pytest.mark.parametrize(
    "members, total", [("int | str", True), ("int | bytes", False)]
)
def test_a_match_on_every_member_of_a_type_needs_no_last_rule(members, total):
    source = f"""\
Term = {members}
def walk(t: Term, k):
    match t:
        case int():
            return k(t)
        case str():
            return walk(len(t), k)
def main(t):
    return walk(t, lambda v: v)
"""
    assert ("no rule applies" not in direct(source)) == total


@pytest.mark.parametrize(
    "rules, reason",
    [
        ("return walk(t[0], lambda a: k((a, k)))", "is stored"),
        ("return walk(t[0], lambda a: k(a) + k(a))", "not as the last thing"),
        ("return k(k(1))", "not as the last thing"),
        ("return 'error'", "is dropped"),
        ("return walk(t[0], lambda a: a)", "is dropped"),
        ("if t[0]: return walk(t[0], k)", "is dropped"),
        ("k = print; return k(1)", "is replaced"),
        ("with t: return walk(t[0], k)", "inside this `try` or `with`"),
        ("return k(list(map(walk, t, [print])))", "no continuation in sight"),
    ],
)
def test_control_effects_are_refused_at_their_line(rules, reason):
    module, _ = reading.read(program(rules), "cps.py")
    with pytest.raises(Irreversible, match=reason) as caught:
        direct_style.transform(module)
    assert caught.value.origin(module) == 8
