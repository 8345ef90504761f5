"""Reverse pass 4, closure unconversion. It undoes `passes.closures`.

Takes an evaluator in direct style. Gives one in which a record that one place alone applies
is a function, and that place a call. A record that the program can tell from a function stays
as it is, so this pass never refuses.

Before:

    return Clo(body, e)
    ...
    match function:
        case Clo(body, e):
            return evaluate(body, (value, *e))

After:

    return lambda value: evaluate(body, (value, *e))
    ...
    return function(value)

Steps, taken for one group of records at a time. `forms` declares what they hand on.

    representations  finds the records, be they classes or tuples with a tag
    openers          brings what takes one apart into the form `match variable:`
    places           finds those places, and the arm that each has for the record
    evidence         asks whether it is a closure, and whether anything else looks into it;
                     `contents` and `content_rules` are the flow analysis that answers
    abstraction      makes a function of the arm, and a maker that closes it over the fields
    plans            puts these together, if every place agrees
    carrying_out     leaves calls at the places, and calls of the maker for the records
    makers           writes the closure where its maker is called, if that is one place
    function_types   writes `Callable` where a type named the record
"""

from __future__ import annotations

import libcst as cst

from derive.analysis.declarations import Declarations
from derive.reverse.provisional import Provisional
from derive.reverse.remains import without_remains
from derive.reverse.unconversion.carrying_out import carried_out
from derive.reverse.unconversion.openers import with_subjects_named
from derive.reverse.unconversion.plans import Planner
from derive.reverse.unconversion.representations import records_of
from derive.syntax import nodes


def transform(module: cst.Module) -> cst.Module:
    while (simpler := _one_space(module)) is not None:
        module = simpler
    return module


def _one_space(module: cst.Module) -> cst.Module | None:
    """Unconvert the records that one place applies, if there is such a place."""
    records = records_of(module)
    declared = Declarations(module)
    functions = list(nodes.functions_among(module.body).values())
    tried: set[str] = set()
    for record in records.values():
        if not record.may_be_closure or record.name in tried:
            continue
        if not record.method and not record.built_in(functions):
            continue
        names = Provisional(module)
        opened, openers = with_subjects_named(module, record, names)
        planner = Planner(opened, records_of(opened), names, declared)
        group = planner.group(record.name)
        tried |= {each.name for each in group}
        if group and (plan := planner.plan(group)):
            result = carried_out(opened, plan, names, declared)
            bases = {base for each in group for base in each.bases}
            return without_remains(module, result, openers | bases)
    return None
