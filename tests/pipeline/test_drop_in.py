"""The output of `convert` is the same module, to code that was not converted."""

import builtins
import inspect
import pickle
import signal
import subprocess
import sys
from pathlib import Path
from types import FunctionType
from unittest import mock

import pytest

import derive
from tests.derivations import CONVERTED
from tests.observation import loaded

pytestmark = pytest.mark.parametrize("stage", CONVERTED)

CALCULUS = """
def run_term(term, env):
    match term:
        case ("fun", name, body):
            return lambda value: run_term(body, env | {name: value})
        case (operator, operand):
            return run_term(operator, env)(run_term(operand, env))
        case str():
            return env[term]
    return term

def double(number):
    return 2 * number
"""


def test_a_closure_is_a_function(stage):
    with loaded(derive.convert(CALCULUS, stage=stage)) as module:
        made = module.run_term(("fun", "x", 8), {})
        assert type(made) is FunctionType
        assert made.__qualname__ == "run_term.<locals>.<lambda>"
        assert made.__module__ == "subject"
        assert str(inspect.signature(made)) == "(value)"
        assert made(value=1) == type("Owner", (), {"method": made})().method() == 8
        made.body = made.name = made.env = "noted"
        assert module.run_term(("f", 1), {"f": made}) == 8
        assert pickle.loads(pickle.dumps(module.run_term)) is module.run_term


def test_a_closed_module_takes_back_whatever_it_made(stage):
    source = "# derive: closed" + CALCULUS
    with loaded(derive.convert(source, stage=stage)) as module:
        assert module.run_term(("f", 4), {"f": module.double}) == 8
        with pytest.raises(TypeError, match="not callable"):
            module.run_term(("f", 4), {"f": abs})


SIZES = """
def leaf(value, bonus=0):
    return value + bonus

def size(tree, scale=1):
    return scale * (leaf(tree) if type(tree) is int else halves(tree))

def halves(tree):
    return size(tree[0]) + size(tree[1]) + len(tree)
"""
TREE = (1, (2, 3))


@pytest.mark.parametrize(
    "owner, name, value, expected",
    [
        ("", "leaf", lambda value: 100, 304),
        ("", "halves", lambda tree: 7, 7),
        ("", "len", lambda tree: 50, 106),
        ("leaf", "__defaults__", (10,), 40),
        ("size", "__defaults__", (2,), 56),
        ("halves", "__code__", (lambda tree: 9).__code__, 9),
    ],
)
def test_a_replacement_is_seen(stage, owner, name, value, expected):
    for text in (SIZES, derive.convert(SIZES, stage=stage)):
        with loaded(text) as module:
            assert module.size(TREE) == 10
            setattr(getattr(module, owner, module), name, value)
            assert module.size(TREE) == expected


def test_a_mock_sees_every_recursive_call(stage):
    with loaded(derive.convert(SIZES, stage=stage)) as module:
        with mock.patch.object(module, "size", wraps=module.size) as spy:
            assert module.size(TREE) == 10
        assert [call.args[0] for call in spy.mock_calls] == [TREE, 1, (2, 3), 2, 3]


GUARDED = """
def inverse(tree, log):
    try:
        if not tree:
            return 1 // 0
        return [inverse(part, log) for part in tree]
    finally:
        log += [tree]
"""


def test_the_module_may_hide_every_built_in(stage):
    names = [n for n in dir(builtins) if n[0] != "_" and n != n.title()]
    names += ["Exception"]
    source = " = ".join([*names, "None"]) + GUARDED
    log = []
    with loaded(derive.convert(source, stage=stage)) as module:
        with pytest.raises(ZeroDivisionError):
            module.inverse([[[]]], log)
    assert log == [[], [[]], [[[]]]]


BUSY = """
def spin(n):
    turns = 5
    while turns:
        turns -= 1
    try:
        return spin(n - 1) + spin(n - 2) if n > 1 else {}[n]
    except KeyError:
        return n

def careful(log, start):
    try:
        try:
            start()
            return spin(90)
        except KeyboardInterrupt:
            log.append("except")
            raise
    finally:
        log.append("finally")
"""


@pytest.mark.skipif(not hasattr(signal, "SIGVTALRM"), reason="needs a timer")
def test_a_signal_runs_the_handlers(stage):
    def start():
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.001)

    usual = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    log = []
    try:
        with loaded(derive.convert(BUSY, stage=stage)) as module:
            for _ in range(300):
                with pytest.raises(KeyboardInterrupt):
                    module.careful(log, start)
    finally:
        signal.signal(signal.SIGVTALRM, usual)
    assert log == ["except", "finally"] * 300


HEIGHT = "def height(t):\n    return 1 + height(t[0]) if t else 0\n"
ASK = "print(height([[[]]]))"
LAYOUTS = {
    "namespace package": (
        {"trees/measure.py": HEIGHT},
        "trees",
        ["-c", f"from trees.measure import height; {ASK}"],
    ),
    "script in a package": (
        {"trees/__init__.py": "", "trees/tool.py": HEIGHT + ASK},
        "trees",
        ["trees/tool.py"],
    ),
    "scan for plug-ins": (
        {
            "trees/__init__.py": HEIGHT
            + "import pkgutil\nFOUND = [m.name for m in pkgutil.iter_modules(__path__)]",
            "trees/oak.py": "",
        },
        "trees",
        ["-c", f"from trees import *; assert FOUND == ['oak']; {ASK}"],
    ),
    "siblings named like the standard library": (
        {
            "tools/main.py": HEIGHT + ASK,
            **{
                f"tools/{name}.py": ""
                for name in "token types typing dataclasses functools inspect".split()
            },
        },
        "tools",
        ["-S", "tools/main.py"],
    ),
    "subpackage that imports itself by its full name": (
        {
            "outer/__init__.py": "",
            "outer/inner/__init__.py": "",
            "outer/inner/wrap.py": HEIGHT
            + "TABLE = [height]\n"
            + "def passing(f):\n    return lambda self, *rest: f(self, *rest)\n",
            "outer/inner/user.py": "from outer.inner.wrap import passing\n"
            "class Two:\n    @passing\n    def get(self):\n        return 2\n",
        },
        "outer/inner",
        ["-c", "from outer.inner.user import Two; print(Two().get())"],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_output_runs_wherever_the_source_did(stage, layout, derive):
    files, part, arguments = LAYOUTS[layout]
    for name, text in files.items():
        for root in ["source"] if name.startswith(part) else ["source", "output"]:
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_text(text)
    command = ["convert", f"source/{part}", "-o", f"output/{part}", "--stage", stage]
    assert derive(*command).status == 0
    for root in ("source", "output"):
        ran = subprocess.run(
            [sys.executable, *arguments], cwd=root, capture_output=True, text=True
        )
        assert (ran.stdout, ran.stderr) == ("2\n", ""), root
        found = {path.relative_to(root).as_posix() for path in Path(root).rglob("*.py")}
        assert found == set(files)
