"""Functions as data: the one idea behind closure conversion and defunctionalization.

Each function becomes a record of its free variables, and its body becomes one case of a
function that takes such records apart.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import libcst as cst

from derive.analysis import variables
from derive.analysis.annotations import Context
from derive.rewriting import tails
from derive.rewriting.names import Names, identifiers
from derive.rewriting.substitution import can_substitute, substitute
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Statement
from derive.syntax.walk import Tree


@dataclass(frozen=True)
class Record:
    name: str
    fields: tuple[str, ...]
    parameters: tuple[str, ...] = ()
    body: tuple[Statement, ...] = ()
    origin: int | None = None
    itself: str | None = None
    """The name by which the body knows the function, if it calls itself."""

    def construct(self) -> cst.Call:
        return nodes.call(self.name, *self.fields)

    def case(
        self, arguments: Sequence[str], names: Names, renamable: Collection[str] = ()
    ) -> cst.MatchCase:
        """The case that runs the body, given the names of the arguments."""
        body = list(self.body)
        hidden = {*self.fields, *variables.bound(body)}.difference(self.parameters)
        take = names.temporaries({*identifiers(body), *self.fields}).take
        aside = {name: take(f"saved_{name}") for name in arguments if name in hidden}
        body = substitute(body, aside)
        for parameter, argument in reversed(list(zip(self.parameters, arguments))):
            if parameter == argument or parameter not in variables.mentioned(body):
                continue
            if parameter in renamable and can_substitute(body, parameter, argument):
                body = substitute(body, {parameter: argument})
            else:
                body.insert(0, nodes.assign(parameter, argument))
        case = patterns.case(
            patterns.instance(self.name, [aside.get(f, f) for f in self.fields]), body
        )
        return comments.with_origin(case, self.origin)


def declare(
    name: str,
    fields: Iterable[tuple[str, cst.Annotation | None]],
    names: Names,
    base: str | None = None,
    members: Sequence[Statement] = (),
    options: str = "slots=True",
) -> cst.ClassDef:
    """A dataclass that compares by identity, as a function does."""
    unknown = cst.Annotation(cst.Name(names["Any"]))
    lines: Block = [
        nodes.line(cst.AnnAssign(cst.Name(field), annotation or unknown))
        for field, annotation in fields
    ]
    docstring, members = nodes.split_docstring(members)
    mark = nodes.expression(f"{names['dataclass']}(eq=False, {options})")
    return cst.ClassDef(
        cst.Name(name),
        nodes.block([*docstring, *lines, *members]),
        bases=[cst.Arg(cst.Name(base))] if base else [],
        decorators=[cst.Decorator(mark)],
    )


def in_order(fields: Collection[str], code: Tree, context: Context) -> tuple[str, ...]:
    """Fields as a textbook lists them: values so far, parts of the term, then the rest."""
    functions = [owner for owner in context if not isinstance(owner, cst.MatchCase)]
    values = [n for f in reversed(functions[:-1]) for n in nodes.parameter_names(f)]
    parts = [
        use.name
        for owner in context
        if isinstance(owner, cst.MatchCase)
        for use in variables.uses(owner.pattern)
    ]
    last = nodes.parameter_names(functions[-1]) if functions else []
    parts = [name for name in parts if name not in last]
    others = [use.name for use in variables.uses(code) if use.name not in last]
    ordered = dict.fromkeys([*values, *parts, *others, *last, *sorted(fields)])
    return tuple(name for name in ordered if name in fields)


def argument_name(
    records: Sequence[Record],
    position: int | None,
    candidates: Sequence[str],
    names: Names,
    reserved: Collection[str] = (),
) -> str:
    """A name for one argument of the apply function, which means nothing else in any case.

    Sooner than be numbered it takes the name of a field, which `Record.case` sets aside.
    """
    taken, fixed = set(reserved), set(reserved)
    own: Counter[str] = Counter()
    for record in records:
        here = () if position is None else record.parameters[position : position + 1]
        own.update(here)
        used = {*record.fields, *record.parameters, *identifiers(record.body)}
        taken |= used - set(here)
        fixed |= used - {*here, *record.fields}
    usual = [name for name, _ in own.most_common(1) if name != "_"]
    choices = candidates or [*usual, "argument"]
    if not candidates and taken.issuperset(choices):
        taken = fixed
    return names.temporaries(taken).take(*choices)


def union(name: str, members: Sequence[str]) -> Statement:
    """`name = A | B | ...`, bracketed so that a long one does not nest deeply."""
    groups = [" | ".join(members[n : n + 50]) for n in range(0, len(members), 50)]
    text = (
        groups[0] if len(groups) == 1 else " | ".join(f"({group})" for group in groups)
    )
    return nodes.statement(f"{name} = {text}")


def written_out(node: Statement, names: Names) -> Statement:
    """What `declare` made, as a plain class; any other statement as it is.

    A drop-in then needs no `dataclasses`, which is slow to import, and which imports
    modules that the author's folder may hide.
    """
    if not isinstance(node, cst.ClassDef):
        return node
    marks = [d.decorator for d in node.decorators]
    if list(map(nodes.callee, marks)) != [names["dataclass"]]:
        return node
    fields = tails.fields_of(node)
    own = names.temporaries(fields).take("self", "this")
    stores = [nodes.assign(nodes.attribute(own, field), field) for field in fields]
    docstring, rest = nodes.split_docstring(nodes.body_of(node))
    order = nodes.tuple_of(map(nodes.string, fields))
    if "slots" in nodes.code(marks[0]):
        made = [nodes.statement("__slots__ = __match_args__ = {}", order)]
        made.append(nodes.assign("__repr__", names["shown"]))
    else:
        made = [nodes.assign("__match_args__", order)]
    if fields:
        initial = nodes.define("__init__", [own, *fields], stores)
        made.append(comments.above(initial, [cst.EmptyLine()]))
    kept = [s for s in rest if type(nodes.small(s)) not in (cst.AnnAssign, cst.Pass)]
    return nodes.with_body(node.with_changes(decorators=[]), [*docstring, *made, *kept])
