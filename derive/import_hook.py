"""Converting packages as they are imported.

A module keeps its own spec, file and line numbers; only its code is replaced. The code of a
whole package is kept in the user's cache, since each file's depends on its siblings, and the
ordinary `__pycache__` is neither read nor written.
"""

from __future__ import annotations

import ast
import hashlib
import marshal
import os
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from derive.errors import DeriveError
from derive.files.copies import cache_folder
from derive.files.inputs import read_python, tree_files


def install(packages: Iterable[str]) -> None:
    names = list(packages)
    for name in names:
        if not isinstance(name, str) or not all(map(str.isidentifier, name.split("."))):
            raise DeriveError(f"{name!r} is not the name of a package or a module")
        if name in sys.modules:
            raise DeriveError(
                f"{name} has been imported already; call install before that"
            )
    sys.meta_path.insert(0, _Finder(names))


class _Finder:
    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._trees: dict[Path, _Tree] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top = next((n for n in self._names if f"{name}.".startswith(f"{n}.")), None)
        if top is None:
            return None
        others = (f for f in sys.meta_path if not isinstance(f, _Finder))
        found = (finder.find_spec(name, path, target) for finder in others)
        spec = next(filter(None, found), None)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            file = Path(spec.origin)
            levels = name.count(".") - top.count(".") + (file.name == "__init__.py")
            root = file.parents[levels - 1] if levels else file
            if (
                target is not None or root not in self._trees
            ):  # A reload reads it afresh.
                self._trees[root] = _Tree(root)
            spec.loader = _Loader(name, spec.origin, self._trees[root])
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, tree: _Tree) -> None:
        super().__init__(name, path)
        self._tree = tree

    def get_code(self, fullname: str) -> CodeType:
        """A file that could not be converted is compiled as it is, and Python says why."""
        code = self._tree.codes().get(self.path)
        return code or compile(
            self.get_data(self.path), self.path, "exec", dont_inherit=True
        )


class _Tree:
    """A package, or one file."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._lock = threading.RLock()
        self._codes: dict[str, CodeType] | None = None

    def codes(self) -> Mapping[str, CodeType]:
        with self._lock:
            if self._codes is None:
                self._codes = {}  # For what derive itself imports meanwhile.
                try:
                    self._codes = self._loaded()
                except BaseException:
                    self._codes = None
                    raise
            return self._codes

    def _loaded(self) -> dict[str, CodeType]:
        root = self._root
        files = tree_files(root) if root.is_dir() else {root.name: root}
        files = {name: path for name, path in files.items() if name.endswith(".py")}
        flavour = f"{root} {sys.implementation.cache_tag} {sys.flags.optimize}"
        saved = cache_folder() / "imports" / _digest([os.fsencode(flavour)]).hex()
        key = _digest(
            [*_own_stamps(), *(bytes(p) + p.read_bytes() for p in files.values())]
        )
        with suppress(OSError):
            data = saved.read_bytes()
            if data[:32] == _digest([key, data[32:]]):
                return dict(marshal.loads(data[32:]))
        codes = _converted(root, files)
        with suppress(OSError):  # Without a cache it is only slower.
            saved.parent.mkdir(parents=True, exist_ok=True)
            draft, data = saved.with_suffix(f".{os.getpid()}"), marshal.dumps(codes)
            draft.write_bytes(_digest([key, data]) + data)
            draft.replace(saved)
        return codes


def _digest(parts: Iterable[bytes]) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(p).digest() for p in parts)).digest()


def _own_stamps() -> list[bytes]:
    """These change with Python and with derive, even between two of its versions."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    stamps = (
        f"{status.st_size} {status.st_mtime_ns}" for status in map(os.stat, files)
    )
    return [text.encode() for text in (sys.version, *stamps)]


def _converted(root: Path, files: Mapping[str, Path]) -> dict[str, CodeType]:
    from derive import (
        pipeline,  # Deferred: a warm import needs neither libcst nor black.
    )
    from derive.syntax import validity

    sources = {}
    for name, path in files.items():
        with suppress(DeriveError):  # It may never be imported.
            validity.check_source(text := read_python(path), str(path))
            sources[name] = text
    if not sources:
        return {}
    if root.is_dir():
        made = pipeline.convert_tree(sources, root=str(root))
    else:
        made = pipeline.convert_file(sources[root.name], filename=str(root))
        files, sources = {str(root): root}, {str(root): sources[root.name]}
    return {
        str(files[name]): _compiled(
            made.files[name], made.origins[name], sources[name], str(files[name])
        )
        for name in sources
        if made.files[name] != sources[name]
    }


def _compiled(
    text: str, origins: Mapping[int, int], source: str, path: str
) -> CodeType:
    """The author's code gets the lines that it has in its file, and the rest lines past them."""
    tree, past = ast.parse(text, path), source.count("\n") + 1
    for node in ast.walk(tree):
        if "lineno" in node._attributes:
            lines = [getattr(node, name) for name in ("lineno", "end_lineno")]
            first, last = (origins.get(line, line + past) for line in lines)
            if last - first != lines[1] - lines[0] and last <= first:
                last = first
                setattr(node, "end_col_offset", getattr(node, "col_offset"))
            vars(node).update(lineno=first, end_lineno=last)
    return compile(tree, path, "exec", dont_inherit=True)
