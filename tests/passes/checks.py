"""What is asked of every pass, and an evaluator that is not bundled."""

import re
import sys

import libcst as cst
from libcst.codemod import CodemodContext

from derive import codemods
from derive.execution.catalogue import BUNDLED, machines_in
from derive.stage_list import STAGES
from tests.harness import CASES, read_case, run_checks
from tests.observation import loaded

MACHINES = [machine.name for machine in machines_in(BUNDLED)]
SAMPLE_CASES = ["closure_calculus", "context_managers", "clashing_names"]

SOURCE = """
Names = tuple[str, "Names"] | None


def size(text) -> int:
    return len(text)


def walk(tree, names: Names, count):
    match tree:
        case ("both", label, left, right):
            width = size(label)
            total, used = walk(left, names, count)
            return walk(right, (label, names), used + width + total)
        case ("later", inner):

            # Kept for later.
            def delayed():
                return walk(inner, names, count)

            return delayed, count
        case ("twice", inner):

            def shared():
                return walk(inner, names, count)

            return (shared, shared), count
        case ("now", inner):
            value, used = walk(inner, names, count)
            return value()
    return 0, count
"""


def applied(codemod, text):
    return codemod(CodemodContext()).transform_module(cst.parse_module(text)).code


def through(codemod, source):
    """The source after this pass, and those before it."""
    for each in codemods.IN_ORDER[: codemods.IN_ORDER.index(codemod) + 1]:
        source = applied(each, source)
    return source


def before_and_after(codemod, machine):
    stages = STAGES[codemods.IN_ORDER.index(codemod) :][:2]
    return [(BUNDLED / machine / f"{name}.py").read_text("utf-8") for name in stages]


def assert_gives_the_committed_stage(codemod, machine):
    before, after = before_and_after(codemod, machine)
    assert applied(codemod, before) == after
    assert codemod.check(after) == []


def assert_keeps_the_meaning(codemod, name):
    case = read_case(CASES / f"{name}.py")
    with loaded(through(codemod, case.source)) as module:
        assert run_checks(case, case.checks, module, f"{name}_cps.py")


def assert_its_account_is_true(codemod, spoiled=None):
    """The example is the CEK machine's, the steps exist, and the postcondition can fail."""
    package = sys.modules[codemod.__module__]
    _, *examples, steps = re.split(
        r"(?m)^(?:Before|After|Steps|It is).*:$", package.__doc__
    )
    texts = before_and_after(codemod, "cek")
    for example, text in zip(examples, texts, strict=True):
        lines = {line.strip() for line in example.split("\n")} - {"..."}
        assert lines <= {line.strip() for line in text.split("\n")}
    named = re.findall(r"(?m)^    (\w+)  ", steps)
    assert named and [name for name in named if not hasattr(package, name)] == []
    assert codemod.check(spoiled(texts[1]) if spoiled else texts[0])
