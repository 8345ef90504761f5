"""What stage 4 declares, read from its text without running it."""

from __future__ import annotations

import ast

from derive import header
from derive.errors import DeriveError


class Outline:
    def __init__(self, text: str, filename: str) -> None:
        try:
            self.module = ast.parse(text)
        except SyntaxError as error:
            cause = f"stage 4 cannot be read at line {error.lineno}: {error.msg}"
            raise DeriveError(cause, filename) from None
        body = self.module.body
        self.filename = filename
        self.lines = text.split("\n")
        self._renamings = header.renamings(text)
        self.functions = {s.name: s for s in body if isinstance(s, ast.FunctionDef)}
        classes = [s for s in body if isinstance(s, ast.ClassDef)]
        self.fields = {c.name: fields_of(c) for c in classes}
        self.closures = {
            c.name for c in classes if self.spelling("Closure") in map(name_of, c.bases)
        }
        self.handlers = {
            c.name: c
            for c in classes
            if self.spelling("Handler") in map(name_of, c.bases)
        }
        """The frames at which an exception stops."""
        self.imports = {
            alias.asname or alias.name: f"{s.module}.{alias.name}"
            for s in body
            if isinstance(s, ast.ImportFrom)
            for alias in s.names
        }
        self.states = [
            node.id
            for s in body
            if isinstance(s, ast.Assign)
            and name_of(s.targets[0]) == self.spelling("State")
            for node in ast.walk(s.value)
            if isinstance(node, ast.Name) and node.id in self.fields
        ]
        self.step = self._step()
        """The function with a case for each transition; None if nothing recurses."""

    def spelling(self, name: str) -> str:
        """A generated name, which gives way if the author uses it."""
        return self._renamings.get(name, name)

    def is_support(self, name: str, *usual: str) -> bool:
        """Whether a name is that of one of these functions of the support code."""
        return name in self.functions and name in map(self.spelling, usual)

    def _step(self) -> ast.FunctionDef | None:
        for name in ("step", "transition"):
            function = self.functions.get(self.spelling(name))
            if function and isinstance(function.body[-1], ast.Match):
                return function
        return None

    def is_bracketed(self, pattern: ast.MatchSequence) -> bool:
        """Whether the pattern was written as a list, which its tree does not say."""
        line = self.lines[pattern.lineno - 1].encode()
        first = pattern.patterns[:1]
        bare = first and (first[0].lineno, first[0].col_offset) == (
            pattern.lineno,
            pattern.col_offset,
        )
        return not bare and line[pattern.col_offset :].startswith(b"[")

    def opened_by(self, function: str) -> str | None:
        """The record whose fields are all that a function gives, if it is such a one."""
        match self.functions.get(function):
            case ast.FunctionDef(
                args=ast.arguments(args=[parameter]),
                body=[ast.Match(subject, [first, ast.match_case(body=[ast.Raise()])])],
            ) if (
                name_of(subject) == parameter.arg and not first.guard
            ):
                match first.pattern, first.body:
                    case ast.MatchClass(record, parts), [ast.Return(ast.Tuple(given))]:
                        if list(map(ast.unparse, parts)) == list(
                            map(ast.unparse, given)
                        ):
                            return name_of(record)
        return None


def name_of(node: ast.AST | None) -> str | None:
    return node.id if isinstance(node, ast.Name) else None


def fields_of(record: ast.ClassDef) -> tuple[str, ...]:
    return tuple(
        s.target.id
        for s in record.body
        if isinstance(s, ast.AnnAssign) and isinstance(s.target, ast.Name)
    )
