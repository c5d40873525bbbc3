"""Readers trust the samples over a stamp or a name."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import cuffless
from cuffless import CufflessError, extract_beats, read_record

FS = 125
[SEGMENT] = cuffless.simulate(minutes=3).segments
ECG, PPG = (channel.samples[::2].round(4) for channel in (SEGMENT.ecg[0], SEGMENT.ppg))
TIME = np.arange(len(ECG)) / FS


def saved(folder, rows=None, **columns):
    pd.DataFrame(columns).iloc[:rows].to_csv(folder / "r.csv", index=False)
    return folder / "r.csv"


def is_whole(record, rows=None):
    [segment] = record.segments
    return segment.ppg.fs == pytest.approx(FS, rel=1e-3) and np.array_equal(segment.ppg.samples, PPG[:rows])


def clock(start):
    return pd.Timestamp(start) + pd.to_timedelta(TIME, "s")


@pytest.mark.parametrize(
    ("name", "per_second", "bits", "signed"),
    [("micros", 1e6, 32, 0), ("micros", 1e6, 32, 1), ("millis", 1e3, 16, 0)],
)
def test_a_counter_that_overflows_runs_on(tmp_path, name, per_second, bits, signed):
    counts = np.round((TIME - 20) * per_second) % 2**bits - signed * 2 ** (bits - 1)
    record = read_record(saved(tmp_path, **{name: counts}, PPG=PPG))
    assert is_whole(record) and "overflows" in " ".join(record.notes)


@pytest.mark.parametrize(
    ("start", "shift", "last"), [("02:59:00", -3600, "02:01"), ("01:59:00", 3600, "03:01")]
)
def test_a_change_of_summer_time_is_no_gap_and_the_clock_follows_it(tmp_path, start, shift, last):
    stamps = clock(f"2024-10-27 {start}") + pd.to_timedelta(shift * (TIME >= 60), "s")
    record = read_record(saved(tmp_path, time=stamps, PPG=PPG))
    assert is_whole(record) and record.clock_changes == ((pytest.approx(60), shift),)
    assert extract_beats(record)["clock_time"].iloc[-1].startswith(f"2024-10-27 {last}")


def test_a_clock_that_is_set_back_keeps_the_files_order(tmp_path):
    record = read_record(saved(tmp_path, time=np.where(TIME < 100, TIME + 500, TIME - 100), PPG=PPG))
    samples = record.segments[0].ppg.samples
    assert np.array_equal(samples[np.isfinite(samples)], PPG)


@given(first=st.integers(0, 2990), count=st.integers(1, 30), zero=st.sampled_from([300, 1.7e9]))
def test_rows_stamped_zero_are_named_and_keep_their_place(tmp_path_factory, first, count, zero):
    time = TIME + zero
    time[first : first + count] = 0
    record = read_record(saved(tmp_path_factory.mktemp("r"), 3000, time=time, PPG=PPG))
    assert is_whole(record, 3000) and f"line {first + 2}" in " ".join(record.notes)
    assert (record.start_clock or record.start_time) == pytest.approx(zero, abs=1e-3)


@pytest.mark.parametrize("fs", [FS, None])
def test_stamps_without_seconds_give_the_rate_and_the_start_by_their_edges(tmp_path, fs):
    stamps = clock("2024-05-06 10:59:20").strftime("%Y-%m-%d %H:%M")
    record = read_record(saved(tmp_path, time=stamps, PPG=PPG), fs=fs)
    assert is_whole(record) and record.start_clock % 60 == pytest.approx(20, abs=0.02)


def test_one_change_of_the_minute_gives_no_rate(tmp_path):
    with pytest.raises(CufflessError, match=r"too coarse.*--fs"):
        read_record(
            saved(tmp_path, 8000, time=clock("2024-05-06 10:59:20").strftime("%Y-%m-%d %H:%M"), PPG=PPG)
        )


def test_a_counter_places_rows_that_were_stamped_in_bursts_and_shows_lost_ones(tmp_path):
    arrived = np.maximum.accumulate(np.ceil(TIME * 8) / 8 + 0.4 * (TIME % 30 < 1))
    kept = np.delete(np.arange(len(TIME)), np.s_[5000:5010])
    path = saved(tmp_path, time=arrived[kept], **{"Sample Count": kept % 256}, PPG=PPG[kept])
    samples = read_record(path, fs=FS).segments[0].ppg.samples
    assert np.array_equal(samples[kept], PPG[kept]) and np.isnan(samples[5000:5010]).all()


@pytest.mark.parametrize("inserted", [True, False])
def test_a_marker_code_is_named_and_left_out(tmp_path, inserted):
    counts, marks = np.round(500 * PPG + 1000), np.arange(30, len(PPG), 97)
    coded = (
        np.insert(counts, marks, 9000)
        if inserted
        else np.where(np.isin(np.arange(len(PPG)), marks), 9000, counts)
    )
    record = read_record(saved(tmp_path, PPG=coded), fs=FS)
    assert "code 9000" in " ".join(record.notes)
    assert record.segments[0].ppg.samples == pytest.approx(
        counts, abs=0 if inserted else 0.05 * np.ptp(counts)
    )


def test_r_peaks_that_touch_the_converters_limit_are_no_code(tmp_path):
    clipped = np.round(1000 * ECG).clip(max=np.quantile(1000 * ECG, 0.993).round())
    assert np.array_equal(
        read_record(saved(tmp_path, ECG=clipped), fs=FS).segments[0].ecg[0].samples, clipped
    )


@pytest.mark.parametrize(
    ("decoy", "values", "name"),
    [
        ("PPG1", np.random.default_rng(0).normal(3000, 5, len(PPG)), "PPG2"),
        ("Solar8000/PLETH_SPO2", 96 + TIME // 20 % 3, "SNUADC/PLETH"),
        ("DI", TIME // 20 % 2, "Volume Pulse"),
    ],
)
def test_the_channel_with_pulses_is_the_ppg(tmp_path, decoy, values, name):
    [segment] = read_record(saved(tmp_path, time=TIME, **{decoy: values, name: PPG})).segments
    assert [channel.name for channel in segment.channels] == [name]


@pytest.mark.parametrize(("values", "role"), [(PPG, "ppg"), (ECG, "ecg")])
def test_the_samples_tell_what_a_struct_of_v_and_fs_holds(tmp_path, values, role):
    savemat(tmp_path / "r.mat", {"S": {"v": values, "fs": FS}})
    [segment] = read_record(tmp_path / "r.mat").segments
    assert getattr(segment, role) and len(segment.channels) == 1


@pytest.mark.parametrize(
    ("file", "fs", "seconds", "note"),
    [
        ("wrapped-clock.csv.gz", None, 200, "overflows"),
        ("dst-autumn.csv.gz", None, 120, "back an hour"),
        ("zero-stamps.csv.gz", None, 40, "line 2502, 2503"),
        ("zero-stamps-unix.csv.gz", None, 40, "line 2502, 2503"),
        ("headers/suffix.hea", None, 40, "not as WFDB asks"),
        ("headers/year.hea", None, 40, "not as WFDB asks"),
        ("marker-codes.csv.gz", 125, 40, "code 5000"),
        ("ambient-first.csv.gz", None, 40, "PPG2 was taken"),
    ],
)
def test_real_signals_with_a_fault_in_their_file_are_read_whole(data, file, fs, seconds, note):
    record = read_record(data / "faults" / file, fs=fs)
    assert record.duration == pytest.approx(seconds, abs=0.02) and note in " ".join(record.notes)
    assert extract_beats(record)["usable"].mean() > 0.85


def test_real_files_whose_stamps_or_names_mislead(data):
    record = read_record(data / "faults/no-seconds.csv.gz", fs=125)
    assert record.segments[0].ppg.fs == 125
    assert extract_beats(record)["pat_slope"].median() == pytest.approx(0.302, abs=0.002)
    [segment] = read_record(data / "devices/burst-stamps.csv", fs=200, ppg="IR Count").segments
    counts = pd.read_csv(data / "devices/burst-stamps.csv", skipinitialspace=True)["IR Count"]
    assert segment.ppg.fs == 200 and np.array_equal(segment.ppg.samples, counts)
    assert len(extract_beats(read_record(data / "devices/plux-bvp.txt"))) == 28
