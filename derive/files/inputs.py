"""Python source, programs and source trees, as people save them."""

from __future__ import annotations

import codecs
import importlib.util
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from derive.errors import DeriveError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_SOURCE = {"__pycache__", ".git", ".hg", ".svn"}
MAX_MEGABYTES = 20


def read_bytes(path: Path) -> bytes:
    """A program or a Python source, which must be within the limit on size."""
    if path.is_dir():
        raise DeriveError("is a folder, and a file is needed here", str(path))
    try:
        with path.open("rb") as stream:
            return read_stream(stream, str(path))
    except FileNotFoundError:
        raise DeriveError("no such file", str(path)) from None


def read_stream(stream: BinaryIO, filename: str) -> bytes:
    """Reads no further than the limit, since a pipe or a device may never end."""
    most = MAX_MEGABYTES * 2**20
    data = stream.read(most + 1)
    if len(data) > most:
        cause = f"is larger than {MAX_MEGABYTES} MB, which is the limit"
        raise DeriveError(cause, filename)
    return data


def read_python(path: Path) -> str:
    return decode_python(read_bytes(path), str(path))


def read_evaluator(path: Path) -> str:
    """A file that a command is about. Unlike a module of a package, it must hold code."""
    source = read_python(path)
    if not source.strip():
        raise DeriveError("the file is empty", str(path), 1, 1)
    return source


def decode_python(data: bytes, filename: str) -> str:
    """As the interpreter does: byte-order mark, coding line and any line ending."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            cause = f"is {encoding.upper()}, which Python cannot read; save it as UTF-8"
            raise DeriveError(cause, filename)
    try:
        return importlib.util.decode_source(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"is not valid {error.encoding}; save it as UTF-8 or add a coding line"
        raise DeriveError(cause, filename, line) from None
    except (SyntaxError, LookupError) as error:
        raise DeriveError(f"{error}; save it as UTF-8", filename, 1) from None


def decode_program(data: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or Windows-1252, whichever it appears to be."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if 0 in data:
        # UTF-16 without a mark: the zero is the high byte of an ASCII character.
        encoding = "utf-16-le" if data.index(0) % 2 else "utf-16-be"
        return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def tree_files(root: Path, leave_out: Path | None = None) -> dict[str, Path]:
    """A folder's files by relative POSIX path, bar caches, histories and environments."""
    above = {leave_out.resolve()} if leave_out else set()
    return {path.relative_to(root).as_posix(): path for path in _walk(root, above)}


def _walk(folder: Path, closed: set[Path]) -> Iterator[Path]:
    # Links are followed, but not into a folder that is being walked.
    closed = closed | {folder.resolve()}
    for name in sorted(set(os.listdir(folder)) - _NOT_SOURCE):
        path = folder / name
        if path.is_file():
            yield path
        elif path.is_dir() and path.resolve() not in closed:
            if not (path / "pyvenv.cfg").exists():
                yield from _walk(path, closed)


def python_sources(root: Path, files: dict[str, Path]) -> dict[str, str]:
    sources = {
        name: read_python(path) for name, path in files.items() if name.endswith(".py")
    }
    if not sources:
        raise DeriveError("holds no Python file", str(root))
    return sources


def root_name(root: Path) -> str:
    """The folder as it was typed, unless that hides its name, which a package needs."""
    return str(root.resolve() if root.name in ("", "..") else root)
