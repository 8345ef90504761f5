"""What the passes have in common as codemods, and what it takes to add one."""

import shutil
import subprocess
import sys
from pathlib import Path

import libcst as cst
import pytest
from libcst.codemod import Codemod, CodemodContext, TransformSuccess, transform_module

import derive
from derive import codemods
from tests import PROJECT
from tests.observation import loaded
from tests.passes import checks

COUNT = "def count(n):\n    return 1 + count(n - 1) if n else 0\n"


@pytest.mark.parametrize(
    "source",
    [checks.SOURCE, "", COUNT.replace("\n", "\r\n"), "#!/usr/bin/env python\n" + COUNT],
    ids=["evaluator", "empty", "crlf", "script"],
)
def test_each_gives_what_build_gives(source):
    texts = list(derive.build(source).values())
    for codemod, before, after in zip(codemods.IN_ORDER, texts, texts[1:]):
        assert issubclass(codemod, Codemod)
        assert checks.applied(codemod, before) == after


def test_libcsts_own_runner_takes_them():
    result = transform_module(codemods.ClosureConversion(CodemodContext()), COUNT)
    assert isinstance(result, TransformSuccess)
    assert result.code == derive.build(COUNT)["s1_closures"]


def test_an_entry_narrows_the_work():
    source = COUNT + COUNT.replace("count", "other")
    stages = derive.build(source, entry=["other"])
    cps = codemods.CPS(CodemodContext(), entry=["other"])
    text = cps.transform_module(cst.parse_module(stages["s1_closures"])).code
    assert text == stages["s2_cps"] and "count_k" not in text


def test_an_edit_of_one_stage_reaches_the_machine():
    text = derive.build(COUNT)["s2_cps"].replace("1 + ", "3 + ")
    for codemod in codemods.IN_ORDER[2:]:
        text = checks.applied(codemod, text)
    with loaded(text) as module:
        assert module.count(5000) == 15000


def test_another_stage_is_refused():
    with pytest.raises(derive.DeriveError, match="Machine takes stage 3"):
        checks.applied(codemods.Machine, derive.build(COUNT)["s2_cps"])


def test_a_definition_that_looks_like_support_code_stays_the_authors():
    source = "END = object()\n\ndef size(t):\n    n = 1\n"
    source += (
        "    for c in t if t is not END else ():\n        n += size(c)\n    return n\n"
    )
    for text in derive.build(source).values():
        with loaded(text) as module:
            assert module.size([[], module.END, []]) == 4


NEW_PASS = """
from derive.passes import Pass
from derive.syntax import nodes

class Stamp(Pass):
    def transform(self, program, job):
        stamp = nodes.statement("STAMPED = True")
        return {n: m.with_changes(body=[*m.body, stamp]) for n, m in program.items()}

    def violations(self, stage):
        yield from ()
"""


def test_a_stage_takes_one_folder_and_one_line(workspace):
    ignore = shutil.ignore_patterns("__pycache__")
    copy = Path(shutil.copytree(PROJECT / "derive", "derive", ignore=ignore))
    (copy / "passes/stamp").mkdir()
    (copy / "passes/stamp/__init__.py").write_text(NEW_PASS)
    described = (copy / "passes/closures/stage.toml").read_text()
    described = described.replace('"closures"', '"stamped"')
    described = described.replace("ClosureConversion", "Stamp")
    (copy / "passes/stamp/stage.toml").write_text(described)
    listing = copy / "stage_list.py"
    listing.write_text(listing.read_text().replace('"cps",', '"stamp", "cps",'))
    Path("count.py").write_text(COUNT)

    def output(*arguments):
        command = [sys.executable, "-m", "derive", *arguments]
        return subprocess.check_output(command, encoding="utf-8")

    assert "the seven stages" in output("build", "count.py", "-o", "out")
    assert "STAMPED" in Path("out/s2_stamped.py").read_text()
    assert "def loop(" in Path("out/s6_fast.py").read_text()
    assert "all seven stages agree" in output(
        "verify", "count.py", "--call", "count(3)"
    )
    assert "s2_stamped.py" in output("show", "count.py", "--stages", "0", "stamped")
