"""Pass 1 alone."""

import pytest

from derive.codemods import ClosureConversion
from tests.passes import checks


@pytest.mark.parametrize("machine", checks.MACHINES)
def test_gives_the_committed_stage(machine):
    checks.assert_gives_the_committed_stage(ClosureConversion, machine)


@pytest.mark.parametrize("case", checks.SAMPLE_CASES)
def test_keeps_the_meaning(case):
    checks.assert_keeps_the_meaning(ClosureConversion, case)


def test_its_account_of_itself_is_true():
    checks.assert_its_account_is_true(ClosureConversion)


def test_a_definition_used_once_becomes_a_record_in_its_place():
    text = checks.through(ClosureConversion, checks.SOURCE)
    lines = [line.strip() for line in text.splitlines()]
    first = lines.index('case ("later", inner):') + 1
    assert lines[first : first + 5] == [
        "# Kept for later.",
        "return Delayed(inner, names, count), count",
        'case ("twice", inner):',
        "shared = Shared(inner, names, count)",
        "return (shared, shared), count",
    ]
