"""The commands that derive: regeneration, `build`, `convert` and `explain`."""

from __future__ import annotations

import errno
import os
import runpy
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from derive.errors import DeriveError
from derive.execution.catalogue import BUNDLED
from derive.files.outputs import Output, write
from derive.header import is_generated
from derive.stage_list import STAGES

DEPTH = """\
def depth(n):
    return 0 if n == 0 else 1 + depth(n - 1)
"""
GENERATOR = """\
def leaves(tree):
    for child in tree:
        yield from leaves(child)
"""


def contents(folder="."):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def source(workspace):
    Path("depth.py").write_text(DEPTH)
    return Path("depth.py")


@pytest.fixture
def package(workspace):
    Path("src/pack/__pycache__").mkdir(parents=True)
    Path("src/pack/__pycache__/old.pyc").write_text("")
    Path("src/pack/__init__.py").write_bytes(b"from .deep import depth\r\n")
    Path("src/pack/deep.py").write_text(DEPTH)
    Path("src/pack/tool.sh").write_bytes(b"\xff")
    Path("src/pack/tool.sh").chmod(0o755)
    return Path("src/pack")


def test_an_empty_folder_gets_the_bundled_machines(derive, monkeypatch, tmp_path):
    # One machine shows it: deriving them all again takes long.
    shutil.copytree(BUNDLED / "cek", tmp_path / "bundled/cek")
    monkeypatch.setattr("derive.cli.regenerate.BUNDLED", tmp_path / "bundled")
    assert derive().status == 0
    for name in STAGES:
        path = Path("cek", f"{name}.py")
        assert ("stages" / path).read_bytes() == (BUNDLED / path).read_bytes()


def test_check_names_what_regeneration_then_writes(derive, source):
    for name in ("one", "two"):
        Path("stages", name).mkdir(parents=True)
        shutil.copy(source, f"stages/{name}/s0_evaluator.py")
    assert len(derive().out.splitlines()) == 10
    fresh = contents()
    with open("stages/one/s2_cps.py", "a") as file:
        file.write("edited = True\n")
    Path("stages/two/s5_fast.py").unlink()
    before = contents()

    status, _, err = derive("--check")
    named = [line.partition(":")[0] for line in err.splitlines()]
    assert (status, named) == (1, ["stages/one/s2_cps.py", "stages/two/s5_fast.py"])
    assert contents() == before

    assert derive().out.splitlines() == [f"wrote {name}" for name in named]
    assert contents() == fresh


def test_regeneration_keeps_a_stage_written_by_hand(derive, source):
    Path("stages/one").mkdir(parents=True)
    source.rename("stages/one/s0_evaluator.py")
    Path("stages/one/s2_cps.py").write_text("mine")
    assert derive().status == 2
    assert sorted(contents("stages/one")) == ["s0_evaluator.py", "s2_cps.py"]
    assert derive("--force").status == 0
    assert is_generated(Path("stages/one/s2_cps.py").read_text("utf-8"))


def test_regeneration_leaves_an_installed_package_alone(derive, monkeypatch):
    Path("site-packages/stages").mkdir(parents=True)
    monkeypatch.chdir("site-packages")
    assert derive() == (
        2,
        "",
        "stages: is the installed package; work in another folder\n",
    )


def test_build_writes_six_stages_that_run(derive, source):
    assert derive("build", "depth.py", "-o", "a/b").status == 0
    assert sorted(os.listdir("a/b")) == [f"{name}.py" for name in STAGES]
    for name in STAGES:
        assert runpy.run_path(f"a/b/{name}.py")["depth"](9) == 9


def test_build_again_replaces_its_copy_unless_that_was_edited(derive, source):
    build = ("build", "depth.py", "-o", "out")
    copy = Path("out/s0_evaluator.py")
    derive(*build)
    source.write_text(DEPTH + "second = 2\n")
    assert derive(*build).status == 0
    assert copy.read_text() == source.read_text()

    copy.write_text("my work")
    source.write_text(DEPTH)
    before = contents()
    status, _, err = derive(*build)
    assert (status, contents()) == (2, before)
    assert "s0_evaluator.py" in err and "--force" in err
    assert derive(*build, "--force").status == 0
    assert copy.read_text() == DEPTH


def test_build_beside_stage_0(derive, source):
    source.rename("s0_evaluator.py")
    assert derive("build", "s0_evaluator.py", "-o", ".").status == 0
    assert len(contents()) == 6


@pytest.mark.parametrize(
    "data",
    [
        b"\xef\xbb\xbf" + f"word = 'é'\n{DEPTH}".encode(),
        f"# coding: latin-1\nword = 'é'\n{DEPTH}".encode("latin-1"),
        f"word = 'é'\n{DEPTH}".rstrip()
        .replace("\n", "\r\n")
        .replace("    ", "\t")
        .encode(),
    ],
    ids=["mark", "coding line", "crlf and tabs"],
)
def test_source_is_read_as_python_reads_it(derive, data):
    Path("é p.py").write_bytes(data)
    assert derive("build", "é p.py", "-o", "out").status == 0
    assert Path("out/s0_evaluator.py").read_bytes() == data
    for name in STAGES:
        assert runpy.run_path(f"out/{name}.py")["word"] == "é"


every_reader = pytest.mark.parametrize(
    "command", [("build", "-o", "out"), ("convert", "-o", "out"), ("explain",)], ids=str
)


@every_reader
def test_the_source_is_never_run(derive, source, command):
    source.write_text("open('ran', 'w')\n" + DEPTH)
    assert derive(*command, "depth.py").status == 0
    assert not Path("ran").exists()


