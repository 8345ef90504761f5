"""Pass 2 alone."""

import pytest

from derive.codemods import CPS
from tests.passes import checks


@pytest.mark.parametrize("machine", checks.MACHINES)
def test_gives_the_committed_stage(machine):
    checks.assert_gives_the_committed_stage(CPS, machine)


@pytest.mark.parametrize("case", checks.SAMPLE_CASES)
def test_keeps_the_meaning(case):
    checks.assert_keeps_the_meaning(CPS, case)


def test_its_account_of_itself_is_true():
    checks.assert_its_account_is_true(
        CPS, lambda text: text.replace("return k(", "return -k(")
    )


def test_a_function_that_reaches_no_recursion_is_left_as_it_was():
    text = checks.through(CPS, checks.SOURCE)
    assert "def size(text) -> int:\n    return len(text)\n" in text
    assert "def walk_k(" in text and "size_k" not in text
