"""Reverse pass 1: a step function and its driver become functions that call each other.

Afterwards no state is ever built. The driver's loop is specialized to each shape of state
that comes round it: the shape chooses a function, and the fields are its arguments.
"""

from __future__ import annotations

import libcst as cst

from derive.reverse.refusal import Irreversible
from derive.reverse.tail_calls import (
    drivers,
    first_states,
    generated_support,
    placement,
    preparation,
)
from derive.reverse.tail_calls.declarations import Catalogue
from derive.reverse.tail_calls.evaluation import Evaluator
from derive.reverse.tail_calls.first_states import Entry
from derive.reverse.tail_calls.specializer import Specializer
from derive.reverse.tail_calls.store import Supply, Unknown
from derive.reverse.tail_calls.unfoldables import Sources


def transform(module: cst.Module) -> cst.Module:
    module = generated_support.without_idle_driver(module, Catalogue(module))
    plain, spare = generated_support.without_support(module, Catalogue(module))
    plain = preparation.with_loops(plain)
    driver = drivers.find(plain, spare)
    if driver and (lifted := preparation.with_step_outside(plain, driver)) is not plain:
        plain, driver = lifted, drivers.find(lifted, spare)
    if driver is None:
        return module
    catalogue = Catalogue(plain)
    residue = _specialized(plain, driver, Evaluator(catalogue, Supply()))
    return placement.assemble(plain, residue, catalogue, spare)


def _specialized(
    module: cst.Module, driver: drivers.Driver, evaluator: Evaluator
) -> placement.Residue:
    """Every variable of the loop is taken to have a known shape, until one is seen not to."""
    takes_state = drivers.takes_state(driver)
    starts = (
        first_states.find(module, driver) if takes_state else [Entry(driver.function)]
    )
    sources = Sources(driver, evaluator.supply, first_states.stand_ins(starts))
    if not starts:
        raise Irreversible(
            f"nothing here gives `{driver.function.name.value}` a first state, so the"
            " machine has no entry that could become an evaluator",
            driver.function,
        )
    generated_support.refuse_handlers(module, driver)
    if driver.step and not sources.changing & sources.carried:
        raise Irreversible(
            f"`{driver.step}` is given no state: it keeps the machine's registers in"
            " variables outside itself",
            driver.loop,
        )
    unknown: set[str] = set()
    while True:
        specializer = Specializer(driver, evaluator, sources, unknown)
        try:
            bodies = [(entry, *specializer.entry(entry.function)) for entry in starts]
            specializer.finish()
        except Unknown as lost:
            if lost.paths <= unknown or sources.state in lost.paths:
                raise lost.refusal from None
            unknown |= lost.paths
            continue
        return placement.Residue(
            driver,
            bodies,
            list(specializer.points.found.values()),
            list(specializer.unfolded.values()),
            sources.globals,
            evaluator.supply,
        )
