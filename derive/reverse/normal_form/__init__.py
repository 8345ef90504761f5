"""The normal form in front of the way back: one spelling of a machine.

Takes any module. Gives a `Machine`, in which calls are plain calls, the step function is at
the top level, and the driver is one `while` loop in the body of its function. A module with
no such loop is given back, since its transitions may be tail calls already.

Before:

    def run(state):
        if isinstance(state, Done):
            return state.value
        return run(step(state))

After:

    def run(state):
        while True:
            if isinstance(state, Done):
                return state.value
            state = step(state)

Steps:

    generated_support   writes the calls of a generated machine as plain calls
    driver_loops        makes a loop of a driver that calls itself
    drivers             finds the driver, among all the loops of the module
    driver_loops        moves a step function out of the driver, and makes a `for` a `while`

`driven` declares what it gives.
"""

from __future__ import annotations

import libcst as cst

from derive.reverse.normal_form import driver_loops, drivers, generated_support
from derive.reverse.normal_form.driven import Machine


def normalized(module: cst.Module) -> Machine | cst.Module:
    module = generated_support.without_idle_driver(module)
    plain, spare = generated_support.without_support(module)
    plain = driver_loops.with_loops(plain)
    driver = drivers.driver_of(plain, spare)
    if driver and (lifted := driver_loops.with_step_outside(plain, driver)):
        plain, driver = lifted, drivers.driver_of(lifted, spare)
    if driver is None:
        return module
    body = driver_loops.as_while(driver)
    return Machine(plain, driver, body, drivers.takes_state(driver), frozenset(spare))
