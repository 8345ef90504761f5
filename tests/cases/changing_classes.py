"""A class pattern asks its class and its subject anew each time it is tried."""

from dataclasses import dataclass


@dataclass
class Leaf:
    weight: int


@dataclass
class Less:
    first: object
    second: object


def weigh(tree):
    match tree:
        case Leaf(weight):
            return weight
        case Less(first, second):
            return weigh(first) - weigh(second)
        case _:
            return -1000


# ---- checks ----
# | sample = Less(Leaf(9), Leaf(2))
# | hollow = Leaf(1)
# | del hollow.weight
# | class Watched(Leaf):
# |     def __getattribute__(self, name):
# |         return print(name) or object.__getattribute__(self, name)
# | class Other: __match_args__, size = ("size",), 40
# weigh(sample) => 7
# weigh(Less(hollow, Leaf(1))) => -1001
# weigh(Less(Watched(5), Leaf(1))) => 4
# setattr(Less, "__match_args__", ("second", "first")) or weigh(sample) => -7
# setattr(Less, "__match_args__", ("first",)) or weigh(sample) => raises TypeError
# weigh.__globals__.update(Leaf=Other) or weigh(Other()) => 40
