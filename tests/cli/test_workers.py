"""Work that is shared among cores."""

import os
import time
from multiprocessing import active_children

import pytest

from derive.cli.workers import parallel_map
from derive.errors import DeriveError


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)


def test_results_come_in_order():
    with parallel_map(3) as each:
        assert list(each(pow, [2, 3, 4], [3, 2, 1])) == [8, 9, 4]


def test_a_worker_that_dies_is_reported():
    with pytest.raises(DeriveError, match="died"), parallel_map(2) as each:
        list(each(os._exit, [1, 1]))


def test_an_error_ends_the_jobs_that_are_left():
    before = active_children()
    with pytest.raises(TypeError), parallel_map(2) as each:
        list(each(time.sleep, ["no number", *[3600] * 8]))
    assert set(active_children()) <= set(before)
