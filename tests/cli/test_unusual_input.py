"""Sources, streams and faults at the edges: each works, or gets a message."""

from __future__ import annotations

import io
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from derive.files import inputs, outputs
from derive.stage_list import STAGES
from tests import TESTS

BASE = "def f(n):\n    if n == 0:\n        return 1\n"
COUNT = BASE + "    return f(n - 1) + 1\n"
MACHINE = TESTS / "machines" / "cek_four_rules.py"
READERS = [
    ("build", "-o", "out"),
    ("convert", "-o", "out"),
    ("explain",),
    ("reverse", "-o", "out"),
    ("rules",),
    ("show",),
    ("show", "--html", "out"),
    ("trace", "--call", "f(1)"),
    ("verify", "--call", "f(1)"),
]
every_reader = pytest.mark.parametrize("command", READERS, ids=" ".join)


def on_source(derive, command, data):
    Path("é p.py").write_bytes(data if isinstance(data, bytes) else data.encode())
    return derive(command[0], "é p.py", *command[1:])


def nested(header, levels):
    headers = "".join("    " * (n + 1) + header + "\n" for n in range(levels))
    return BASE + headers + "    " * (levels + 1)


@every_reader
@pytest.mark.parametrize(
    "data, message",
    [
        ("é = 1 +* 2\n", ":1:8: invalid syntax\n  é = 1 +* 2\n         ^\n"),
        (COUNT.encode("utf-16"), ": is UTF-16, which Python cannot read"),
        ("x = 1" + " + 1" * 2500, ":1:5: is nested more than 2,000 levels deep"),
    ],
    ids=["syntax", "utf-16", "nesting"],
)
def test_a_refusal_names_the_cause(derive, command, data, message):
    status, _, err = on_source(derive, command, data)
    assert status == 2
    assert err.startswith("é p.py" + message)
    assert not Path("out").exists()


@every_reader
def test_an_empty_source(derive, command):
    status, _, err = on_source(derive, command, "\n")
    assert status == (0 if command[0] == "convert" else 2)
    assert err.startswith("é p.py:1:1: the file is empty")


@pytest.mark.parametrize("command", [*READERS, ("run",), ("trace",)], ids=" ".join)
def test_the_limit_on_size(derive, monkeypatch, command):
    monkeypatch.setattr(inputs, "MAX_MEGABYTES", 1)
    name = "big.lam" if command in [("run",), ("trace",)] else "big.py"
    Path(name).write_bytes(b"1" + b" " * 2**20)
    ended = derive(command[0], name, *command[1:])
    assert ended == (2, "", f"{name}: is larger than 1 MB, which is the limit\n")


def test_standard_input_has_the_limit_and_data_files_have_not(derive, monkeypatch):
    monkeypatch.setattr(inputs, "MAX_MEGABYTES", 1)
    data = b"1" + b" " * 2**20
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert derive("run", "-").err.startswith("<stdin>: is larger than")
    Path("src").mkdir()
    Path("src/a.py").write_text("x = 1\n")
    Path("src/table.bin").write_bytes(data)
    assert derive("convert", "src", "-o", "out").status == 0
    assert Path("out/table.bin").read_bytes() == data


@pytest.mark.parametrize("command", [("verify",), ("rules",), ("repl", "-m")])
def test_a_folder_for_a_machine(derive, command):
    Path("work").mkdir()
    status, _, err = derive(*command, "work")
    assert status == 2
    assert err.startswith("work: is a folder")


@pytest.mark.parametrize("command", READERS[:2], ids=" ".join)
@pytest.mark.parametrize(
    "source",
    [
        nested("for _ in [1]:", 20) + "x = n\n    return f(n - 1) + x\n",
        nested("if n:", 97) + "return f(n - 1) + 1\n",
    ],
    ids=["loops", "indentation"],
)
def test_output_that_python_would_refuse_is_not_written(derive, command, source):
    status, _, err = on_source(derive, command, source)
    assert status == 2
    assert err.startswith("é p.py: is nested too deeply")
    assert not Path("out").exists()


def test_a_long_chain_of_operators_gains_no_parentheses(derive):
    source = BASE + "    return f(n - 1)" + " + 2 - 1" * 110 + "\n"
    assert on_source(derive, ("convert", "-o", "out.py"), source).status == 0
    assert runpy.run_path("out.py")["f"](2) == 221


