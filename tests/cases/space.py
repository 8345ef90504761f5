"""A tail call keeps no frame, and a frame keeps no dead variable."""


class Ballast:
    alive = 0

    def __init__(self):
        Ballast.alive += 1

    def __del__(self):
        Ballast.alive -= 1

    def weight(self):
        return 0


def descend(n):
    if n == 0:
        return Ballast.alive
    ballast = Ballast()
    weight = ballast.weight()
    return descend(n - 1) + weight


def spin(n, again):
    if n == 0:
        return "done"
    return again(n - 1, again) if n % 2 else spin(n - 1, again)


# ---- checks ----
# | import tracemalloc
# | def peak(function, *args):
# |     tracemalloc.start()
# |     try: return function(*args) and tracemalloc.get_traced_memory()[1]
# |     finally: tracemalloc.stop()
# descend(0) => 0
# spin(5, spin) => "done"
# deep: descend(5000) < 250 => True
# deep: peak(spin, 20_000, spin) < 100_000 => True
