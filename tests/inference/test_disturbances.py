"""Manoeuvres, cuffs and sensors that come off: the estimate is right, or says that it is not."""

from dataclasses import replace

import numpy as np
import pytest

import cuffless
from cuffless.cli import main
from cuffless.records.record import Channel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def later(record, reading, start=180):
    table = cuffless.load_model().predict(record, cuff=[reading], past_only=True)
    return table[table["usable"] & table["time"].between(start, 290)]


@pytest.mark.parametrize("seed", range(4))
def test_a_simulated_strain_is_no_step_keeps_its_reference_and_is_covered_or_flagged(seed):
    record = cuffless.simulate(minutes=4, valsalva_at=100, seed=seed)
    beats = cuffless.extract_beats(record)
    during, rest = beats["time"].between(100, 135), beats.loc[beats["time"].between(55, 85), "sbp"].mean()
    assert not beats.attrs["delay_steps"]
    assert beats.loc[during, "sbp"].notna().mean() > 0.9
    table = cuffless.load_model().predict(record, cuff=[(85, rest, 60)], past_only=True)
    moved = during & table["usable"] & ((beats["sbp"] - rest).abs() > 20)
    safe = beats["sbp"].between(table["sbp_lower"], table["sbp_upper"]) | table["out_of_range"]
    assert moved.sum() > 10 and safe[moved].mean() > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_a_simulated_cuff_gets_its_reason_and_the_beats_before_it_calibrate(seed):
    record, reading = cuffless.simulate(cuff_at=85, seed=seed), (85, 120, 70)
    table = cuffless.load_model().predict(record, cuff=[reading], past_only=True)
    assert (table.loc[table["time"].between(55, 78), "reason"] == "cuff inflation").all()
    assert table.loc[table["calibration"], "time"].max() < 52
    assert not table.loc[table["time"] < 150, "reading_due"].any()
    assert "cuff inflation" not in set(cuffless.extract_beats(cuffless.simulate(seed=seed))["reason"])


def test_a_simulated_sensor_that_is_put_back_asks_for_a_reading_and_the_command_says_why(workplace, capsys):
    [signals] = cuffless.simulate(sensor_off_at=110).segments
    columns = np.column_stack([signals.ecg[0].samples, signals.ppg.samples])
    np.savetxt("r.csv", columns, "%.4f", ",", header="ECG,PPG", comments="")
    assert main(["predict", "r.csv", "--fs", "250", "--cuff", "120/70@85", "--past-only"]) == 0
    assert "because a sensor was off and came back changed" in " ".join(capsys.readouterr().out.split())


def test_swapped_electrodes_move_no_r_peak():
    record = cuffless.simulate()
    [segment], lead = record.segments, record.segments[0].ecg[0]
    swapped = Channel("ECG", lead.samples * np.where(np.arange(len(lead.samples)) < 120.3 * 250, 1, -1), 250)
    beats = cuffless.extract_beats(replace(record, segments=(replace(segment, ecg=(swapped,)),)))
    truth = record.labels["time"].to_numpy()
    assert np.median(np.abs(beats["time"].to_numpy()[-150:, None] - truth).min(axis=1)) < 0.002
    assert any("turns over at 12" in note for note in beats.attrs["notes"])


@pytest.mark.parametrize(
    ("name", "reading", "start", "right", "cause"),
    [
        ("same-arm", (85, 156, 70), 180, 157, ""),
        ("ecg-swapped", (85, 141, 76), 180, 141, ""),
        ("lead-switched", (85, 112, 88), 180, 111, "QRS"),
        ("reattached", (85, 115, 67), 180, None, "sensor was off"),
        ("deep-s", (40, 120, 70), 70, 120, "QRS"),
    ],
)
def test_the_imitated_disturbances_of_real_signals(data, name, reading, start, right, cause):
    table = later(cuffless.read_record(data / f"faults/sensors/{name}.csv.gz"), reading, start)
    assert right is None or table["sbp"].median() == pytest.approx(right, abs=5)
    assert (table["reading_due"] == bool(cause)).all() and table["reading_due_reason"].str.contains(
        cause
    ).all()


@pytest.mark.parametrize("number", [1, 2, 5, 8])
def test_a_real_strain_is_no_step_and_keeps_its_reference(data, number):
    name = "Blodtryk finger" if number == 5 else "Blodtryk"
    record = cuffless.read_record(data / f"valsalva/Subject_{number}.mat", ppg=name, abp=name)
    beats = cuffless.extract_beats(record)
    assert not beats.attrs["delay_steps"]
    assert beats["sbp"].notna().mean() >= 0.9


@pytest.mark.parametrize(("name", "start", "stop"), [("v535l", 77, 85), ("v620s", 142, 156)])
def test_real_inflations_are_recognised(data, name, start, stop):
    beats = cuffless.extract_beats(cuffless.read_record(data / "challenge2015" / name))
    assert (beats.loc[beats["time"].between(start, stop), "reason"] == "cuff inflation").mean() > 0.9


def test_a_still_patient_gets_no_correction_and_is_asked_for_no_reading(data):
    record = cuffless.read_record(data / "challenge2015/v201l")
    beats = cuffless.extract_beats(record)
    assert not (beats.attrs["delay_steps"] or beats.attrs["sensor_changes"])
    assert "cuff inflation" not in set(beats["reason"])
    assert not later(record, (85, 120, 70), 85)["reading_due"].any()
