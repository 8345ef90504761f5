"""A written stage as Python's own `ast` reads it, for checks that share no code with a pass."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from derive import header

_SCOPES = (ast.FunctionDef, ast.Lambda)


class StageTree:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tree = ast.parse(text)
        self._renamed = header.renamings(text)
        self.functions = {
            node.name: node
            for node in self.tree.body
            if isinstance(node, ast.FunctionDef)
        }
        support = {self[role] for role in ("call", "guard", "unguard")}
        self.serious = {
            name: node
            for name, node in self.functions.items()
            if name not in support
            if any(
                arg.arg == self["k"] and name_of(arg.annotation) == self["Continuation"]
                for arg in node.args.args
            )
        }

    def __getitem__(self, role: str) -> str:
        return self._renamed.get(role, role)

    def is_ours(self, role: str) -> bool:
        return self[role] in self.functions


def name_of(node: ast.AST | None) -> str | None:
    return node.id if isinstance(node, ast.Name) else None


def callee(node: ast.AST | None) -> str | None:
    return name_of(node.func) if isinstance(node, ast.Call) else None


def own_nodes(function: ast.AST) -> Iterator[ast.AST]:
    pending = list(ast.iter_child_nodes(function))
    while pending:
        node = pending.pop()
        yield node
        if not isinstance(node, _SCOPES):
            pending += ast.iter_child_nodes(node)
