"""What the constructs of a little language may mean, and ways to write each.

`$a`, `$b` and `$c` are a construct's fields; `$x`, `$y` and `$f` are local variables;
`$env` is the environment. Words in capitals are holes, which `phrases.py` fills, or
definitions, which `definitions.py` supplies. The sort of a field is a letter:

    i  a term for an integer      f  a term for a function    v  a term for either
    t  a term of the sort that is wanted of the whole         l  a list of `i`
    n  a number                   s  a variable to bind       u  a variable to use
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Meaning:
    name: str
    fields: str
    sorts: str
    bodies: tuple[str, ...]
    gives: str = "i"
    drop_in_only: bool = False


NUMBER = Meaning(
    "Num",
    "value",
    "n",
    ("return $a", "return $a", "return log($a)", "return OP($a, SIMPLE)"),
)
BINARY = Meaning(
    "Add",
    "left right",
    "ii",
    (
        "return OP(VALUE($a), VALUE($b))",
        "return OP(GO($a), GO($b))",
        "return SIMPLE + GO($a) + GO($b)",
        "return OP(GO($b), GO($a))",
        "return OP(GO($a), GO($b)) if TEST else SIMPLE",
        "$x = VALUE($a)\n$y = VALUE($b)\nreturn OP($x, $y)",
        "$x = GO($a)\nSTEP\nreturn OP($x, GO($b))",
        "$x, $y = GO($a), GO($b)\nreturn OP($y, $x)",
        "$x = SIMPLE\n$x += GO($a)\n$x -= GO($b)\nreturn $x",
        "if ($x := GO($a)) > 2:\n    return $x\nreturn OP($x, VALUE($b))",
        "$x = $b if TEST else $a\nreturn OP(GO($x), GO($x))",
        "$x = GO($a)\nfor $y in (2, 3):\n    if $x % $y == 0:\n        return $y\n"
        "return OP($x, GO($b))",
    ),
)

PLAIN = (
    Meaning(
        "Neg",
        "operand",
        "i",
        ("return -GO($a)", "return VALUE($a)", "STEP\nreturn OP(SIMPLE, GO($a))"),
    ),
    Meaning(
        "Scale",
        "factor body",
        "ni",
        (
            "return GO($b) if TEST else SIMPLE",
            "return SIMPLE if TEST else VALUE($b)",
            "return $a and GO($b)",
            "if TEST:\n    return SIMPLE\nreturn VALUE($b)",
            "return OP($a, GO($b))",
        ),
    ),
    Meaning(
        "If",
        "test then otherwise",
        "itt",
        (
            "return GO($b) if GO($a) else GO($c)",
            "return GO($b if GO($a) % 2 else $c)",
            "if GO($a) > SIMPLE:\n    return GO($b)\nSTEP\nreturn GO($c)",
            "if GO($a) and TEST:\n    $x = GO($b)\nelse:\n    $x = GO($c)\nreturn $x",
            "match GO($a):\n    case 0 | 1:\n        return GO($b)\n"
            "    case $x if $x > 3:\n        log($x)\nreturn GO($c)",
        ),
        "t",
    ),
    Meaning(
        "Block",
        "items",
        "l",
        (
            "return sum(GO($x) for $x in $a)",
            "return sum([VALUE($x) for $x in $a], SIMPLE)",
            "return len(log([GO($x) for $x in $a if TEST]))",
            "return int(all(GO($x) for $x in $a))",
            "$y = 0\nfor $x in $a:\n    $y = OP($y, GO($x))\nreturn $y",
            "for $x in $a:\n    $y = GO($x)\nreturn $y",
            "for $x in $a:\n    if ($y := GO($x)) > 2:\n        break\n"
            "    STEP\nelse:\n    return SIMPLE\nreturn $y",
            "for $x in $a:\n    if GO($x) % 2:\n        continue\n"
            "    return SIMPLE\nreturn -1",
            "*$y, $x = $a\nfor $f in $y:\n    GO($f)\nreturn GO($x)",
        ),
    ),
    Meaning(
        "Repeat",
        "times body",
        "ni",
        (
            "$x, $y = 0, 1\nfor _ in range($a):\n    $x, $y = $y, $x + GO($b)\nreturn $x",
            "$x = $a\nwhile $x > 0 and GO($b):\n    $x -= 1\n    STEP\nreturn $x",
            "$x = GO($b)\nfor $y in range($a):\n    if $y == $x:\n"
            "        return GO($b)\nreturn $x",
        ),
    ),
    Meaning(
        "Sugar",
        "first second",
        "ii",
        ("return GO(BUILD($b, $a))", "$x = BUILD($a, $b)\nreturn VALUE($x)"),
    ),
    Meaning(
        "Mix",
        "first weight second",
        "ini",
        ("return ANY", "$x = ANY\nSTEP\nreturn OP($x, ANY)", "return OP(ANY, ANY)"),
    ),
)

VARIABLE = Meaning("Var", "name", "u", ("return LOOKUP($env, $a)",), "t")
LET = Meaning(
    "Let",
    "name bound body",
    "sit",
    (
        "return GO($c, EXTEND($env, $a, GO($b)))",
        "$x = VALUE($b)\nreturn GO($c, EXTEND($env, $a, $x))",
        "$env = EXTEND($env, $a, GO($b))\nreturn GO($c)",
    ),
    "t",
)
FUNCTIONS = (
    Meaning(
        "Lam",
        "parameter body",
        "si",
        (
            "return lambda $x: GO($b, EXTEND($env, $a, $x))",
            "def $f($x):\n    return GO($b, EXTEND($env, $a, $x))\nreturn $f",
            "return lambda $x, $y=SIMPLE: OP($y, GO($b, EXTEND($env, $a, $x)))",
            "return lambda *$x: GO($b, EXTEND($env, $a, $x[0]))",
            "$y = 0\ndef $f($x):\n    nonlocal $y\n    $y += 1\n"
            "    return $y + GO($b, EXTEND($env, $a, $x))\nreturn $f",
        ),
        "f",
    ),
    Meaning(
        "Section",
        "first second",
        "ii",
        (
            "return lambda $x: OP(GO($a), GO($b, EXTEND($env, 'x', $x)))",
            "$y = GO($a)\nreturn lambda $x: OP($y, $x) + GO($b)",
            "def $f($x):\n    return GO($a) if $x % 3 == 0 else $f($x - 1) + GO($b)\n"
            "return $f",
            "$y = 1\n$f = lambda $x: OP($y, GO($a))\n$y = GO($b)\nreturn $f",
        ),
        "f",
    ),
)
APPLICATION = Meaning(
    "App",
    "operator operand",
    "fi",
    (
        "return GO($a)(GO($b))",
        "$f = GO($a)\n$x = VALUE($b)\nreturn $f($x)",
        "$f = GO($a)\nreturn $f($f(GO($b)))",
        "return GO($a)(*[GO($x) for $x in [$b]])",
        "$f = GO($a)\nif not callable($f):\n    raise TypeError($f)\nreturn $f(GO($b))",
        "STORE['f'] = GO($a)\n$x = GO($b)\nreturn STORE['f']($x)",
    ),
)
PROBE = Meaning(
    "Probe",
    "operand",
    "v",
    (
        "return int(isinstance(GO($a), PROCEDURE))",
        "return int(type(GO($a)) is PROCEDURE)",
        "return len(log(type(GO($a)).__name__))",
        "match GO($a):\n    case PROCEDURE():\n        return 1\nreturn 0",
        "$f = GO($a)\nif callable($f):\n    $f.uses = getattr($f, 'uses', 0) + 1\n"
        "    return $f.uses + $f(1)\nreturn 0",
    ),
    drop_in_only=True,
)
DELAY = Meaning(
    "Delay",
    "first second",
    "ii",
    (
        "$f = lambda: GO($a)\nreturn OP(GO($b), $f())",
        "$y = [lambda: GO($x) for $x in ($a, $b)]\nreturn $y[0]() - $y[1]()",
        "$x = None\ndef $f():\n    nonlocal $x\n    if $x is None:\n"
        "        $x = GO($a)\n    return $x\nreturn $f() + GO($b) + $f()",
        "$x = 1\ndef $f($y):\n    nonlocal $x\n    $x += GO($y)\n"
        "    return $x\nreturn $x + $f($a) * $f($b) - $x",
    ),
)

STATEFUL = (
    Meaning(
        "Put",
        "name operand",
        "si",
        (
            "STORE[$a] = GO($b)\nreturn len(STORE)",
            "STORE[$a] = STORE.get($a, 0) + GO($b)\nreturn STORE[$a]",
            "STORE.setdefault($a, 0)\nSTORE[$a] += GO($b)\nreturn STORE[$a]",
            "if $a not in STORE:\n    STORE[$a] = GO($b)\nreturn STORE[$a]",
        ),
    ),
    Meaning(
        "Tick",
        "body",
        "i",
        (
            "CHANGE\nreturn OP(COUNT, GO($a))",
            "$x = COUNT\nCHANGE\nreturn OP(GO($a), COUNT - $x)",
            "CHANGE\nreturn len(log((COUNT, GO($a), COUNT)))",
        ),
    ),
)

THROW = Meaning(
    "Throw",
    "operand",
    "i",
    (
        "raise SIGNAL(GO($a))",
        "$x = GO($a)\nif $x % 2:\n    raise SIGNAL($x)\nreturn $x",
        "return risk(GO($a))",
        "$x = GO($a)\nassert $x % 2, $x\nreturn $x",
    ),
)
HANDLERS = (
    Meaning(
        "Try",
        "body handler",
        "ii",
        (
            "try:\n    return GO($a)\nexcept CAUGHT:\n    return VALUE($b)",
            "try:\n    GO($a)\nexcept SIGNAL as $x:\n    return $x.args[0]\nreturn GO($b)",
            "try:\n    $x = GO($a)\nexcept CAUGHT as $y:\n    seen($y)\n    $x = SIMPLE\n"
            "else:\n    $x += GO($b)\nreturn $x",
            "try:\n    return GO($a)\nexcept SIGNAL:\n    GO($b)\n    raise\n"
            "except CAUGHT as $x:\n    raise SIGNAL(SIMPLE) from $x",
            "$x = 0\ntry:\n    $x = GO($a)\n    $x += GO($b)\nexcept CAUGHT:\n"
            "    STEP\nreturn $x",
        ),
    ),
    Meaning(
        "Protect",
        "body cleanup",
        "ii",
        (
            "try:\n    return GO($a)\nfinally:\n    log(GO($b))",
            "STEP\ntry:\n    return OP(GO($a), GO($b))\nfinally:\n    STEP",
            "with Manager(SIMPLE) as $x:\n    return OP($x, GO($a))\nreturn GO($b)",
            "for $x in ($a, $b):\n    try:\n        return GO($x)\n    except CAUGHT:\n"
            "        continue\n    finally:\n        STEP\nreturn SIMPLE",
        ),
    ),
)
