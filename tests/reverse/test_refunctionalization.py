"""Frames become closures, and machines that could be misread come out right or not at all."""

import textwrap

import pytest

from derive.output import stage_text
from derive.reversal import reverse
from derive.reverse import refunctionalization
from derive.reverse.refusal import Irreversible
from derive.syntax import reading

TERMS = [3, (9, 2), ((9, 2), (4, 1)), (1, (2, (3, 4))), (1, "x"), ("x", 1), (1,)]
MAIN = "def main(t):\n    return ev(t, None)\n"
EVAL = """
def ev(t, k):
    log.append(t)
    if isinstance(t, int):
        return ap(k, t)
    if isinstance(t, str):
        raise NameError(t)
    return ev(t[0], ("right", t[1], k))
"""
APPLY = """
def ap(k, v):
    match k:
        case None:
            return v
        case ("right", t, k):
            return ev(t, ("minus", v, k))
        case ("minus", u, k):
            return ap(k, u - v)
"""

MACHINES = {
    "a field is evaluated when its frame is built": EVAL.replace(
        "t[1], k)", "log.append(0) or t[1], k)"
    )
    + APPLY
    + MAIN,
    "a field that nothing defines raises in its turn": EVAL.replace(
        "t[1], k)", "missing, k)"
    )
    + APPLY
    + MAIN,
    "a local of the builder hides a global of the rule": "scale = 10\n"
    + EVAL.replace("    log", "    scale = 0\n    log")
    + APPLY.replace("u - v", "scale * u - v")
    + MAIN,
    "a rule assigns to its own field": EVAL
    + APPLY.replace("return ap(k, u - v)", "u -= v\n            return ap(k, u)")
    + MAIN,
    "a comprehension hides a variable of the builder": EVAL
    + APPLY.replace("u - v", "sum(u * t for t in range(3)) - v")
    + MAIN,
    "a frame pushes itself again": EVAL
    + APPLY.replace(
        '        case ("minus", u, k):',
        '        case ("minus", u, _) if v > 1:\n'
        "            return ev(v - 1, k)\n"
        '        case ("minus", u, k):',
    )
    + MAIN,
    "two frames are pushed at once": EVAL.replace("t[1], k)", 't[1], ("minus", 7, k))')
    + APPLY
    + MAIN,
    "the empty continuation is a default": EVAL.replace("(t, k):", "(t, k=None):")
    + APPLY
    + "def main(t):\n    return ev(t)\n",
    "the stack has functions of its own": """
        def push(frame, stack):
            return (frame, stack)
        def is_empty(stack):
            return stack is None
        def ev(t, k):
            if isinstance(t, int):
                return ap(t, k)
            return ev(t[0], push(("right", t[1]), k))
        def ap(v, k):
            if is_empty(k):
                return v
            (tag, item), rest = k
            if tag == "right":
                return ev(item, push(("minus", v), rest))
            return ap(item - v, rest)
        def main(t):
            return ev(int(t, 36) if t == "x" else t, None)
        """.replace(
        "isinstance(t, int)", "not isinstance(t, tuple)"
    ),
    "the stack belongs to the module": """
        todo = []
        def ev(t):
            if not isinstance(t, tuple):
                return ap(t)
            todo.append(("right", t[1]))
            return ev(t[0])
        def ap(v):
            if len(todo) == 0:
                return v
            tag, item = todo.pop()
            if tag == "right":
                todo.append(("minus", v))
                return ev(item)
            return ap(item - v)
        def main(t):
            todo.clear()
            return ev(t)
        """,
    "a frame is chosen in a branch and pushed after it": """
        def ev(t, k):
            if not isinstance(t, tuple):
                return ap(k, t, 0)
            if isinstance(t[0], int):
                frame = ("minus", t[0])
                t = t[1]
            else:
                frame = ("right", t[1])
                t = t[0]
            k = k + [frame]
            return ev(t, k)
        def ap(k, v, steps):
            if k == []:
                return v, steps
            *k, (tag, item) = k
            if tag == "right":
                return ev(item, [*k, ("minus", v)])
            return ap(k, item - v, steps + 1)
        def main(t):
            return ev(t, [])
        """,
    "one function has all the rules, after an effect": """
        def go(t, k):
            log.append(t)
            match t, k:
                case int(), None:
                    return t
                case (a, b), _:
                    return go(a, ("right", b, k))
                case int(n), ("right", b, rest):
                    return go(b, ("minus", n, rest))
                case str(), _:
                    raise NameError(t)
                case int(m), ("minus", n, rest):
                    return go(n - m, rest)
            raise TypeError("stuck")
        def main(t):
            return go(t, None)
        """,
}

REFUSED = {
    "`ev` inspects the continuation": EVAL.replace(
        "    log.append(t)", "    if k is None:\n        log.append(t)"
    )
    + APPLY
    + MAIN,
    "beneath its top frame": EVAL
    + APPLY.replace(
        "        case None:",
        '        case ("minus", 0, ("minus", u, k)):\n'
        "            return ap(k, u + v)\n"
        "        case None:",
    )
    + MAIN,
    "given to `print`": EVAL
    + APPLY.replace("    match", "    print(k)\n    match")
    + MAIN,
    "shows the continuation": EVAL.replace("NameError(t)", "NameError(t, len(k))")
    + APPLY
    + MAIN,
    "`ev` is used as a value": EVAL + APPLY + MAIN + "entry = ev\n",
    "cannot tell which frames": EVAL + APPLY + MAIN.replace("None", "log.pop()"),
    "may find the frames of another": MACHINES[
        "the stack belongs to the module"
    ].replace("todo.clear()", "pass"),
    "if this guard fails": EVAL
    + APPLY.replace(
        "        case None:",
        '        case ("minus", v, k) if v == 4:\n'
        "            return ap(k, 0)\n"
        "        case None:",
    )
    + MAIN,
    "found no continuation": "def main(t):\n    return t\n",
}


def refunctionalized(source):
    module, _ = reading.read(source, "machine.py")
    return stage_text.write(refunctionalization.transform(module).code, "CPS").text


def behaviour(source):
    scope = {"log": []}
    exec(source, scope)
    for term in TERMS:
        try:
            scope["log"].append(scope["main"](term))
        except Exception as error:
            scope["log"].append(repr(error))
    return scope["log"]


@pytest.mark.parametrize("name", MACHINES)
def test_closures_do_what_the_frames_did(name):
    source = textwrap.dedent(MACHINES[name])
    result = refunctionalized(source)
    assert behaviour(result) == behaviour(source)
    assert '"right"' not in result and '"minus"' not in result


@pytest.mark.parametrize("reason", REFUSED)
def test_what_is_not_in_defunctionalized_form_is_refused(reason):
    with pytest.raises(Irreversible, match=reason):
        refunctionalized(textwrap.dedent(REFUSED[reason]))


def test_continuations_that_are_functions_already_are_left_alone():
    module, _ = reading.read("def ev(t, k):\n    return k(t)\n", "machine.py")
    assert refunctionalization.transform(module) is module


def test_an_error_that_shows_the_continuation_shows_dots_and_says_so():
    source = (
        EVAL.replace("NameError(t)", 'NameError(f"stuck: {(t, k)}")') + APPLY + MAIN
    )
    result = reverse(source)
    assert result.blanked == [7]
    scope = {"log": []}
    exec(result.files["r4_evaluator"], scope)
    with pytest.raises(NameError, match=r"stuck: \('x', Ellipsis\)"):
        scope["main"]((1, "x"))
