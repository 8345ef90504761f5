"""The passes know every kind of node that libcst has, and leave any other alone."""

import inspect

import libcst as cst

import derive
from derive import pipeline
from derive.syntax import grammar
from tests.observation import loaded

SOURCE = """
def power(n):
    def twice(m):
        return m ** 2
    return twice(power(n - 1)) if n else 2

def count(n):
    return 1 + count(n - 1) if n else 0
"""


def test_every_kind_of_node_is_known():
    kinds = {
        kind
        for kind in vars(cst).values()
        if inspect.isclass(kind) and issubclass(kind, cst.CSTNode)
        if not inspect.isabstract(kind)
    }
    assert len(kinds) > 100
    assert kinds == grammar.KNOWN


def test_an_unknown_kind_leaves_its_function_native(monkeypatch):
    monkeypatch.setattr(grammar, "KNOWN", grammar.KNOWN - {cst.Power})
    report = pipeline.explain({"sample.py": SOURCE})
    assert [function.name for function in report.joined] == ["count"]
    assert "syntax that derive does not know (Power)" in str(report.native[0])
    with loaded(derive.convert(SOURCE)) as module:
        assert (module.power(3), module.count(5000)) == (256, 5000)
