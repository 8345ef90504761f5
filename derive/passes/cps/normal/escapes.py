"""Moving jumps out of a `try` or `with` that holds no serious call.

A `return` becomes a call of the continuation, which must not run inside the `try`. Where each
jump is the last thing on its path, the statement can note it and stay with Python.
"""

from __future__ import annotations

from collections.abc import Sequence

import libcst as cst

from derive.analysis import control
from derive.passes.cps.normal import extent
from derive.rewriting.names import Temporaries
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block, Statement, body_of
from derive.syntax.walk import Clause, clauses, map_blocks

_FLAGS: dict[type, str] = {
    cst.Return: "returned",
    cst.Break: "broke",
    cst.Continue: "continued",
}


class _Stuck(Exception):
    """A jump is not last on its path."""


def move_out(body: Block, serious: set[int], temporaries: Temporaries) -> Block:
    """`serious` holds the identities of the nodes with a serious call in them."""
    names: dict[str, str] = {}

    def name(role: str) -> str:
        return names.get(role) or names.setdefault(role, temporaries.take(role))

    def convert(statements: Sequence[Statement], leaving: set[type]) -> Block:
        result: Block = []
        for statement in statements:
            if isinstance(statement, control.GUARDED) and id(statement) not in serious:
                jumps = control.jumps_out([statement])
                result += noting(statement, jumps) if jumps & leaving else [statement]
            elif _holds_guarded(statement):
                result.append(map_blocks(statement, lambda c: inside(c, leaving)))
            else:
                result.append(statement)
        return result

    def inside(clause: Clause, leaving: set[type]) -> Block:
        if isinstance(clause, control.LOOPS):
            leaving = (
                {*control.JUMPS} if extent.repeats(clause, serious) else {cst.Return}
            )
        return convert(body_of(clause), leaving)

    def noting(statement: Statement, jumps: set[type]) -> Block:
        kinds = [kind for kind in _FLAGS if kind in jumps]
        flagged = len(kinds) > 1 or control.falls_through([statement])
        flags = {kind: name(_FLAGS[kind]) for kind in kinds if flagged}
        result = name("result") if cst.Return in jumps else ""
        try:
            noted = _note([statement], result, flags, cancellable=False)
        except _Stuck:
            return [statement]
        before = [nodes.assign(flag, "False") for flag in flags.values()]
        before += [nodes.assign(result, "None")] if flagged and result else []
        after: Block = []
        for kind in kinds:
            jump = nodes.returns(result) if kind is cst.Return else nodes.line(kind())
            after.append(nodes.branch(flags[kind], [jump]) if flagged else jump)
        origin = comments.origin(statement)
        return [comments.with_origin(s, origin) for s in (*before, *noted, *after)]

    return convert(body, {cst.Return})


def _holds_guarded(statement: Statement) -> bool:
    inner = (s for clause in clauses(statement) for s in body_of(clause))
    return any(isinstance(s, control.GUARDED) or _holds_guarded(s) for s in inner)


def _note(
    block: Block, result: str, flags: dict[type, str], cancellable: bool
) -> Block:
    """`cancellable`: an exception after the jump is noted could be caught further out."""
    index = next((n for n, s in enumerate(block) if control.jumps_out([s])), None)
    if index is None:
        return block
    statement, rest = block[index], control.reachable(block[index:])[1:]
    if jump := nodes.small(statement):
        value = nodes.returned(statement)
        noted = [nodes.assign(result, value)] if value else []
        noted += [nodes.assign(flags[type(jump)], "True")] if flags else []
        return [*block[:index], *comments.in_place_of(statement, noted)]
    if rest:
        arms = clauses(statement)
        if not isinstance(statement, cst.If) or isinstance(arms[-1], cst.Else):
            raise _Stuck
        if any(control.falls_through(body_of(arm)) for arm in arms):
            raise _Stuck
        statement = _with_else(statement, rest)
    if isinstance(statement, control.LOOPS) or _defeats_noting(statement, cancellable):
        raise _Stuck

    def inside(clause: Clause) -> Block:
        covered = isinstance(clause, control.GUARDED)
        return _note(body_of(clause), result, flags, cancellable or covered)

    return [*block[:index], map_blocks(statement, inside)]


def _defeats_noting(statement: Statement, cancellable: bool) -> bool:
    if isinstance(statement, cst.With):
        return cancellable or len(statement.items) > 1
    if not isinstance(statement, cst.Try):
        return False
    if statement.orelse and control.jumps_out(body_of(statement)):
        return True
    final = statement.finalbody
    return final is not None and (
        cancellable or bool(control.jumps_out(body_of(final)))
    )


def _with_else(statement: cst.If, otherwise: Block) -> cst.If:
    if isinstance(statement.orelse, cst.If):
        return statement.with_changes(orelse=_with_else(statement.orelse, otherwise))
    return statement.with_changes(orelse=cst.Else(nodes.block(otherwise)))
