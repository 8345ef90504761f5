"""A `repr` that hides nothing for which two results might differ."""

from __future__ import annotations

import sys
from collections.abc import Iterable


def whole_repr(value: object, classes: Iterable[type]) -> str:
    """With every digit, and the attributes of those classes that have no `repr`."""
    shown: dict[int, object] = {}

    def with_attributes(thing: object) -> str:
        # Each object is opened once, since they may be shared or make a cycle.
        is_new, shown[id(thing)] = id(thing) not in shown, thing
        state = object.__getstate__(thing) if is_new else "..."
        return f"<{type(thing).__name__}{'' if state is None else f' {state}'}>"

    plain = {kind for kind in classes if getattr(kind, "__repr__") is object.__repr__}
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    for kind in plain:
        type.__setattr__(kind, "__repr__", with_attributes)
    try:
        return repr(value)
    finally:
        for kind in plain:
            type.__delattr__(kind, "__repr__")
        sys.set_int_max_str_digits(limit)
