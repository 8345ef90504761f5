"""`except` asks for a real subclass, of what its expression is worth at that moment."""


class Greedy(type):
    def __instancecheck__(cls, value):
        return True

    def __subclasscheck__(cls, other):
        return True


class Anything(Exception, metaclass=Greedy):
    pass


def attempt(n, error, kinds):
    if n == 0:
        raise error
    try:
        return attempt(n - 1, error, kinds)
    except kinds:
        return n


# ---- checks ----
# attempt(3, KeyError(1), LookupError) => 1
# attempt(3, KeyError(1), Anything) => raises KeyError: 1
# attempt(3, Anything(), (KeyError, Anything)) => 1
# attempt(1, KeyError(1), int) => raises TypeError
# attempt(1, KeyError(1), (KeyError, (ValueError,))) => raises TypeError
# attempt(2, 5, TypeError) => 1
