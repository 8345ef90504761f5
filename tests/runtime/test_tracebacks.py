"""An exception that escapes converted code is the source's own, and says where it arose."""

from __future__ import annotations

import importlib
import sys
import traceback
from pathlib import Path

import pytest

CORE = """\
class Failure(Exception):
    pass


def evaluate(term):
    match term:
        case ("div", left, right):
            return divide(left, right)
        case ("field", table, key):
            return field(table, key)
        case ("apply", body):
            return Procedure(body)()
        case ("cleanup", body):
            try:
                return evaluate(body)
            finally:
                cleaned.append(body)
        case ("neg", operand):
            return -evaluate(operand)
        case ("call", function):
            return (function or Procedure(0))()
        case ("call twice", function):
            return (function or Procedure(0))()()
        case int() | dict():
            return term
    raise Failure("not a term", term)


cleaned = []
"""
FORMS = """\
def divide(left, right):
    dividend = evaluate(left)
    return dividend // evaluate(right)


def field(table, key):
    try:
        return evaluate(table)[key]
    except KeyError as error:
        raise Failure(f"no field {key}") from error


class Procedure:
    def __init__(self, body):
        self.body = body

    def __call__(self):
        return len(evaluate(self.body))
"""
LAYOUTS = {
    "sample.py": {"sample.py": f"{CORE}\n\n{FORMS}"},
    "sample": {
        "sample/__init__.py": "from .core import evaluate\n",
        "sample/core.py": f"{CORE}\nfrom .forms import Procedure, divide, field\n",
        "sample/forms.py": f"from .core import Failure, evaluate\n\n\n{FORMS}",
    },
}
FAULTS = [
    ("oops", "evaluate", 'raise Failure("not a term", term)'),
    (("div", 1, 0), "divide", "return dividend // evaluate(right)"),
    (("field", {}, "x"), "field", 'raise Failure(f"no field {key}") from error'),
    (("call", len), "evaluate", "return (function or Procedure(0))()"),
    (("apply", 1), "__call__", "return len(evaluate(self.body))"),
    (("cleanup", ("div", 1, 0)), "divide", "return dividend // evaluate(right)"),
]


def evaluator(folder):
    """`evaluate`, from a fresh import of the sample in that folder."""
    sys.path.insert(0, str(Path(folder).resolve()))
    try:
        return importlib.import_module("sample").evaluate
    finally:
        del sys.path[0]
        for name in [n for n in sys.modules if n.partition(".")[0] == "sample"]:
            del sys.modules[name]


def raised(evaluate, term, depth=0):
    for _ in range(depth):
        term = ("neg", term)
    with pytest.raises(Exception) as caught:
        evaluate(term)
    return caught.value


def facts(error):
    return error and (
        type(error).__qualname__,
        error.args,
        getattr(error, "__notes__", None),
        error.__suppress_context__,
        facts(error.__cause__),
        facts(error.__context__),
    )


def place(error):
    """Where it was raised, leaving out the support code that makes a native call."""
    entries = traceback.extract_tb(error.__traceback__)
    last = [entry for entry in entries if not entry.name.startswith("_call")][-1]
    return Path(last.filename).resolve(), last.lineno, last.name


@pytest.mark.parametrize("stage", ["machine", "fast"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_escaping_exception(derive, layout, stage, monkeypatch):
    for name, text in LAYOUTS[layout].items():
        Path("src", name).parent.mkdir(parents=True, exist_ok=True)
        Path("src", name).write_text(text)
    ended = derive("convert", f"src/{layout}", "-o", f"out/{layout}", "--stage", stage)
    assert (ended.status, ended.err) == (0, "")
    original, converted = evaluator("src"), evaluator("out")

    for term, function, statement in FAULTS:
        expected = raised(original, term)
        file, line, name = place(expected)
        assert file.read_text().splitlines()[line - 1].strip() == statement
        assert name == function
        for depth in (0, 2 * sys.getrecursionlimit()):
            error = raised(converted, term, depth)
            assert facts(error) == facts(expected)
            assert not hasattr(error, "__notes__")
            assert place(error) == place(expected)
            assert len(traceback.extract_tb(error.__traceback__)) < 20

    missing = ("field", {}, "x")
    assert place(raised(converted, missing).__cause__) == place(
        raised(original, missing).__cause__
    )
    term = ("div", 1, 0)
    for _ in range(2000):
        term = ("cleanup", term)
    error = raised(converted, term)
    assert place(error) == place(raised(original, ("div", 1, 0)))
    assert len(traceback.extract_tb(error.__traceback__)) < 40

    source = place(error)
    monkeypatch.chdir("out")
    assert place(raised(evaluator("."), ("div", 1, 0))) == source
