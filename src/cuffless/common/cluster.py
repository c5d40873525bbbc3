"""Working on a Dask cluster, through its own futures."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import cloudpickle

from cuffless import __version__
from cuffless.common.batches import Done, in_batches
from cuffless.common.console import warn
from cuffless.common.errors import CufflessError
from cuffless.common.remote import Caller

if TYPE_CHECKING:
    from cuffless.common.parallel import ParallelSettings

_CONNECT_S = 10
_POLL_S = 0.5  # How often a waiting client looks whether any worker is left.


@contextmanager
def cluster_map(
    description: str,
    function: Callable[[Any], Any],
    items: Iterator[Any],
    count: int,
    settings: "ParallelSettings",
) -> Iterator[Iterator[Any]]:
    """The results in order."""
    address, workers, wait_s = str(settings.address), settings.workers, settings.wait_s
    with _connect(address) as client:
        from distributed import KilledWorker

        shared = pickle.dumps(Caller.here()), cloudpickle.dumps(function)
        serve = _entry_point()

        def submit(batch: list[Any]) -> Callable[[], Done]:
            return partial(
                _wait, client, client.submit(serve, *shared, cloudpickle.dumps(batch), pure=False), wait_s
            )

        try:
            threads = client.nthreads().values()
            if max(threads, default=1) > 1:
                _warn_of_threads()
            yield in_batches(submit, items, count, workers or max(sum(threads), 1))
        except KilledWorker as error:
            raise CufflessError(
                f"{description}: one task ended every Dask worker that took it, most likely for lack of memory. "
                "Give the workers more, or pick a smaller model."
            ) from error
        except Exception as error:
            if client.status == "running" and not _is_lost_connection(error):
                raise
            raise CufflessError(
                f"The Dask scheduler at {address} has stopped. Start it and run the same command, which keeps the "
                "work that is done."
            ) from error


def _entry_point() -> Callable[..., bytes | str]:
    """A nested function travels with its code, so that it runs even where cuffless is older or missing."""
    wanted = __version__

    def cuffless_task(*arguments: bytes) -> bytes | str:
        try:
            from cuffless.common.remote import serve
        except ImportError as error:
            return f"A worker lacks cuffless {wanted} ({error}). Install it on the workers, and restart them."
        return serve(*arguments)

    return cuffless_task


def _wait(client: Any, future: Any, wait_s: float) -> Done:
    last_worker = time.monotonic()
    while True:
        with suppress(TimeoutError):
            future.exception(timeout=_POLL_S)
        if future.done():
            if isinstance(found := future.result(), str):
                raise CufflessError(found)
            return pickle.loads(found)
        if client.status != "running":
            raise CancelledError
        if client.nthreads():
            last_worker = time.monotonic()
        elif time.monotonic() - last_worker > wait_s:
            raise CufflessError(
                f"The Dask scheduler has had no workers for {wait_s:g} s. Start some with `dask worker "
                f"{client.scheduler.address}`, or raise parallel.wait_s. If there were workers, a task may have ended "
                "them, most likely for lack of memory."
            )


def _is_lost_connection(error: BaseException) -> bool:
    from distributed.comm import CommClosedError

    return isinstance(error, CancelledError | CommClosedError)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise CufflessError("parallel=dask needs the 'dask' extra: install cuffless[dask].") from error
    # It would print a traceback for each failure that is reported here.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CufflessError(
            f"No Dask scheduler answers at {address}. Check parallel.address, or use parallel=processes."
        ) from error


@cache
def _warn_of_threads() -> None:
    warn(
        "A Dask worker does one task at a time. To use all cores, start it with --nworkers auto --nthreads 1."
    )
