"""Workers that are copies of this process. They start at once, where fresh ones spend seconds on imports."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from typing import Any

from cuffless.common.errors import CufflessError

# Their own threads and GPU contexts do not survive a fork.
_UNSAFE_LIBRARIES = ("torch", "tensorflow", "jax")
_BATCH_S, _LARGEST_BATCH, _BATCHES_A_WORKER = 0.05, 16, 3
_function: Callable[[Any], Any]


def can_fork() -> bool:
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and alone and not any(name in sys.modules for name in _UNSAFE_LIBRARIES)


@contextmanager
def forked_map(
    function: Callable[[Any], Any], items: Iterator[Any], count: int, workers: int
) -> Iterator[Iterator[Any]]:
    """The results in order. Work begins on entry, and the workers end on exit."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker, (function,))
    running: deque[Future] = deque()

    def submit(size: int) -> None:
        while len(running) < _BATCHES_A_WORKER * workers and (batch := list(islice(items, size))):
            running.append(pool.submit(_run_batch, batch))

    def results() -> Iterator[Any]:
        left = count
        while running:
            found, seconds = running.popleft().result()
            left -= len(found)
            # Small jobs travel together, but never so many that one worker is left with the end.
            sizes = _BATCH_S * len(found) / max(seconds, 1e-6), _LARGEST_BATCH, left / (8 * workers)
            submit(max(1, int(min(sizes))))
            yield from found

    try:
        submit(1)
        yield results()
    except BrokenProcessPool as error:
        raise CufflessError(
            "A worker process ended abruptly, most likely for lack of memory. Use fewer, as in parallel.workers=1."
        ) from error
    finally:
        for worker in set(multiprocessing.active_children()) - others if running else ():
            worker.kill()
        pool.shutdown(cancel_futures=True)


def _start_worker(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_batch(batch: list[Any]) -> tuple[list[Any], float]:
    start = time.perf_counter()
    return list(map(_function, batch)), time.perf_counter() - start