@every_reader
def test_native_places_are_reported(derive, command):
    Path("tree.py").write_text(GENERATOR)
    status, out, err = derive(*command, "tree.py")
    assert status == 0
    report = out if command == ("explain",) else err
    assert any(
        line.startswith("tree.py:") and "leaves" in line for line in report.splitlines()
    )


@every_reader
@pytest.mark.parametrize(
    "data, extra, message",
    [
        (b"x = 1\ndef f(:\n", [], "bad.py:2:"),
        (b"\n\nx = '\xe9'\n", [], "bad.py:3: is not valid utf-8"),
        (b"# coding: runic\n", [], "unknown encoding: runic"),
        (DEPTH.encode(), ["--entry", "absent"], "absent"),
        (None, [], "bad.py: no such file"),
    ],
)
def test_unusable_source(derive, command, data, extra, message):
    if data is not None:
        Path("bad.py").write_bytes(data)
    status, _, err = derive(*command, "bad.py", *extra)
    assert status == 2
    assert message in err
    assert not Path("out").exists()


def test_convert_makes_a_file_stack_safe_up_to_its_limit(derive, source):
    ended = derive("convert", "depth.py", "-o", "safe.py", "--max-depth", "50000")
    assert ended == (0, "wrote safe.py: 1 function in the machine\n", "")
    depth = runpy.run_path("safe.py")["depth"]
    assert depth(20_000) == 20_000
    with pytest.raises(RecursionError):
        depth(200_000)


def test_convert_to_a_machine(derive, source):
    derive("convert", "depth.py", "-o", "safe.py", "--stage", "machine")
    module = runpy.run_path("safe.py")
    assert module["run"](module["start"](module["depth"], 3)).value == 3


def test_a_depth_limit_is_not_dropped_in_silence(derive, source):
    options = ["--stage", "machine", "--max-depth", "9"]
    status, _, err = derive("convert", "depth.py", "-o", "safe.py", *options)
    assert status == 0 and "--max-depth has no effect" in err


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_not_even_force_writes_over_the_input(derive, source, link):
    if link:
        link(source, "other.py")
    output = "other.py" if link else "depth.py"
    status, _, err = derive("convert", "depth.py", "-o", output, "--force")
    assert (status, source.read_text()) == (2, DEPTH)
    assert "is the input" in err


def test_build_does_not_write_over_an_input_named_like_a_stage(derive, source):
    source = source.rename("s2_cps.py")
    assert derive("build", "s2_cps.py", "-o", ".", "--force").status == 2
    assert contents() == {"s2_cps.py": DEPTH.encode()}


def test_strict(derive, source):
    Path("tree.py").write_text(GENERATOR)
    assert derive("convert", "tree.py", "-o", "out.py", "--strict").status == 1
    assert not Path("out.py").exists()
    assert derive("convert", "depth.py", "-o", "out.py", "--strict").status == 0


def test_convert_mirrors_a_package(derive, package):
    assert derive("convert", "src/pack", "-o", "pack").status == 0
    for name in ("__init__.py", "tool.sh"):
        assert Path("pack", name).read_bytes() == (package / name).read_bytes()
    assert os.access("pack/tool.sh", os.X_OK)
    assert not Path("pack/__pycache__").exists()
    script = "import pack; print(pack.depth(20000))"
    assert subprocess.check_output([sys.executable, "-c", script]) == b"20000\n"


def test_convert_again_updates_copies_and_spares_other_files(derive, package):
    derive("convert", "src/pack", "-o", "out")
    (package / "tool.sh").write_text("new")
    Path("out/notes").write_text("mine")
    assert derive("convert", "src/pack", "-o", "out").status == 0
    assert Path("out/tool.sh").read_text() == "new"
    (package / "notes").write_text("theirs")
    assert derive("convert", "src/pack", "-o", "out").status == 2
    assert Path("out/notes").read_text() == "mine"


def test_convert_again_removes_the_support_file_of_an_earlier_release(derive, package):
    derive("convert", "src/pack", "-o", "out")
    shutil.copy("out/deep.py", "out/_derive_support.py")
    Path("out/mine.py").write_text("import _derive_support")
    assert derive("convert", "src/pack", "-o", "out").status == 0
    assert Path("out/_derive_support.py").exists()
    Path("out/mine.py").unlink()
    assert derive("convert", "src/pack", "-o", "out").status == 0
    assert not Path("out/_derive_support.py").exists()


def test_output_inside_the_source_is_not_converted_again(derive, package):
    for _ in range(2):
        assert derive("convert", "src", "-o", "src/out").status == 0
    assert os.listdir("src/out").count("out") == 0


def test_explain_a_package(derive, package):
    assert "deep.py:1: depth " in derive("explain", "src/pack").out


def test_a_full_disk_leaves_nothing(workspace, monkeypatch):
    real = Path.write_bytes

    def write_bytes(path, data):
        real(path, data[:1])
        if data == b"second":
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    with pytest.raises(DeriveError, match="b: cannot be written: No space"):
        write([Output(Path("out/a"), b"first"), Output(Path("out/in/b"), b"second")])
    assert os.listdir() == []


def test_ctrl_c_waits_until_all_files_are_in_place(workspace, monkeypatch):
    real = os.replace

    def replace(draft, target):
        real(draft, target)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(os, "replace", replace)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write([Output(Path("a"), b"1"), Output(Path("b"), b"2")])
    finally:
        signal.signal(signal.SIGINT, handler)
    assert contents() == {"a": b"1", "b": b"2"}
