"""In a closed module, a caller may hand back a function that the module made."""

# derive: closed


def nothing(name):
    return 0


def extend(env, name, value):
    return lambda wanted: value if wanted == name else env(wanted)


def constant(value):
    return lambda argument: value


def evaluate(term, env):
    match term:
        case ("fun", name, body):
            return lambda value: evaluate(body, extend(env, name, value))
        case (operator, operand):
            return evaluate(operator, env)(evaluate(operand, env))
        case str():
            return env(term)
    return term


# ---- checks ----
# evaluate((("fun", "x", "y"), 1), nothing) => 0
# evaluate((("fun", "x", "x"), 1), nothing) => 1
# evaluate(("f", 1), extend(nothing, "f", constant(4))) => 4
# evaluate((2, 1), nothing) => raises TypeError: 'int' object is not callable
