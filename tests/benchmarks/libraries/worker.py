"""The process that holds one copy of a library, and runs its job once for each line read.

A copy needs a process of its own, since a library may import its parts at any time.
"""

import gc
import hashlib
import importlib
import sys
import time
from pathlib import Path

from tests.benchmarks.libraries.workloads import WORKLOADS


def main(name: str, folder: str) -> None:
    sys.path.insert(0, folder)
    module = importlib.import_module(name)
    assert Path(module.__file__).is_relative_to(folder), module.__file__
    job = WORKLOADS[name](module)
    for _ in sys.stdin:
        gc.collect()
        start = time.process_time()
        result = job()
        seconds = time.process_time() - start
        print(seconds, hashlib.sha256(repr(result).encode()).hexdigest(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
