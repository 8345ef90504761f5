"""Merging a function with the entry that only passes its arguments on to it."""

from __future__ import annotations

import builtins
import keyword
from collections.abc import Collection

import libcst as cst

from derive.analysis import variables
from derive.reverse.provisional import can_rename, renamed
from derive.reverse.remains import replaced
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import substitute
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, body_of
from derive.syntax.walk import find, replace


def merged_with_entries(body: Block, workers: Collection[str]) -> Block:
    for name in workers:
        if worker := nodes.functions_among(body).get(name):
            body = _merged(body, worker) or _without_suffix(body, worker)
    return body


def _forwards(entry: cst.FunctionDef, worker: cst.FunctionDef) -> bool:
    given = nodes.parameter_names(entry)
    if entry is worker or entry.asynchronous:
        return False
    complete = len(given) == len(nodes.parameters(worker))
    return complete and nodes.relayed(entry) == [worker.name.value, *given]


def _merged(body: Block, worker: cst.FunctionDef) -> Block | None:
    name = worker.name.value
    for entry in find(body, cst.FunctionDef):
        if not _forwards(entry, worker) or not (new := _as_entry(worker, entry)):
            continue
        title, uses = entry.name.value, variables.uses(body)
        if sum(use.name == name for use in uses) == 2 and _can_move(
            worker, entry, body
        ):
            return replace(replaced(body, {id(worker): None}), {id(entry): new})
        bindings = [
            u for u in uses if u.name == title and u.role is not variables.Role.READ
        ]
        calls = [call for call in find(body, cst.Call) if nodes.callee(call) == name]
        if (
            entry in body
            and not entry.decorators
            and len(bindings) == 1
            and len(entry.params.params) == len(nodes.parameters(entry))
            and all(map(nodes.is_positional, calls))
            and (place := _place(body, worker, entry))
        ):
            changes = {id(worker): None, id(entry): None, id(place): new}
            if result := _renamed(replaced(body, changes), name, title):
                return result
    return None


def _as_entry(
    worker: cst.FunctionDef, entry: cst.FunctionDef
) -> cst.FunctionDef | None:
    """The worker's body, under the entry's signature."""
    for old, new in zip(nodes.parameter_names(worker), nodes.parameter_names(entry)):
        if old != new:
            if not can_rename(worker, old, new):
                return None
            worker = renamed(worker, {old: new})
    own, rest = nodes.split_docstring(body_of(worker))
    docstring, (call,) = nodes.split_docstring(body_of(entry))
    rest = comments.above_first(rest, comments.remarks(call))
    merged = nodes.with_body(entry, [*(docstring or own), *rest])
    said = {line.comment.value for line in comments.remarks(entry) if line.comment}
    more = [
        r for r in comments.remarks(worker) if r.comment and r.comment.value not in said
    ]
    return merged.with_changes(leading_lines=[*merged.leading_lines, *more])


def _can_move(worker: cst.FunctionDef, entry: cst.FunctionDef, body: Block) -> bool:
    """Whether the worker's body means the same inside a method."""
    classes = (s for s in body if isinstance(s, cst.ClassDef))
    names = (node.value for node in find(worker, cst.Name))
    private = any(n.startswith("__") and not n.endswith("__") for n in names)
    return not private and any(entry in body_of(c) for c in classes)


def _place(
    body: Block, worker: cst.FunctionDef, entry: cst.FunctionDef
) -> cst.FunctionDef | None:
    """Where the merged function can stand: after what its signature needs, before its use."""
    if body.index(entry) < body.index(worker):
        return entry
    between = body[body.index(worker) + 1 : body.index(entry)]
    if not variables.bound(between) & variables.read(variables.outer_parts(entry)):
        return worker
    return None if cst.Call in map(type, variables.evaluated(between)) else entry


def _renamed(body: Block, old: str, new: str) -> Block | None:
    """None if a local variable would hide the new name."""
    result = substitute(body, {old: new})
    before = sum(use.name in (old, new) for use in variables.uses(body))
    after = sum(use.name == new for use in variables.uses(result))
    return result if before == after else None


def _without_suffix(body: Block, worker: cst.FunctionDef) -> Block:
    """`apply_k` no longer takes a `k`."""
    name = worker.name.value
    stem = name.removesuffix("_k").removesuffix("_cps")
    taken = {*identifiers(cst.Module(body)), *dir(builtins), *keyword.kwlist}
    longer = [f"{stem}_{first}" for first in nodes.parameter_names(worker)[:1]]
    for choice in [stem, *longer] if stem != name else []:
        if choice not in taken and choice.isidentifier():
            return substitute(body, {name: choice})
    return body
