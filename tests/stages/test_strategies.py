"""Call by name and call by need, against call by value and against each other."""

from __future__ import annotations

from functools import cache
from random import Random

import pytest

from derive.execution.catalogue import BUNDLED, Machine
from derive.execution.stage import OutOfFuel, load_stage
from derive.header import DEFAULT_MAX_DEPTH


@cache
def loaded(name, number):
    machine = Machine(BUNDLED / name)
    return machine.language(), load_stage(machine, number)


def value(name, program, number=4, fuel=None):
    language, stage = loaded(name, number)
    return stage.evaluate(language.read(program, "<test>"), DEFAULT_MAX_DEPTH, fuel)


def states(name, program):
    language, stage = loaded(name, 4)
    machine = stage.module
    state = machine.start(machine.main, *language.read(program, "<test>"))
    while not isinstance(state, machine.Done):
        yield state
        state = machine.step(state)


def products(name, program):
    """How many multiplications the machine carries out."""
    return sum(
        type(state).__name__ == "Continue" and type(state.k).__name__ == "MulRight"
        for state in states(name, program)
    )


def doublings(count):
    return r"(\x. x + x) (" * count + "1" + ")" * count


@pytest.mark.parametrize("name", ["krivine", "lazy"])
def test_a_number_by_value_is_the_same_number_later(name):
    language, _ = loaded("cek", 4)
    compared = 0
    for seed in range(300):
        program = language.random_program(Random(seed))
        try:
            expected = value("cek", program, fuel=2_000)
        except (OutOfFuel, NameError, TypeError):
            continue
        if isinstance(expected, int):
            assert value(name, program, fuel=1_000_000) == expected, program
            compared += 1
    assert compared > 100


@pytest.mark.parametrize(
    "program, by_value, by_name, by_need",
    [
        (r"(\x. 0) (2 * 3)", 1, 0, 0),
        (r"(\x. x + x + x) (2 * 3)", 1, 3, 1),
        (r"(\x. x + x) (0 * 3)", 1, 2, 1),
        (r"let x = 2 * 3; y = x; f = \z. y + z in f x + f y", 1, 4, 1),
        (r"let f = if0 0 * 1 then \x. x else 0 in f (f 1)", 1, 2, 1),
        (r"fix (if0 0 * 1 then \f n. if0 n then 0 else f (n - 1) else 0) 3", 1, 4, 1),
    ],
)
def test_how_often_an_argument_is_evaluated(program, by_value, by_name, by_need):
    counts = [products(name, program) for name in ("cek", "krivine", "lazy")]
    assert counts == [by_value, by_name, by_need]


@pytest.mark.parametrize("number", range(6))
def test_forty_doublings_by_need(number):
    assert value("lazy", doublings(40), number, fuel=1_000) == 2**40


def test_forty_doublings_by_name_take_too_long():
    with pytest.raises(OutOfFuel):
        value("krivine", doublings(40), fuel=20_000)


def test_the_machines_differ_by_the_update_frame():
    def frames(name):
        return {type(state.k).__name__ for state in states(name, doublings(2))}

    assert frames("krivine") == {"Halt", "AppFunction", "AddLeft", "AddRight"}
    assert frames("lazy") == frames("krivine") | {"Update"}
