"""Flattening takes out the layout that black added, and none that the author chose."""

import black
import pytest

from derive.syntax import flattening, formatting

LONG = "a_rather_long_name_for_a_variable_" + "x" * 10


@pytest.mark.parametrize(
    "flat",
    [
        f"x = f({LONG}, {LONG}, {LONG})\n",
        f"x = {LONG} + {LONG}\n",
        f"x = ({LONG}_{LONG},)\n",
        f"x = table[{LONG}_{LONG},]\n",
        f"if {LONG} and {LONG}:\n    pass\nelif {LONG} or {LONG}:\n    pass\n",
        f"match x:\n    case C({LONG}, {LONG}2):  # why\n        pass\n",
        "def f():\n    a = 1\n    def g():\n        pass\n    return g\n",
    ],
)
def test_it_undoes_black(flat):
    split = black.format_str(flat, mode=formatting.MODE)
    text, numbers = flattening.flattened(split)
    assert text == flat != split
    rows = split.split("\n")
    assert [rows[n - 1].split()[0] for n in numbers] == [
        r.split()[0] for r in text.splitlines()
    ]


@pytest.mark.parametrize(
    "text",
    [
        "x = [\n    1,\n    2,\n]\n",
        f"x = f(\n    {LONG},  # why\n    {LONG},\n)\n",
        'x = f(\n    """a\n    b""",\n)\n',
    ],
)
def test_it_keeps_the_authors_layout(text):
    assert flattening.flattened(text)[0] == text
