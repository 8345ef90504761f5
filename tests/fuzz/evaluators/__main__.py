"""Run the fuzzer: `python -m tests.fuzz.evaluators --count 5000 --seed 0 --jobs 2`."""

from __future__ import annotations

import argparse
import contextlib
import gc
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import zip_longest
from pathlib import Path

from tests.fuzz.evaluators.comparison import compare
from tests.fuzz.evaluators.evaluator import Evaluator
from tests.fuzz.evaluators.forms import COMMANDS
from tests.fuzz.evaluators.generator import generate
from tests.fuzz.evaluators.shrinking import shrunk
from tests.fuzz.evaluators.trial import Finding, trial

WIDEST = 300


def arguments() -> argparse.Namespace:
    prog = "python -m tests.fuzz.evaluators"
    parser = argparse.ArgumentParser(prog=prog, description=__doc__)
    add = parser.add_argument
    add("--count", type=int, default=100, help="how many evaluators")
    add("--seed", type=int, default=0, help="the first one's seed; the rest follow")
    add("--jobs", type=int, default=1, help="how many processes")
    add("--only", nargs="+", choices=COMMANDS, default=COMMANDS, help="what to derive")
    add("--shrink", type=int, default=0, help="how many findings to shrink and print")
    add("--attempts", type=int, default=100, help="derivations to spend on each")
    add("--show", action="store_true", help="only print the evaluators")
    add("--replay", type=Path, metavar="FILE", help="try an evaluator that was printed")
    return parser.parse_args()


@contextlib.contextmanager
def mapping(jobs: int) -> Iterator[Callable]:
    # Syntax trees are many small objects, and the collector frees few of them.
    gc.freeze()
    gc.set_threshold(500_000)
    if jobs == 1:
        yield map
    else:
        with ProcessPoolExecutor(jobs) as pool:
            yield pool.map


def replay(options: argparse.Namespace) -> int:
    evaluator = Evaluator.read(options.replay.read_text())
    failures = [compare(evaluator, command) for command in options.only]
    print(*[failure for failure in failures if failure] or ["agreed"], sep="\n")
    return int(any(failures))


def search(seeds: range, options: argparse.Namespace) -> int:
    symptoms: dict[str, list[Finding]] = defaultdict(list)
    failed = 0
    with mapping(options.jobs) as each:
        trials = each(partial(trial, commands=options.only), seeds)
        for done, findings in enumerate(trials, 1):
            for found in findings:
                print(found.headline[:WIDEST], flush=True)
            if findings:
                failed += 1
                symptoms[findings[0].failure.symptom].append(findings[0])
            if done % 50 == 0:
                print(f"{done} of {len(seeds)}, {failed} failed", file=sys.stderr)

        # The shortest of each symptom goes first: other symptoms are likely other faults.
        groups = [
            sorted(group, key=lambda found: len(found.evaluator.source))
            for group in symptoms.values()
        ]
        chosen = [found for row in zip_longest(*groups) for found in row if found]
        reduce = partial(shrunk, attempts=options.attempts)
        for found in each(reduce, chosen[: options.shrink]):
            print(f"\n{found}", flush=True)

    for symptom, group in symptoms.items():
        print(f"{len(group)}: {symptom}")
    seconds = sum(os.times()[:4])
    print(
        f"{len(seeds) - failed} agreed, {failed} failed, in {seconds:.0f} CPU-seconds"
    )
    return int(failed > 0)


def main() -> int:
    options = arguments()
    seeds = range(options.seed, options.seed + options.count)
    if options.show:
        print(*map(generate, seeds), sep="\n")
        return 0
    return replay(options) if options.replay else search(seeds, options)


if __name__ == "__main__":
    sys.exit(main())
