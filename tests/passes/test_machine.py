"""Pass 4 alone."""

import pytest

from derive.codemods import Machine
from tests.passes import checks


@pytest.mark.parametrize("machine", checks.MACHINES)
def test_gives_the_committed_stage(machine):
    checks.assert_gives_the_committed_stage(Machine, machine)


@pytest.mark.parametrize("case", checks.SAMPLE_CASES)
def test_keeps_the_meaning(case):
    checks.assert_keeps_the_meaning(Machine, case)


def test_its_account_of_itself_is_true():
    checks.assert_its_account_is_true(Machine)


CLOSED = """
# derive: closed

class Failure:
    pass


def find(table, key):
    while table:
        name, thunk, table = table
        if name == key:
            return thunk
    return None


def total(tree, table, steps):
    match tree:
        case ("name", key):
            if find(table, key) is None:
                return Failure(), steps
            return find(table, key)(steps)
        case ("let", key, bound, body):
            return total(body, (key, lambda n: total(bound, table, n), table), steps)
        case ("negate", inner):
            value, steps = total(inner, table, steps + 1)
            if isinstance(value, Failure):
                return value, steps
            return -value, steps
    return tree, steps
"""


@pytest.fixture(scope="module")
def machine():
    return checks.through(Machine, CLOSED)


def test_a_result_that_is_always_a_pair_is_matched_as_one(machine):
    assert "(k), (value, steps)):" in machine


def test_a_test_of_a_class_is_a_pattern(machine):
    assert "(k), (Failure() as value, steps)):" in machine


def test_a_test_that_only_looks_makes_two_rules(machine):
    assert "k) if find(table, key) is None:" in machine


def test_the_one_record_of_a_closed_space_is_opened_and_still_checked(machine):
    assert "= open_let_closure(find(table, key))" in machine
    names = {}
    exec(machine, names)
    assert names["total"](("let", "x", ("negate", 2), ("name", "x")), None, 0) == (
        -2,
        1,
    )
    with pytest.raises(TypeError, match="'int' object is not callable"):
        names["total"](("name", "x"), ("x", 1, None), 0)


def test_an_entry_that_only_pushes_a_frame_has_no_state():
    source = CLOSED + "def main(tree):\n    return total(tree, None, int())[0]\n"
    machine = checks.through(Machine, source)
    assert "State = Total | Continue\n" in machine
