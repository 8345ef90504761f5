"""The random choices that make one evaluator, its names among them."""

from __future__ import annotations

import random
from collections.abc import Collection, Sequence

# Words of Python, of `dataclasses`, and of the code that derive writes.
AWKWARD = """
    init else_ if_ in_ from_ lambda_ class_ def_ k value self type result state tag error
    function args kwargs id len list next iter repr slots eq frozen default name index count
    cls fields step run start call frame closure thunk cell loop _hidden Done this
""".split()
BUILT_INS = """
    reversed sorted len type tuple list dict set id iter next zip map filter range enumerate
    isinstance getattr setattr hasattr callable object str int repr min max sum any all
    vars print super open Exception BaseException TypeError AttributeError RecursionError
""".split()


class Chance(random.Random):
    def __init__(self, seed: str) -> None:
        super().__init__(seed)
        self.awkwardness = self.choice((0, 0.2, 0.5, 0.8))

    def happens(self, probability: float) -> bool:
        return self.random() < probability

    def shuffled(self, items: Sequence) -> list:
        return self.sample(items, len(items))

    def name(self, usual: str, taken: Collection[str], odd=AWKWARD) -> str:
        """The usual name or an odd one, but none that is taken."""
        name = self.choice(odd) if self.happens(self.awkwardness) else usual
        while name in taken:
            name = self.choice(AWKWARD) if self.happens(0.9) else name + "2"
        return name

    def names(self, usual: Sequence[str], taken: Collection[str] = ()) -> list[str]:
        found: list[str] = []
        for name in usual:
            found.append(self.name(name, {*taken, *found}))
        return found
