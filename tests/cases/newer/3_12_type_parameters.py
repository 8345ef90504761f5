"""Type parameters, `type` statements, and quotes nested in an f-string."""

type Rose[T] = tuple[T, list[Rose[T]]]


class Printer[T]:
    def show(self, tree: Rose[T]) -> str:
        return f"{tree[0]}({", ".join([self.show(child) for child in tree[1]])})"


def size[T](tree: Rose[T]) -> int:
    return 1 + sum(size(child) for child in tree[1])


def parameter[T](n: int) -> object:
    return parameter(n - 1) if n else T


# ---- checks ----
# Printer().show((1, [(2, []), (3, [])])) => "1(2(), 3())"
# size.__type_params__[0].__name__ => "T"
# parameter(2) is parameter.__type_params__[0] => True
# deep: size(nest(lambda tree: (0, [tree]), (0, []))) => 100001
