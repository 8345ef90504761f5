"""`derive show`: alignment, the terminal, and the files that it writes."""

from __future__ import annotations

import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from rich.cells import cell_len
from rich.console import Console

from derive import pipeline
from derive.execution import catalogue
from derive.views.alignment import align
from derive.views.columns import Columns
from derive.views.definition_parts import cases
from derive.views.recording import entries
from derive.views.series import Series, Stage, derivation

SOURCE = """\
def double(n):
    return 2 * n


def evaluate(term):
    match term:
        case ("+", left, right):
            # [bold]漢字[/bold] </script> \x1b[31m
            return evaluate(left) + evaluate(right)
        case ("twice", inner):
            return double(evaluate(inner))
        case _:
            return term
"""


@pytest.fixture(scope="module")
def series():
    built = pipeline.build(SOURCE)
    return derivation(built.files, built.origins)


@pytest.fixture
def source(workspace):
    Path("calc.py").write_text(SOURCE, encoding="utf-8")
    return "calc.py"


def code(series, row, stage):
    lines = series.stages[stage].text.split("\n")
    return "\n".join("\n".join(lines[p.first - 1 : p.last]) for p in row.cells[stage])


def printed(series, width, everything=False):
    console = Console(width=width, file=io.StringIO())
    return [line.plain for line in Columns(console, series, (0, 4)).lines(everything)]


def test_every_line_is_in_one_piece(series):
    rows = align(series)
    for n, stage in enumerate(series.stages):
        lines = dict(enumerate(stage.text.split("\n"), 1))
        pieces = [piece for row in rows for piece in row.cells[n]]
        shown = sorted(line for p in pieces for line in range(p.first, p.last + 1))
        assert [k for k in shown if lines[k]] == [k for k in lines if lines[k]]


def test_a_case_is_beside_what_it_became(series):
    rows = {row.title: row for row in align(series)}
    addition = rows["evaluate: case ['+', left, right]"]
    assert code(series, addition, 4).count("case Continue(") == 2
    assert len([piece for piece in addition.cells[4] if piece.record]) == 2
    for stage in range(5):
        assert "漢字" in code(series, addition, stage)
        assert "double(" not in code(series, addition, stage)
    assert rows["double"].is_unchanged(range(5))
    for row in rows.values():
        if row.case and row.title.startswith("evaluate: "):
            assert all(row.cells), row.title
    assert "def run(" in code(series, rows["support code"], 4)


def test_cases_are_branches_and_methods():
    text = """\
class Visitor:
    def leaf(self, node):
        if node is None:
            return 0
        return 1

    def visit(self, node):
        while True:
            if node == 1: return 1
            elif node == 2: return 2
            else: node -= 1
"""
    leaves = [(case.line, case.title) for case in cases(text) if case.leaf]
    assert leaves == [
        (2, "leaf"),
        (9, "if node == 1"),
        (10, "if node == 2"),
        (11, "else"),
    ]


def test_another_series_is_chosen_by_its_own_names():
    names = ["r0_machine", "r1_tail_calls", "r2_cps"]
    other = Series(tuple(Stage(n, n, "", "x = 1\n", {1: 1}) for n in names), (0, 2), 0)
    assert other.choose(["cps", "r1", "0"]) == (2, 1, 0)
    assert [row.is_unchanged(other.usual) for row in align(other)] == [True]


def test_origins_follow_the_lines_of_an_edited_stage():
    stage = Stage("s4_machine", "", "", "a\nb\nc\n", {1: 10, 3: 30})
    assert stage.with_text("new\na\nc\n").origins == {2: 10, 3: 30}


def test_a_printed_collection_is_cut_between_its_items():
    assert list(entries("{x ↦ F(1, [2, 3]), y ↦ ', (', f' ↦ 1}")) == [
        "x ↦ F(1, [2, 3])",
        "y ↦ ', ('",
        "f' ↦ 1",
    ]
    assert list(entries("∅")) == list(entries("[]")) == []


@pytest.mark.parametrize("width", [20, 60, 81, 200])
def test_the_columns_fit(series, width):
    lines = printed(series, width, everything=True)
    assert max(map(cell_len, lines)) <= width
    bars = {cell_len(line.partition("│")[0]) for line in lines if "│" in line}
    assert len(bars) == (width > 80)


