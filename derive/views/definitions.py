"""The function or class that a name of a module stands for, found without running anything."""

from __future__ import annotations

import ast
import builtins
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from derive.views.definition_parts import DEFINITIONS, parse
from derive.views.outline import name_of


class Definition(NamedTuple):
    node: ast.FunctionDef | ast.ClassDef
    home: Definitions


class Definitions:
    """An import is followed only to a source file beside the module, or above it."""

    def __init__(
        self,
        module: ast.Module,
        path: Path,
        loaded: dict[Path, Definitions | None] | None = None,
    ) -> None:
        self._folders = path.absolute().parents
        self._loaded = {} if loaded is None else loaded
        self._bindings: dict[str, list[ast.AST]] = defaultdict(list)
        self._sought: set[str] = set()
        self.methods: dict[str, list[ast.FunctionDef]] = defaultdict(list)
        """Those of every class, by name."""
        for statement in module.body:
            for name in _bound(statement):
                self._bindings[name].append(statement)
        for node in ast.walk(module):
            if isinstance(node, ast.Global):
                for name in node.names:
                    self._bindings[name].append(node)
            for member in node.body if isinstance(node, ast.ClassDef) else ():
                if isinstance(member, ast.FunctionDef):
                    self.methods[member.name].append(member)

    def find(self, name: str) -> Definition | object | None:
        """A definition or a built-in. None for anything else, or if it is bound twice."""
        match self._bindings.get(name, []):
            case [] if "*" not in self._bindings:
                return getattr(builtins, name, None)
            case [ast.FunctionDef() | ast.ClassDef() as node]:
                return Definition(node, self)
            case [ast.ImportFrom(module, aliases, level)] if name not in self._sought:
                there = next(a.name for a in aliases if (a.asname or a.name) == name)
                if module == "builtins":
                    return getattr(builtins, there, None)
                self._sought.add(name)
                other = self._imported(module or "", level)
                found = other.find(there) if other else None
                self._sought.remove(name)
                return found
        return None

    def lineage(self, kind: ast.expr) -> list[Definition | type] | None:
        """A class and then all its ancestors, or None if one of them is not known."""
        line: list[Definition | type] = []
        waiting = [self.find(name_of(kind) or "")]
        while waiting:
            match waiting.pop():
                case found if found in line:
                    pass
                case type() as found:
                    line += found.__mro__
                case Definition(ast.ClassDef(bases=bases, keywords=[]), home) as found:
                    line.append(found)
                    waiting += [home.find(name_of(base) or "") for base in bases]
                case _:
                    return None
        return [*line, object]

    def may_share(self, one: ast.expr, other: ast.expr) -> bool:
        """Whether one class may descend from the other, or one of this module from both."""
        ours, theirs = self.lineage(one), self.lineage(other)
        if not ours or not theirs or ours[0] in theirs or theirs[0] in ours:
            return True
        heirs = (
            self.lineage(ast.Name(name))
            for name, (node, *_) in self._bindings.items()
            if isinstance(node, ast.ClassDef) and len(node.bases) > 1
        )
        return any(not line or ours[0] in line and theirs[0] in line for line in heirs)

    def _imported(self, module: str, level: int) -> Definitions | None:
        for folder in self._folders[level - 1 : level] if level else self._folders:
            stem = folder.joinpath(*module.split("."))
            for path in (stem / "__init__.py", stem.parent / f"{stem.name}.py"):
                if path not in self._loaded:
                    self._loaded[path] = self._read(path)
                if self._loaded[path]:
                    return self._loaded[path]
        return None

    def _read(self, path: Path) -> Definitions | None:
        try:
            return Definitions(parse(path.read_text("utf-8")), path, self._loaded)
        except (OSError, SyntaxError, ValueError):
            return None


def _bound(node: ast.AST) -> list[str]:
    match node:
        case ast.alias(name, alias):
            return [alias or name.partition(".")[0]]
        case ast.Name(name, ast.Store()):
            return [name]
    if isinstance(node, DEFINITIONS):
        return [node.name]
    return [name for child in ast.iter_child_nodes(node) for name in _bound(child)]
