"""`derive reverse`, and its stages in `show` and `verify`."""

from __future__ import annotations

import re
from pathlib import Path

import pytest

from derive.stage_list import REVERSE_STAGES
from tests import TESTS
from tests.harness import read_case

FILES = [f"{name}.py" for name in REVERSE_STAGES]
SUM = """
def down(tree, k):
    if isinstance(tree, int):
        return up(k, tree)
    return down(tree[0], ("right", tree[1], k))


def up(k, n):
    match k:
        case ("right", tree, rest):
            return down(tree, ("minus", n, rest))
        case ("minus", m, rest):
            return up(rest, m - n)
        case ("halt",):
            return n


def total(tree):
    return down(tree, ("halt",))
"""


@pytest.fixture
def back(derive):
    """A folder with the stages of `sum.py`."""
    Path("sum.py").write_text(SUM)
    assert derive("reverse", "sum.py", "-o", "back").status == 0
    return Path("back")


def machine(name):
    source = read_case(TESTS / "machines" / f"{name}.py").source
    Path(f"{name}.py").write_text(source, "utf-8")
    return f"{name}.py"


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def test_the_source_is_not_run(derive):
    Path("sum.py").write_text(SUM + "open('ran', 'w').close()\n")
    assert derive("reverse", "sum.py", "-o", "back").status == 0
    assert list(contents(Path("back"))) == FILES
    assert not Path("ran").exists()


def test_a_refusal_has_a_place_and_writes_nothing(derive):
    status, out, err = derive("reverse", machine("stack_inspection"), "-o", "back")
    assert (status, out) == (2, "")
    assert re.match(r"stack_inspection\.py:\d+:\d+: .*continuation", err)
    assert not Path("back").exists()


def test_a_stop_leaves_no_stage_of_another_machine(derive, back):
    (back / FILES[3]).write_text("mine = True\n")
    status, _, err = derive("reverse", machine("callcc"), "-o", "back")
    assert status == 2
    assert re.match(r"callcc\.py:\d+:\d+: .*continuation", err)
    assert "stops before r3_direct" in err
    left = contents(back)
    assert list(left) == [*FILES[:2], FILES[3]]
    assert b"Escape" in left[FILES[1]] and left[FILES[3]] == b"mine = True\n"


def test_only_force_replaces_the_users_file_and_nothing_the_input(derive, back):
    written = contents(back)
    (back / FILES[0]).unlink()
    (back / FILES[2]).write_text(SUM)
    assert derive("reverse", "sum.py", "-o", "back").status == 2
    status, _, err = derive("reverse", f"back/{FILES[2]}", "-o", "back", "--force")
    assert status == 2 and "is the input" in err
    assert list(contents(back)) == FILES[1:]
    assert derive("reverse", "sum.py", "-o", "back", "--force").status == 0
    assert contents(back) == written


@pytest.mark.parametrize(
    "source, message",
    [("def f(:\n", "bad.py:1:7: "), ("", "bad.py:1:1: "), ("x = 1\n", "bad.py:1:1: ")],
)
def test_what_is_no_machine(derive, source, message):
    Path("bad.py").write_text(source)
    status, _, err = derive("reverse", "bad.py", "-o", "back")
    assert status == 2 and err.startswith(message)


def test_verify_compares_the_way_back(derive, back):
    call = ("--call", "total(((9, 2), 3))")
    status, out, _ = derive("verify", "sum.py", "--reverse", *call)
    assert status == 0 and "ok ok ok ok ok  4" in out
    direct = back / FILES[2]
    direct.write_text(direct.read_text().replace(" - ", " + "))
    status, _, err = derive("verify", "back", *call)
    assert status == 1 and "r3_direct is the first stage that differs" in err


def test_verify_takes_a_record_for_the_function_that_it_became(derive):
    file = machine("cek_debruijn")
    status, out, _ = derive("verify", file, "--reverse", "--call", "main(Abs(Ind(0)))")
    assert status == 0 and "<function>" in out


def test_verify_runs_programs_on_the_way_back(derive):
    status, out, _ = derive("verify", "cek_debruijn", "--reverse", "--count", "3")
    assert status == 0 and "s0, s4, r1, r2, r3, r4 agree" in out


@pytest.mark.parametrize(
    "arguments, files",
    [
        (["sum.py", "--reverse"], ["sum.py", FILES[3]]),
        (["--stages", "r2", "r3", "sum.py"], FILES[1:3]),
        (["back"], [FILES[0], FILES[3]]),
    ],
)
def test_show_has_the_way_back(derive, back, monkeypatch, arguments, files):
    monkeypatch.setenv("COLUMNS", "200")
    status, out, _ = derive("show", *arguments)
    assert status == 0
    assert re.findall(r"\((\w+\.py)\)", out) == files
    assert re.search(r"total\(.*\) - total\(", out)


def test_a_page_shows_a_folder_as_it_stands(derive, back):
    with open(back / FILES[3], "a") as file:
        file.write("edited = True\n")
    assert derive("show", "back", "--html", "page.html").status == 0
    page = Path("page.html").read_text("utf-8")
    assert all(name in page for name in [*FILES, "edited"])


def test_a_derived_machine_with_handlers_is_refused_for_them(derive):
    Path("safe.py").write_text(
        "def f(n):\n    try:\n        return 1 // f(n - 1)\n"
        "    except ZeroDivisionError:\n        return 1\n"
    )
    assert derive("build", "safe.py", "-o", "out").status == 0
    status, _, err = derive("reverse", "out/s4_machine.py", "-o", "back")
    assert status and "unwinds the continuation to find a handler" in err
