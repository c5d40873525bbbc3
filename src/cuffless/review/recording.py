"""A recording under review: its beats and estimates, which follow its edits."""

import threading
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.features.beat_table import extract_beats
from cuffless.inference.calibrating import Cuff
from cuffless.inference.model import load_model
from cuffless.records.record import Record
from cuffless.review.edits_file import EditsFile
from cuffless.signals.pieces import OVERLAP_S, cut_segment
from cuffless.signals.settings import EXCLUDED
from cuffless.signals.wrapping import unwrap_record

_QUICK_S = 3600.0  # The beats of so much signal are found in a moment.
_PAUSE_S = 1.5  # The whole of a long record is read after so long without an edit, so that it slows none.
_REACH_S = 5.0  # An edit changes the beats within this at once. Any others follow when the whole record has been read.
_SAME_STRETCH_S = 5.0  # Doubtful beats that lie closer belong to one stretch.
_RARE = 0.05  # Of the beats nearby.
_ODD_INTERVAL = 0.4  # As a logarithm, against those nearby: a beat may be missing or false.


class Review:
    """`version` rises with each change of `beats` or `estimates`, which a thread of its own may make."""

    def __init__(
        self, record: Record, edits: Path, settings: dict[str, Any], cuff: Cuff | None = None
    ) -> None:
        self.record, self.file = unwrap_record(record), EditsFile(edits, record.duration)
        self._settings, self._cuff = settings, cuff
        self.beats = extract_beats(self._edited(), **settings)
        self.estimates: pd.DataFrame | None = None
        self.version, self.trouble = 0, ""
        self._lock, self._edit_count, self.busy = threading.Lock(), 0, False
        self._refresh(with_beats=False)

    @property
    def start(self) -> float:
        return self.record.segments[0].start

    @property
    def has_readings(self) -> bool:
        return self._cuff is not None or self.record.cuff is not None

    def edit(self, action: str, start: float, stop: float | None = None, note: str = "") -> None:
        with self._lock:
            self.file.append(action, start, stop, note)
            self._follow(start, stop or start)

    def undo(self) -> pd.Series:
        with self._lock:
            row = self.file.undo()
            self._follow(row["start"], np.fmax(row["start"], row["stop"]))
        return row

    def reopen(self) -> None:
        """Take up an edits file that has changed on disk."""
        with self._lock:
            if self.file.changed_on_disk:
                self.file = EditsFile(self.file.path, self.record.duration)
                self._follow(0, self.record.duration)

    def doubtful_starts(self) -> np.ndarray:
        """Where each stretch of beats starts that were set aside, other than by an edit, or come at an odd interval."""
        beats = self.beats
        odd = np.abs(np.log(beats["rr"] / beats["rr"].rolling(15, 1, center=True).median())) > _ODD_INTERVAL
        # In an irregular rhythm, odd intervals are the rule and point to nothing.
        odd &= odd.rolling(61, 1, center=True).mean() < _RARE
        times = beats.loc[(~beats["usable"] | odd) & (beats["reason"] != EXCLUDED), "time"].to_numpy()
        return times[np.diff(times, prepend=-np.inf) > _SAME_STRETCH_S]

    def _edited(self) -> Record:
        return replace(self.record, edits=self.file.rows)

    def _follow(self, start: float, stop: float) -> None:
        whole = self.record.duration <= max(_QUICK_S, stop - start + 2 * OVERLAP_S)
        self.beats = extract_beats(self._edited(), **self._settings) if whole else self._patched(start, stop)
        self._refresh(with_beats=not whole)
        self.version, self._edit_count = self.version + 1, self._edit_count + 1

    def _patched(self, start: float, stop: float) -> pd.DataFrame:
        """The beats, with those around an edit found anew from the minutes around it."""
        first, last, beats = start - OVERLAP_S, stop + OVERLAP_S, self.beats
        segments = tuple(
            cut_segment(segment, first - segment.start, last - segment.start)
            for segment in self.record.segments
            if segment.start < last and segment.start + segment.duration > first
        )
        near = beats[beats["usable"] & beats["time"].between(first, last)]
        delay = (
            {"ppg_delay": (near["ppg_slope"] - near["time"]).median()}
            if near["pat_slope"].notna().any()
            else {}
        )
        found = extract_beats(replace(self._edited(), segments=segments), **delay | self._settings)
        kept, new = (table["time"].between(start - _REACH_S, stop + _REACH_S) for table in (beats, found))
        return pd.concat([beats[~kept], found[new]]).sort_values("time", ignore_index=True)

    def _refresh(self, with_beats: bool) -> None:
        if not self.busy and (with_beats or self.has_readings):
            self.busy = True
            threading.Thread(target=self._read_whole, args=(with_beats,), daemon=True).start()

    def _read_whole(self, with_beats: bool) -> None:
        """Again and again, until no edit has come meanwhile."""
        while self.busy:
            count = -1
            while count != (count := self._edit_count):
                time.sleep(_PAUSE_S * (self.record.duration > _QUICK_S))
            with self._lock:
                count, record = self._edit_count, self._edited()
            beats, estimates, trouble = (
                extract_beats(record, **self._settings) if with_beats else None,
                None,
                "",
            )
            try:
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    if self.has_readings and count == self._edit_count:
                        estimates = load_model().predict(record, cuff=self._cuff, **self._settings)
            except CufflessError as error:
                trouble = f"There are no estimates. {error}"
            with self._lock:
                with_beats = True
                if count == self._edit_count:
                    self.beats = self.beats if beats is None else beats
                    self.estimates, self.trouble = estimates, trouble
                    self.busy, self.version = False, self.version + 1
                    return
