"""From cuff readings to each beat's pressure: its trend, plus the beat's departure from that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cuffless.models.data import Beats, Calibration, Estimates, merged_order, spaced
from cuffless.models.intervals import SDS_TO_COVER, backtests, covering_size
from cuffless.models.tracking.beat_response import BeatResponse
from cuffless.models.tracking.level import CuffObservations, LevelModel
from cuffless.models.tracking.trend import Trends, moving_mean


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


@dataclass(frozen=True, eq=False)
class Tracker:
    """`inputs` are the positions of the features whose trends the level follows.

    A beat is estimated from `remembered` readings at most, so the time grows linearly with the record.
    """

    inputs: list[int]
    level: LevelModel
    response: BeatResponse
    remembered: int = _REMEMBERED_READINGS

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
        tracker = cls(inputs, level, BeatResponse.fit(cohort, within_sd))
        return replace(tracker, level=replace(level, min_sd=tracker._min_sd(cohort)))

    def _min_sd(self, cohort: list[Calibration]) -> float:
        """The floor with which prediction intervals cover 90% of the beats in the minutes after a first reading."""
        needed = []
        for person in cohort:
            early = person.take(slice(person.beats.clock.searchsorted(person.beats.clock[0] + _BACKTEST_S)))
            for test in backtests(early, by_reading=True)[:1]:
                trends, readings, departures, sd = self._prepare(early.beats, test.calibration)
                rows = trends.clock.searchsorted(test.later.beats.clock)
                trend, trend_sd, _ = self.level.forecast(readings, -1, trends.take(rows))
                residuals = test.later.references - trend - departures[rows]
                excess = (residuals / SDS_TO_COVER) ** 2 - sd[rows] ** 2
                needed.append(np.sqrt(np.where(excess > trend_sd**2, excess, 0)))
        return round(covering_size(np.concatenate(needed)), 2) if needed else 0.0

    def estimate(self, beats: Beats, calibration: Calibration, starts: NDArray | None = None) -> Estimates:
        """As `FittedModel.estimate_from_readings`."""
        return (
            self._smooth(beats, calibration) if starts is None else self._filter(beats, calibration, starts)
        )

    def _smooth(self, beats: Beats, calibration: Calibration) -> Estimates:
        """From readings on both sides. Between two, the forecasts from each are blended."""
        first, place = merged_order(beats, calibration.beats)
        everything = Beats(*map(np.concatenate, zip(beats, calibration.beats, strict=True))).take(first)
        trends, readings, departures, sd = self._prepare(everything, calibration)
        times, found, reach = readings.trends.clock, np.zeros((3, len(first))), self.remembered // 2
        position = np.interp(trends.clock, times, np.arange(len(times)))
        for number in range(len(times)):
            rows = slice(position.searchsorted(number - 1, "right"), position.searchsorted(number + 1))
            start = max(0, number - reach)
            view = self.level.forecast(
                readings.take(slice(start, number + reach + 1)), number - start, trends.take(rows)
            )
            found[:, rows] += (1 - np.abs(position[rows] - number)) * np.array(view)
        return Estimates(*(values[place[: len(beats.clock)]] for values in _combine(found, departures, sd)))

    def _filter(self, beats: Beats, calibration: Calibration, starts: NDArray) -> Estimates:
        """From earlier readings only. Each serves from the beat in `starts` until the next one does."""
        trends, readings, departures, sd = self._prepare(beats, calibration)
        found = np.full((3, len(beats.clock)), np.nan)
        for number, rows in enumerate(map(slice, starts, [*starts[1:], None])):
            known = readings.take(slice(max(0, number + 1 - self.remembered), number + 1))
            found[:, rows] = self.level.forecast(known, -1, trends.take(rows))
        return _combine(found, departures, sd)

    def _prepare(
        self, beats: Beats, calibration: Calibration
    ) -> tuple[Trends, CuffObservations, NDArray, NDArray]:
        """The features' trends at each beat and at each reading, and the beats' departures with their SD."""
        trends = Trends.of(beats.values[:, self.inputs], beats.clock)
        departures, sd = self.response.predict(beats)
        rows = beats.clock.searchsorted(calibration.beats.clock)
        assert calibration.readings is not None
        starts = np.flatnonzero(np.diff(calibration.readings, prepend=-1))

        def by_reading(values: NDArray) -> NDArray:
            return (np.add.reduceat(values, starts).T / np.diff(starts, append=len(rows))).T

        readings = CuffObservations(
            Trends(*map(by_reading, trends.take(rows))), by_reading(calibration.references - departures[rows])
        )
        return trends, readings, departures, sd


def assumed_level(inputs: list[TrendInput], target: str) -> LevelModel:
    slopes, slope_sds, noise_gate, saturation = np.array(inputs, float).reshape(-1, len(TrendInput._fields)).T
    return LevelModel(slopes, slope_sds, noise_gate, saturation, SIZES[target])


def _spaced_readings(person: Calibration, inputs: list[int]) -> CuffObservations:
    clock = person.beats.clock
    rows = np.unique(clock.searchsorted(np.arange(clock[0], clock[-1], _READING_SPACING_S)))
    rows = rows[spaced(len(rows), _MAX_READINGS)]
    trends = Trends.of(person.beats.values[:, inputs], clock)
    return CuffObservations(trends.take(rows), moving_mean(person.references, clock)[rows])


def _combine(found: NDArray, departures: NDArray, sd: NDArray) -> Estimates:
    trend, trend_sd, outside = found
    return Estimates(trend + departures, SDS_TO_COVER * np.hypot(trend_sd, sd), outside > 0.5)
