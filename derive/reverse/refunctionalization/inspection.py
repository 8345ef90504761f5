"""Where code does anything with a continuation but hand it on.

A continuation may be passed, built upon, or stored in a record or a tagged tuple. Anything else
looks inside it, which only the apply function may do.
"""

from __future__ import annotations

from collections.abc import Iterable

import libcst as cst

from derive.analysis import variables
from derive.analysis.variables import Role
from derive.reverse.refunctionalization.constructions import Form, Machine
from derive.reverse.refunctionalization.data import Display, index_of
from derive.reverse.refunctionalization.defunctionalized import (
    HELD,
    REST,
    RESUME,
    Frame,
    Kind,
    continuation_of,
)
from derive.reverse.refusal import Irreversible
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement
from derive.syntax.patterns import Pattern
from derive.syntax.walk import Tree, children, find, walk

_STORED = "this looks at a stored continuation, which only the apply function may do"
_UNKNOWN = "cannot tell which frames this continuation is made of"


def handed_on(tree: Tree, machine: Machine, names: set[str]) -> list[Expression]:
    """The outermost expressions that stand where a continuation is wanted."""
    data, found = machine.data, []
    pending = [tree] if isinstance(tree, cst.CSTNode) else children(tree)[::-1]
    while pending:
        node = pending.pop()
        given = machine.given(node)
        if given is None:
            pending += reversed(children(node))
            continue
        found.append(given)
        parts = nodes.arguments(node) if type(node) is cst.Call else data.parts(node)
        pending += [part for part in parts or () if part is not given]
        for frame in machine.spine(given, names).frames:
            pending += [value for hole, value in frame.fields.items() if hole != REST]
    return found


def frames_in(tree: Tree, machine: Machine, names: set[str]) -> list[Frame]:
    spines = (machine.spine(given, names) for given in handed_on(tree, machine, names))
    return [frame for spine in spines for frame in spine.frames]


def looks(tree: Tree, machine: Machine, names: set[str]) -> list[cst.Name]:
    """The occurrences of these variables that are not just handed on."""
    uses = variables.uses(tree)
    reads = [use.node for use in uses if use.name in names and use.role is Role.READ]
    # The same node may stand in several places, so occurrences are counted.
    for given in handed_on(tree, machine, names) if reads else ():
        spine = machine.spine(given, names)
        fields = [field for frame in spine.frames for field in frame.fields.items()]
        for node in [*(v for hole, v in fields if hole.startswith(HELD)), spine.base]:
            if type(node) is cst.Name and node in reads:
                reads.remove(node)
    return reads


def note_holders(tree: Tree, machine: Machine, names: set[str]) -> None:
    """Learn which values store a continuation."""
    skipped: set[cst.CSTNode | None] = {m.subject for m in find(tree, cst.Match)}
    for given in handed_on(tree, machine, names):
        for frame in machine.spine(given, names).frames:
            skipped |= {given, frame.whole, frame.fields.get(REST)}
    for node in walk(tree, (cst.Raise,)):
        parts = machine.data.parts(node)
        if not parts or node in skipped:
            continue
        form = machine.form(node, parts)
        is_untagged = isinstance(node, Display) and not machine.data.tag(parts[0])
        if form in machine.links or is_untagged:
            continue
        for index, part in enumerate(parts):
            if nodes.name_of(part) in names:
                machine.holders.setdefault(form, index)


def loaded(tree: Tree, machine: Machine) -> set[str]:
    """The variables that are taken out of the field of a value that stores a continuation."""
    found = set()
    for node in walk(tree) if machine.holders else ():
        if isinstance(node, cst.Assign) and _reads_field(node.value, machine):
            found.add(nodes.name_of(node.targets[0].target) or "")
        elif taken := _for_stored(node, machine):
            if not patterns.is_plain(taken):
                reason = "this pattern looks inside a stored continuation"
                raise Irreversible(reason, node)
            found.update(filter(None, [patterns.captured(taken)]))
    return found


def _for_stored(node: cst.CSTNode, machine: Machine) -> Pattern | None:
    """The part of a pattern that meets a stored continuation."""
    if isinstance(node, cst.MatchClass):
        if (name := patterns.class_of(node) or "") in machine.holders:
            record = machine.data.records[name]
            given = dict(zip(record.positions, patterns.parts(node), strict=False))
            given |= {keyword.key.value: keyword.pattern for keyword in node.kwds}
            return given.get(machine.holding(name))
    elif isinstance(node, cst.MatchSequence) and (parts := patterns.parts(node)):
        if isinstance(parts[0], (cst.MatchValue, cst.MatchSingleton)):
            form: Form = len(parts), machine.data.tag(parts[0].value)
            return parts[machine.holders[form]] if form in machine.holders else None
    return None


def _reads_field(node: cst.CSTNode, machine: Machine) -> bool:
    """Whether this is certain to take a continuation out of a record."""
    records = (form for form in machine.holders if isinstance(form, str))
    return type(node) is cst.Attribute and node.attr.value in map(
        machine.holding, records
    )