def test_wrapping_loses_nothing(series):
    text = re.sub(r"[\s\d]", "", "".join(printed(series, 24, everything=True)))
    for line in series.stages[4].text.replace("\x1b", r"\x1b").split("\n"):
        assert re.sub(r"[\s\d]", "", line) in text


def test_a_pipe_gets_plain_text_and_the_file_is_not_run(derive, source, monkeypatch):
    monkeypatch.setenv("COLUMNS", "160")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    Path(source).write_text(SOURCE + "raise SystemExit(7)\n", encoding="utf-8")
    status, out, _ = derive("show", "--stages", "0", "cps", source)
    assert status == 0 and "s2_cps.py" in out and "\x1b" not in out
    assert out.count(r"# [bold]漢字[/bold] </script> \x1b[31m") == 2


@pytest.mark.parametrize("no_color", ["", "1"])
def test_colour_on_a_terminal(derive, source, monkeypatch, no_color):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", no_color)
    out = derive("show", source, "--call", "evaluate(('twice', 4))").out
    assert bool(re.search(r"\x1b\[(\d;)?3\dm", out)) == (not no_color)
    assert "Value: 8" in out


def test_a_closed_pipe_ends_it_quietly(source):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "derive", "show", source]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (0, b"")


@pytest.mark.parametrize(
    "arguments, message",
    [
        ([], "name a machine"),
        (["kek"], "did you mean cek"),
        (["calc.py", "--stages", "0", "9"], "there is no stage 9"),
        (["calc.py", "--stages", "0", "1", "2", "3"], "at most 3"),
        (["calc.py", "--html", "out", "-e", "1"], "give --call"),
        (["cls", "--html", "out", "-e", "(x"], "<program>:1:"),
        (["--html", "out", "-e", "1"], "needs a machine"),
        (["--html", "calc.py"], "needs a folder"),
        (["calc.py", "--html", "calc.py", "--force"], "is the input"),
    ],
)
def test_unusable_calls(derive, source, arguments, message):
    status, _, err = derive("show", *arguments)
    assert status == 2 and message in err
    assert os.listdir() == [source]


def test_a_page_replaces_only_a_page(derive, source, monkeypatch, tmp_path):
    page = Path("page.html")
    page.write_text("mine")
    assert derive("show", source, "--html", "page.html").status == 2
    assert page.read_text() == "mine"
    assert derive("show", source, "--html", "page.html", "--force").status == 0
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "another"))
    assert derive("show", source, "--html", "page.html", "--stages", "1").status == 0


def test_an_endless_run_is_cut_short_and_small(derive):
    program = r"(\x. x x x) (\x. x x x)"
    ended = derive("show", "cls", "--html", "a.html", "-e", program, "--fuel", "2000")
    assert ended.status == 0 and "2,000 states" in ended.err
    packed = re.search(r'id="runs">(.*?)</script>', Path("a.html").read_text("utf-8"))[
        1
    ]
    assert len(json.loads(packed)["runs"][0]["steps"]) == 2000
    assert len(packed) < 100_000


def test_the_catalogue_has_an_index(derive, monkeypatch):
    few = [catalogue.find("cls"), catalogue.find("krivine_pure")]
    monkeypatch.setattr(catalogue, "machines", lambda: few)
    assert derive("show", "--html", "site").status == 0
    links = re.findall(r'href="(.*?)"', Path("site/index.html").read_text("utf-8"))
    assert links == ["cls.html", "krivine_pure.html"]
    for link in links:
        page = Path("site", link).read_text("utf-8")
        assert 'href="index.html"' in page and 'id="slider"' in page


def test_a_file_with_no_recursion(derive):
    Path("flat.py").write_text("def twice(n):\n    return 2 * n\n")
    ended = derive("show", "flat.py", "--html", "a.html", "--call", "twice(2)")
    assert ended.status == 0 and "Value: 4 (the call is to no function" in ended.err
    assert 'id="runs"' in Path("a.html").read_text("utf-8")
