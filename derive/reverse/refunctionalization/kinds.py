"""The kinds of frame that a machine builds, each with its own rule of the apply function."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.refunctionalization import inspection
from derive.reverse.refunctionalization.assignments import Changed
from derive.reverse.refunctionalization.constructions import (
    HELD,
    REST,
    WHOLE,
    Frame,
    Machine,
)
from derive.reverse.refunctionalization.folding import Folder
from derive.reverse.refunctionalization.specialising import Specialiser
from derive.rewriting.vocabulary import snake
from derive.syntax import nodes
from derive.syntax.nodes import Block, Expression
from derive.syntax.walk import rewrite, walk


@dataclass
class Kind:
    first: Frame
    rule: Block
    """What resuming such a frame does, in terms of its holes."""
    names: dict[str, str]
    """What the author calls each hole."""
    is_whole: bool
    """Whether the rule keeps the frame as a value, as Krivine's machine keeps a thunk."""
    sites: int = 0
    annotations: dict[str, cst.Annotation] = field(default_factory=dict)

    def fields(self, frame: Frame) -> dict[str, Expression]:
        if not self.is_whole:
            return frame.fields
        rest = {REST: frame.fields[REST]}
        if next(iter(frame.fields)) == REST:
            return rest | {WHOLE: frame.whole}
        return {WHOLE: frame.whole} | rest


def continuations(tree: Any, machine: Machine) -> set[str]:
    """The variables of a rule that hold continuations."""
    held = {name for name in variables.read(tree) if name.startswith(HELD)}
    return {REST} | held | inspection.loaded(tree, machine)


def frames_in(tree: Any, machine: Machine, names: set[str]) -> Iterator[Frame]:
    for given in inspection.handed_on(tree, machine, names):
        yield from (f for f in machine.spine(given, names) if isinstance(f, Frame))


def collect(
    machine: Machine,
    code: list[tuple[Any, set[str]]],
    rules: Block,
    k: str,
    taken: set[str],
) -> dict[str, Kind]:
    """`code` is all but the apply function, in parts, each with its continuation variables."""
    kinds: dict[str, Kind] = {}
    # A frame that is built on a variable shows which of its fields is the link, so those
    # that the entries build come last.
    pending = sorted(code, key=lambda part: not part[1])
    while pending:
        tree, names = pending.pop(0)
        for frame in list(frames_in(tree, machine, names)):
            if frame.kind not in kinds:
                kind = kinds[frame.kind] = _kind(frame, machine, rules, k, taken)
                inspection.note_holders(kind.rule, machine, {REST})
                pending.insert(0, (kind.rule, continuations(kind.rule, machine)))
            kinds[frame.kind].sites += 1
    return kinds


def _kind(
    frame: Frame, machine: Machine, rules: Block, k: str, taken: set[str]
) -> Kind:
    def specialised(template: Expression, origins: dict[str, Expression]) -> Kind:
        folder = Folder(machine.data, {REST}, origins)
        specialiser = Specialiser(machine, folder, taken, template)
        rule = specialiser.block(rules, {k: template})
        kind = Kind(frame, rule, specialiser.aliases, bool(origins))
        for node in walk(template):
            if record := machine.data.records.get(nodes.callee(node) or ""):
                for name, part in zip(
                    record.fields, nodes.arguments(node), strict=True
                ):
                    kind.names.setdefault(nodes.code(part), name)
                    if name in record.annotations:
                        kind.annotations[nodes.code(part)] = record.annotations[name]
        if origins and (built := nodes.callee(frame.top)):
            kind.names[WHOLE] = snake(built)
        return kind

    is_separate = frame.top is not frame.template and machine.data.parts(frame.top)
    try:
        kind = specialised(frame.template, {})
        if not is_separate or not _keeps(kind.rule, frame, machine):
            return kind
    except Changed:
        if not is_separate:
            raise
    template = rewrite(
        frame.template, lambda old, new: cst.Name(WHOLE) if old is frame.top else new
    )
    return specialised(template, {WHOLE: frame.top})


def _keeps(rule: Block, frame: Frame, machine: Machine) -> bool:
    top = nodes.code(frame.top)
    pushed = [nodes.code(f.whole) for f in frames_in(rule, machine, {REST})]
    written = [nodes.code(n) for n in walk(rule) if type(n) is type(frame.top)]
    return written.count(top) > pushed.count(top)


def check(kind: Kind, machine: Machine) -> None:
    names = continuations(kind.rule, machine)
    for node in inspection.looks(kind.rule, machine, names):
        reason = (
            "this inspects the continuation beneath its top frame, or keeps it as data"
        )
        raise inspection.misuse(node, kind.rule, machine, reason)
    inspection.check_sources(kind.rule, machine, names)
