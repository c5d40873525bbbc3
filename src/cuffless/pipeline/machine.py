"""Where and by whom the work is done, none of which changes a result."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

from cuffless.common.cache import Result, ResultStore, digest
from cuffless.common.console import console
from cuffless.common.parallel import ParallelSettings, Workers

if TYPE_CHECKING:
    from cuffless.evaluation.cross_validation import Task

MACHINE_KEYS = ("cache", "cache_gb", "parallel", "plugins")
# Jobs are made once for their key, and made again later unless they fit into this.
_MAX_KEPT_NUMBERS = 8_000_000


class Machine:
    """`seconds` holds the wall time of each step so far, and under `model/NAME` that of each model's fits."""

    def __init__(self, parallel: dict, cache: str, plugins: str | None, cache_gb: float = 4) -> None:
        self.workers, self.plugins = Workers(ParallelSettings(**parallel)), plugins
        # Half of the limit is for beat tables, and half for fits.
        self.cache, self.cache_bytes = Path(cache), cache_gb * 1e9 / 2
        self.seconds: dict[str, float] = defaultdict(float)

    def work(self, code: dict[str, str], description: str, tasks: Sequence["Task"]) -> Iterator[Result]:
        """Each task's result, from the cache if the same job has been done with the same `code` for its model."""
        from cuffless.evaluation.fits import run_labelled

        keys, made, room = [], {}, _MAX_KEPT_NUMBERS
        for task in tasks:
            keys.append(digest(code.get(task.model, code[""]), job := task.make()))
            if (room := room - math.prod(job.cohort.values.shape)) > 0:
                made[keys[-1]] = job
        with ResultStore(self.cache / "fits.sqlite", self.cache_bytes) as store:
            found = store.find(keys)
            missing = {key: task for key, task in zip(keys, tasks, strict=True) if key not in found}
            if found:
                console(stderr=True).print(
                    f"{description}: {len(keys) - len(missing):,} of {len(keys):,} are in the cache."
                )
            jobs = (
                (task.model, task.place, made.pop(key) if key in made else task.make())
                for key, task in missing.items()
            )
            results, start = self.workers.map(description, run_labelled, jobs, len(missing)), perf_counter()
            for (key, task), result in zip(missing.items(), results, strict=True):
                store.keep(key, result)
                found[key] = result
                self.seconds[f"model/{task.model}"] -= start - (start := perf_counter())
        return map(found.__getitem__, keys)
