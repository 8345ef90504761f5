"""A memory of the files that derive wrote without its mark.

A copy, such as stage 0 or a package's data file, cannot say where it came from, yet a
second run must be able to replace it. Its digest is kept in the user's cache, so that the
output holds nothing but output. If the cache is lost, the only cost is a `--force`.
"""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from pathlib import Path


def cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home, "derive")


def remember(path: Path, data: bytes) -> None:
    with suppress(OSError):
        record = _record(path)
        record.parent.mkdir(parents=True, exist_ok=True)
        record.write_bytes(hashlib.sha256(data).digest())


def is_untouched(path: Path, data: bytes) -> bool:
    """Whether `data`, which the file holds now, is what derive last wrote there."""
    try:
        return _record(path).read_bytes() == hashlib.sha256(data).digest()
    except OSError:
        return False


def _record(path: Path) -> Path:
    name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()
    return cache_folder() / "copies" / name
