"""Where a library is installed, and its converted copy, kept while neither side changes."""

from __future__ import annotations

import hashlib
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[3]
CACHE = PROJECT / "build" / "converted"
OWN = {"lisp": "tests.benchmarks.subjects.lisp"}


class Failure(Exception):
    """A library does not convert, or its copy does not do what it does."""


def installed(name: str) -> Path | None:
    """The library's folder, or its one file."""
    spec = importlib.util.find_spec(OWN.get(name, name))
    if spec is None or spec.origin is None:
        return None
    origin = Path(spec.origin)
    return origin.parent if spec.submodule_search_locations else origin


def converted(source: Path, stage: str) -> Path:
    """A folder from which the converted library can be imported."""
    folder = CACHE / sys.implementation.cache_tag / stage / source.stem
    stamp, key = folder / "key", _digest(PROJECT / "derive") + _digest(source)
    if stamp.exists() and stamp.read_text() == key:
        return folder
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    command = ["convert", source, "-o", folder / source.name, "--stage", stage]
    ended = subprocess.run(
        [sys.executable, "-m", "derive", *command],
        cwd=PROJECT,
        capture_output=True,
        text=True,
    )
    if ended.returncode:
        raise Failure(f"does not convert: {ended.stderr.strip()}")
    stamp.write_text(key)
    return folder


def _digest(source: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(source.rglob("*.py")) if source.is_dir() else [source]:
        digest.update(bytes(path) + path.read_bytes())
    return digest.hexdigest()
