"""Names for closures and their variables, from the words that the author used."""

from __future__ import annotations

import builtins
import keyword
from typing import Any

import libcst as cst

from derive.reverse.refunctionalization.constructions import REST, Frame
from derive.reverse.refunctionalization.data import Data
from derive.reverse.refunctionalization.kinds import Kind
from derive.rewriting.vocabulary import snake
from derive.syntax import nodes

_GENERIC = ("value", "v", "val", "result")


def _label(frame: Frame, data: Data) -> str:
    first = (data.parts(frame.top) or [frame.top])[0]
    word = nodes.callee(frame.top)
    if tag := data.tag(first):
        word = (nodes.dotted(first) or str(tag[1])).rpartition(".")[2]
    if not word or not word.isidentifier() or word == "None":
        return "frame" if REST in frame.fields else "halt"
    return word.lower() if word.isupper() else snake(word).strip("_")


def of_frame(frame: Frame, data: Data) -> str:
    word = _label(frame, data)
    taken = keyword.iskeyword(word) or hasattr(builtins, word) or word in data.globals
    return f"after_{word}" if taken or len(word) < 5 or word == "frame" else word


def of_rule(frame: Frame, data: Data) -> str:
    return f"resume_{_label(frame, data)}" if REST in frame.fields else "finish"


def of_field(kind: Kind, hole: str, value: Any) -> str:
    return kind.names.get(hole) or of_value(
        kind.fields(kind.first)[hole] if value is None else value
    )


def of_value(node: Any) -> str:
    if isinstance(node, cst.Attribute):
        return node.attr.value
    if name := nodes.callee(node):
        return f"{snake(name)}_value"
    name = nodes.name_of(node)
    return name if name and name[0].islower() else "saved"


def of_parameter(name: str, kind: Kind, subject: Any) -> str:
    """`left_value` for the value of `left`, unless the author has a name for it."""
    if kind.names.get(name, name) not in _GENERIC or name not in _GENERIC:
        return kind.names.get(name, name)
    word = (
        subject.attr.value
        if isinstance(subject, cst.Attribute)
        else nodes.name_of(subject)
    )
    return (
        f"{word}_{'result' if name == 'result' else 'value'}"
        if word and len(word) > 2 and word[0].islower() and kind.first.fields
        else name
    )
