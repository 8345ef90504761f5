"""A closure may be made where a decorator is."""


def after(change):
    return lambda function: lambda n: change(function(n))


def total(n):
    @after(lambda value: value + total(n - 1))
    def own(m):
        return m

    return own(n) if n else 0


# ---- checks ----
# total(4) => 10
