"""What Python makes of the way that code is spelled."""

from __future__ import annotations

import keyword
import unicodedata
from collections.abc import Iterator, Sequence

import libcst as cst
from libcst import matchers

from derive.syntax import nodes
from derive.syntax.walk import rewrite, walk

_Field = cst.FormattedStringExpression
Parts = Sequence[cst.BaseFormattedStringContent]


def normalized(module: cst.Module, text: str) -> cst.Module:
    """With each name as Python knows it, to which `µ` is `μ`, `ℓ` is `l` and `𝑘` is `k`."""
    if unicodedata.is_normalized("NFKC", text):
        return module

    def leave(old: cst.CSTNode, new: cst.CSTNode) -> cst.CSTNode:
        if type(old) is cst.Name:
            name = unicodedata.normalize("NFKC", old.value)
            if name != old.value and not keyword.iskeyword(name):
                return old.with_changes(value=name)
        if (
            type(old) is cst.FormattedString
            and type(new) is cst.FormattedString
            and new is not old
        ):
            return without_echoes(old, new)
        return new

    return rewrite(module, leave)


def without_echoes(
    old: cst.FormattedString, new: cst.FormattedString
) -> cst.FormattedString:
    """The parts of each `f"{x=}"` apart, so that the text outlasts a change to `x`."""
    special = {"\\", old.end[0], *("\n" if len(old.end) == 1 else "")}

    def spelled(letter: str) -> str:
        if letter in special:
            return f"{{{ord(letter)}:c}}"
        return letter * 2 if letter in "{}" else letter

    def expanded(
        before: Parts, after: Parts
    ) -> Iterator[cst.BaseFormattedStringContent]:
        for was, part in zip(before, after, strict=True):
            if isinstance(was, _Field) and isinstance(part, _Field):
                if was.format_spec and part.format_spec:
                    spec = list(expanded(was.format_spec, part.format_spec))
                    part = part.with_changes(format_spec=spec)
                if was.equal:
                    yield cst.FormattedStringText("".join(map(spelled, echoed(was))))
                    usual = None if was.format_spec is not None else "r"
                    part = part.with_changes(
                        equal=None, conversion=was.conversion or usual
                    )
            yield part

    if not any(isinstance(node, _Field) and node.equal for node in walk(old)):
        return new
    return new.with_changes(parts=list(expanded(old.parts, new.parts)))


def echoed(field: cst.FormattedStringExpression | cst.TemplatedStringExpression) -> str:
    """The text that `{x=}` puts before the value. Python leaves comments out of it."""
    before, after = (
        field.whitespace_before_expression,
        field.whitespace_after_expression,
    )
    parts = filter(None, (before, field.expression, after, field.equal))
    bare = (
        matchers.replace(part, matchers.Comment(), cst.RemoveFromParent())
        for part in parts
    )
    return "".join(nodes.code(part) for part in bare if isinstance(part, cst.CSTNode))
