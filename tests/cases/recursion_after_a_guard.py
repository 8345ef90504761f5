"""A nested function that calls itself is not live before its `def`."""


def evaluate(term):
    match term:
        case ("checked", inner) if evaluate(inner):
            pass
        case ("count", start):

            def down(n):
                return 1 + down(n - 1) if n else evaluate(start)

            return down(3)
    return term if type(term) is int else 0


# ---- checks ----
# evaluate(5) => 5
# evaluate(("count", 4)) => 7
# evaluate(("checked", 1)) => 0
