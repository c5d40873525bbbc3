"""From cuff readings to each beat's pressure: its trend, plus the beat's departure from that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cuffless.models.data import Beats, Calibration, Estimates, merged_order, spaced
from cuffless.models.interface import FittedModel
from cuffless.models.intervals import SDS_TO_COVER, backtests, covering_size
from cuffless.models.tracking.beat_response import BeatResponse
from cuffless.models.tracking.level import CuffObservations, Forecast, LevelModel
from cuffless.models.tracking.manoeuvre import Manoeuvre
from cuffless.models.tracking.trend import Trends, moving_mean


class TrendInput(NamedTuple):
    """What is assumed of one feature, as in `LevelModel`."""

    slope: float
    slope_sd: float
    noise_gate: float = 0.0
    saturation: float = np.inf


SIZES = {"sbp": 1.0, "dbp": 0.52, "map": 0.7}
# Pressure falls as arrival time rises. DBP follows it less, and least in its small changes.
_TIMING_INPUTS = {
    "sbp": {"pat_slope": TrendInput(-700, 420, 0.6, 0.14), "log_rr": TrendInput(0, 20, 0.6, 0.7)},
    "dbp": {"pat_slope": TrendInput(-300, 180, 1, 0.14), "log_rr": TrendInput(-12, 20, 1, 0.7)},
    "map": {"pat_slope": TrendInput(-430, 260, 0.8, 0.14), "log_rr": TrendInput(-8, 20, 0.8, 0.7)},
}
# A change of the pulse's shape tells that the vessels' tone has changed, but not which way. So its slopes are zero
# until a person's readings show them, and meanwhile it widens the prediction interval.
# Their SDs are in mmHg for a whole pulse height, at each of six points of the pulse.
_SHAPE_SLOPE_SD = {"sbp": 40.0, "dbp": 14.0, "map": 28.0}
TREND_INPUTS = {
    target: inputs | {f"shape_{step}": TrendInput(0, _SHAPE_SLOPE_SD[target]) for step in range(2, 13, 2)}
    for target, inputs in _TIMING_INPUTS.items()
}
# Slow slopes are learnt from pressures this far apart. Within a short record they come out too flat.
_READING_SPACING_S, _MAX_READINGS = 600, 48
_REMEMBERED_READINGS = 16  # Eight hours, at one every 30 minutes.
_MAX_SUBJECTS = 250  # More would cost time and teach little.
_BACKTEST_S = 300  # The length of most records in the public cohorts.
_INFLATION_S = (15.0, 100.0)  # The shortest and the longest time for which a cuff hides the pulses.
_UNRELATED_SHARE = 0.2  # An assumption: a minority, but not so rare that a few readings cannot show it.
_UNFAMILIAR_SD = 12.0  # In mmHg of SBP. A patient at rest seldom shows a manoeuvre of this size.


class _Prepared(NamedTuple):
    """All but the `readings` have a value for each beat. `sd` is that of its departure from the trend."""

    trends: Trends
    departures: NDArray
    sd: NDArray
    readings: CuffObservations


@dataclass(frozen=True, eq=False)
class Tracker:
    """`inputs` are the positions of the features whose trends the level follows.

    A beat is estimated from `remembered` readings at most, so the time grows linearly with the record.
    """

    inputs: list[int]
    level: LevelModel
    response: BeatResponse
    remembered: int = _REMEMBERED_READINGS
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
        response, manoeuvre = BeatResponse.fit(cohort, within_sd), Manoeuvre.of(columns, level.size)
        return cls(inputs, level, response, manoeuvre=manoeuvre)._sized_on(cohort)

    def _sized_on(self, cohort: list[Calibration]) -> Self:
        """With the floor on the trend's SD that covers 90% of the beats after each person's first reading."""
        needed = []
        for person in cohort:
            early = person.take(slice(person.beats.clock.searchsorted(person.beats.clock[0] + _BACKTEST_S)))
            for test in backtests(early, by_reading=True)[:1]:
                known = self._prepare(early.beats, test.calibration)
                rows = early.beats.clock.searchsorted(test.later.beats.clock)
                trend, trend_sd, _ = self._forecast(known, slice(None), -1, rows)
                error = (test.later.references - trend - known.departures[rows]) / SDS_TO_COVER
                excess = error**2 - (known.sd**2 + self._manoeuvre_sd(early.beats) ** 2)[rows]
                needed.append(np.sqrt(np.where(excess > trend_sd**2, excess, 0)))
        floor = round(covering_size(np.concatenate(needed)), 2) if needed else 0.0
        return replace(self, level=replace(self.level, min_sd=floor))

    def estimate(self, beats: Beats, calibration: Calibration, starts: NDArray | None = None) -> Estimates:
        """As `FittedModel.estimate_from_readings`."""
        if starts is not None:
            return self._filter(beats, calibration, starts)
        first, place = merged_order(beats, calibration.beats)
        everything = Beats(*map(np.concatenate, zip(beats, calibration.beats, strict=True))).take(first)
        return Estimates(
            *(values[place[: len(beats.clock)]] for values in self._smooth(everything, calibration))
        )

    def observe(self, beats: Beats, reading: Calibration) -> CuffObservations:
        return self._prepare(beats, reading).readings

    def estimate_latest(self, beats: Beats, observed: Sequence[CuffObservations]) -> Estimates:
        """Since the beats end now, the last ones' trends are means of the past alone."""
        trends, pressures = zip(*observed[-self.remembered :], strict=True)
        readings = CuffObservations(
            Trends(*map(np.concatenate, zip(*trends, strict=True))), np.concatenate(pressures)
        )
        known = _Prepared(
            Trends.of(beats.values[:, self.inputs], beats.clock), *self.response.predict(beats), readings
        )
        return self._combine(np.array(self._forecast(known, slice(None), -1, slice(None))), known, beats)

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
        trends = Trends.of(beats.values[:, self.inputs], beats.clock)
        departures, sd = self.response.predict(beats)
        rows = beats.clock.searchsorted(calibration.beats.clock)
        assert calibration.readings is not None
        starts = np.flatnonzero(np.diff(calibration.readings, prepend=-1))

        def by_reading(values: NDArray) -> NDArray:
            return (np.add.reduceat(values, starts).T / np.diff(starts, append=len(rows))).T

        pressures = by_reading(calibration.references - departures[rows])
        at_readings = Trends(*map(by_reading, trends.take(rows)))
        last = rows[np.append(starts[1:], len(rows)) - 1]
        readings = CuffObservations(_across_inflations(at_readings, trends, last), pressures)
        return _Prepared(trends, departures, sd, readings)

    def _forecast(self, known: _Prepared, among: slice, anchor: int, rows: NDArray | slice) -> Forecast:
        """Of those rows, from those readings, as seen from the one at `anchor` among them."""
        return self.level.forecast(known.readings.take(among), anchor, known.trends.take(rows))

    def _manoeuvre_sd(self, beats: Beats) -> NDArray:
        return self.manoeuvre.sd(beats) if self.manoeuvre else np.zeros(len(beats.clock))

    def _combine(self, found: NDArray, known: _Prepared, beats: Beats) -> Estimates:
        (trend, trend_sd, outside), sudden = found, self._manoeuvre_sd(beats)
        sd = np.hypot(np.hypot(trend_sd, known.sd), sudden)
        unfamiliar = (outside > 0.5) | (sudden > self.level.size * _UNFAMILIAR_SD)
        return Estimates(trend + known.departures, SDS_TO_COVER * sd, unfamiliar)


