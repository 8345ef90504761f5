"""Exceptions that the file catches, and one that it does not."""


class Signal(Exception):
    pass


class Abort(Signal):
    pass


def run_term(term, env):
    match term:
        case int():
            return term
        case str():
            return env[term]
        case ("/", top, bottom):
            return run_term(top, env) // run_term(bottom, env)
        case ("abort",):
            raise Abort
        case ("prompt", body):
            try:
                return run_term(body, env)
            except Signal:
                return -1
        case ("or", body, other):
            try:
                return run_term(body, env)
            except (KeyError, ZeroDivisionError):
                return run_term(other, env)
    raise TypeError(f"not a term: {term!r}")


# ---- checks ----
# run_term(("prompt", ("/", 1, ("or", ("abort",), 2))), {}) => -1
# run_term(("or", ("/", 8, ("prompt", ("/", 1, 0))), "x"), {"x": 3}) => 3
# run_term(("or", "y", ("or", "z", 4)), {}) => 4
# run_term(("prompt", ()), {}) => raises TypeError
