"""Workers that are copies of this process. They start at once, where fresh ones spend seconds on imports."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from cuffless.common.batches import Done, in_batches, run_batch
from cuffless.common.errors import CufflessError

# Their own threads and GPU contexts do not survive a fork.
_UNSAFE_LIBRARIES = ("torch", "tensorflow", "jax")
WORKER_ENDED = (
    "A worker process ended abruptly, most likely for lack of memory. Use fewer, as in parallel.workers=1."
)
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
    try:
        yield in_batches(lambda batch: pool.submit(_run_batch, batch).result, items, count, workers)
    except BaseException as error:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        if isinstance(error, BrokenProcessPool):
            raise CufflessError(WORKER_ENDED) from error
        raise
    finally:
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


def _run_batch(batch: list[Any]) -> Done:
    return run_batch(_function, batch)
