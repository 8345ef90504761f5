"""Which closures become records, and which of them share an apply function."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import libcst as cst

from derive.analysis import graphs, library
from derive.analysis.flow import Flow, Site, could_take
from derive.analysis.scopes import Scope
from derive.analysis.seriousness import Analysis
from derive.analysis.slots import Unknown
from derive.syntax import nodes

_ANY = {Unknown.HEAP, Unknown.CONTAINER}


@dataclass(frozen=True)
class Space:
    """Closures that reach the same calls: function values, say, or thunks."""

    closures: tuple[Scope, ...]
    sites: tuple[Site, ...]
    arity: int | None
    """The number of arguments, where all agree on one."""
    closed: bool
    """Whether a function that the module did not make is an error here."""
    is_whole: bool
    """Whether the module makes no other function that a caller might hand to these calls."""


def find(
    analysis: Analysis, closed: Collection[Scope], drop_in: bool = False
) -> list[Space]:
    """`closed` are the modules that say `# derive: closed`.

    A drop-in has records only there: code that was not converted could tell one anywhere else.
    """
    flow = analysis.flow
    called_back = {function for site in flow.sites for function in site.callbacks}
    called = {function for site in flow.sites for function in site.targets}

    def can_be_record(function: Scope) -> bool:
        return (
            (function.module in closed or not drop_in)
            and _has_plain_shape(function)
            and function not in analysis.obstacles
            and (function in called or function not in called_back)
            and not _can_be_told(function, flow)
        )

    records = set(filter(can_be_record, analysis.serious))
    for site in analysis.calls.values():
        if site.caller.module in closed and site.targets & records:
            records.update(filter(can_be_record, site.targets - records))

    # A call that may also reach another serious function is left for run time to decide.
    sites = [
        site
        for site in analysis.calls.values()
        if site.targets & analysis.serious <= records
        and all(
            target.module is site.caller.module for target in site.targets & records
        )
        and id(site.node) not in flow.drawn
        and not any(a.keyword or a.star == "**" for a in site.node.args)
    ]
    graph: dict[object, list[object]] = {record: [] for record in records}
    for site in sites:
        graph[site] = list(site.targets & records)
        for record in graph[site]:
            graph[record].append(site)
    spaces: list[Space] = []
    placed: set[object] = set()
    for record in sorted(records):
        if record not in placed:
            members = graphs.reach(graph, [record])
            placed |= members
            closures = tuple(sorted(records & members))
            here = tuple(site for site in sites if site in members)
            shut = record.module in closed and all(s.targets <= records for s in here)
            offered = (f for s in here if shut for f in _on_offer(s, analysis, called))
            is_whole = not drop_in and members.issuperset(offered)
            spaces.append(Space(closures, here, _arity(closures, here), shut, is_whole))
    return spaces


def _on_offer(site: Site, analysis: Analysis, called: set[Scope]) -> Iterator[Scope]:
    """What a caller might have this site call: a closure that the module gives out, or, for
    a parameter, a trivial function that the module never calls itself."""
    flow, name = analysis.flow, nodes.callee(site.node)
    given = {value for slot in flow.results.values() for value in slot.values}
    owner = site.caller.owner(name) if name else None
    is_given = (
        owner and owner.is_function and name in nodes.parameter_names(owner.definition)
    )
    for function in flow.scopes.functions:
        is_idle = function not in called and function not in analysis.serious
        if function.module is site.caller.module and not function.is_method:
            if (function in given or is_given and is_idle) and could_take(
                site, function
            ):
                yield function


def _arity(closures: tuple[Scope, ...], sites: tuple[Site, ...]) -> int | None:
    counts: set[int | None] = {None if s.spread else len(s.positional) for s in sites}
    for closure in closures:
        variadic = isinstance(closure.definition.params.star_arg, cst.Param)
        counts.add(None if variadic else len(nodes.parameters(closure.definition)))
    return counts.pop() if len(counts) == 1 else None


def _has_plain_shape(function: Scope) -> bool:
    """Whether it is a closure made by a function, with nothing that a record would lose."""
    node = function.definition
    return (
        function.parent is not None
        and function.parent.host.is_function
        and function.name not in function.parent.globals
        and not getattr(node, "decorators", None)
        and not getattr(node, "type_parameters", None)
        and not node.params.kwonly_params
        and node.params.star_kwarg is None
        and all(param.default is None for param in nodes.parameters(node))
        and not {"super", "__class__"} & {use.name for use in function.uses}
    )


def probed(function: Scope, flow: Flow) -> set[str | None]:
    """The attributes that the function may be asked for. None stands for any."""
    escapes = function in flow.heap.values
    return {
        attribute
        for attribute, slot in flow.probes
        if function in slot.values
        or (escapes and slot.values & (_ANY if attribute is None else {Unknown.HEAP}))
    }


def _can_be_told(function: Scope, flow: Flow) -> bool:
    """Whether the program could notice that the function had become a record."""
    return flow.mentions_function_type or any(
        attribute is None or library.is_special(attribute)
        for attribute in probed(function, flow) - {"__name__", "__call__"}
    )
