"""Inputs that mislead a beat detector: the files of the data folder's FAULTS.md, and their like, simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_pulses import FS, pulses, record, rhythm, seconds, signals
from scipy import signal
from synthetic_ecg import draw, normal

from cuffless import Record, extract_beats, read_record

BEATS = rhythm("sinus", 100)
IRREGULAR = rhythm("fibrillation", 100)


def says(table, words):
    return any(words in note for note in table.attrs["notes"])


def delay(table):
    return table.loc[table["usable"], "pat_slope"].median()


@pytest.fixture
def fault(data):
    return lambda name, **how: extract_beats(read_record(data / "faults" / f"{name}.csv", **how))


def test_the_early_ppg(fault):
    assert delay(fault("ppg-early")) == pytest.approx(-0.2, abs=0.02)


@pytest.mark.parametrize("true", [-0.9, -0.2, 2.9, 5.0])
def test_a_negative_or_long_delay_is_confirmed_or_can_be_given(true):
    beats = IRREGULAR + 1
    table = extract_beats(record(beats, true, abp=None))
    assert delay(table) == pytest.approx(true, abs=0.01)
    assert table["delay_certain"].mean() > 0.9
    given = extract_beats(record(rhythm("regular", 60) + 1, true, abp=None), ppg_delay=true + 0.1)
    assert delay(given) == pytest.approx(true, abs=0.01)


@pytest.mark.parametrize("kind", ["sinus", "fibrillation"])
def test_another_hearts_pulses_prove_nothing(kind):
    beats = rhythm(kind, 100)
    table = extract_beats(record(beats, ppg=pulses(rhythm(kind, 100, seed=1), beats[-1] + 3), abp=None))
    assert not table["delay_certain"].any()
    assert says(table, "No delay of the PPG is confirmed") or not table["usable"].any()


def test_unmarked_splices_do_not_prove_a_delay_of_zero():
    parts = signals(rhythm("regular", 300), delay=0.85)
    clock = np.arange(len(parts["ppg"])) / FS
    kept = clock % 10.3 > 0.3
    table = extract_beats(Record.from_arrays(FS, parts["ecg"][kept], parts["ppg"][kept]))
    assert not (table["delay_certain"] & (table["pat_slope"] < 0.5)).any()


@pytest.mark.parametrize(("name", "bpm"), [("faults/ecg-dropouts.csv", 73), ("challenge2015/v337l", 123)])
def test_the_dropouts_double_no_interval(data, name, bpm):
    table = extract_beats(read_record(data / name))
    rr = table.loc[table["usable"], "rr"].dropna()
    assert (rr > 1.6 * 60 / bpm).mean() < 0.02
    assert 60 / rr.mean() == pytest.approx(bpm, rel=0.06)


@pytest.mark.parametrize("every", [3, 9])
@pytest.mark.parametrize("noise", [0, 0.01], ids=["held", "noisy"])
def test_a_hidden_r_peak_leaves_the_next_interval_empty(every, noise):
    ecg, hidden = signals(BEATS)["ecg"], BEATS[4:-4:every]
    for beat in hidden:
        ecg[seconds(beat - 0.3, beat + 0.3)] = 0
    ecg += np.random.default_rng(0).normal(0, noise, len(ecg))
    table = extract_beats(record(BEATS, ecg=ecg))
    assert table["rr"].max() < 1
    assert table["rr"].count() == len(BEATS) - 1 - 2 * len(hidden)
    assert says(table, "hides R peaks")


def test_a_real_pause_keeps_its_interval():
    beats = np.delete(BEATS, [30, 60])
    np.testing.assert_allclose(extract_beats(record(beats))["rr"][1:], np.diff(beats), atol=0.004)


def test_the_diastolic_waves_are_no_beats(fault, data):
    assert len(fault("diastolic-wave", fs=100)) == 24
    [segment] = read_record(data / "challenge2015" / "v309l").segments
    table = extract_beats(Record((replace(segment, ecg=()),)))
    assert table.loc[table["usable"], "heart_rate"].median() == pytest.approx(102, abs=2)


def test_a_tall_diastolic_wave_is_no_beat():
    table = extract_beats(Record.from_arrays(FS, ppg=pulses(BEATS, BEATS[-1] + 2, echo=0.6)))
    np.testing.assert_allclose(table["ppg_slope"], BEATS, atol=0.01)
    assert not says(table, "may be missing")


def test_the_fast_ppg_warns_of_missing_pulses(fault):
    table = fault("fast-ppg")
    assert says(table, "pulses may be missing")
    assert table["heart_rate"].median() == pytest.approx(167, rel=0.1)


def test_the_ppg_with_an_undershoot_is_upright(fault, data):
    assert not says(fault("upright-ppg"), "upside down")
    ppg = read_record(data / "faults" / "upright-ppg.csv").segments[0].ppg
    assert says(extract_beats(Record.from_arrays(ppg.fs, ppg=-ppg.samples)), "upside down")


def test_the_paced_record(fault):
    assert delay(fault("paced-125hz")) == pytest.approx(1.15, abs=0.02)


@pytest.mark.parametrize("spike", [0, 8])
def test_pacing_spikes_at_125_hz_are_no_r_peaks(spike):
    ecg = draw(BEATS, normal(), FS)
    ecg[np.round((BEATS - 0.18) * FS).astype(int)] += spike
    table = extract_beats(Record.from_arrays(125, signal.resample_poly(ecg, 1, 2)))
    np.testing.assert_allclose(table["time"], BEATS, atol=0.008)
    assert says(table, "pacing spikes") == bool(spike)


def test_the_record_at_50_hz_has_no_splice(fault):
    table = fault("pressure-50hz")
    assert "splice or jump" not in {*table["reason"], *table["reference_reason"]}
    assert table["sbp"].count() >= 525


def test_a_real_jump_at_50_hz_is_still_found():
    parts = signals(BEATS, fs=50)
    parts["abp"][2030:] += 40
    table = extract_beats(Record.from_arrays(50, **parts))
    spliced = table.loc[table["reference_reason"] == "splice or jump", "time"]
    assert len(spliced)
    assert spliced.between(39, 41).all()


def test_the_wrapped_counts(fault):
    table = fault("wrapped-counts")
    assert table["usable"].sum() == 168
    assert delay(table) == pytest.approx(1.11, abs=0.01)
    assert says(table, "wrap")


@pytest.mark.parametrize(("bits", "gain"), [(12, 1), (16, 1), (16, 0.003)])
def test_wrapped_counts_are_unwrapped(bits, gain):
    half = 2 ** (bits - 1)
    counts = np.round(half + 600 * (signals(BEATS)["ppg"] - 5.5))
    table = extract_beats(record(BEATS, ppg=gain * ((counts + half) % (2 * half) - half)))
    assert table["usable"].sum() >= len(BEATS) - 1
    np.testing.assert_allclose(table["ppg_slope"], BEATS + 0.3, atol=0.01)
    assert says(table, "wrap")


@pytest.mark.parametrize("length", [1, 100], ids=["spikes", "dropouts"])
def test_falls_to_zero_are_no_wraps(length):
    counts = np.round(32750 + 20 * (signals(BEATS)["ppg"] - 5))
    counts[np.arange(len(counts)) % 1999 >= 1999 - length] = 0
    assert not says(extract_beats(record(BEATS, ppg=counts)), "wrap")


def test_the_balloon_pump(fault):
    table = fault("balloon-pump")
    assert table["sbp"].isna().all()
    assert table["reference_reason"].mode()[0] == "balloon pump"
    assert says(table, "balloon pump")


@pytest.mark.parametrize("every", [1, 2])
def test_a_balloons_peak_is_never_the_systolic_pressure(every):
    abp = signals(BEATS)["abp"]
    systolic = extract_beats(record(BEATS))["sbp"].max()
    abp += draw(BEATS[::every], [(0.5, 45, 0.06)], FS, BEATS[-1] + 4, noise=0)[: len(abp)]
    table = extract_beats(record(BEATS, abp=abp))
    assert not (table["sbp"] > systolic + 2).any()
    assert says(table, "balloon pump")


def test_with_the_device_described_later_signal_changes_no_earlier_beat():
    parts, told = signals(BEATS), {"ppg_delay": 0.3, "ppg_polarity": "upright", "sawtooth": "keep"}
    before = extract_beats(Record.from_arrays(FS, **parts), **told)
    for name, other in signals(rhythm("fibrillation", 120), delay=0.42).items():
        parts[name][seconds(60, 80)] = other[seconds(60, 80)]
    after = extract_beats(Record.from_arrays(FS, **parts), **told)
    pd.testing.assert_frame_equal(before[before["time"] < 40], after[after["time"] < 40], atol=1e-4)
