"""Time converted libraries against their originals, on shallow input."""

from __future__ import annotations

import argparse
import os
import platform
import statistics
import subprocess
import sys
from pathlib import Path

from tests.benchmarks.libraries.copies import PROJECT, Failure, converted, installed
from tests.benchmarks.libraries.workloads import WORKLOADS
from tests.benchmarks.timing import table


def worker(name: str, folder: Path) -> subprocess.Popen:
    return subprocess.Popen(
        [sys.executable, "-m", f"{__package__}.worker", name, folder],
        cwd=PROJECT,
        env=os.environ | {"PYTHONHASHSEED": "0"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
    )


def turn(process: subprocess.Popen, side: str) -> tuple[float, bytes]:
    """The time of one job, and a digest of its result."""
    try:
        process.stdin.write(b"\n")
        seconds, result = process.stdout.readline().split()
    except (BrokenPipeError, ValueError):
        raise Failure(f"the {side} failed") from None
    return float(seconds), result


def speed(name: str, source: Path, stage: str, rounds: int) -> float:
    """How many times as fast the converted copy is, each at its best."""
    copy = converted(source, stage)
    with worker(name, source.parent) as theirs, worker(name, copy) as ours:
        seconds = []
        for _ in range(1 + rounds):
            before, expected = turn(theirs, "original")
            after, result = turn(ours, "converted copy")
            if result != expected:
                raise Failure("the converted copy gives another result")
            seconds.append((before, after))
    # The first round fills caches, the library's and Python's.
    original, ours = map(min, zip(*seconds[1:]))
    return original / ours


def times(ratio: float) -> str:
    return f"{ratio:.2f}×" if ratio >= 0.1 else f"{ratio:#.2g}×"


def report(speeds: dict[str, float]) -> str:
    rows = [
        [f"`{name}`", WORKLOADS[name].__doc__.rstrip("."), times(ratio)]
        for name, ratio in speeds.items()
    ]
    mean, worst = statistics.geometric_mean(speeds.values()), min(
        speeds, key=speeds.get
    )
    rows.append([f"Geometric mean of {len(speeds)}", "", times(mean)])
    rows.append([f"Worst: `{worst}`", "", times(speeds[worst])])
    return table(["Converted", "Work", "Against the original"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(f"python -m {__package__}", description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(WORKLOADS))
    parser.add_argument(
        "--stage", choices=("hybrid", "fast", "machine"), default="hybrid"
    )
    parser.add_argument("--rounds", type=int, default=9)
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in WORKLOADS]:
        parser.error(f"there is no workload for {', '.join(unknown)}")
    if options.rounds < 1:
        parser.error("there must be at least one round")
    speeds, failed = {}, False
    for name in options.names or WORKLOADS:
        if (source := installed(name)) is None:
            note = "skipped, since it is not installed; the extra `bench` has it"
        else:
            try:
                speeds[name] = speed(name, source, options.stage, options.rounds)
                note = times(speeds[name])
            except Failure as failure:
                note, failed = f"FAILED: {failure}", True
        print(f"{name}: {note}", file=sys.stderr)
    if speeds:
        print(
            f"{platform.python_implementation()} {platform.python_version()},", end=" "
        )
        print(
            f"--stage {options.stage}. Speed as the best of {options.rounds} rounds.\n"
        )
        print(report(speeds))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
