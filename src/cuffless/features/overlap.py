"""Finding records that are pieces of one recording. Some public data sets file those under different names."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

_RUN_BEATS, _MIN_LEVELS = 6, 6
_SKETCH_SIZE, _MIN_SHARED = 32, 3


def sketch(beats: pd.DataFrame) -> list[int]:
    """The smallest hashes of runs of pressures. Records that overlap for much of their length share several."""
    pressures = beats[["sbp", "dbp"]].dropna().to_numpy().round(1)
    if len(pressures) < _RUN_BEATS:
        return []
    runs = sliding_window_view(pressures.ravel(), 2 * _RUN_BEATS)[::2]
    # A steady pressure in whole mmHg can repeat in another person by chance.
    varied = np.count_nonzero(np.diff(np.sort(runs), axis=1), axis=1) >= _MIN_LEVELS
    hashes = pd.util.hash_pandas_object(pd.DataFrame(runs[varied]), index=False).to_numpy() >> np.uint64(12)
    return np.unique(hashes)[:_SKETCH_SIZE].tolist()


def overlapping(records: Iterable[tuple[str, str, Iterable[int]]]) -> list[tuple[str, str]]:
    """From each record's name, subject and sketch: the pairs that overlap, yet have different subjects."""
    holders: dict[int, list[tuple[str, str]]] = {}
    for name, subject, hashes in records:
        for one in hashes:
            holders.setdefault(one, []).append((name, subject))
    pairs = Counter(
        (a[0], b[0])
        for sharers in holders.values()
        for a, b in combinations(sharers[:_SKETCH_SIZE], 2)
        if a[1] != b[1]
    )
    return sorted(pair for pair, shared in pairs.items() if shared >= _MIN_SHARED)