def test_spellings_of_one_name_are_one_variable(derive):
    micro, mu, italic_k = "\u00b5", "\u03bc", "\U0001d458"
    source = (
        f"def \ufb01({micro}, {italic_k}):\n"
        f"    if {mu} == 0:\n"
        "        return ''\n"
        f"    return fi({mu} - 1, {italic_k}) + {italic_k} * {mu} + f'{{{micro}=}}'\n"
    )
    assert on_source(derive, READERS[0], source).out.endswith(
        "1 function in the machine\n"
    )
    for name in STAGES:
        assert (
            runpy.run_path(f"out/{name}.py")["fi"](2, "-") == f"-{micro}=1--{micro}=2"
        )


def fail(*_):
    raise KeyError("lost")


@pytest.mark.parametrize(
    "command", [c for c in READERS if c[0] != "explain"], ids=" ".join
)
def test_a_fault_in_a_pass_is_a_message(derive, monkeypatch, command):
    monkeypatch.setattr("derive.passes.cps.CPS.transform", fail)
    monkeypatch.setattr("derive.reverse.tail_calls.transform", fail)
    status, _, err = on_source(derive, command, COUNT)
    assert status == 2
    assert err.startswith("é p.py: derive failed through a fault of its own, in ")
    assert err.endswith(": KeyError: 'lost'\n")
    assert not Path("out").exists()


def test_a_fault_in_regeneration_names_the_machine(derive, monkeypatch, local_cek):
    monkeypatch.setattr("derive.passes.cps.CPS.transform", fail)
    status, _, err = derive()
    assert status == 2
    assert err.startswith("stages/cek/s0_evaluator.py: derive failed")


@pytest.mark.parametrize(
    "command",
    [
        ("reverse", str(MACHINE), "-o", "out/back"),
        ("show", "count.py", "--html", "out/page.html"),
        (),
    ],
    ids=["reverse", "show", "regenerate"],
)
def test_a_full_disk_leaves_nothing(derive, monkeypatch, command):
    def write_half(path, data):
        with path.open("wb") as file:
            file.write(data[: len(data) // 2])
        raise OSError(28, "No space left on device")

    Path("count.py").write_text(COUNT)
    monkeypatch.setattr(Path, "write_bytes", write_half)
    status, _, err = derive(*command)
    assert status == 2
    assert err.endswith("cannot be written: No space left on device\n")
    assert os.listdir() == ["count.py"]


def test_a_kill_waits_until_all_files_are_in_place(workspace, monkeypatch):
    def write_and_be_killed(path, data, write=Path.write_bytes):
        write(path, data)
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Path, "write_bytes", write_and_be_killed)
    usual = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        with pytest.raises(SystemExit):
            outputs.write(outputs.Output(Path(name), b"text") for name in "ab")
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert sorted(os.listdir()) == ["a", "b"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_standard_output_on_a_full_disk(workspace):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "derive", "run", "-e", "1"]
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr) == (2, "No space left on device\n")


def test_closed_standard_input(derive, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    assert derive("run", "-") == (2, "", "<stdin>:1:1: the program is empty\n")
    sys.stdin.close()


@pytest.mark.parametrize(
    "command", [("rules",), ("show",), ("trace", "--call", "f(2)")], ids=" ".join
)
def test_signs_are_spelled_out_on_an_ascii_terminal(derive, monkeypatch, command):
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    Path("count.py").write_text(COUNT)
    assert derive(command[0], "count.py", *command[1:]).status == 0
    shown = terminal.buffer.getvalue()
    assert shown and b"\\u" not in shown and b"\\x" not in shown


def test_ctrl_c_in_the_native_parser(workspace):
    script = """
import os, signal, sys, libcst
from derive import __main__, codemods

def parse_for_ever(*_):
    libcst.parse_module("x = 1")
    os.kill(os.getpid(), signal.SIGINT)
    while True:
        libcst.parse_module("x = 1\\n" * 100)

signal.signal(signal.SIGINT, signal.default_int_handler)
codemods.CPS.transform = parse_for_ever
sys.exit(__main__.main())
"""
    Path("count.py").write_text(COUNT)
    command = [sys.executable, "-c", script, "convert", "count.py", "-o", "out.py"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (130, "interrupted\n")
    assert os.listdir() == ["count.py"]
