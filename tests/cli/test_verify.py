"""`derive verify`. test_planted_faults.py has it find a fault in every stage."""

from __future__ import annotations

import sys
from pathlib import Path

import pytest

from derive.stage_list import STAGES
from derive.verification import user_files as comparison
from derive.verification.user_files import compare

SIZE = """\
def size(tree):
    return 1 if tree is None else size(tree[0]) + size(tree[1])
"""


def sabotage(path, body):
    """Make the stage's `main` run `body`, with its own `main` as `sound`."""
    with path.open("a", encoding="utf-8") as file:
        file.write(f"\nsound = main\ndef main(term):\n    {body}\n")


def test_sound_stages_pass(derive):
    status, out, err = derive("verify", "cek", "--count", "20")
    assert (status, err) == (0, "")
    rows = [" ".join(line.split()) for line in out.splitlines()]
    assert rows[0] == "cek s0 s1 s2 s3 s4 s5 result"
    assert "3 + 4 ok ok ok ok ok ok 7" in rows
    assert "20 random programs ok ok ok ok ok ok (seed 0)" in rows


def test_several_machines_get_a_table_only_on_failure_or_request(derive, local_cek):
    with (local_cek / "__init__.py").open("a") as file:
        file.write("LANGUAGE = Language(CORE, {'1': '1'})\n")
    verify = ("verify", "cek", "cls", "--count", "0")
    status, out, _ = derive(*verify)
    assert status == 0
    assert [line.partition(" agree on ")[0] for line in out.splitlines()] == [
        "cek: all six stages",
        "cls: all six stages",
    ]
    assert derive(*verify, "--verbose").out.count(" result\n") == 2
    sabotage(local_cek / "s1_closures.py", "return 9")
    assert derive(*verify).out.count(" result\n") == 1


def test_no_program_is_no_check(derive, local_cek):
    with (local_cek / "__init__.py").open("a") as file:
        file.write("LANGUAGE = Language(CORE, {})\n")
    status, _, err = derive("verify", "cek", "--count", "0")
    assert status == 1
    assert "checks nothing" in err


def test_the_first_broken_stage_and_the_smallest_program_are_named(derive, local_cek):
    for name in ("s2_cps", "s5_fast"):
        sabotage(
            local_cek / f"{name}.py",
            "return 9 if 'Sub(' in repr(term) else sound(term)",
        )
    status, out, err = derive("verify", "cek", "--count", "20")
    assert status == 1
    assert "ok ok NO ok ok NO" in out
    heading, program, _, got = err.splitlines()
    assert heading == "cek: s2_cps is the first stage that differs"
    assert program.split()[2::2] == ["-"]
    assert got.split() == ["got:", "9"]


def test_a_fault_that_no_example_shows_is_found(derive, local_cek):
    body = "return 99 if 'Int(value=-2)' in repr(term) else sound(term)"
    sabotage(local_cek / "s3_defunctionalized.py", body)
    assert derive("verify", "cek", "--count", "0").status == 0
    status, _, err = derive("verify", "cek", "--count", "30")
    assert status == 1
    assert "program:  -2\n" in err


def test_stage_0_answers_to_the_known_results(derive, local_cek):
    with (local_cek / "__init__.py").open("a") as file:
        file.write("LANGUAGE = Language(CORE, {'2 + 2': '5'})\n")
    status, _, err = derive("verify", "cek", "--count", "0")
    assert status == 1
    assert "s0_evaluator is the first" in err


def test_a_stage_that_does_not_load(derive, local_cek):
    (local_cek / "s1_closures.py").write_text("def main(:\n")
    status, _, err = derive("verify", "cek")
    assert status == 1
    assert "s1_closures.py:1:" in err


def test_a_file_with_siblings_closures_output_and_exceptions(derive):
    Path("lisp").mkdir()
    Path("lisp/__init__.py").write_text("from .count import count\n")
    Path("lisp/log.py").write_text("calls = []\n")
    Path("lisp/count.py").write_text(
        "from .log import calls\n"
        "def count(n):\n"
        "    calls.append(n)\n"
        "    print(n)\n"
        "    return lambda m: count(m - 1)(m - 1) + 1 if m else 0\n"
    )
    calls = ["count(2)(2)", "calls", "[count(1), object()]", "count(1)[0]"]
    calls += ["count()"]
    status, out, err = derive("verify", "lisp/count.py", "--call", *calls)
    assert (status, err) == (0, "")
    assert "[2, 1, 0]" in out
    assert "raises TypeError" in out
    assert out.endswith("lisp/count.py: all six stages agree on 5 calls\n")


