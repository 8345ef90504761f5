"""A generated name comes from a word that need be no identifier, or be one only to Python."""


def evaluate(term):
    match term:
        case ("ℕ", operand):
            return evaluate(operand) + 3
        case ("N", operand):
            return evaluate(operand) * 40
        case ("π₁" | "²", pair):
            return evaluate(pair[0]) - evaluate(pair[1])
        case ("2d", operand):
            return _2d(operand) + 1
    return term


def _2d(term):
    return 2 * evaluate(term)


class Hidden:
    def name(self, n):
        def __inner():
            return self.name(n - 1)

        return (__inner(), __inner.__name__)[1] if n else None


# ---- checks ----
# (evaluate(("ℕ", 1)), evaluate(("N", 1))) => (4, 40)
# evaluate(("π₁", (("2d", 4), 2))) => 7
# Hidden().name(2) => "__inner"
