"""Effects in conditions, before them, and between the parts of a state."""

TICKS = 0


class Tokens:
    def __init__(self, text):
        self.rest = list(text)

    def accept(self, token):
        if self.rest[:1] == [token]:
            self.rest.pop(0)
            return True
        return False

    @property
    def taken(self):
        return self.rest.pop(0)


def tick():
    global TICKS
    TICKS += 1
    return TICKS


def parse(tokens):
    if tokens.accept("-"):
        return -parse(tokens)
    elif tokens.accept("+"):
        return parse(tokens) + parse(tokens)
    elif tokens.taken == "1":
        return 1
    return 0


def signs(tokens):
    start = len(tokens.rest)
    if tokens.accept("-"):
        return [-start, *signs(tokens)]
    elif tokens.accept("+"):
        return [start, *signs(tokens)]
    return []


def guarded(term, stack):
    match term:
        case ("skip", inner) if stack.pop():
            return guarded(inner, stack)
        case ("even", inner) if tick() % 2 == 0:
            return 2 * guarded(inner, stack)
        case (_, inner):
            return 1 + guarded(inner, stack)
    return len(stack)


def drain(stack, n):
    stack.append(n)
    if len(stack) > 2:
        return stack
    n += 1
    match stack.pop(0):
        case 0:
            return drain(stack + [7], n)
        case None:
            return "none"
    return drain(stack + [n, n], n)


def ordered(stack, n):
    if n == 0:
        return stack
    top = stack[-1]
    return ordered([stack.pop(), top, stack.pop() if stack else 9] + stack, n - 1)


def early(stack, n):
    if n == 0:
        return stack
    top = stack[-1]
    return pair(stack.pop(), top, n)


def pair(a, b, n):
    return early([a, b, a + b], n - 1)


def counting(n):
    global TICKS
    if n == 0:
        return TICKS
    TICKS = (n, TICKS)
    return counting(n - 1)


def leaves(tree):
    found = []
    for child in tree:
        if isinstance(child, list):
            found += leaves(child)
        elif child:
            found.append(child)
    return found


def late(n):
    if n == 0:
        return 0
    read = lambda: n  # noqa: E731
    n = n - 1
    return read() + late(n)


def chosen(stack, n):
    if n == 0:
        return stack
    return chosen(stack, n - 1 if stack.pop() else 0)


# ---- checks ----
# parse(Tokens("+-1+01")) => 0
# parse(Tokens("++1+111")) => 4
# guarded(("skip", ("skip", ("even", ("even", ("other", 0))))), [1, 1, 0, 1]) => 8
# signs(Tokens("+-+1")) => [4, -3, 2]
# drain([0], 1) => [1, 7, 2]
# drain([None], 1) => "none"
# drain([5], 1) => [1, 2, 2, 2]
# ordered([1, 2, 3], 2) => [1, 1, 2, 3, 3]
# early([1, 2], 2) => [4, 4, 8]
# counting(2) => (1, (2, 2))
# leaves([1, [0, 2, [3]], 4]) => [1, 2, 3, 4]
# late(3) => 3
# chosen([1, 0, 1, 1], 5) => [1]
