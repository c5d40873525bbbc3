"""Handing items to workers in batches, a few at a time, and taking the results in order."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

_BATCH_S, _MAX_BATCH = 0.05, 16  # A batch this long outweighs the cost of sending it.
_BATCHES_A_WORKER = 3  # So that none waits for the next, and few items are in memory.

Done = tuple[list[Any], float]


def run_batch(function: Callable[[Any], Any], batch: list[Any]) -> Done:
    """The results, and the seconds that they took."""
    start = time.perf_counter()
    return list(map(function, batch)), time.perf_counter() - start


def in_batches(
    submit: Callable[[list[Any]], Callable[[], Done]], items: Iterator[Any], count: int, workers: int
) -> Iterator[Any]:
    """Work begins at once. `submit` starts `run_batch` somewhere, and returns a function that waits for it."""
    running: deque[Callable[[], Done]] = deque()

    def fill(size: int) -> None:
        while len(running) < _BATCHES_A_WORKER * workers and (batch := list(islice(items, size))):
            running.append(submit(batch))

    def results() -> Iterator[Any]:
        left = count
        while running:
            found, seconds = running.popleft()()
            left -= len(found)
            # Small jobs travel together, but never so many that one worker is left with the end.
            sizes = _BATCH_S * len(found) / max(seconds, 1e-6), _MAX_BATCH, left / (8 * workers)
            fill(max(1, int(min(sizes))))
            yield from found

    fill(1)
    return results()
