"""Pass 3 alone."""

import pytest

from derive.codemods import Defunctionalization
from tests.passes import checks


@pytest.mark.parametrize("machine", checks.MACHINES)
def test_gives_the_committed_stage(machine):
    checks.assert_gives_the_committed_stage(Defunctionalization, machine)


@pytest.mark.parametrize("case", checks.SAMPLE_CASES)
def test_keeps_the_meaning(case):
    checks.assert_keeps_the_meaning(Defunctionalization, case)


def test_its_account_of_itself_is_true():
    checks.assert_its_account_is_true(Defunctionalization)


@pytest.fixture(scope="module")
def frames():
    return checks.through(Defunctionalization, checks.SOURCE)


def test_a_field_is_annotated_by_where_it_comes_from_or_goes(frames):
    assert "    width: int\n" in frames
    assert "    label: str\n" in frames


def test_a_result_that_is_taken_apart_leaves_the_parts_their_names(frames):
    assert "value, used = result" in frames
