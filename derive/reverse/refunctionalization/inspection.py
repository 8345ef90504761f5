"""Where code does anything with a continuation but hand it on.

A continuation may be passed, built upon, or stored in a record or a tagged tuple. Anything else
looks inside it, which only the apply function may do.
"""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import variables
from derive.analysis.variables import Role
from derive.reverse.refunctionalization.constructions import HELD, Frame, Machine
from derive.reverse.refunctionalization.data import DISPLAYS, literal
from derive.reverse.refusal import Irreversible
from derive.syntax import nodes, patterns
from derive.syntax.walk import children, walk


def handed_on(tree: Any, machine: Machine, names: set[str]) -> list[Any]:
    """The outermost expressions that stand where a continuation is wanted."""
    found, pending = [], [tree]
    while pending:
        node = pending.pop()
        given = machine.given(node) if isinstance(node, cst.CSTNode) else []
        if not given:
            pending += reversed(children(node))
            continue
        found += given
        parts = (
            nodes.arguments(node)
            if isinstance(node, cst.Call)
            else machine.data.parts(node)
        )
        pending += [part for part in parts or () if part is not given[0]]
        for link in machine.spine(given[0], names):
            if isinstance(link, Frame):
                pending += link.contents
    return found


def looks(tree: Any, machine: Machine, names: set[str]) -> list[Any]:
    """The occurrences of these variables that are not just handed on."""
    reads = [
        u.node for u in variables.uses(tree) if u.name in names and u.role is Role.READ
    ]
    if not reads:
        return []
    # The same node may stand in several places, so occurrences are counted.
    for given in handed_on(tree, machine, names):
        for link in machine.spine(given, names):
            held = (
                [v for h, v in link.fields.items() if h.startswith(HELD)]
                if isinstance(link, Frame)
                else [link]
            )
            for node in held:
                if node in reads:
                    reads.remove(node)
    return reads


def note_holders(tree: Any, machine: Machine, names: set[str]) -> None:
    """Learn which values store a continuation."""
    data = machine.data
    spines = {
        id(node)
        for given in handed_on(tree, machine, names)
        for link in machine.spine(given, names)
        if isinstance(link, Frame)
        for node in (given, link.whole, *link.below)
    }
    subjects = {id(n.subject) for n in walk(tree) if isinstance(n, cst.Match)}
    for node in walk(tree, (cst.Raise,)):
        parts = data.parts(node)
        if not parts or id(node) in spines or id(node) in subjects:
            continue
        shape = machine.shape(node)
        if shape in machine.links or (isinstance(node, DISPLAYS) and not shape[1]):
            continue
        for index, part in enumerate(parts):
            if nodes.name_of(part) in names:
                machine.holders.setdefault(shape, index)


def loaded(tree: Any, machine: Machine) -> set[str]:
    """The variables that are taken out of the field of a value that stores a continuation."""
    found = set()
    data = machine.data
    for node in walk(tree) if machine.holders else ():
        taken = None
        if (
            isinstance(node, cst.MatchClass)
            and (name := patterns.class_of(node)) in machine.holders
        ):
            record = data.records[name or ""]
            given = dict(zip(record.positional, patterns.parts(node), strict=False))
            given |= {keyword.key.value: keyword.pattern for keyword in node.kwds}
            taken = given.get(record.fields[machine.holders[name]])
        elif isinstance(node, cst.MatchSequence) and (parts := patterns.parts(node)):
            shape = len(parts), data.tag(getattr(parts[0], "value", None))
            taken = parts[machine.holders[shape]] if shape in machine.holders else None
        elif isinstance(node, cst.Assign) and _is_load(
            node.value, machine, certain=True
        ):
            found.add(nodes.name_of(node.targets[0].target) or "")
        if taken is not None and not patterns.is_plain(taken):
            raise Irreversible("this pattern looks inside a stored continuation", node)
        if taken is not None and (name := patterns.captured(taken)):
            found.add(name)
    return found


def _is_load(node: Any, machine: Machine, certain: bool = False) -> bool:
    for shape, index in machine.holders.items():
        if isinstance(shape, str):
            field = machine.data.records[shape].fields[index]
            if isinstance(node, cst.Attribute) and node.attr.value == field:
                return True
        elif isinstance(node, cst.Subscript) and not certain:
            if literal(getattr(node.slice[0].slice, "value", node), None) == index:
                return True
    return False


def check_sources(tree: Any, machine: Machine, names: set[str]) -> None:
    """Refuse a continuation that is not known to have been built by the machine."""
    given = handed_on(tree, machine, names)
    ends = [list(machine.spine(node, names))[-1] for node in given]
    for node, end in zip(given, ends, strict=True):
        if (
            not isinstance(end, Frame)
            and nodes.name_of(end) not in names
            and not _is_load(end, machine)
        ):
            reason = "cannot tell which frames this continuation is made of"
            raise Irreversible(reason, statement_of(node, tree))
    copies = [
        n.value
        for n in walk(tree)
        if isinstance(n, cst.Assign) and nodes.name_of(n.targets[0].target) in names
    ]
    for node in copies:
        if not _is_load(node, machine):
            reason = "cannot tell which frames this continuation is made of"
            raise Irreversible(reason, statement_of(node, tree))
    for node in walk(tree) if machine.holders else ():
        if _is_load(node, machine, certain=True) and node not in ends + copies:
            reason = "this looks at a stored continuation, which only the apply function may do"
            raise Irreversible(reason, statement_of(node, tree))


def statement_of(node: Any, tree: Any) -> Any:
    """The innermost statement or clause that holds a node."""
    around = [n for n in walk(tree) if hasattr(n, "leading_lines") and node in walk(n)]
    return around[-1] if around else node


def misuse(node: Any, tree: Any, machine: Machine, otherwise: str) -> Irreversible:
    """The refusal for an occurrence of a continuation that is not just handed on."""
    # One node may stand in several statements, of which some only hand it on.
    lines = (
        n for n in walk(tree) if nodes.small(n) and looks(n, machine, {node.value})
    )
    headers = (n for n in walk(tree) if isinstance(n, (cst.If, cst.While, cst.Match)))
    tests = (
        n
        for n in headers
        if node in walk(n.subject if isinstance(n, cst.Match) else n.test)
    )
    place = next(tests, None) or next(lines, None) or statement_of(node, tree)
    if isinstance(nodes.small(place), cst.Raise):
        reason = "this error shows the continuation, and a function cannot be shown as its frames can: leave it out of the message"
        return Irreversible(reason, place)
    for call in walk(place, (cst.IndentedBlock,)):
        name = nodes.callee(call) or ""
        if (
            name.islower()
            and name not in ("isinstance", "type", *machine.slots)
            and any(node in walk(a) for a in nodes.arguments(call))
        ):
            otherwise = f"the continuation is given to `{name}`: only the apply function may inspect it"
    if isinstance(place, (cst.While, cst.For)):
        otherwise = "this loop inspects the continuation frame by frame, and a rule may see only the top one"
    return Irreversible(otherwise, place)
