"""Work that is shared among the processor's cores."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from derive.errors import DeriveError

if TYPE_CHECKING:
    from concurrent.futures import Future

_Result = TypeVar("_Result")


@contextmanager
def parallel_map(jobs: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` for about so many jobs, which runs them in other processes if that can pay."""
    count = min(jobs, os.cpu_count() or 1)
    if count <= 1:
        yield map
        return
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
    from multiprocessing import active_children

    others = set(active_children())
    # Ctrl-C reaches the workers too. It is the parent's to report, and to end them.
    deaf = (signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(count, None, signal.signal, deaf) as pool:
        try:
            # The first job forks the workers, which is safe only before any thread starts.
            pool.submit(int)
            yield lambda function, *columns: _in_order(
                [pool.submit(function, *row) for row in zip(*columns)]
            )
        except BrokenProcessPool:
            raise DeriveError("a worker process died; memory may be short") from None
        except BaseException:
            for worker in set(active_children()) - others:
                worker.terminate()
            raise


def _in_order(futures: list[Future[_Result]]) -> Iterator[_Result]:
    # Unlike the pool's own `map`, this cancels nothing: a pool that is being ended
    # fails on a cancelled job in some versions of Python.
    return (future.result() for future in futures)
