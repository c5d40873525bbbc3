"""A table of cuff readings that grows while a stream runs."""

import math
from collections import Counter
from datetime import datetime
from pathlib import Path

from cuffless.common.errors import CufflessError
from cuffless.inference.live.stream import Stream
from cuffless.records.layouts.study_tables import column_meaning, rows_of_table
from cuffless.records.moments import place_moments
from cuffless.records.record import Record
from cuffless.records.tables.header import load_table


class CuffFile:
    def __init__(self, path: Path) -> None:
        self._path, self._seen = path, Counter[tuple[str, ...]]()
        self._version: tuple[int, int] | None = None

    def enter_new(self, stream: Stream, now: float) -> list[str]:
        """Give the stream, which has reached `now` seconds, the rows that are new. Returns what is wrong with any."""
        try:
            status = self._path.stat()
            version = status.st_mtime_ns, status.st_size
        except OSError:
            version = 0, 0
        if version == self._version or not (version[1] or self._version is None):
            return []
        self._version = version
        if not version[1]:
            return [
                f"{self._path} has no readings yet. Write the line time,sbp,dbp into it, and a row for each."
            ]
        try:
            table = load_table(self._path, lambda cell: bool(column_meaning(cell)))
        except CufflessError as error:
            return [str(error)]
        faults, counts = [], Counter[tuple[str, ...]]()
        # Row by row, so that a mistyped one does not hold back the others.
        for row, cells in enumerate(map(tuple, table.astype("string").fillna("").to_numpy())):
            counts[cells] += 1
            if counts[cells] > self._seen[cells]:
                try:
                    for reading in (
                        found.reading
                        for found in rows_of_table(table.iloc[[row]], self._path)
                        if found.reading
                    ):
                        since = place_moments([reading.moment], _this_moment(), [])[0]
                        time = (
                            since
                            if reading.moment.counts_seconds
                            else now + (0 if math.isnan(since) else since)
                        )
                        stream.add_reading(time, reading.sbp, reading.dbp)
                except CufflessError as error:
                    faults.append(str(error))
        self._seen |= counts
        return faults


def _this_moment() -> Record:
    """A record without signals that starts now, by this computer's clock."""
    now = datetime.now().astimezone()
    offset = (now.utcoffset() or now - now).total_seconds()
    return Record((), "the stream", start_clock=now.timestamp() + offset, utc_offset=offset)
