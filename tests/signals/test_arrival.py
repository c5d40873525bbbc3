"""A monitor's sawtooth, steps and latency, put into simulated and real signals whose timing is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from made_pulses import FS, record, rhythm, seconds, signals
from scipy.interpolate import CubicSpline

from cuffless import Record, extract_beats, read_record
from cuffless.features.beat_table import tabulate_beats
from cuffless.records.simulator.cohort import SimulatorSettings, simulate_record
from cuffless.signals.arrival.monitor import Arrivals, find_monitor_delay
from cuffless.signals.settings import BeatSettings

TIME = np.arange(750) * 0.8
BEATS = rhythm("sinus", 450)
PARTS = {name: samples for name, samples in signals(BEATS).items() if name != "abp"}


def teeth(time, height, lengths, fall_s=1e-3):
    edges = np.cumsum(np.resize(lengths, 200)) - 1.4 * lengths[0]
    return np.interp(time, np.column_stack([edges - fall_s, edges]).ravel(), np.resize([height, 0], 400))


def monitor(arrival, seed=0, scatter=0.003, time=TIME, broken=()):
    delay = 0.3 + arrival + np.random.default_rng(seed).normal(0, scatter, len(time))
    rows = np.arange(len(time))
    steady, never = np.ones((3, len(time))), np.zeros(len(time))
    arrivals = Arrivals(rows, time, delay, np.isin(rows, broken), steady, never, never, never > 0)
    return find_monitor_delay(arrivals, with_sawtooth=True)


def warped(ppg, fs, lateness):
    clock = np.arange(len(ppg)) / fs
    return CubicSpline(clock, pd.Series(ppg).interpolate())(clock - lateness(clock))


@example(height=0.031, lengths=[55, 81], swing=0, seed=0)
@given(
    height=st.floats(0.02, 0.035),
    lengths=st.lists(st.floats(55, 110), min_size=1, max_size=8),
    swing=st.floats(0, 0.02),
    seed=st.integers(0, 999),
)
def test_a_sawtooth_is_taken_and_a_real_swing_is_left(height, lengths, swing, seed):
    truth = teeth(TIME, height, lengths)
    found = monitor(truth + swing * np.sin(TIME / 40), seed).sawtooth
    assert np.std(found.offsets - truth) < 0.003
    assert found.height == pytest.approx(height, abs=0.005)
    assert min(lengths) - 2 < found.period < max(lengths) + 2


@settings(max_examples=100)
@given(
    size=st.floats(0, 0.05),
    period=st.floats(8, 200),
    scatter=st.floats(0.001, 0.02),
    seed=st.integers(0, 999),
)
def test_a_swing_or_a_wander_is_no_sawtooth(size, period, scatter, seed):
    wander = np.cumsum(np.random.default_rng(seed + 1).normal(0, size / 30, len(TIME)))
    found = monitor(size / 2 * np.sin(2 * np.pi * TIME / period) + wander, seed, scatter)
    assert found.sawtooth is None
    assert not found.steps


@pytest.mark.parametrize(
    "arrival",
    [
        teeth(TIME, 0.03, [70], fall_s=12),
        -teeth(TIME, 0.03, [70]),
        0.03 * (TIME % 80 < 40),
        -0.02 * (TIME // 80),
    ],
    ids=["repeated arousals", "sudden rises", "square wave", "stairs"],
)
def test_other_recurring_shapes_are_left(arrival):
    assert monitor(arrival).sawtooth is None


@pytest.mark.parametrize(("period", "fall_s"), [(12, 1e-3), (80, 4)])
def test_fast_teeth_and_slower_falls_are_found(period, fall_s):
    truth = teeth(TIME, 0.03, [period], fall_s)
    assert np.std(monitor(truth).sawtooth.offsets - truth) < 0.003


def test_splices_cut_the_teeth():
    truth = teeth(TIME + 30 * (TIME > 170) + 55 * (TIME > 400), 0.03, [80])
    found = monitor(truth, broken=np.searchsorted(TIME, [170, 400], side="right") - 1)
    assert np.std(found.sawtooth.offsets - truth) < 0.003


def test_only_the_part_with_a_sawtooth_is_corrected():
    time = np.arange(2000) * 0.8
    offsets = monitor(teeth(time, 0.03, [80]) * (time < 768), time=time).sawtooth.offsets
    assert np.ptp(offsets[time < 700]) == pytest.approx(0.03, abs=0.005)
    assert not offsets[time > 850].any()


def test_the_pulse_in_which_the_monitor_catches_up_gets_its_time_back():
    falls = BEATS[60::100] + 0.3 + np.array([0.27, 0.35, 0.45, 0.55])
    knots = np.column_stack([falls - 0.1, falls]).ravel()
    ppg = warped(PARTS["ppg"], FS, lambda t: np.interp(t, [0, *knots, 360], [0.012, *[0.03, 0] * 4, 0.026]))
    made, truth = Record.from_arrays(FS, PARTS["ecg"], ppg), extract_beats(Record.from_arrays(FS, **PARTS))
    mended, kept = extract_beats(made), extract_beats(made, sawtooth="keep")
    for name in ("pat_foot", "pat_peak", "fall_time", "peak_interval"):
        assert np.ptp((kept[name] - truth[name]).dropna()) > 0.025
        assert np.ptp((mended[name] - truth[name]).dropna()) < 0.008
    assert (mended["pulse_area"] / truth["pulse_area"] - 1).abs().max() < 0.03
    np.testing.assert_allclose(mended["pat_slope"] + mended["sawtooth"], kept["pat_slope"], atol=1e-9)
    pd.testing.assert_frame_equal(mended.filter(regex="^ppg_"), kept.filter(regex="^ppg_"))
    assert kept.attrs["sawtooth"] is None
    assert not kept["sawtooth"].any()


def test_segments_shorter_than_a_tooth_share_one_sawtooth():
    person = SimulatorSettings(scenario="intensive_care", minutes=10)
    made = simulate_record(person.model_copy(update={"sawtooth": 0.03}))
    plain = extract_beats(simulate_record(person))
    [whole], starts = made.segments, range(0, 600, 75)

    def cut(channel, start):
        return replace(channel, samples=channel.samples[seconds(start, start + 62)])

    segments = [
        replace(whole, start=t, ecg=(cut(whole.ecg[0], t),), ppg=cut(whole.ppg, t), abp=None) for t in starts
    ]
    table = extract_beats(Record(tuple(segments))).query("usable")
    assert np.std(table["pat_slope"] - np.interp(table["time"], plain["time"], plain["pat_slope"])) < 0.004
    assert plain.attrs["sawtooth"] is None


def test_a_sawtooth_warped_into_a_real_ppg_comes_out(data):
    segment = read_record(data / "mimic1" / "041" / "041").segments[0]
    ecg, ppg = segment.ecg[0].samples[3_600_000:4_200_000:4], segment.ppg.samples[900_000:1_050_000]
    truth = extract_beats(Record.from_arrays(125, ecg, ppg))
    made = Record.from_arrays(125, ecg, warped(ppg, 125, lambda t: teeth(t, 0.028, [60, 105, 75, 90])))
    table = extract_beats(made)
    assert not truth["sawtooth"].any()
    assert (table["pat_slope"] - truth["pat_slope"])[table["usable"] & truth["usable"]].std() < 0.003


@pytest.mark.parametrize(("case", "period"), [("case20", 105), ("case26", 90)])
def test_the_theatre_monitors_sawtooth(data, case, period):
    rows = pd.read_csv(data / "theatre" / f"{case}.csv.gz", nrows=70_000, index_col=0)
    rows = rows.reindex(range(rows.index[0], rows.index[-1], 10))
    found = extract_beats(Record.from_arrays(100, rows["ECG"], rows["PPG"])).attrs["sawtooth"]
    assert found["height"] == pytest.approx(0.031, abs=0.005)
    assert found["period"] == pytest.approx(period, abs=3)


@given(
    size=st.floats(0.07, 1.5), sign=st.sampled_from([-1, 1]), beat=st.integers(60, 700), toothed=st.booleans()
)
def test_a_step_is_found_at_its_beat_with_its_size(size, sign, beat, toothed):
    found = monitor(sign * size * (np.arange(len(TIME)) >= beat) + toothed * teeth(TIME, 0.025, [80]), beat)
    near_a_fall = toothed and np.ptp(teeth(TIME, 0.025, [80])[beat - 21 : beat + 21]) > 0.015
    if not near_a_fall:
        assert found.steps == [(beat, pytest.approx(sign * size, abs=0.006))]
    assert len(found.steps) <= 1


@pytest.mark.parametrize(
    "arrival",
    [
        0.05 * (TIME > 300),
        0.1 * (np.abs(TIME - 300) < 4),
        np.interp(TIME, [300, 315], [0, 0.1]),
        0.09 * (TIME % 1.6 < 0.4),
    ],
    ids=["small", "brief", "gradual", "bigeminy"],
)
def test_what_a_body_can_do_is_no_step(arrival):
    assert not monitor(arrival).stepped.any()


def test_a_change_across_a_long_gap_is_named_but_left():
    found = monitor(0.08 * (TIME > 300), scatter=0.0005, time=TIME + 120 * (TIME > 300))
    assert not found.stepped.any()
    assert "+80 ms at 421 s" in found.notes[0]


def test_a_step_is_named_and_leaves_every_arrival_time():
    made = record(BEATS[:200], np.where(np.arange(200) < 120, 0.3, 0.42), abp=None)
    table = tabulate_beats(made, BeatSettings(), {"own": lambda p: p.peak - p.r_peak})
    usable = table[table["usable"]]
    assert np.ptp(usable[["pat_foot", "pat_slope", "pat_peak", "own"]], axis=0).max() < 0.012
    assert usable["pat_slope"].median() == pytest.approx(0.3, abs=0.005)
    assert table["delay_step"].tolist() == pytest.approx([0] * 120 + [0.12] * 80, abs=0.002)
    assert table.attrs["delay_steps"] == [pytest.approx({"time": BEATS[120], "size": 0.12}, abs=0.004)]
    assert any(f"+120 ms at {BEATS[120]:.0f} s" in note for note in table.attrs["notes"])


@pytest.mark.parametrize("kind", ["regular", "fibrillation"])
def test_a_known_latency_leaves_the_bodys_arrival_time(kind):
    beats = rhythm(kind, 60)
    direct, late = extract_beats(record(beats, 0.3)), extract_beats(record(beats, 1.3), ppg_latency=1.0)
    np.testing.assert_allclose(late.filter(regex="^pat_"), direct.filter(regex="^pat_"), atol=0.006)
    np.testing.assert_allclose(late["ppg_slope"], beats + 1.3, atol=0.01)


def test_too_long_a_latency_is_pointed_out():
    notes = extract_beats(record(rhythm("fibrillation", 60), 0.3), ppg_latency=0.28).attrs["notes"]
    assert any("Check the latency" in note for note in notes)
