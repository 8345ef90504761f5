"""A fault of each kind is planted in each stage, and `derive verify` must name the stage."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pytest

from derive import pipeline, reversal
from derive.stage_list import REVERSE_STAGES, STAGES
from derive.verification.user_files import CONVERTED

EXAMPLES = {"2 * 3": "6", "y": "error: unbound variable y"}
SIZE = """\
def size(tree):
    return 1 if tree is None else size(tree[0]) + size(tree[1])
"""


def replacing(old, new):
    def plant(text):
        assert old in text
        return text.replace(old, new)

    return plant


def wrapping(name, body):
    """The function runs `body`, in which `sound` is what it was."""
    wrapper = f"def {name}(*args, sound={name}):\n    {body}\n"
    return lambda text: f"{text}\n{wrapper}"


FAULTS = {
    "wrong value": replacing(" * ", " + "),
    "wrong message": replacing("unbound variable", "unknown name"),
    "wrong result of the entry": wrapping("main", "return sound(*args) - 1"),
    "entry that fails": wrapping("main", "return sound()"),
}
# Stage 0 answers only to the text of a known result, and is given long to find it.
FAULTS_OF_DERIVED = {
    "wrong type of error": replacing("raise NameError", "raise ValueError"),
    "entry that never ends": wrapping("main", "while args:\n        sound(*args)"),
}
FAULTS_OF_STEPPING = {
    "start": wrapping("start", "return Done(0)"),
    "step": wrapping("step", "return args[0]"),
    "run with fuel": wrapping("run", "return Done(0) if args[1:] else sound(*args)"),
    "run without": wrapping("run", "return sound(*args) if args[1:] else Done(0)"),
}
PLANTED = [
    pytest.param(stage, plant, id=f"{stage}: {kind}")
    for stages, faults in [
        (STAGES, FAULTS),
        (STAGES[1:], FAULTS_OF_DERIVED),
        (["s4_machine"], FAULTS_OF_STEPPING),
    ]
    for stage in stages
    for kind, plant in faults.items()
]


@pytest.fixture
def small_cek(local_cek):
    with (local_cek / "__init__.py").open("a") as file:
        file.write(f"LANGUAGE = Language(CORE, {EXAMPLES})\n")
    return local_cek


def edit(path, plant):
    path.write_text(plant(path.read_text("utf-8")), "utf-8")


def marks(out):
    """The rows of a table."""
    rows = (line.split() for line in out.splitlines()[1:])
    return [[word for word in row if word in ("ok", "NO", "--")] for row in rows]


def test_nothing_is_found_where_nothing_is_planted(derive, small_cek):
    assert derive("verify", "cek", "--count", "0").status == 0


@pytest.mark.parametrize("stage, plant", PLANTED)
def test_in_a_machine(derive, small_cek, stage, plant):
    edit(small_cek / f"{stage}.py", plant)
    status, out, err = derive("verify", "cek", "--count", "0")
    assert status == 1
    assert err.startswith(f"cek: {stage} is the first stage that differs\n")
    assert ["NO" if name == stage else "ok" for name in STAGES] in marks(out)


def test_a_stage_4_that_never_ends_is_not_taken_for_a_long_run(derive, small_cek):
    program = r"fix (\f n. if0 n then 0 else f (n - 1)) 30"
    with (small_cek / "__init__.py").open("a") as file:
        file.write(f"type(LANGUAGE).random_program = lambda *_: {program!r}\n")
        file.write("type(LANGUAGE).smaller_programs = lambda *_: []\n")
    stuck = (
        "return args[0] if type(getattr(args[0], 'term', 0)) is If0 else sound(*args)"
    )
    edit(small_cek / "s4_machine.py", wrapping("step", stuck))
    status, _, err = derive("verify", "cek", "--count", "1")
    assert status == 1
    assert "s4_machine is the first" in err


def test_in_a_machines_way_back(derive, small_cek, monkeypatch):
    sound = reversal.reverse((small_cek / "s4_machine.py").read_text("utf-8"))
    for stage in REVERSE_STAGES:
        for plant in (FAULTS["wrong value"], FAULTS["entry that fails"]):
            faulty = replace(
                sound, files=sound.files | {stage: plant(sound.files[stage])}
            )
            monkeypatch.setattr(reversal, "reverse", lambda *_, **__: faulty)
            status, _, err = derive("verify", "cek", "--reverse", "--count", "0")
            assert status == 1
            assert err.startswith(f"cek: {stage} is the first stage that differs\n")


@pytest.fixture
def planting(monkeypatch):
    """Makes the passes plant faults, given by the name of the stage or of the output."""
    build, convert = pipeline.build, pipeline.convert_file

    def plant(faults):
        def faulty(derivation, name=None):
            files = derivation.files.items()
            return replace(
                derivation, files={n: faults.get(name or n, str)(t) for n, t in files}
            )

        monkeypatch.setattr(pipeline, "build", lambda *a, **k: faulty(build(*a, **k)))
        monkeypatch.setattr(
            pipeline,
            "convert_file",
            lambda *a, **k: faulty(convert(*a, **k), CONVERTED[k["stage"]]),
        )
        Path("size.py").write_text(SIZE)

    return plant


def test_in_the_entries_of_a_file(derive, planting):
    """Each stage goes wrong on calls of its own, so that one run tries them all."""
    names = [*STAGES[1:], *CONVERTED.values()]
    wrong = "{'value': int, 'error': lambda: 1 / 0, 'output': lambda: print() or 2}"
    body = f"return {wrong}[args[0][2]]() if args[0] and args[0][3] == NAME else sound(*args)"
    planting({n: wrapping("size", body.replace("NAME", repr(n))) for n in names})
    kinds = ("value", "error", "output")
    calls = [f"size({(None, None, kind, name)})" for name in names for kind in kinds]
    status, out, err = derive("verify", "size.py", "--call", *calls)
    assert status == 1
    assert err.startswith("size.py: s1_closures is the first stage that differs\n")
    assert marks(out) == [
        ["ok", *("NO" if other == name else "ok" for other in names)]
        for name in names
        for _ in kinds
    ]


def test_in_the_steps_of_a_file(derive, planting):
    planting(
        dict.fromkeys(["s4_machine", CONVERTED["machine"]], FAULTS_OF_STEPPING["start"])
    )
    status, out, err = derive("verify", "size.py", "--call", "[size(None)]")
    assert status == 1
    assert marks(out) == [["ok", "ok", "ok", "ok", "NO", "ok", "ok", "NO", "ok"]]
    assert "got:      [0], by start, step and run" in err


def test_in_the_output_of_convert_alone(derive, planting):
    planting({CONVERTED["fast"]: lambda text: text + "def size(:\n"})
    status, _, err = derive("verify", "size.py", "--call", "size(None)")
    assert status == 1
    assert err.startswith("size.py: convert --stage fast is the first stage that")
    assert "SyntaxError" in err
