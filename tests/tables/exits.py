"""Ways out of loops, `try` blocks and branches that hold no serious call."""


def search(rows, wanted, log):
    if not rows:
        return log
    for cell in rows[0]:
        log.append(cell)
        if cell == wanted:
            return ("found", log)
    return search(rows[1:], wanted, log)


def first_even(items, n):
    if n:
        return first_even(items, n - 1)
    for item in items:
        if item % 2 == 0:
            return item
    raise LookupError("none")


def resolve(name, scopes, log):
    if name == "up":
        return resolve("x", scopes[1:], log)
    try:
        return scopes[0][name], log
    except KeyError:
        return "unbound", log
    finally:
        log.append(name)


def meet(n, log):
    if n % 2:
        log.append("odd")
        if n > 6:
            return log
        mark = step = 1
    else:
        step = 3
    mark = step
    log.append(mark)
    if n < 0:
        return log
    return meet(n - step, log)


def kind(value):
    if value is tuple:
        return "the class"
    if isinstance(value, tuple):
        return kind(value[0])
    if (not value) == 1:
        return "empty"
    match [value][0]:
        case True:
            return "true"
        case {"inner": inner}:
            return kind(inner)
    return "other"


def checked(term):
    match term:
        case ("fail",):
            raise RuntimeError("failed")
        case ("neg", inner):
            return -checked(inner)
        case int() if term < 0:
            raise ValueError("negative")
    return term


# ---- checks ----
# search([[1, 2], [3, 4]], 3, []) => ("found", [1, 2, 3])
# search([[1], [2]], 3, []) => [1, 2]
# first_even([1, 4], 1) => 4
# first_even([1], 1) => raises LookupError
# resolve("up", [{}, {"x": 1}], []) => (1, ["x"])
# resolve("y", [{}], []) => ("unbound", ["y"])
# meet(4, []) => [3, "odd", 1, 3, "odd", 1]
# meet(7, []) => ["odd"]
# kind(((tuple,),)) => "the class"
# kind((0,)) => "empty"
# kind(1) => "other"
# kind({"inner": True, "more": 0}) => "true"
# checked(("neg", 2)) => -2
# checked(("neg", ("fail",))) => raises RuntimeError
# checked(-1) => raises ValueError
