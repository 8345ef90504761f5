"""A check on each pass's output. These passes remove definitions and move code between
scopes, and must leave no use of a name without its binding."""

from __future__ import annotations

import builtins
import symtable
import warnings

from derive.reverse.refusal import Irreversible


def check(before: str, after: str) -> None:
    lost = sorted(_unbound(after) - _unbound(before))
    if lost:
        raise Irreversible(
            f"`{lost[0]}` is still needed, and this pass would remove it"
        )


def _unbound(text: str) -> set[str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tables = [symtable.symtable(text, "<stage>", "exec")]
    used, bound = set(), set(dir(builtins))
    for table in tables:
        tables += table.get_children()
        for symbol in table.get_symbols():
            if symbol.is_global() or table is tables[0]:
                used.add(symbol.get_name())
                if symbol.is_assigned() or symbol.is_imported():
                    bound.add(symbol.get_name())
    return used - bound
