"""From cuff readings to each beat's pressure: its trend, plus the beat's departure from that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cuffless.models.data import Beats, Calibration, Estimates, merged_order, spaced
from cuffless.models.intervals import COVERAGE, SDS_TO_COVER, backtests, covering_size
from cuffless.models.tracking.beat_response import BeatResponse
from cuffless.models.tracking.level import CuffObservations, Forecast, LevelModel
from cuffless.models.tracking.trend import Trends, moving_mean
from cuffless.models.tracking.warning_signs import NO_SHAPE, Manoeuvre, ShapeChange


class TrendInput(NamedTuple):
    """What is assumed of one feature, as in `LevelModel`."""

    slope: float
    slope_sd: float
    noise_gate: float = 0.0
    saturation: float = np.inf


SIZES = {"sbp": 1.0, "dbp": 0.55, "map": 0.7}
# Pressure falls as arrival time rises. DBP follows it less, and least in its small changes.
TREND_INPUTS = {
    "sbp": {"pat_slope": TrendInput(-700, 420, 0.6, 0.14), "log_rr": TrendInput(0, 20, 0.6, 0.7)},
    "dbp": {"pat_slope": TrendInput(-300, 180, 1, 0.14), "log_rr": TrendInput(-12, 20, 1, 0.7)},
    "map": {"pat_slope": TrendInput(-430, 260, 0.8, 0.14), "log_rr": TrendInput(-8, 20, 0.8, 0.7)},
}
# Slow slopes are learnt from pressures this far apart. Within a short record they come out too flat.
_READING_SPACING_S, _MAX_READINGS = 600, 48
_REMEMBERED_READINGS = 16  # Eight hours, at one every 30 minutes.
_MAX_SUBJECTS = 250  # More would cost time and teach little.
_BACKTEST_S = 300  # The length of most records in the public cohorts.
_SHAPE_WEIGHTS = np.linspace(0, 20, 21)  # Those tried for SBP, in mmHg.
_UNRELATED_SHARE = 0.2  # In about one record in five, arrival time does not fall as pressure rises.
_UNFAMILIAR_SD = 12.0  # In mmHg of SBP. A patient at rest seldom shows a manoeuvre of this size.


class _Signals(NamedTuple):
    """For each beat, or each reading: the trends of the level's features, and those of the pulse's shape."""

    trends: Trends
    shape: NDArray

    def take(self, positions: NDArray | slice) -> "_Signals":
        return _Signals(self.trends.take(positions), self.shape[positions])


class _Prepared(NamedTuple):
    """`departures` from the trend and their `sd` are for each beat, and `pressures` for each reading."""

    beats: _Signals
    departures: NDArray
    sd: NDArray
    readings: _Signals
    pressures: NDArray


@dataclass(frozen=True, eq=False)
class Tracker:
    """`inputs` are the positions of the features whose trends the level follows.

    A beat is estimated from `remembered` readings at most, so the time grows linearly with the record.
    """

    inputs: list[int]
    level: LevelModel
    response: BeatResponse
    remembered: int = _REMEMBERED_READINGS
    shape: ShapeChange = NO_SHAPE
    manoeuvre: Manoeuvre | None = None

    @classmethod
    def fit(
        cls,
        cohort: list[Calibration],
        columns: list[str],
        within_sd: NDArray,
        target: str,
        assumed: Mapping[str, TrendInput],
    ) -> Self:
        cohort = [cohort[number] for number in spaced(len(cohort), _MAX_SUBJECTS)]
        inputs = [columns.index(name) for name in assumed if name in columns]
        level = assumed_level([assumed[columns[position]] for position in inputs], target)
        long = [person for person in cohort if np.ptp(person.beats.clock) > _READING_SPACING_S]
        level = level.learn([_spaced_readings(person, inputs) for person in long])
        level = replace(level, unrelated_share=_UNRELATED_SHARE)
        signs = ShapeChange.of(columns, within_sd), Manoeuvre.of(columns, level.size)
        return cls(
            inputs, level, BeatResponse.fit(cohort, within_sd), _REMEMBERED_READINGS, *signs
        )._sized_on(cohort)

    def _sized_on(self, cohort: list[Calibration]) -> Self:
        """With the floor and the weight of the shape that give the best intervals after each person's first reading.

        The best are those with the lowest interval score (Gneiting and Raftery, 2007) among those that cover 90%.
        """
        parts = []
        for person in cohort:
            early = person.take(slice(person.beats.clock.searchsorted(person.beats.clock[0] + _BACKTEST_S)))
            for test in backtests(early, by_reading=True)[:1]:
                known = self._prepare(early.beats, test.calibration)
                rows = early.beats.clock.searchsorted(test.later.beats.clock)
                trend, trend_sd, _ = self._forecast(known, slice(None), -1, rows)
                error = np.abs(test.later.references - trend - known.departures[rows]) / SDS_TO_COVER
                change = self.shape.size(known.beats.shape[rows], known.readings.shape[-1])
                parts.append(
                    [error, trend_sd, np.hypot(known.sd, self._manoeuvre_sd(early.beats))[rows], change]
                )
        if not parts:
            return self
        error, trend_sd, beat_sd, change = np.hstack(parts)

        def scored(weight: float) -> tuple[float, float, float]:
            variance = beat_sd**2 + (weight * change) ** 2
            excess = error**2 - variance
            floor = round(covering_size(np.sqrt(np.where(excess > trend_sd**2, excess, 0))), 2)
            sd = np.sqrt(variance + np.maximum(trend_sd, floor) ** 2)
            return float(np.mean(sd + np.maximum(error - sd, 0) / (1 - COVERAGE))), weight, floor

        _, weight, floor = min(map(scored, (self.level.size * _SHAPE_WEIGHTS).tolist()))
        return replace(
            self, level=replace(self.level, min_sd=floor), shape=replace(self.shape, weight=weight)
        )

    def estimate(self, beats: Beats, calibration: Calibration, starts: NDArray | None = None) -> Estimates:
        """As `FittedModel.estimate_from_readings`."""
        if starts is not None:
            return self._filter(beats, calibration, starts)
        first, place = merged_order(beats, calibration.beats)
        everything = Beats(*map(np.concatenate, zip(beats, calibration.beats, strict=True))).take(first)
        return Estimates(
            *(values[place[: len(beats.clock)]] for values in self._smooth(everything, calibration))
        )

    def _smooth(self, beats: Beats, calibration: Calibration) -> Estimates:
        """From readings on both sides. Between two, the forecasts from each are blended."""
        known, found, reach = (
            self._prepare(beats, calibration),
            np.zeros((3, len(beats.clock))),
            self.remembered // 2,
        )
        times = known.readings.trends.clock
        position = np.interp(beats.clock, times, np.arange(len(times)))
        for number in range(len(times)):
            rows = slice(position.searchsorted(number - 1, "right"), position.searchsorted(number + 1))
            start = max(0, number - reach)
            view = self._forecast(known, slice(start, number + reach + 1), number - start, rows)
            found[:, rows] += (1 - np.abs(position[rows] - number)) * np.array(view)
        return self._combine(found, known, beats)

    def _filter(self, beats: Beats, calibration: Calibration, starts: NDArray) -> Estimates:
        """From earlier readings only. Each serves from the beat in `starts` until the next one does."""
        known, found = self._prepare(beats, calibration), np.full((3, len(beats.clock)), np.nan)
        for number, rows in enumerate(map(slice, starts, [*starts[1:], None])):
            found[:, rows] = self._forecast(
                known, slice(max(0, number + 1 - self.remembered), number + 1), -1, rows
            )
        return self._combine(found, known, beats)

    def _prepare(self, beats: Beats, calibration: Calibration) -> _Prepared:
        signals = _Signals(Trends.of(beats.values[:, self.inputs], beats.clock), self.shape.trends(beats))
        departures, sd = self.response.predict(beats)
        rows = beats.clock.searchsorted(calibration.beats.clock)
        assert calibration.readings is not None
        starts = np.flatnonzero(np.diff(calibration.readings, prepend=-1))

        def by_reading(values: NDArray) -> NDArray:
            return (np.add.reduceat(values, starts).T / np.diff(starts, append=len(rows))).T

        readings = _Signals(
            Trends(*map(by_reading, signals.trends.take(rows))), by_reading(signals.shape[rows])
        )
        return _Prepared(
            signals, departures, sd, readings, by_reading(calibration.references - departures[rows])
        )

    def _forecast(self, known: _Prepared, among: slice, anchor: int, rows: NDArray | slice) -> Forecast:
        """Of those rows, from those readings, as seen from the one at `anchor` among them."""
        readings, beats = known.readings.take(among), known.beats.take(rows)
        found = self.level.forecast(
            CuffObservations(readings.trends, known.pressures[among]), anchor, beats.trends
        )
        change = self.shape.size(beats.shape, readings.shape[anchor])
        return found._replace(sd=np.hypot(found.sd, self.shape.weight * change))

    def _manoeuvre_sd(self, beats: Beats) -> NDArray:
        return self.manoeuvre.sd(beats) if self.manoeuvre else np.zeros(len(beats.clock))

    def _combine(self, found: NDArray, known: _Prepared, beats: Beats) -> Estimates:
        (trend, trend_sd, outside), sudden = found, self._manoeuvre_sd(beats)
        sd = np.hypot(np.hypot(trend_sd, known.sd), sudden)
        unfamiliar = (outside > 0.5) | (sudden > self.level.size * _UNFAMILIAR_SD)
        return Estimates(trend + known.departures, SDS_TO_COVER * sd, unfamiliar)


def assumed_level(inputs: list[TrendInput], target: str) -> LevelModel:
    slopes, slope_sds, noise_gate, saturation = np.array(inputs, float).reshape(-1, len(TrendInput._fields)).T
    return LevelModel(slopes, slope_sds, noise_gate, saturation, SIZES[target])


def _spaced_readings(person: Calibration, inputs: list[int]) -> CuffObservations:
    clock = person.beats.clock
    rows = np.unique(clock.searchsorted(np.arange(clock[0], clock[-1], _READING_SPACING_S)))
    rows = rows[spaced(len(rows), _MAX_READINGS)]
    trends = Trends.of(person.beats.values[:, inputs], clock)
    return CuffObservations(trends.take(rows), moving_mean(person.references, clock)[rows])