@pytest.mark.skipif(sys.platform != "linux", reason="the main stack may be bounded")
def test_a_script_that_handles_signals_and_patches_itself(derive):
    Path("script.py").write_text(
        f"import signal\nfrom unittest import mock\n{SIZE}"
        "signal.signal(signal.SIGINT, lambda *_: print(size((None, None))))\n"
        "signal.raise_signal(signal.SIGINT)\n"
        "with mock.patch(f'{__name__}.size', len):\n"
        "    print(size('abc'))\n"
    )
    status, out, err = derive("verify", "script.py")
    assert (status, err) == (0, "")
    assert r"printing '2\n3\n'" in out
    assert out.endswith("script.py: all six stages agree on the import\n")


def test_a_file_that_can_tell_its_stages_apart(derive):
    Path("size.py").write_text(SIZE)
    status, _, err = derive("verify", "size.py", "--call", "'Halt' in globals()")
    assert status == 1
    assert "s3_defunctionalized is the first stage that differs" in err


def test_value_exception_output_and_crashes_all_count(workspace):
    bodies = ["1", "1", "2", "1 / 0", "print() or 1", "__import__('os')._exit(3)"]
    stages = {name: f"def f(): return {body}" for name, body in zip(STAGES, bodies)}
    imported, called = compare(Path("f.py"), stages, ["f()"])
    assert imported.agreement == [True] * 6
    assert called.agreement == [True, True, False, False, False, False]


def test_attributes_and_a_stream_that_was_kept_count(workspace):
    text = (
        "from sys import stdout\n"
        "class Node:\n"
        "    def __init__(self):\n"
        "        self.value, self.next = {0}, self\n"
        "def log(): stdout.write('{0}')\n"
    )
    stages = {STAGES[n]: text.format(n // 2) for n in range(3)}
    _, *called = compare(Path("f.py"), stages, ["Node()", "log()"])
    assert [call.agreement for call in called] == [[True, True, False]] * 2


def test_a_warning_counts_but_not_its_line(workspace):
    text = "import warnings\ndef f(): warnings.warn('old')\n"
    texts = [text + "1 is 1\n", "\n" + text, text.replace("old", "new")]
    imported, called = compare(Path("f.py"), dict(zip(STAGES, texts)), ["f()"])
    assert imported.agreement == [True] * 3
    assert called.agreement == [True, True, False]


def test_only_a_recursive_stage_with_work_to_do_may_run_out_of_stack(workspace):
    head = "import sys\nsys.setrecursionlimit(1000)\ndef f(n):\n"
    stages = dict.fromkeys(STAGES, head + "    f(n)\n")
    stages[STAGES[0]] = head + "    while n:\n        n -= 1\n"
    _, long, short = compare(Path("f.py"), stages, ["f(1000)", "f(0)"])
    assert long.agreement == [True, None, None, None, False, False]
    assert short.agreement == [True, False, False, False, False, False]


def test_a_stage_of_a_file_that_never_ends_is_stopped(workspace, monkeypatch):
    monkeypatch.setattr(comparison, "_SLOWDOWN", 0)
    monkeypatch.setattr(comparison, "_SPARE_SECONDS", 0.1)
    stages = {STAGES[0]: "", STAGES[5]: "while True: pass"}
    _, called = compare(Path("f.py"), stages, ["1"])
    assert called.agreement == [True, False]
    assert "was stopped" in called.verdicts[1].got


def test_one_stage_is_no_comparison(derive):
    Path("back").mkdir()
    Path("back/r1_tail_calls.py").write_text(SIZE)
    status, _, err = derive("verify", "back", "--call", "size(None)")
    assert status == 2
    assert "only one stage" in err


@pytest.mark.parametrize(
    "source, calls, message",
    [
        (SIZE, [], "--call EXPR"),
        (SIZE, ["--call", "size("], "is not a Python expression"),
        (SIZE, ["--call", "sise(None)"], "compared: name 'sise' is not defined"),
        ("import os\n", ["--call", "os._exit(3)"], "ended with status 3"),
        ("import absent\n", ["--call", "1"], "No module named 'absent'"),
        ("def f():\n    return f() + 1\n", ["--call", "f()"], "overflows the stack"),
    ],
)
def test_unusable_calls(derive, source, calls, message):
    Path("mine.py").write_text(source)
    status, _, err = derive("verify", "mine.py", *calls)
    assert status == 2
    assert message in err
