from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.models.data import Beats, Calibration
from cuffless.models.estimating import Person, Readings, estimate_person
from cuffless.models.tracking.level import CuffObservations
from cuffless.models.tracking.pat_rule import PatRule
from cuffless.models.tracking.tracker import TREND_INPUTS, Tracker, TrendInput, assumed_level
from cuffless.models.tracking.trend import Trends, moving_mean

COLUMNS = ["pat_slope", "swing"]


def person(seed, hours=3.0, slope=-700):
    """SBP follows slow waves of arrival time by `slope`, and a made-up feature of single beats by 4."""
    rng, clock = np.random.default_rng(seed), np.arange(0, 3600 * hours, 3.0)
    arrival, swing = 0.25 + 0.02 * np.sin(clock / 700 + seed), rng.normal(size=len(clock))
    pressure = 120 + slope * (arrival - 0.25) + 4 * swing + rng.normal(size=len(clock))
    return Calibration(Beats(np.column_stack([arrival, swing]), clock), pressure)


def fitted(cohort):
    tracker = Tracker.fit(cohort, COLUMNS, np.array([0.01, 1]), "sbp", TREND_INPUTS["sbp"])
    return SimpleNamespace(columns=COLUMNS, tracker=tracker, estimate_from_readings=tracker.estimate)


@pytest.fixture(scope="module")
def model():
    return fitted([person(seed, hours=0.1) for seed in range(40)])


def follow(model, someone, errors=0, past_only=True, interval=900):
    clock = someone.beats.clock
    ends = np.arange(30, clock[-1], interval)
    pressures = np.array([someone.references[(clock >= end - 30) & (clock < end)].mean() for end in ends])
    return estimate_person(
        model, COLUMNS, Person(someone.beats, Readings(ends, pressures + errors), past_only)
    )


@given(st.lists(st.floats(0.5, 40), min_size=1, max_size=40))
def test_the_moving_mean_is_that_of_pandas(steps):
    clock = np.cumsum(np.round(steps)) + 0.001 * np.arange(len(steps))
    series = pd.Series(np.where(np.arange(len(steps)) % 5 == 3, np.nan, steps), pd.to_timedelta(clock, "s"))
    assert moving_mean(series.to_numpy(), clock) == pytest.approx(
        series.rolling("90s", center=True, closed="both").mean().to_numpy(), nan_ok=True
    )


def test_the_level_is_that_of_a_kalman_filter():
    times, inputs, pressures = (
        np.array([0, 900, 2500.0]),
        np.array([0.3, 0.31, 0.28]),
        np.array([120, 116, 131.0]),
    )
    level = assumed_level([TrendInput(-700, 400)], "sbp")
    observed = CuffObservations(Trends(inputs[:, None], np.zeros((3, 1)), times), pressures)
    found = level.forecast(observed, -1, Trends(np.array([[0.3]]), np.zeros((1, 1)), np.array([3000.0])))[0]
    # The state is a constant, the two drifts and the slope.
    variances = np.array([50.0, 7, 15, 400]) ** 2
    state, covariance = np.array([131.0, 0, 0, -700]), np.diag(variances)
    for step, change, pressure in zip(
        [0, 900, 1600, 500], [0.02, 0.03, 0, 0.02], [*pressures, None], strict=True
    ):
        keep, row = np.exp(-step / np.array([np.inf, 3600, 36_000, np.inf])), np.array([1, 1, 1, change])
        state, covariance = (
            keep * state,
            np.outer(keep, keep) * covariance + np.diag(variances * (1 - keep**2)),
        )
        if pressure:
            gain = covariance @ row / (row @ covariance @ row + 3**2)
            state, covariance = (
                state + gain * (pressure - row @ state),
                covariance - np.outer(gain, row @ covariance),
            )
    assert found[0] == pytest.approx(row @ state)


@pytest.mark.parametrize("past_only", [True, False])
def test_it_follows_the_trend_and_single_beats(model, past_only):
    someone = person(100)
    found = follow(model, someone, past_only=past_only)
    errors = np.abs(found.estimate - someone.references)[10:]
    assert errors.mean() < 1.8  # The noise alone gives 0.8, and without single beats it would be 3.3.
    assert np.mean(errors < found.half_width[10:]) > 0.9


