"""Choosing which functions of stage 3 become states, by inlining the others."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import partial

import libcst as cst

from derive.analysis import variables
from derive.passes.machine.entry_shortcuts import Shortcuts, past_apply, past_corridor
from derive.passes.machine.rule_language import Function, Source
from derive.rewriting import tails
from derive.rewriting.inlining import Inliner
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import find, map_blocks, walk

_DEEPEST = 12


@dataclass(frozen=True)
class Choice:
    states: dict[str, Block]
    """The functions that remain, with the others inlined in them."""
    aliases: dict[str, str]
    """For a function that one frame does nothing but call, that frame."""
    shortcuts: Shortcuts


class Chooser:
    def __init__(self, source: Source, inliner: Inliner) -> None:
        self.source, self.inliner = source, inliner
        self.functions, self.names = source.functions, source.names
        self.resume = self.names["continue_"]
        self.bodies = [s for f in self.functions.values() for s in f.body]
        self.calls = Counter(source.mentioned(self.bodies))
        self.entered = Counter(source.mentioned(source.outside))
        self.registered = {
            nodes.name_of(call.args[0].value)
            for call in find([*source.outside, *self.bodies], cst.Call)
            if nodes.callee(call) == self.names["enters"]
        }
        self.aliases: dict[str, str] = {}
        self.shortcuts: Shortcuts = {}
        self.single: set[str] = set()
        """The functions that are yet to be inlined, at their only call."""
        self.inlined_at: set[Expression] = set()
        """The call at which each function that has an alias is yet to be inlined."""
        self.pending: list[str] = []

    def choose(self) -> Choice:
        self.find_aliases()
        bypassed = self.find_shortcuts()
        once = {n for n in self.functions if self.calls[n] == 1 and not self.entered[n]}
        self.single = once - self.pinned() - self.aliases.keys()
        unused = bypassed | self.single | self.aliases.keys()
        self.pending = [name for name in self.functions if name not in unused]
        states = {}
        for name in self.pending:
            body = self.functions[name].body
            states[name] = self.expand(body, 0, _captured(body))
        order = sorted(self.functions, key=lambda name: name == self.resume)
        states = {name: states[name] for name in order if name in states}
        return Choice(states, self.aliases, self.shortcuts)

    def pinned(self) -> set[str]:
        """The functions that must be states, however seldom they are called."""
        # Handlers change only between states, so that a state knows which are in force.
        changes = {self.names[role] for role in ("guard", "unguard", "Leave")}
        found = {
            name
            for tail in tails.returns_in(self.bodies)
            if not changes.isdisjoint(map(nodes.callee, walk(tail)))
            for name in self.source.mentioned(tail)
        }
        onward = map(nodes.callee, tails.returns_in(self.functions[self.resume].body))
        if self.source.is_open or self.aliases or self.resume in onward:
            found.add(self.resume)
        return found

    def find_aliases(self) -> None:
        """Find frames such as `AppArgument(function, k)`, which given `value` only calls
        `apply(function, value, k)`. Such a frame, with its value, is as good as a state for
        `apply`, which is inlined at that call.
        """
        frames, parameters = self.source.frames, self.functions[self.resume].parameters
        calls = {name: _only_call(frame, *parameters) for name, frame in frames.items()}
        callees = (self.functions.keys() - self.registered).intersection(
            map(nodes.callee, calls.values())
        )
        # Where each frame stands for a function of its own, the continuation is a list of
        # instructions, as in the CLS machine. Elsewhere only applying reads well as a frame.
        control_list = len(callees) == len(frames) > 1
        # A call from another function would push the frame only to pop it at once.
        called_elsewhere = {
            nodes.callee(tail)
            for caller, function in self.functions.items()
            for tail in tails.returns_in(function.body)
            if caller not in (self.resume, nodes.callee(tail))
        }
        for frame, call in calls.items():
            name = nodes.callee(call) or ""
            if call is None or name not in callees or name in self.aliases:
                continue
            has_fields = len(patterns.captures(frames[frame].pattern)) > 1
            applies = has_fields and _applies(name, self.functions[name])
            if control_list or applies and name not in called_elsewhere:
                self.aliases[name] = frame
                self.inlined_at.add(call)

    def find_shortcuts(self) -> set[str]:
        """Gives the functions to which nothing leads any more."""
        source = self.source
        for name in self.functions:
            is_named = name in self.aliases or name in self.registered
            if self.calls[name] == 1 and not is_named:
                found = past_apply(name, source)
                found = found or past_corridor(name, source, self.inliner.is_pure)
                self.take(name, found)
        # What is only ever entered, such as `main`, can make its first frames on the way in.
        # Converted code keeps the state, whose lines a traceback can place.
        if source.is_open or self.names.private:
            return set()
        return {
            name
            for name in self.functions
            if not self.calls[name] and name != self.resume
            if self.take(name, past_corridor(name, source, self.is_inert))
        }

    def take(self, name: str, found: Shortcuts) -> bool:
        """Use these shortcuts, if there is one for every entry to the function."""
        if not found or len(found) != self.entered[name]:
            return False
        self.shortcuts.update(found)
        self.entered[name] = 0
        self.entered.update(filter(None, map(nodes.callee, found.values())))
        return True

    def is_inert(self, node: Expression) -> bool:
        """Whether it binds nothing, and does not enter the machine."""
        enters = variables.mentioned(node) & self.functions.keys()
        return not (variables.bound(node) or enters)

    def expand(self, statements: Block, depth: int, protected: set[str]) -> Block:
        result: Block = []
        waiting = statements[::-1]
        while waiting:
            statement = waiting.pop()
            tail = nodes.returned(statement)
            name = nodes.callee(tail) or ""
            if name in self.single and depth > _DEEPEST:
                self.single.discard(name)
                self.pending.append(name)
            is_inlined = name in self.single or tail in self.inlined_at
            if is_inlined and type(tail) is cst.Call:
                body = self.inlined(tail, protected)
                protected = protected | _captured(body)
                body = comments.above_first(body, comments.remarks(statement))
                origin = comments.origin(statement)
                waiting += [comments.with_origin(s, origin) for s in body[::-1]]
            else:
                inner = partial(self.expand, depth=depth + 1, protected=protected)
                result.append(map_blocks(statement, lambda c: inner(body_of(c))))
        return result

    def inlined(self, call: cst.Call, protected: set[str]) -> Block:
        name = nodes.callee(call) or ""
        self.inlined_at.discard(call)
        self.single.discard(name)
        callee, arguments = self.functions[name], nodes.arguments(call)
        return self.inliner.bind(callee.parameters, arguments, callee.body, protected)


def _captured(body: Block) -> set[str]:
    return {use.name for use in variables.uses(body) if use.deferred}


def _only_call(frame: cst.MatchCase, k: str, value: str) -> cst.Call | None:
    """The call `f(*fields, value, k)`, if that is all that a frame does."""
    body, fields = body_of(frame), patterns.captures(frame.pattern)
    copy = nodes.assignment(body[0])
    if copy and nodes.name_of(copy[1]) == value and len(body) == 2:
        body, value = body[1:], nodes.code(copy[0])
    call = nodes.returned(body[0])
    if type(call) is not cst.Call:
        return None
    passed = [nodes.name_of(argument) for argument in nodes.arguments(call)]
    return call if passed == [*fields[:-1], value, k] else None


def _applies(name: str, function: Function) -> bool:
    word = name.strip("_").split("_")[0]
    inspects = function.inspection() is not None
    return word in ("apply", "call", "app") or (inspects and word == "resume")
