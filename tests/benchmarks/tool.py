"""The tool's own speed. Run it as `python -m tests.benchmarks.tool`.

Times are CPU seconds, the best of a few tries. The status is 1 if a limit is passed.
"""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import black
import libcst

import derive
from derive.execution import catalogue
from derive.execution.stage import load_stage
from derive.header import DEFAULT_MAX_DEPTH
from derive.stack import with_large_stack
from derive.stage_list import FAST
from derive.syntax import formatting
from tests.benchmarks import sources

# At ten times the input, linear growth is 10 and quadratic growth is 100.
LINEAR_TIME = 15
LINEAR_SIZE = 11


class Figure(NamedTuple):
    subject: str
    value: float
    unit: str
    limit: float | None = None

    @property
    def missed(self):
        return self.limit is not None and self.value > self.limit


def best(*rivals, tries=3):
    """The least time of each function. They take turns, so that load falls on all."""
    rounds = [[seconds(rival) for rival in rivals] for _ in range(tries)]
    return [min(times) for times in zip(*rounds)]


def seconds(function):
    # Otherwise a second try would find all of its output formatted already.
    formatting.formatted_part.cache_clear()
    start = time.process_time()
    function()
    return time.process_time() - start


def command(*arguments, **settings):
    """The output of a command of derive, its CPU time and the time that passed."""
    before, start = os.times(), time.perf_counter()
    line = [sys.executable, "-m", "derive", *arguments]
    done = subprocess.run(line, check=True, capture_output=True, **settings)
    after, passed = os.times(), time.perf_counter() - start
    spent = after.children_user - before.children_user
    spent += after.children_system - before.children_system
    return done.stdout, spent, passed


def start_up():
    # An installed package has its bytecode, whatever this checkout's settings are.
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": cache}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        runs = [command("run", "-e", "1 + 2", env=environment) for _ in range(6)]
    assert {output.strip() for output, _, _ in runs} == {b"3"}
    yield Figure("derive run -e '1 + 2'", min(run[1] for run in runs), "s", 0.3)


def conversion():
    source = sources.cases(100)
    output = derive.convert(source)

    @with_large_stack  # The stack and the collector's settings that `convert` has.
    def libraries():
        libcst.parse_module(output)
        black.format_str(output, mode=formatting.MODE)

    ours, theirs = best(lambda: derive.convert(source), libraries, tries=2)
    lines = source.count("\n")
    yield Figure(f"convert {lines:,} lines", ours, "s")
    yield Figure("  against libcst and black on the output", ours / theirs, "x", 10)


def growth_of_conversion(write, count=15):
    sizes = {}

    def convert(size):
        sizes[size] = len(derive.convert(write(size)))

    small, large = best(lambda: convert(count), lambda: convert(10 * count), tries=2)
    subject = f"{10 * count} {write.__name__} against {count}"
    yield Figure(f"{subject}: time", large / small, "x", LINEAR_TIME)
    yield Figure(
        f"{subject}: output", sizes[10 * count] / sizes[count], "x", LINEAR_SIZE
    )


def growth(subject, work, small, large):
    short, long = best(lambda: work(small), lambda: work(large))
    yield Figure(subject, long, "s")
    yield Figure("  against a tenth of that", long / short, "x", LINEAR_TIME)


def growth_with_depth(depth=100_000):
    machine = catalogue.find("cek")
    language, stage = machine.language(), load_stage(machine, FAST)
    from stages.language.parser import parse
    from stages.language.printer import unparse

    def run(size):
        value = stage.evaluate((parse(sources.recursive_sum(size)),), DEFAULT_MAX_DEPTH)
        assert language.show(value) == str(size * (size + 1) // 2)

    texts = [sources.nested_sum(size) for size in (depth // 10, depth)]
    yield from growth(f"parse a sum {depth:,} deep", parse, *texts)
    yield from growth(f"print a sum {depth:,} deep", unparse, *map(parse, texts))
    yield from growth(f"run a recursion {depth:,} deep", run, depth // 10, depth)


def cores():
    for arguments in ([], ["verify", "--count", "20"]):
        # In an empty folder, where the bundled machines are copied and regenerated.
        with tempfile.TemporaryDirectory() as folder:
            environment = {
                **os.environ,
                "PYTHONPATH": str(catalogue.BUNDLED.parent),
                "XDG_CACHE_HOME": folder,
            }
            _, spent, passed = command(*arguments, cwd=folder, env=environment)
        subject = f"{' '.join(['derive', *arguments])}: cores busy, of {os.cpu_count()}"
        yield Figure(subject, spent / passed, "")


def figures():
    yield from start_up()
    yield from conversion()
    for write in (sources.cases, sources.branches, sources.alternatives):
        yield from growth_of_conversion(write)
    yield from growth_with_depth()
    yield from cores()


def main():
    missed = False
    for figure in figures():
        limit = f"at most {figure.limit}" if figure.limit else ""
        line = f"{figure.subject:48}{figure.value:7.2f} {figure.unit:6}{limit}"
        print((line + "  MISSED" * figure.missed).rstrip(), flush=True)
        missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