def test_a_persons_own_slope_is_learnt_from_their_readings_and_a_cohorts_from_long_records(model):
    someone = person(101, hours=6, slope=-200)
    errors = np.abs(follow(model, someone).estimate - someone.references)
    assert errors[-1200:].mean() < 0.6 * errors[10:600].mean()
    assert model.tracker.level.slopes[0] == -700
    assert fitted([person(seed, slope=-200) for seed in range(12)]).tracker.level.slopes[0] == pytest.approx(
        -200, abs=100
    )


@given(st.integers(1, 11), st.floats(-60, 60).filter(lambda error: abs(error) > 1))
def test_a_later_reading_changes_no_earlier_estimate_or_interval(model, number, error):
    someone = person(102)
    before, after = follow(model, someone), follow(model, someone, error * (np.arange(12) == number))
    earlier = someone.beats.clock < 30 + 900 * number
    for one, other in zip(before, after, strict=True):
        np.testing.assert_array_equal(one[earlier], other[earlier])
    assert (before.estimate != after.estimate)[~earlier][0]


def test_one_bad_reading_is_believed_in_part_and_then_forgotten(model):
    someone = person(103)
    moved = follow(model, someone, 60 * (np.arange(12) == 6)).estimate - follow(model, someone).estimate
    assert 15 < moved[1820:2100].mean() < 35
    assert np.abs(moved[2420:]).mean() < 2


def test_intervals_grow_between_readings_and_with_how_badly_they_were_foreseen(model):
    someone = person(104)
    calm, wild = (follow(model, someone, size * (-1) ** np.arange(12)).half_width for size in (0, 10))
    assert calm[3005] > calm[2715]
    assert wild[3000:].mean() > 1.5 * calm[3000:].mean()


def test_an_impossible_jump_of_arrival_time_falls_back_to_the_reading_and_is_flagged(model):
    someone = person(105, hours=0.2)
    someone.beats.values[:, 0] = np.where(someone.beats.clock > 300, 1.05, 0.25)
    found = follow(model, someone)
    assert found.estimate[150:].mean() == pytest.approx(found.estimate[10:60].mean(), abs=3)
    assert found.out_of_range[150:].all() and not found.out_of_range[:60].any()


def test_the_rule_takes_seven_mmhg_off_for_ten_milliseconds():
    clock = np.arange(600.0)
    arrival = np.where(clock < 300, 0.25, 0.26)
    rule = PatRule().learn_from_cohort(
        pd.DataFrame({"pat_slope": arrival}, 0 * clock), 120 + np.sin(clock), clock, "sbp"
    )
    found = estimate_person(
        rule,
        ["pat_slope"],
        Person(Beats(arrival[:, None], clock), Readings(np.array([30.0]), np.array([130.0])), True),
    )
    assert found.estimate[[100, 500]] == pytest.approx([130, 123])


def test_readings_that_contradict_the_signals_make_it_fall_back_to_the_last_reading(model):
    someone = person(106, hours=4, slope=+500)
    found, clock = follow(model, someone), someone.beats.clock
    last_interval = clock > 30 + 15 * 900 + 60
    trend = moving_mean(found.estimate, clock)[last_interval]
    assert np.ptp(moving_mean(someone.references, clock)[last_interval]) > 6
    assert np.ptp(trend) < 4  # The made-up feature of single beats alone moves a 90 s mean by about 3.


def test_a_change_of_shape_widens_the_interval_and_after_one_reading_moves_no_estimate():
    clock = np.arange(0, 900.0)
    still = np.column_stack([np.full(900, 0.25), np.full(900, 0.5)])
    changed = still + np.outer(clock > 400, [0, 0.2])
    cohort = [Calibration(Beats(still, clock), 120 + np.sin(clock))]
    tracker = Tracker.fit(cohort, ["pat_slope", "shape_6"], np.full(2, np.inf), "sbp", TREND_INPUTS["sbp"])
    tracker = replace(tracker, level=replace(tracker.level, min_sd=0))
    reading = Calibration(Beats(still[:30], clock[:30]), np.full(30, 120.0), np.zeros(30, int))
    before, after = (tracker.estimate(Beats(values, clock), reading) for values in (still, changed))
    assert after.estimate == pytest.approx(before.estimate)
    # A fifth of the pulse's height, at 40 mmHg for the whole of it, adds an SD of 8 mmHg.
    assert (after.half_width[600] ** 2 - before.half_width[600] ** 2) ** 0.5 == pytest.approx(
        1.645 * 8, rel=0.01
    )
