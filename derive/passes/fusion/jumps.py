"""Turning the states that a case returns into assignments and jumps.

The tag and the variables of its case stand for the state, and a tuple for each frame. No
`return` is left inside a `try` of the author's since the second pass, so `continue` runs no
handler that the `return` would not have run.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import libcst as cst

from derive.analysis import control
from derive.passes.fusion import allocation, moves
from derive.passes.fusion.language import Machine
from derive.passes.fusion.setting import Setting
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import clauses, map_blocks, rewrite


@dataclass(frozen=True)
class Layout:
    """The names of which the loop is made."""

    machine: Machine
    setting: Setting
    tags: dict[str, str]
    """The constant for each frame and state."""
    entry_tags: dict[str, str]
    """For each state that can be entered, the tag of a frame that holds its fields."""
    local: dict[str, str]
    """The loop's own variables, by role."""
    driven: bool
    """Whether the loop returns to a driver, to change module or to enter a handler."""

    def tuples(self, tree: Any) -> Any:
        """Frames as tuples."""
        setting = self.setting

        def leave(old: Any, new: Any) -> Any:
            if setting.is_frame(new):
                tag = self.tags[new.func.value]
                return nodes.tuple_of([tag, *nodes.arguments(new)])
            if type(new) is cst.Attribute and setting.is_link(old):
                return nodes.expression("{}[-1]", new.value)
            return new

        return rewrite(tree, leave)

    def resumption(self, state: cst.Call) -> tuple[Expression, Expression]:
        """A continuation and a value that are as good as a state."""
        name = nodes.callee(state) or ""
        if name == self.setting.names["Continue"]:
            return state.args[0].value, state.args[1].value
        frame = nodes.tuple_of([self.entry_tags[name], *nodes.arguments(state)])
        return frame, cst.Name("None")

    def pop(self, fields: Sequence[str], frame: Expression) -> Block:
        return [nodes.unpack([self.local["_"], *fields], frame)] if fields else []


class Jumps:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.setting = layout.setting
        self.names = layout.setting.names

    def lower(self, body: Block, tag: str) -> Block:
        """The code of a case, which begins with `tag` in the variable of that role."""
        return self.layout.tuples(self.block(body, 0, tag))

    def block(self, statements: Sequence[Statement], loops: int, tag: str) -> Block:
        """`loops` counts the author's own loops around these statements."""
        result: Block = []
        for statement in statements:
            state = nodes.returned(statement)
            if state is not None:
                result += comments.in_place_of(statement, self.jump(state, loops, tag))
            elif not clauses(statement) or not _returns([statement]):
                result.append(statement)
            elif isinstance(statement, control.LOOPS):
                result += self.authors_loop(statement, loops, tag)
            else:
                inner = map_blocks(
                    statement, lambda c: self.block(body_of(c), loops, tag)
                )
                result += self.frame_tests(inner)
        return result

    def authors_loop(self, loop: Statement, loops: int, tag: str) -> Block:
        """A jump from inside it has to get out of it first."""
        jumped = self.layout.local["jumped"]
        lowered = map_blocks(
            loop, lambda c: self.block(body_of(c), loops + (c is loop), tag)
        )
        if not _returns(body_of(loop)):
            return [lowered]
        onward = nodes.line(cst.Break() if loops else cst.Continue())
        if not control.falls_through([loop]):
            return [lowered, onward]
        reset = [] if loops else [nodes.assign(jumped, "False")]
        return [*reset, lowered, nodes.branch(jumped, [onward])]

    def jump(self, state: Any, loops: int, current: str) -> Block:
        layout, names, k = self.layout, self.names, self.setting.k
        name, value = nodes.callee(state) or "", layout.machine.value
        if name == names["Done"]:
            parts = ["None", "None", state.args[0].value, "None"]
            return [nodes.returns(nodes.tuple_of(parts) if layout.driven else parts[2])]
        if name == names["Leave"]:
            handled = layout.local["handled"]
            while nodes.callee(state) == names["Leave"]:
                state, handled = state.args[0].value, f"{handled}[2]"
            onward = [*layout.resumption(state), nodes.expression(handled)]
            return [nodes.returns(nodes.tuple_of([names["loop"], *onward]))]
        tag = nodes.expression(f"{k}[0]")
        if name == names["call"]:
            where = [names["loop"]] if names.shared else []
            state = nodes.call(
                names["call_across" if names.shared else "call"],
                *where,
                self.setting.routes(),
                *nodes.arguments(state),
            )
            made = [nodes.unpack([k, value], state)]
        elif name == names["Continue"]:
            frame, given = nodes.arguments(state)
            pairs = [(k, frame), (value, given)]
            if type(frame) is cst.Tuple:  # An entry, which takes no value.
                pairs, tag = pairs[:1], frame.elements[0].value
            elif self.setting.is_frame(frame):
                tag = cst.Name(layout.tags[frame.func.value])
            made = moves.parallel(pairs, self.setting)
            made = [
                s for move in made for s in allocation.filled_in(move, self.setting)
            ]
        else:
            own = layout.machine.states[name].variables
            made = moves.parallel(zip(own, nodes.arguments(state)), self.setting)
            tag = cst.Name(layout.tags[name])
        if nodes.name_of(tag) != current:
            made.append(nodes.assign(layout.local["tag"], tag))
        if not loops:
            return [*made, nodes.line(cst.Continue())]
        leaving = nodes.assign(layout.local["jumped"], "True")
        return [*made, leaving, nodes.line(cst.Break())]

    def frame_tests(self, statement: Statement) -> Block:
        """A `match` on the continuation, which tests the tag of its top frame."""
        if (
            not isinstance(statement, cst.Match)
            or patterns.class_of(statement.cases[0].pattern)
            not in self.layout.machine.fields
        ):
            return [statement]
        result: Block = []
        cases = [case for case in statement.cases if patterns.class_of(case.pattern)]
        for case in reversed(cases):
            tag = self.layout.tags[patterns.class_of(case.pattern) or ""]
            fields = [
                patterns.captured(part) or self.layout.local["_"]
                for part in patterns.parts(case.pattern)
            ]
            body = [*self.layout.pop(fields, statement.subject), *body_of(case)]
            test = nodes.expression(f"{{}}[0] is {tag}", statement.subject)
            body[0] = comments.above(body[0], case.leading_lines)
            result = [nodes.branch(test, body, result)] if result else body
        return [comments.above(result[0], statement.leading_lines), *result[1:]]


def _returns(statements: Block) -> bool:
    return cst.Return in control.jumps_out(statements)
