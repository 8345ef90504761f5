"""Interpreters in several styles, converted, against their originals."""

from __future__ import annotations

import importlib
from functools import partial
from pathlib import Path

import derive
from derive.execution.loading import import_text
from tests.benchmarks.subjects import lisp_on_trampoline
from tests.benchmarks.timing import Ratio, race, table

STYLES = {
    "classes": "`match` on dataclasses, recursive lookup, subclassed terms",
    "lisp": "Lisp: `isinstance` chain and `__call__`",
    "visitor_getattr": "Visitor by `getattr`",
    "visitor_accept": "Visitor by `accept`, with `return` as an exception",
}


def converted(name: str):
    path = Path(__file__).with_name("subjects") / f"{name}.py"
    text = derive.convert(path.read_text("utf-8"), "fast")
    return import_text(f"converted_{name}", text, f"<converted {name}>")


def against(ours: list, theirs: list, rounds: int) -> list[Ratio]:
    pairs = ({"ours": partial(*a), "theirs": partial(*b)} for a, b in zip(ours, theirs))
    return [Ratio.of(race(pair, rounds), "ours", "theirs") for pair in pairs]


def styles(rounds: int, chosen: list[str]) -> str:
    found = {}
    for name, title in STYLES.items():
        if name in chosen or not chosen:
            original = importlib.import_module(f"tests.benchmarks.subjects.{name}")
            ours = converted(name).workloads()
            found[title] = against(ours, original.workloads(), rounds)
            if name == "lisp":
                theirs = lisp_on_trampoline.workloads()
                found["That Lisp, against it on `trampoline`"] = against(
                    ours, theirs, rounds
                )
    rows = (
        [title, Ratio.mean(ratios), ", ".join(f"{r.median:.2f}" for r in ratios)]
        for title, ratios in found.items()
    )
    return table(["Converted", "Against the original", "By program"], rows)
