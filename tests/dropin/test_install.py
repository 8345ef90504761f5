"""`derive.install`, in processes of its own."""

import subprocess
import sys
from pathlib import Path

import pytest

import derive

MEASURE = """\
from . import UNIT


@staticmethod
def size(tree):
    if not tree:
        return 1 // UNIT
    return UNIT + size(tree[0])
"""
USE = """
import derive, sys, traceback
derive.install("forest")
from forest import measure
tree = ()
for _ in range(20_000):
    tree = (tree,)
"""


@pytest.fixture
def forest(workspace):
    Path("forest").mkdir()
    Path("forest/__init__.py").write_text("UNIT = 1\n")
    Path("forest/measure.py").write_text(MEASURE)
    Path("forest/never_imported.py").write_text("print 'old'\n")


def output(script):
    return subprocess.check_output(
        [sys.executable, "-c", USE + script], text=True
    ).split()


def test_the_cache_follows_the_source_and_survives_damage(forest, tmp_path):
    script = (
        "print(measure.size(tree), 'libcst' in sys.modules or 'black' in sys.modules)"
    )
    assert output(script) == ["20001", "True"]
    assert output(script) == ["20001", "False"]
    Path("forest/measure.py").write_text(MEASURE.replace("UNIT + ", "2 + "))
    assert output(script) == ["40001", "True"]
    (saved,) = (tmp_path / "cache/derive/imports").iterdir()
    saved.write_bytes(saved.read_bytes()[:-9])
    assert output(script) == ["40001", "True"]
    assert not Path("forest/__pycache__").exists()


def test_a_traceback_has_the_sources_file_and_lines(forest):
    script = """
measure.UNIT = 0
for argument in (((),), tree):
    try:
        measure.size(argument)
    except ZeroDivisionError as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        print(last.filename == measure.__file__, last.lineno, last.name)
print(measure.size.__func__.__code__.co_firstlineno)
"""
    assert output(script) == ["True", "7", "size"] * 2 + ["4"]


def test_one_file_and_a_file_that_python_refuses(forest):
    Path("alone.py").write_text(MEASURE.replace("from . import UNIT", "UNIT = 3"))
    script = """
derive.install("alone")
import alone
print(alone.size(tree))
try:
    import forest.never_imported
except SyntaxError as error:
    print(error.lineno)
"""
    assert output(script) == ["60000", "1"]


@pytest.mark.parametrize(
    "name, cause", [("pytest", "imported already"), ("a/b.py", "not the name")]
)
def test_what_cannot_be_installed(name, cause):
    with pytest.raises(derive.DeriveError, match=cause):
        derive.install(name)
