"""A state may answer at once, or go on: the frame that waits for it is never lost."""

from dataclasses import dataclass


@dataclass
class Toll:
    price: int
    road: object


@dataclass
class Fork:
    near: object
    far: object


def cost(road):
    if road is None:
        return 0
    match road:
        case Toll(price, onward):
            return cost(onward) if price > 5 else price
        case Fork(near, far):
            return 100 + cost(near) - 2 * cost(far)
        case _:
            return 7


# ---- checks ----
# cost(Fork(None, None)) => 100
# cost(Fork(Fork(None, None), Toll(3, None))) => 194
# cost(Fork(Toll(9, "end"), Toll(9, Fork(None, 0)))) => -65
# deep: cost(nest(lambda road: Fork(road, None), None)) => 10000000
