"""A global is read when the source reads it, and the annotation of a local never is."""

level = 0


def descend():
    globals()["level"] += 1


def levels(n):
    if n == 0:
        return 0
    descend()
    return level + levels(n - 1)


def count(tree, unit=1):
    return unit if not tree else both(tree)


def both(tree):
    left: Unknown[int] | "Never evaluated" = count(tree[0])  # noqa: F821
    return left + count(tree[1])


# ---- checks ----
# | pair = ((), ((), ()))
# levels(4) => 10
# count(pair) => 3
# deep: count(nest(lambda tree: (tree, ()), ())) => 100001
