"""The support code of the guards, as one function that a module calls once."""

from __future__ import annotations

import ast
import builtins
import re
import textwrap
from dataclasses import astuple, dataclass, fields
from functools import cache
from importlib import resources

import libcst as cst

from derive.output.linking import unannotated
from derive.rewriting.names import Names
from derive.syntax import formatting, nodes
from derive.syntax.walk import rewrite


@dataclass(frozen=True)
class Spelling:
    """What a module calls each thing that it takes from the support code."""

    due: str
    deep: str
    elsewhere: str
    again: str
    join: str
    guard_records: str
    unaided: str
    stack_support: str

    @classmethod
    def among(cls, names: Names) -> Spelling:
        return cls(*(names.fresh(field.name) for field in fields(cls)))


def text(spelling: Spelling, max_depth: int) -> str:
    *offered, maker = astuple(spelling)
    roles = ", ".join(field.name for field in fields(spelling)[:-1])
    body = re.sub(r"(?m)^MAX_DEPTH = .*", f"MAX_DEPTH = {max_depth:_}", _body())
    return formatting.formatted_part(
        f"def {maker}():\n"
        '    """What the guards ask, and the fresh stacks on which a deep call goes on."""\n'
        + textwrap.indent(f"{body}return {roles}\n", "    ")
        + f"{', '.join(offered)} = {maker}()\n"
    )


@cache
def _body() -> str:
    """It imports the built-ins that it uses, since the author's globals may hide them."""
    source = resources.files("derive.runtime").joinpath("stacks.py").read_text("utf-8")
    module = cst.parse_module(source.replace("from typing import Any\n", ""))
    _, body = nodes.split_docstring(nodes.top_level(module))
    code = "".join(
        nodes.code(s) for s in rewrite(body, lambda _, new: unannotated(new))
    )
    used = {n.id for n in ast.walk(ast.parse(code)) if isinstance(n, ast.Name)}
    hidden = ", ".join(sorted(name for name in used if hasattr(builtins, name)))
    return (
        f"# fmt: off\nfrom builtins import (\n{_wrapped(hidden)}\n)\n# fmt: on\n{code}"
    )


def _wrapped(words: str) -> str:
    return textwrap.indent(textwrap.fill(words, 80), "    ")
