"""Plant faults in a copy of derive, one at a time, and see how soon the fuzzer finds each.

Run it as `python -m tests.fuzz.evaluators.planted`.
"""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from tests.fuzz.evaluators.faults import FAULTS, Fault
from tests.fuzz.evaluators.forms import COMMANDS
from tests.fuzz.evaluators.trial import trial

ROOT = Path(__file__).parents[3]


def plant(fault: Fault, tree: Path) -> None:
    path = tree / "derive" / fault.file
    text = path.read_text()
    if text.count(fault.old) != 1:
        raise LookupError(f"{fault.file} does not have exactly one {fault.old!r}")
    path.write_text(text.replace(fault.old, fault.new))


@cache
def agrees_without_fault(seed: int) -> bool:
    return not trial(seed)


def first_finding(fault: Fault, seeds: range, commands: list[str]) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        for part in ("derive", "tests"):
            shutil.copytree(ROOT / part, Path(folder, part))
        plant(fault, Path(folder))
        command = [sys.executable, "-m", "tests.fuzz.evaluators", "--only", *commands]
        command += ["--seed", str(seeds.start), "--count", str(len(seeds))]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.PIPE, text=True
        ) as fuzzer:
            line = ""
            try:
                for line in fuzzer.stdout:
                    seed = re.match(r"seed (\d+):", line)
                    if seed and agrees_without_fault(int(seed[1])):
                        return line.strip()
            finally:
                fuzzer.kill()
    if " agreed, " not in line:
        raise RuntimeError(f"the fuzzer did not finish with {fault.name!r} planted")
    return None


def main() -> int:
    prog = "python -m tests.fuzz.evaluators.planted"
    parser = argparse.ArgumentParser(prog=prog, description=__doc__)
    add = parser.add_argument
    add("numbers", nargs="*", type=int, help="which faults, from 1; all by default")
    add("--count", type=int, default=200, help="evaluators to spend on each fault")
    add("--seed", type=int, default=0, help="the first one's seed; the rest follow")
    add("--only", nargs="+", choices=COMMANDS, default=COMMANDS, help="what to derive")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.count)
    numbers = options.numbers or range(1, len(FAULTS) + 1)
    found = 0
    for number in numbers:
        fault = FAULTS[number - 1]
        finding = first_finding(fault, seeds, options.only)
        found += finding is not None
        print(f"{number}. {fault.name}\n    {finding or 'not found'}", flush=True)
    print(f"{found} of {len(numbers)} found")
    return int(found < len(numbers))


if __name__ == "__main__":
    sys.exit(main())
