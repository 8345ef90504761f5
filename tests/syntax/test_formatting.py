"""Formatting a definition at a time gives what black gives for the whole text."""

import ast
from itertools import product

import black

from derive.syntax import formatting

STATEMENTS = [
    '"""A docstring."""\n',
    "import os\n",
    "x = ( 1 )\n",
    "def f( ):\n  return 1\n",
    "def stub():\n  ...\n",
    "@decorated\nclass C:\n  x = 1\n  # Last words.\n",
    "if x:\n  def g(): pass\n",
    "# About h.\nasync def h(): pass\n",
    "# fmt: off\ndef kept( ): pass\n",
]


def test_parts_are_formatted_as_the_whole_is():
    for above, gap, below in product(STATEMENTS, ["", "\n\n\n", "\f\n"], STATEMENTS):
        text = f"{above}{gap}{below}def last( ): pass\n"
        whole = black.format_str(text, mode=formatting.MODE)
        assert formatting.formatted(text, ast.parse(text)) == whole, text


def test_a_definition_is_formatted_once():
    formatting.formatted_part.cache_clear()
    for value in range(3):
        text = f"x = {value}\ndef f(): pass\n"
        formatting.formatted(text, ast.parse(text))
    assert formatting.formatted_part.cache_info().hits == 2
