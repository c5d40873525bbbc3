"""How far apart in time two records begin, by what their files say."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.tables.times import DAY_S

# Consecutive files may share their last and first rows, and a clock may be rounded to the second.
SLACK_S = 1.0


class Start(NamedTuple):
    """A record's `start_clock`, `start_time` and `duration`."""

    clock: float | None
    time: float | None
    duration: float


def distance(first: Start, other: Start) -> float | None:
    """Seconds from one record's start to another's, if both tell the time in the same way."""
    by_time = None if first.time is None or other.time is None else other.time - first.time
    if first.clock is None or other.clock is None:
        return by_time
    by_clock = other.clock - first.clock
    if min(first.clock, other.clock) <= DAY_S:
        by_clock = other.clock % DAY_S - first.clock % DAY_S
        # Without dates, late evening and early morning lie either side of midnight.
        by_clock -= DAY_S * np.sign(by_clock) * (abs(by_clock) > 0.75 * DAY_S)
    # Where one count runs on through both files, it is finer than the clock.
    return by_time if by_time and abs(by_time - by_clock) < SLACK_S < abs(by_time) else float(by_clock)


def place_in_time(starts: Sequence[Start]) -> list[float]:
    """Seconds from the earliest of a subject's records to each of them. No two overlap.

    A record whose times continue those of the one before keeps its true distance. Any other follows at once.
    """
    offsets = [0.0] * len(starts)
    for earlier, later in pairwise(order_by_time(starts) or range(len(starts))):
        apart = distance(starts[earlier], starts[later]) or 0
        offsets[later] = offsets[earlier] + max(starts[earlier].duration, apart)
    return offsets


def rank_names(names: Sequence[str], order: Sequence[str]) -> dict[str, float]:
    """For each record's name, the place in `order` of the longest entry that it holds as whole words; or infinity."""
    patterns = [re.compile(rf"(?i)(?<![^\W_]){re.escape(entry)}(?![^\W_])") for entry in order]
    ranks: dict[str, float] = {}
    for name in names:
        found = [rank for rank, pattern in enumerate(patterns) if pattern.search(name)]
        ranks[name] = max(found, key=lambda rank: len(order[rank])) if found else math.inf
    if idle := [
        entry for entry, pattern in zip(order, patterns, strict=True) if not any(map(pattern.search, names))
    ]:
        raise CufflessError(
            f"dataset.order: no record's name holds {abridge(idle)}. The records are {abridge(names)}."
        )
    return ranks


def order_by_time(starts: Sequence[Start]) -> list[int] | None:
    """The records' order, if their own times put each after another."""
    given = range(len(starts))
    # A time of day does not tell which day came first.
    undated = any(start.clock is not None and start.clock <= DAY_S for start in starts)
    times = [time for start in starts if (time := distance(starts[0], start)) is not None]
    if undated or len(times) < len(starts):
        return None
    order = sorted(given, key=times.__getitem__)
    apart = all(times[b] - times[a] > max(starts[a].duration - SLACK_S, 0) for a, b in pairwise(order))
    return order if apart else None
