"""Sources that are long or deep, and so are written by a program."""

from __future__ import annotations

import derive
from tests.observation import loaded


def branches_in_sequence(count: int) -> str:
    branches = "".join(
        f"    if bits >> {bit} & 1:\n        total += score(0) + {bit}\n"
        for bit in range(count)
    )
    return f"def score(bits):\n    total = 1\n{branches}    return total\n"


def result_in_each_stage(stages: dict[str, str], expression: str) -> set[object]:
    results = set()
    for text in stages.values():
        with loaded(text) as module:
            results.add(eval(expression, vars(module)))
    return results


def test_code_after_a_branch_is_written_once() -> None:
    small = derive.build(branches_in_sequence(6))
    large = derive.build(branches_in_sequence(12))
    for stage in large:
        assert len(large[stage].split()) < 3 * len(small[stage].split()), stage
    assert result_in_each_stage(large, "score(0b100000000101)") == {17}


def test_a_long_elif_chain() -> None:
    chain = "".join(
        f"    elif n == {n}:\n        return {f'count({n - 50}) + 1' if n % 50 == 0 else -n}\n"
        for n in range(1, 301)
    )
    source = f"def count(n):\n    if n == 0:\n        return 0\n{chain}"
    results = result_in_each_stage(derive.build(source), "count(300), count(299)")
    assert results == {(6, -299)}


def test_a_long_chain_of_serious_operands() -> None:
    # Python allows only 100 levels of indentation, so continuations cannot just nest.
    operands = " + ".join(["wide(n - 1)"] * 110)
    source = f"def wide(n):\n    if n == 0:\n        return 1\n    return {operands}\n"
    stages = derive.build(source)
    assert result_in_each_stage(stages, "wide(1)") == {110}
