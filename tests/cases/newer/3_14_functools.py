"""`singledispatchmethod` binds by a class of its own, and `partial` has placeholders."""

from functools import Placeholder, partial, singledispatchmethod


class Counter:
    @singledispatchmethod
    def count(self, tree):
        return 1

    @count.register
    def _(self, tree: list):
        return sum([self.count(child) for child in tree])


def steps(chain, stride):
    return stride + partial(steps, Placeholder, stride)(chain[0]) if chain else 0


# ---- checks ----
# Counter().count([1, [2, 3], []]) => 3
# steps([[[]]], 4) => 8
# deep: Counter().count(nest(lambda tree: [tree, 0], 0)) => 100001
# deep: steps(nest(lambda chain: [chain], []), 1) => 100000