class TrackingModel(FittedModel):
    """A fitted model that leaves cuff readings to its `tracker`."""

    tracker: Any

    def estimate_from_readings(
        self, beats: Beats, readings: Calibration, starts: NDArray | None = None
    ) -> Estimates:
        return self.tracker.estimate(beats, readings, starts)

    def observe(self, beats: Beats, reading: Calibration) -> CuffObservations:
        return self.tracker.observe(beats, reading)

    def estimate_latest(self, beats: Beats, observed: Sequence[CuffObservations]) -> Estimates:
        return self.tracker.estimate_latest(beats, observed)


def _across_inflations(at_readings: Trends, trends: Trends, last: NDArray) -> Trends:
    """A cuff that hides the pulses after a reading's `last` beat measures midway between the trends on either side."""
    after = trends.take(np.minimum(last + 1, len(trends.clock) - 1))
    hidden_s = after.clock - trends.clock[last]
    hidden = (hidden_s > _INFLATION_S[0]) & (hidden_s < _INFLATION_S[1])
    midway = (at_readings.values + after.values) / 2
    return at_readings._replace(values=np.where(hidden[:, None], midway, at_readings.values))


def assumed_level(inputs: list[TrendInput], target: str) -> LevelModel:
    slopes, slope_sds, noise_gate, saturation = np.array(inputs, float).reshape(-1, len(TrendInput._fields)).T
    return LevelModel(slopes, slope_sds, noise_gate, saturation, SIZES[target])


def _spaced_readings(person: Calibration, inputs: list[int]) -> CuffObservations:
    clock = person.beats.clock
    rows = np.unique(clock.searchsorted(np.arange(clock[0], clock[-1], _READING_SPACING_S)))
    rows = rows[spaced(len(rows), _MAX_READINGS)]
    trends = Trends.of(person.beats.values[:, inputs], clock)
    return CuffObservations(trends.take(rows), moving_mean(person.references, clock)[rows])
