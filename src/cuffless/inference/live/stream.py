"""A model's stream: samples and cuff readings go in, and each beat comes out once, with its estimate."""

import math
import re
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cuffless.common.errors import CufflessError
from cuffless.features.beat_table import Columns
from cuffless.features.definitions import FEATURES, Feature
from cuffless.features.derived import Features, sources_of
from cuffless.features.inflation_leads import inflation_leads
from cuffless.features.readings import READING_S
from cuffless.features.rows import PERSONAL_COLUMNS, personal_values
from cuffless.features.settings import FeatureSettings
from cuffless.inference.calibrating import BEFORE_CALIBRATION, pressure_fault, spell_reading
from cuffless.inference.live.beats import HISTORY_S, SURVEY_S, RecentBeats
from cuffless.inference.live.readings import DueWatch, StreamReading
from cuffless.inference.live.samples import SampleBuffer
from cuffless.models.data import Beats, Calibration, pick_values
from cuffless.models.estimating import Readings, reading_spans
from cuffless.models.interface import FittedModel
from cuffless.records.moments import MARGIN_S
from cuffless.records.record import MAX_RATE_HZ, Record
from cuffless.signals.edits import SAME_BEAT_S
from cuffless.signals.settings import BeatSettings

FINDING_THE_DELAY = "finding the delay"
_STEP_S = 2.0  # The samples are read at whole multiples of this, however they were cut into chunks.
# A beat waits so long for its pulse and the next one, or for as long as those need behind a monitor's delay.
_WAIT_S, _TWO_PULSES_S = 3.9, 2.0
_CONTEXT_S = 150.0  # Of beats on either side, for the running means and trends.
_MIN_RATE_HZ = 25  # Two samples within a QRS complex.
_MAX_NOTES = 100


