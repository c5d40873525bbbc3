"""Playing a recording through a stream, so that what a device would have shown can be scored."""

import math
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.features.beat_table import time_labels
from cuffless.inference.live.stream import Stream
from cuffless.records.record import Channel, Record, Segment
from cuffless.records.timeline import onto_grid

_CHUNK_S = 600.0


def rates_of(record: Record) -> dict[str, float]:
    """Those of the first ECG lead and the first PPG."""
    return {
        name: channel.fs for segment in record.segments[::-1] for name, channel in _signals(segment).items()
    }


def replay(stream: Stream, record: Record, readings: pd.DataFrame | None) -> pd.DataFrame:
    """Each reading counts from its own time on. Gaps between segments are lost samples."""
    if readings is None:
        raise CufflessError("A live estimate is calibrated on cuff readings, and there is none. Give one.")
    for time, sbp, dbp in readings[["time", "sbp", "dbp"]].to_numpy():
        stream.add_reading(min(np.nan_to_num(time), record.duration), sbp, dbp)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        parts = [stream.push(**chunk) for chunk in chunks_of(record, _CHUNK_S)]
        table = pd.concat([*parts, stream.close()], ignore_index=True)
    for reading in stream.readings:
        table["calibration"] |= table["time"].between(reading["first"] - 0.1, reading["last"] + 0.1)
    table = table.assign(**time_labels(record, table["time"].to_numpy()))
    doubts = [str(warning.message) for warning in caught if warning.category is UserWarning]
    table.attrs = {"warnings": doubts, "notes": [*record.notes, *stream.notes], "readings": stream.readings}
    return table


def chunks_of(record: Record, seconds: float) -> Iterator[dict[str, NDArray]]:
    """The arguments of `Stream.push` for each stretch of so many seconds."""
    rates = rates_of(record)
    placed = [
        (name, *onto_grid(channel, segment.start, rates[name]))
        for segment in record.segments
        for name, channel in _signals(segment).items()
    ]
    for start in np.arange(0, record.duration, seconds):
        stop = min(start + seconds, record.duration)
        yield {
            name: _chunk(placed, name, math.ceil(start * fs), math.ceil(stop * fs))
            for name, fs in rates.items()
        }


def _signals(segment: Segment) -> dict[str, Channel]:
    channels = {"ecg": next(iter(segment.ecg), None), "ppg": segment.ppg}
    return {name: channel for name, channel in channels.items() if channel}


def _chunk(placed: list[tuple[str, int, NDArray]], name: str, first: int, end: int) -> NDArray:
    chunk = np.full(end - first, np.nan)
    for _, start, samples in (piece for piece in placed if piece[0] == name):
        inside = samples[max(first - start, 0) : max(end - start, 0)]
        chunk[max(start - first, 0) :][: len(inside)] = inside
    return chunk
