"""Rules as a LaTeX document, in ASCII, that needs only the packages that come with LaTeX."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from derive.views.rule_record import Rule

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=18mm]{geometry}
\usepackage{array,longtable}
\pagestyle{empty}
\renewcommand{\arraystretch}{1.45}
\frenchspacing
\begin{document}
"""
_COLUMNS = (
    r">{\raggedright\arraybackslash\small}p{0.17\linewidth}"
    r">{\raggedleft\arraybackslash}p{0.33\linewidth}"
    r"@{\ $\longrightarrow$\ }"
    r">{\raggedright\arraybackslash}p{0.43\linewidth}"
)
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi "
    "rho varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_MATH = {
    **{chr(ord("α") + n): f"\\{w}" for n, w in enumerate(_GREEK.split()) if w != "-"},
    **{char: f"\\{word}" for char, word in zip("ΓΔΘΛΞΠΣΦΨΩ", _CAPITALS.split())},
    **{char: f"{{{char}}}" for char in "<>|+-*=[]"},
    "⟨": r"\langle",
    "⟩": r"\rangle",
    "→": r"{\to}",
    "↦": r"{\mapsto}",
    "∅": r"\emptyset",
    "…": r"\ldots",
    "′": r"{}^\prime",
    "≠": r"{\neq}",
    "≤": r"{\leq}",
    "≥": r"{\geq}",
    "ℓ": r"\ell",
    "{": r"\{",
    "}": r"\}",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308\u030c\u0327", "`'^~=.\"vc")
)
_LETTERS = dict(zip("ßæÆœŒøØ", ("ss", "ae", "AE", "oe", "OE", "o", "O")))
_TOKENS = re.compile(
    r"""('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|([A-Za-z_]\w*)|.""", re.ASCII
)
_LONGEST_UNBROKEN = 24


def as_latex(rules: Sequence[Rule], title: str) -> str:
    lines = [rf"\section*{{The rules of {_typewriter(title)}}}"]
    if rules:
        lines.append(rf"\begin{{longtable}}{{{_COLUMNS}}}")
        lines += map(_row, rules)
        lines.append(r"\end{longtable}")
    return _PREAMBLE + "\n".join(lines) + "\n\\end{document}\n"


def _row(rule: Rule) -> str:
    words = (_breakable(list(map(_character, word))) for word in rule.name.split("-"))
    name = "-\\allowbreak{}".join(words)
    right = [_formula(rule.target)]
    for side in rule.sides:
        word, space, rest = side.partition(" ")
        right.append(rf"\hspace*{{1em}}\textrm{{{word}}}{space}{_formula(rest)}")
    target = "\\newline\n    ".join(right)
    return f"\\textrm{{{name}}}\n  & {_formula(rule.source)}\n  & {target} \\\\"


def _formula(text: str) -> str:
    """Text mode with small pieces of mathematics, so that a long rule breaks at spaces."""

    def token(found: re.Match[str]) -> str:
        if found[1]:
            return _typewriter(found[1])
        if not found[2]:
            return _character(found[0])
        if len(found[2]) == 1 and found[2] != "_":
            return f"${found[2]}$"
        return rf"\textsf{{{_breakable(list(map(_character, found[2])))}}}"

    return _TOKENS.sub(token, text).replace("$$", " ")


def _character(char: str) -> str:
    if char in _MATH:
        return f"${_MATH[char]}$"
    if char in "#%&_":
        return f"\\{char}"
    if char in "\\^~\"`'$":
        return _typewriter(char)
    if char.isascii() and char.isprintable():
        return char
    if char in _LETTERS:
        return f"{{\\{_LETTERS[char]}}}"
    match list(unicodedata.normalize("NFD", char)):
        case [letter, accent] if letter.isascii() and accent in _ACCENTS:
            return f"\\{_ACCENTS[accent]}{{{_character(letter)}}}"
    return rf"\texttt{{[U+{ord(char):04X}]}}"


def _typewriter(text: str) -> str:
    def typed(char: str) -> str:
        if char == " ":
            return "\\ "
        if char in "\\{}$&#^_%~`'\"":
            # The typewriter font has all of ASCII, and a straight quote at 13.
            return f"\\symbol{{{13 if char == chr(39) else ord(char)}}}"
        if char in "<>":
            return f"{{{char}}}"
        return char if char.isascii() and char.isprintable() else _character(char)

    return rf"\texttt{{{_breakable(list(map(typed, text)))}}}"


def _breakable(characters: list[str]) -> str:
    starts = range(0, len(characters), _LONGEST_UNBROKEN)
    runs = ("".join(characters[n : n + _LONGEST_UNBROKEN]) for n in starts)
    return "\\allowbreak{}".join(runs)
