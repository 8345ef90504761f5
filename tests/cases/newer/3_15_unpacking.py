"""Unpacking in comprehensions, and imports that wait for their first use."""

lazy from a_module_that_is_not_there import Missing
lazy from fractions import Fraction


def atoms(tree):
    return [*atoms(part) for part in tree] if type(tree) is list else [tree]


def kinds(tree):
    return {*kinds(part) for part in tree} if type(tree) is list else {tree % 2}


def depths(tree, depth=0):
    if type(tree) is not list:
        return {tree: depth}
    return {**depths(part, depth + 1) for part in tree}


def total(tree):
    match tree:
        case Fraction(numerator=number):
            return number
        case list():
            return sum(*[total(part)] for part in tree)
        case Missing(part):
            return total(part)


# ---- checks ----
# atoms([1, [2, [3]], []]) => [1, 2, 3]
# kinds([2, [4]]) => {0}
# depths([1, [2, [1]]]) => {1: 3, 2: 2}
# total([__import__("fractions").Fraction(3), []]) => 3
# total("other") => raises ModuleNotFoundError
# deep: atoms(nest(lambda tree: [tree], 7)) => [7]
