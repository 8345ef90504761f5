"""Template strings, `except` without parentheses, and annotations that wait."""


def render(term: DefinedLater) -> str:
    if type(term) is int:
        print(term)
        return str(10 // term)
    try:
        made = t"<{render(term[0])!r:>{render(term[1])}}|" t"{render(term[2])=}>"
    except ZeroDivisionError, IndexError:
        return "?"
    fields = [(i.value, i.expression, i.conversion, i.format_spec) for i in made.interpolations]
    return repr((made.strings, fields))


def last(term):
    return t"{last(term[0])}".values[0] if term else "end"


class DefinedLater:
    pass


# ---- checks ----
# eval(render((1, 2, 5)))[0] => ("<", "|render(term[2])=", ">")
# eval(render((1, 2, 5)))[1][0] => ("10", "render(term[0])", "r", ">5")
# eval(render((1, 2, 5)))[1][1] => ("2", "render(term[2])", "r", "")
# render((1, 0, 5)) => "?"
# render.__annotations__["term"] is DefinedLater => True
# deep: last(nest(lambda term: (term,), ())) => "end"
