"""BIOPAC's own .acq files, each channel at its rate. Segments that were appended later are blocks."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from cuffless.common.errors import CufflessError
from cuffless.records.channels import ReadOptions, assign_roles
from cuffless.records.events import marks_table
from cuffless.records.failures import import_extra, reading
from cuffless.records.formats.assembly import Signal, build_segments, finish
from cuffless.records.record import Record, check_size
from cuffless.records.timeline import read_blocks


def read_acq(path: Path, options: ReadOptions) -> Record:
    bioread = import_extra("bioread", "biopac", path)
    with reading(path, "an AcqKnowledge file"), _quiet(), path.open("rb") as stream:
        headers = bioread.read_headers(stream)
        if headers is None:
            raise CufflessError(f"{path} is not an AcqKnowledge file, or is damaged. Save it again.")
        names = [channel.name.strip() for channel in headers.channels]
        roles = assign_roles(names, options, path)
        wanted = sorted({index for found in roles.values() for index in found})
        for index in wanted:
            check_size(
                str(path), headers.channels[index].point_count, headers.channels[index].samples_per_second
            )
        stream.seek(0)
        file = bioread.read_file(stream, wanted)
    starts = _block_starts(file, max(c.point_count / c.samples_per_second for c in file.channels))

    def read(span: tuple[float, float]) -> Record:
        signals = {}
        notes = ["Its markers cannot be read, so pauses in it are unknown."] * (file.event_markers is None)
        for index in wanted:
            channel = file.channels[index]
            fs = channel.samples_per_second
            first, end = (int(min(np.ceil(time * fs - 1e-6), channel.point_count)) for time in span)
            signals[index] = Signal(names[index], channel.units, fs, [(0, channel.data[first:end])])
        record = finish(build_segments(signals, roles, path, notes), path, names, options, notes)
        marks = (
            (time - span[0], None, marker.text or "")
            for marker in file.event_markers or ()
            if marker.type_code != "apnd" and span[0] <= (time := _marker_time(marker, file)) < span[1]
        )
        return replace(record, start_clock=starts[span[0]], utc_offset=0.0, events=marks_table(marks))

    return read_blocks(pairwise([*sorted(starts), np.inf]), read, path)


def _block_starts(file: Any, duration: float) -> dict[float, float | None]:
    """The clock at each block's start, by its time in the data. An "append" marker stands where one begins."""
    starts: dict[float, float | None] = {0.0: None}
    for marker in file.event_markers or ():
        if marker.type_code == "apnd":
            time, made = _marker_time(marker, file), marker.date_created_utc
            if time < duration:
                starts[max(time, 0.0)] = made.timestamp() - min(time, 0) if made else None
    return starts


def _marker_time(marker: Any, file: Any) -> float:
    """In a file cut from a longer one a marker may lie before the start, which bioread reads as unsigned."""
    return ((marker.sample_index + 2**31) % 2**32 - 2**31) / file.samples_per_second


@contextmanager
def _quiet() -> Iterator[None]:
    """bioread prints its errors as well as raising them."""
    logger = logging.getLogger("bioread")
    logger.disabled, was_disabled = True, logger.disabled
    try:
        yield
    finally:
        logger.disabled = was_disabled
