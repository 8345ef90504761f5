"""The names in a pattern say nothing of a class's fields."""

from collections import namedtuple
from dataclasses import dataclass

Lit = namedtuple("Lit", "number")
Mul = namedtuple("Mul", "left right")
When = namedtuple("When", "if_ else_ class_")


@dataclass
class Reduce:
    init: object
    self: object


def tidy(term):
    match term:
        case Mul(right, Lit(1)):
            return tidy(right)
        case Mul(Lit(1), right):
            return tidy(right)
        case Mul(right, left):
            return Mul(tidy(right), tidy(left))
        case When(else_, class_, if_):
            return tidy(class_) if tidy(else_).number else tidy(if_)
        case Reduce(init, self):
            return (lambda repr: Mul(tidy(init), Mul(repr, tidy(self))))(Lit(0))
        case Lit():
            return term
        case NeverDefined(part):  # noqa: F821
            return tidy(part)


# ---- checks ----
# | def bare(term): return term.number if type(term) is Lit else tuple(map(bare, term))
# bare(tidy(Mul(Lit(1), Lit(4)))) => 4
# bare(tidy(Mul(Lit(6), Lit(1)))) => 6
# bare(tidy(Mul(Lit(2), Mul(Lit(1), Lit(3))))) => (2, 3)
# bare(tidy(When(Lit(0), Lit(8), Lit(9)))) => 9
# bare(tidy(Reduce(Lit(2), Lit(3)))) => (2, (0, 3))
# tidy("other") => raises NameError: name 'NeverDefined' is not defined
