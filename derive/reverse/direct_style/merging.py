"""Merging a function with the entry that only passes its arguments on to it."""

from __future__ import annotations

import builtins
import keyword
from collections import Counter
from collections.abc import Collection
from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.reverse.provisional import can_rename, renamed
from derive.reverse.remains import replaced
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import replace, walk


def merged_with_entries(body: Block, workers: Collection[str]) -> Block:
    for name in workers:
        body = _merged(body, name) or _without_suffix(body, name)
    return body


def _forwards(entry: Any, worker: Any) -> bool:
    if not isinstance(entry, cst.FunctionDef) or entry is worker or entry.asynchronous:
        return False
    body = nodes.split_docstring(body_of(entry))[1]
    call: Any = nodes.returned(body[0]) if len(body) == 1 else None
    if nodes.callee(call) != worker.name.value or not nodes.is_positional(call):
        return False
    given = list(map(nodes.name_of, nodes.arguments(call)))
    complete = len(given) == len(nodes.parameters(worker))
    return complete and given == nodes.parameter_names(entry)


def _merged(body: Block, name: str) -> Block | None:
    worker = next(
        s for s in body if type(s) is cst.FunctionDef and s.name.value == name
    )
    uses = variables.uses(body)
    mentions = sum(use.name == name for use in uses)
    bindings = Counter(u.name for u in uses if u.role is not variables.Role.READ)
    calls = [node for node in walk(body) if nodes.callee(node) == name]
    for entry in walk(body):
        if not _forwards(entry, worker) or not (new := _as_entry(worker, entry)):
            continue
        title = entry.name.value
        if mentions == 2 and _can_move(worker, entry, body):
            return replace(replaced(body, {id(worker): None}), {id(entry): new})
        if (
            any(entry is statement for statement in body)
            and not entry.decorators
            and bindings[title] == 1
            and len(entry.params.params) == len(nodes.parameters(entry))
            and all(map(nodes.is_positional, calls))
            and (place := _place(body, worker, entry))
        ):
            changes = {id(worker): None, id(entry): None, id(place): new}
            if result := _renamed(replaced(body, changes), name, title):
                return result
    return None


def _as_entry(worker: Any, entry: Any) -> Any:
    """The worker's body, under the entry's signature."""
    pairs = zip(
        nodes.parameter_names(worker), nodes.parameter_names(entry), strict=True
    )
    for old, new in pairs:
        if old != new:
            if not can_rename(worker, old, new):
                return None
            worker = renamed(worker, {old: new})
    own, rest = nodes.split_docstring(body_of(worker))
    docstring, (call,) = nodes.split_docstring(body_of(entry))
    rest[0] = comments.above(rest[0], comments.remarks(call))
    merged = nodes.with_body(entry, [*(docstring or own), *rest])
    said = {line.comment.value for line in comments.remarks(entry) if line.comment}
    more = [
        r for r in comments.remarks(worker) if r.comment and r.comment.value not in said
    ]
    return merged.with_changes(leading_lines=[*merged.leading_lines, *more])


def _can_move(worker: Any, entry: Any, body: Block) -> bool:
    """Whether the worker's body means the same inside a method."""
    classes = (s for s in body if isinstance(s, cst.ClassDef))
    names = (node.value for node in walk(worker) if isinstance(node, cst.Name))
    private = any(n.startswith("__") and not n.endswith("__") for n in names)
    return not private and any(entry is m for c in classes for m in body_of(c))


def _place(body: Block, worker: Any, entry: Any) -> Any:
    """Where the merged function can stand: after what its signature needs, before its use."""
    first, last = sorted(body.index(function) for function in (worker, entry))
    between = body[first + 1 : last]
    if body[first] is entry:
        return entry
    if not variables.bound(between) & variables.read(
        list(variables.outer_parts(entry))
    ):
        return worker
    runs = any(isinstance(n, cst.Call) for n in variables.evaluated(between))
    return None if runs else entry


def _renamed(body: Block, old: str, new: str) -> Block | None:
    """None if a local variable would hide the new name."""
    result = substitute(body, {old: new})
    before = sum(use.name in (old, new) for use in variables.uses(body))
    after = sum(use.name == new for use in variables.uses(result))
    return result if before == after else None


def _without_suffix(body: Block, name: str) -> Block:
    """`apply_k` no longer takes a `k`."""
    stem = name.removesuffix("_k").removesuffix("_cps")
    taken = {*identifiers(cst.Module(body)), *dir(builtins), *keyword.kwlist}
    worker = next(
        s for s in body if type(s) is cst.FunctionDef and s.name.value == name
    )
    longer = [f"{stem}_{first}" for first in nodes.parameter_names(worker)[:1]]
    for choice in [stem, *longer] if stem != name else []:
        if choice not in taken and choice.isidentifier():
            return substitute(body, {name: choice})
    return body
