"""A type parameter may have a default, and `partial` is a class of its own."""

from functools import partial


def length[T = int](chain: tuple[T, ...], extra: int) -> int:
    return extra + partial(length, extra=extra)(chain[0]) if chain else 0


# ---- checks ----
# length((((),),), 5) => 10
# length.__type_params__[0].__default__ is int => True
# deep: length(nest(lambda chain: (chain,), ()), 1) => 100000
