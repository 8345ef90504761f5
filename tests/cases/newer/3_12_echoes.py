"""`{x=}` repeats text that may hold the string's own quote, a backslash or a comment."""


def quoted(cell):
    return f"{cell["head"]=} {quoted(cell["tail"])}" if cell else ""


def escaped(n):
    return f"{'\n'.join([escaped(n - 1)])=}" if n else "z"


def remarked(n):
    return f"{remarked(n - 1)  # the rest
=}" if n else "z"


# ---- checks ----
# quoted({"head": 1, "tail": None}) => 'cell["head"]=1 '
# escaped(1) => "'\\n'.join([escaped(n - 1)])='z'"
# remarked(1) => "remarked(n - 1)  \n='z'"