def _may_load(node: Expression, machine: Machine) -> bool:
    places = [at for form, at in machine.holders.items() if not isinstance(form, str)]
    return _reads_field(node, machine) or index_of(node) in places


def outside(statement: Statement, machine: Machine) -> tuple[Block, set[str]]:
    """The code of a statement of the module, and its variables that hold continuations."""
    k, names = continuation_of(statement, machine.slots), loaded(statement, machine)
    if not isinstance(statement, cst.FunctionDef):
        return [statement], names
    defaults = [
        nodes.evaluates(nodes.call(RESUME, param.default))
        for param in statement.params.params
        if param.name.value == k and param.default
    ]
    return [*defaults, *nodes.body_of(statement)], names | {k} if k else names


def inside(kind: Kind, machine: Machine) -> tuple[Block, set[str]]:
    """Likewise for the rule of a kind of frame."""
    held = {name for name in variables.read(kind.rule) if name.startswith(HELD)}
    return kind.rule, {REST} | held | loaded(kind.rule, machine)


def check_inside(kind: Kind, machine: Machine) -> None:
    code, names = inside(kind, machine)
    reason = "this inspects the continuation beneath its top frame, or keeps it as data"
    for node in looks(code, machine, names):
        raise misuse(node, code, machine, reason)
    _check_sources(code, machine, names)


def check_outside(statement: Statement, machine: Machine) -> None:
    """Refuse what a closure could not stand for, outside the apply function."""
    code, names = outside(statement, machine)
    for node in looks(code, machine, names):
        raise misuse(node, statement, machine, _STORED)
    _check_sources(code, machine, names)
    replaced = variables.bound(code) - loaded(code, machine)
    if continuation_of(statement, machine.slots) in replaced:
        reason = "cannot tell what the continuation is replaced by here"
        raise Irreversible(reason, statement)


def _check_sources(code: Block, machine: Machine, names: set[str]) -> None:
    """Refuse a continuation that is not known to have been built by the machine."""
    sources = []
    for node in handed_on(code, machine, names):
        if base := machine.spine(node, names).base:
            sources.append(base)
            if nodes.name_of(base) not in names and not _may_load(base, machine):
                raise Irreversible(_UNKNOWN, _statement_of(node, code))
    for copy in find(code, cst.Assign):
        if nodes.name_of(copy.targets[0].target) in names:
            sources.append(copy.value)
            if not _may_load(copy.value, machine):
                raise Irreversible(_UNKNOWN, _statement_of(copy.value, code))
    for node in find(code, cst.Attribute) if machine.holders else ():
        if _reads_field(node, machine) and node not in sources:
            raise Irreversible(_STORED, _statement_of(node, code))


def check_gone(module: cst.Module, kinds: Iterable[Kind]) -> None:
    """A frame that holds the rest exists no more, so no code may still ask for one."""
    linked = {nodes.callee(k.first.template) for k in kinds if k.first.is_linked}
    for statement in nodes.top_level(module):
        if isinstance(statement, cst.ClassDef) and statement.name.value in linked:
            continue
        for node in walk(statement):
            tested: Tree = [node.cls] if type(node) is cst.MatchClass else []
            if nodes.is_call(node, "isinstance"):
                tested = node.args[-1:]
            if tested and (names := variables.read(tested) & linked):
                who = "this"
                if isinstance(statement, (cst.FunctionDef, cst.ClassDef)):
                    who = f"`{statement.name.value}`"
                reason = f"{who} inspects `{min(names)}` frames, which only the apply function may do"
                raise Irreversible(reason, _statement_of(node, statement))


def _statement_of(node: cst.CSTNode, tree: Tree) -> cst.CSTNode:
    """The innermost statement or clause that holds a node."""
    around = [n for n in walk(tree) if comments.is_commented(n) and node in walk(n)]
    return around[-1] if around else node


def misuse(node: cst.Name, tree: Tree, machine: Machine, reason: str) -> Irreversible:
    """The refusal for an occurrence of a continuation that is not just handed on.

    `reason` serves unless the place shows a better one.
    """
    # One node may stand in several statements, of which some only hand it on.
    lines = find(tree, cst.SimpleStatementLine)
    looking = (line for line in lines if looks(line, machine, {node.value}))
    headers = (n for n in walk(tree) if isinstance(n, (cst.If, cst.While, cst.Match)))
    tests = (
        n
        for n in headers
        if node in walk(n.subject if isinstance(n, cst.Match) else n.test)
    )
    place = next(tests, None) or next(looking, None) or _statement_of(node, tree)
    if isinstance(nodes.small(place), cst.Raise):
        reason = "this error shows the continuation, and a function cannot be shown as its frames can: leave it out of the message"
        return Irreversible(reason, place)
    for call in find(place, cst.Call, (cst.IndentedBlock,)):
        name = nodes.callee(call) or ""
        is_other = name.islower() and name not in ("isinstance", "type", *machine.slots)
        if is_other and node in walk(nodes.arguments(call)):
            reason = f"the continuation is given to `{name}`: only the apply function may inspect it"
    if isinstance(place, (cst.While, cst.For)):
        reason = "this loop inspects the continuation frame by frame, and a rule may see only the top one"
    return Irreversible(reason, place)
