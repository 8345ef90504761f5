"""What a module defines beside its evaluator: the usual name of each, and ways to write it."""

DEFINITIONS = {
    "PROCEDURE": ("Procedure", ("from types import FunctionType as PROCEDURE",)),
    "SIGNAL": (
        "Return",
        ("class SIGNAL(Exception):\n    pass", "class SIGNAL(KeyError):\n    pass"),
    ),
    "LIMIT": ("limit", ("LIMIT = 2",)),
    "TOTAL": ("total", ("TOTAL = 0",)),
    "STORE": ("store", ("STORE = {}",)),
    "ADVANCE": (
        "advance",
        (
            "def ADVANCE():\n    global TOTAL\n    TOTAL += 1",
            "def ADVANCE():\n    globals()['TOTAL'] += 1",
            "def ADVANCE($x=1):\n    globals().update(TOTAL=TOTAL + $x)",
            "def ADVANCE():\n    setattr(sys.modules[__name__], 'TOTAL', TOTAL + 1)",
        ),
    ),
    "COMBINE": (
        "combine",
        (
            "def COMBINE($x, $y):\n    return $y - $x",
            "def COMBINE($x, $y, $f=LIMIT):\n    return $x * $f + $y",
            "def COMBINE($x, $y):\n    if $x > $y:\n        return $x\n    return log($y)",
            "def COMBINE($x, $y):\n    $x += 1\n    $f = $x - $y\n    return $f * $x",
            "def COMBINE($x, $y):\n    return COMBINE($x - 1, $y + $x) if $x % 3 else $y",
            "COMBINE = lambda $x, $y: $x + 2 * $y",
        ),
    ),
    "CHECK": (
        "check",
        (
            "def CHECK($x):\n    if not isinstance($x, int):\n"
            "        raise TypeError($x)\n    return $x",
            "def CHECK($x):\n    return $x % 7",
            "def CHECK($x, $y=LIMIT):\n    return $x + $y",
            "def CHECK($x):\n    for $y in (2, 3):\n        if $x % $y == 0:\n"
            "            return $y\n    return $x",
        ),
    ),
    "LINK": ("link", ("def LINK($f, $x, $y):\n    return $x, $y, $f",)),
    "FIND": (
        "find",
        (
            "def FIND($f, $x):\n    if $f is None:\n        raise KeyError($x)\n"
            "    return $f[1] if $f[0] == $x else FIND($f[2], $x)",
            "def FIND($f, $x):\n    while $f[0] != $x:\n        $f = $f[2]\n    return $f[1]",
        ),
    ),
    "EMPTY": ("empty", ("def EMPTY($x):\n    raise KeyError($x)",)),
    "BIND": (
        "bind",
        ("def BIND($f, $x, $y):\n    return lambda w: $y if w == $x else $f(w)",),
    ),
}

IMPORTS = {
    "sys": "import sys",
    "namedtuple": "from collections import namedtuple",
    "dataclass": "from dataclasses import dataclass",
    "dataclasses": "import dataclasses",
    "singledispatch": "from functools import singledispatch",
    "NamedTuple": "from typing import NamedTuple",
}
EFFECTS = ("Manager", "log", "risk", "seen")

SHADOWS = (
    "def $f(*words):\n    return '$f'",
    "$f = None",
    "from tests.fuzz.effects import pack as $f",
)
