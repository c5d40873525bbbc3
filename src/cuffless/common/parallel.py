"""Fanning work out over records and folds."""

import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial
from typing import Any, Literal

from pydantic import Field
from threadpoolctl import ThreadpoolController

from cuffless.common.console import track
from cuffless.common.errors import CufflessError
from cuffless.common.forking import WORKER_ENDED, can_fork, forked_map
from cuffless.common.settings import Settings

_WORTH_WORKERS_S = 8  # Fresh workers take about half of this to start.


class ParallelSettings(Settings):
    """The `parallel` group of the config."""

    name: str = "processes"
    backend: Literal["processes", "dask"] = "processes"
    """Processes on this machine, or a Dask cluster. `parallel=dask` sets it."""
    workers: int | None = Field(default=None, ge=1)
    """How many work at once. By default, one for each core."""
    address: str | None = None
    """The Dask scheduler, as tcp://HOST:PORT."""
    wait_s: float = Field(default=20, gt=0)
    """How long to wait while the Dask cluster has no workers. Raise it for one that starts them on demand."""


class Workers:
    """Maps a function over items, in order and lazily, so that few items are in memory at once."""

    def __init__(self, settings: ParallelSettings) -> None:
        self._settings, self._started = settings, False

    def on_this_machine(self) -> "Workers":
        return self if self._settings.backend == "processes" else Workers(ParallelSettings())

    def map(
        self, description: str, function: Callable[[Any], Any], items: Iterable[Any], count: int
    ) -> Iterator[Any]:
        if not count:
            return
        work, items, settings = partial(_call, function), iter(items), self._settings
        workers = min(count, settings.workers or _cores())
        if settings.address:
            from cuffless.common.cluster import cluster_map

            with cluster_map(description, work, items, count, settings) as results:
                yield from track(results, count, description)
        elif workers == 1:
            yield from track(map(work, items), count, description)
        elif can_fork():
            with forked_map(work, items, count, workers) as results:
                yield from track(results, count, description)
        else:
            yield from track(self._in_fresh_workers(work, items, count), count, description)

    def _in_fresh_workers(
        self, work: Callable[[Any], Any], items: Iterator[Any], count: int
    ) -> Iterator[Any]:
        import cloudpickle
        import joblib

        from cuffless.common.remote import Caller, serve

        if not (self._settings.workers or self._started):
            # They take seconds to start, so small jobs stay here. The first item also pays for imports.
            for done, item in enumerate(items, 1):
                start = time.perf_counter()
                result = work(item)
                seconds = time.perf_counter() - start
                yield result
                if count - done > 1 and seconds * (count - done if done > 1 else 1) > _WORTH_WORKERS_S:
                    break
            else:
                return
        # joblib keeps its workers for the next call, which may be another study's.
        self._started, shared = True, (pickle.dumps(Caller.here()), cloudpickle.dumps(work))
        jobs = (joblib.delayed(serve)(*shared, cloudpickle.dumps([item])) for item in items)
        try:
            with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
                pool = joblib.Parallel(
                    self._settings.workers or -1, return_as="generator", pre_dispatch="3*n_jobs"
                )
                yield from (pickle.loads(done)[0][0] for done in pool(jobs))
        except BrokenProcessPool as error:
            raise CufflessError(WORKER_ENDED) from error


def _cores() -> int:
    """joblib heeds a container's limit too."""
    from joblib import cpu_count

    return cpu_count()


def _call(function: Callable[[Any], Any], item: Any) -> Any:
    """One thread a task, wherever it runs: the cores are not oversubscribed, and sums keep their order."""
    with _thread_pools(len(sys.modules)).limit(limits=1):
        return function(item)


@cache
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Finding the pools is slow, and only an import can add one."""
    return ThreadpoolController()
