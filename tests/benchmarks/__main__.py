"""Time stage 5 against its rivals: `python -m tests.benchmarks [--rounds N] [NAME]...`."""

import argparse
import gc
import platform

from derive.stack import on_large_stack
from tests.benchmarks import converted, machines


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks")
    parser.add_argument("names", nargs="*", help="machines, subjects or space")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    names, rounds = options.names, options.rounds
    # Otherwise each full collection would walk libcst and black too.
    gc.freeze()
    print(f"{platform.python_implementation()} {platform.python_version()}.", end=" ")
    print(f"Speed as the median of {rounds} rounds, with the quartiles.\n")
    if "cek" in names or not names:
        print(machines.cek(rounds), flush=True)
    print(machines.others(rounds, names), flush=True)
    print(converted.styles(rounds, names), flush=True)
    if "space" in names or not names:
        print(machines.space(rounds))


if __name__ == "__main__":
    on_large_stack(main, 1_000_000)