class Stream:
    """What `Model.stream` returns. Times are seconds from the first sample. docs/streaming.md has the method.

    `notes` says what was assumed or corrected so far. `simulated` is the value of that column.
    """

    def __init__(
        self,
        models: Mapping[str, FittedModel],
        features: FeatureSettings,
        settings: BeatSettings,
        custom: Mapping[str, Feature],
        rates: dict[str, float],
        known: Record,
    ) -> None:
        """`known` has no signals, but may have demographics, splices and edits, and may be simulated."""
        for name, fs in rates.items():
            if not (isinstance(fs, Real) and _MIN_RATE_HZ <= fs <= MAX_RATE_HZ):
                raise CufflessError(
                    f"{name}_fs must be a sampling rate from {_MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, not {fs!r}."
                )
        self.notes: list[str] = []
        self._models, self._required, self.simulated = models, features.columns, known.simulated
        self._inputs = list(
            dict.fromkeys([*(name for model in models.values() for name in model.columns), *features.columns])
        )
        self._person = personal_values(known.demographics)
        self._height = known.demographics.get("height", features.default_height_cm)
        available = {**FEATURES, **custom}
        measured = [name for name in self._inputs if name not in PERSONAL_COLUMNS]
        needed = sources_of([*measured, "pat_slope"], [*available, "temperature", "segment"])
        self._samples = SampleBuffer(rates)
        self._beats = RecentBeats(
            self._samples, settings, {n: f for n, f in available.items() if n in needed}, known
        )
        self._readings: list[StreamReading] = []
        self._watch: DueWatch | None = None
        self._now, self._final_until, self._last_beat, self._closed = 0.0, -np.inf, -np.inf, False
        self._no_beats = self._table([self._blank(0)])

    def add_reading(self, time: float, sbp: float, dbp: float) -> None:
        """Enter a cuff reading that ended at `time`. It counts for the later beats that have not come out yet."""
        try:
            time, sbp, dbp = float(time), float(sbp), float(dbp)
        except (TypeError, ValueError) as error:
            raise CufflessError(
                "add_reading takes three numbers: the time in seconds, SBP and DBP."
            ) from error
        oldest = max(self._now - HISTORY_S + 2 * READING_S, -MARGIN_S)
        late = f"needs a time from {oldest:.0f} s on, since earlier beats are no longer kept" * (
            not oldest <= time < math.inf
        )
        if fault := pressure_fault(sbp, dbp) or late:
            raise CufflessError(
                f"The cuff reading {spell_reading(time, sbp, dbp)} {fault}. Correct it, or take a new one."
            )
        given = {
            "time": time,
            "sbp": sbp,
            "dbp": dbp,
            "map": (sbp + 2 * dbp) / 3,
            "end": max(time, READING_S),
            "lead_s": 0.0,
        }
        self._readings = sorted([*self._readings, StreamReading(given)], key=lambda reading: reading.end)

    def push(self, ecg: ArrayLike | None = None, ppg: ArrayLike | None = None) -> pd.DataFrame:
        """Add the next samples of either signal or both; NaN marks lost ones. Returns the beats that became final."""
        if self._closed:
            raise CufflessError("The stream is closed. Start a new one with model.stream.")
        if ecg is not None and "ecg" not in self._samples.rates:
            raise CufflessError("The stream was started without an ECG. Give ecg_fs to model.stream.")
        self._samples.append(
            {name: chunk for name, chunk in (("ecg", ecg), ("ppg", ppg)) if chunk is not None}
        )
        return self._table(self._advance(min(self._samples.durations())))

    def close(self) -> pd.DataFrame:
        """End the stream. Returns the beats that have not come out yet."""
        end, was_closed, self._closed = max(self._samples.durations()), self._closed, True
        if was_closed or not end:
            return self._table([])
        return self._table([*self._advance(end), self._step(end, end)])

    @property
    def readings(self) -> list[dict[str, Any]]:
        """As in the `attrs` of `predict`, each with the times of the `first` and `last` beat that it stands for."""
        return [
            reading.given
            | {"used": bool(reading.observed), "first": reading.span[0], "last": reading.span[1]}
            for reading in self._readings
        ]

    def _advance(self, until: float) -> list[Columns]:
        parts = []
        while self._now + _STEP_S <= until + 1e-9:
            now = self._now + _STEP_S
            parts.append(self._step(now, now - max(_WAIT_S, self._beats.delay + _TWO_PULSES_S)))
            self._samples.forget(now - SURVEY_S - 1)
        return parts

    def _step(self, now: float, final_until: float) -> Columns:
        """The beats that become final."""
        for note in self._beats.update(now, self._final_until):
            self._note(note)
        self._now, self._final_until = now, max(final_until, self._final_until)
        for reading in self._readings if self._beats.ready_since is not None else ():
            # Its context grows for a while, and each survey may judge its beats anew.
            renewed = reading.observed_at < min(self._beats.surveyed_at, reading.end + _CONTEXT_S)
            if reading.end <= final_until and renewed:
                self._observe(reading)
        beats = self._beats.between(final_until - _CONTEXT_S)
        new = np.flatnonzero((beats["time"] > self._last_beat + SAME_BEAT_S) & (beats["time"] < final_until))
        if not len(new):
            return {}
        self._last_beat = beats["time"][new[-1]]
        return self._estimate(beats, new)

    def _rows(self, beats: Columns) -> tuple[Beats, NDArray]:
        """The inputs of the beats that can be estimated; and for every beat the reason why not, or an empty text."""
        features, count = Features(beats, self._height), len(beats["time"])
        values = np.array(
            [
                np.full(count, self._person[name]) if name in self._person else features[name]
                for name in self._inputs
            ]
        )
        reasons = beats["reason"].copy()
        for name in self._required:
            reasons[beats["usable"] & (reasons == "") & np.isnan(features[name])] = f"no {name}"
        return Beats(values.T, beats["time"]).take(reasons == ""), reasons

    def _read_by(self, model: FittedModel, rows: Beats) -> Beats:
        return Beats(pick_values(rows.values, self._inputs, model.columns), rows.clock)

    def _observe(self, reading: StreamReading) -> None:
        beats, end = (
            self._beats.between(reading.end - 2 * _CONTEXT_S, reading.end + _CONTEXT_S),
            np.array([reading.end]),
        )
        table = pd.DataFrame({name: beats[name] for name in ("time", "usable", "reason", "pat_slope")})
        reading.given["lead_s"], reading.observed_at = float(inflation_leads(table, end)[0]), self._now
        rows, _ = self._rows(beats)
        [first], [last] = reading_spans(
            rows.clock, Readings(end, end, lead_s=reading.given["lead_s"]), past_only=True
        )
        if first == last:
            spelt = spell_reading(*(reading.given[key] for key in ("time", "sbp", "dbp")))
            text = (
                f"There are too few usable beats in the minute before the reading {spelt}, so it is left out."
            )
            if not reading.observed and not reading.warned:
                reading.warned = True
                warnings.warn(text, stacklevel=5)
            return
        reading.span = rows.clock[first], rows.clock[last - 1]
        for target, model in self._models.items():
            inputs, members = self._read_by(model, rows), np.arange(first, last)
            pressures = np.full(len(members), reading.given[target])
            reading.observed[target] = model.observe(
                inputs, Calibration(inputs.take(members), pressures, 0 * members)
            )

    def _estimate(self, beats: Columns, new: NDArray) -> Columns:
        time, used = beats["time"][new], [reading for reading in self._readings if reading.observed]
        columns = self._blank(len(new)) | {"time": time, "reason": beats["reason"][new]}
        if not used:
            waiting = FINDING_THE_DELAY if self._beats.ready_since is None else BEFORE_CALIBRATION
            columns["reason"][beats["usable"][new]] = waiting
            return columns
        rows, reasons = self._rows(beats)
        columns["reason"], earlier = (
            reasons[new],
            np.searchsorted([reading.end for reading in used], time, "right"),
        )
        columns["reason"][(earlier == 0) & (columns["reason"] == "")] = BEFORE_CALIBRATION
        for count in np.unique(earlier[columns["reason"] == ""]):
            wanted = (earlier == count) & (columns["reason"] == "")
            self._fill(columns, wanted, rows, used[:count])
        return columns

    def _fill(self, columns: Columns, wanted: NDArray, rows: Beats, readings: list[StreamReading]) -> None:
        """Enter the estimates of the `wanted` beats, which all follow the same readings."""
        time = columns["time"][wanted]
        places, outside = rows.clock.searchsorted(time), np.zeros(len(time), bool)
        for target, model in self._models.items():
            observed = [reading.observed[target] for reading in readings]
            found = model.estimate_latest(self._read_by(model, rows), observed).columns()
            for name, key in (
                (target, "estimate"),
                (f"{target}_lower", "lower"),
                (f"{target}_upper", "upper"),
            ):
                columns[name][wanted] = found[key][places].round(2)
            outside |= found["out_of_range"][places].astype(bool)
        if not self._watch or self._watch.reading is not readings[-1]:
            self._watch = DueWatch(readings[-1])
        first = next(iter(self._models))
        width = (columns[f"{first}_upper"] - columns[f"{first}_lower"])[wanted]
        columns["out_of_range"][wanted] = outside
        columns["due"][wanted] = self._watch.reasons(time, width, outside, self._beats.instruments.changes)

    def _blank(self, count: int) -> Columns:
        names = [f"{target}{side}" for target in self._models for side in ("", "_lower", "_upper")]
        return {"time": np.zeros(count), "reason": np.full(count, "", object)} | {
            **{name: np.full(count, np.nan) for name in names},
            "out_of_range": np.zeros(count, bool),
            "due": np.full(count, None, object),
        }

    def _table(self, parts: list[Columns]) -> pd.DataFrame:
        if not any(parts):
            return self._no_beats.copy()
        parts = list(filter(None, parts))
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        time, reason, outside, due = (columns.pop(name) for name in ("time", "reason", "out_of_range", "due"))
        usable = reason == ""
        table = {
            "time": time,
            "usable": usable,
            "reason": pd.array(reason, dtype="str"),
            **columns,
            "out_of_range": pd.arrays.BooleanArray(outside, ~usable),
            "calibration": np.zeros(len(time), bool),
            "simulated": np.full(len(time), self.simulated),
            "reading_due": pd.arrays.BooleanArray(due != "", ~usable),
            "reading_due_reason": pd.array(due, dtype="str"),
        }
        return pd.DataFrame(table, copy=False)

    def _note(self, text: str) -> None:
        """Surveys overlap and repeat themselves, so only the first note of each kind is kept."""
        if len(self.notes) < _MAX_NOTES and not any(_kind(text) == _kind(note) for note in self.notes):
            self.notes.append(text)


def _kind(note: str) -> str:
    return re.sub(r"[-+\d.,]*\d", "", note)
