"""Cuff tables as people and devices save them, and a record's own readings."""

import numpy as np
import pandas as pd
import pytest
import wfdb

import cuffless
from cuffless import CufflessError, read_record
from cuffless.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
[SEGMENT] = cuffless.simulate(minutes=3).segments
SIGNALS = {"ECG": SEGMENT.ecg[0].samples[::2], "PPG": SEGMENT.ppg.samples[::2]}
START = pd.Timestamp("2026-03-04 13:00:00", tz="UTC").timestamp()


def save(folder):
    pd.DataFrame({"time": START + np.arange(22_500) / 125, **SIGNALS}).to_csv(folder / "r.csv", index=False)
    return folder / "r.csv"


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return read_record(save(tmp_path_factory.mktemp("r")))


def readings(record, **calibration):
    table = cuffless.load_model().predict(record, **calibration)
    return [(np.round(row["time"]), row["sbp"], row["dbp"]) for row in table.attrs["readings"]], table.attrs


@pytest.mark.parametrize(
    "text",
    [
        "time,sbp,dbp\n2026-03-04T14:01:00+01:00,120,80",
        "time,sbp,dbp\n2026-03-04 08:01:00 EST,120,80",
        "time,sbp,dbp\n2026-03-04 18:31 GMT+5:30,120,80",
        "Date,Time,SYS,DIA\n03/04/2026,1:01 p.m.,120,80",
        "Date,Time,SYS,DIA\n04/03/2026,1:01\u202fPM,120,80\n01/03/2026,8:00\u202fAM,130,85",
        "Measurement Date,Date of birth,SYS(mmHg),DIA(mmHg)\n2026/03/04 13:01,1980/01/02,120,80",
        "Recorded,BP\n13:01:00,120/80 mmHg",
        "Date-Time;Systole;Diastole\n04.03.2026 - 13:01;120 mmHg;80 mmHg",
        f"timestampUnixMs,sbp,dbp\n{1000 * (START + 60):.0f},120,80",
        "time,sbp,dbp\n" + "\n".join(f"{time},120,80" for time in range(60, 180, 20)),
    ],
)
def test_each_spelling_gives_the_one_reading(record, tmp_path, text):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    assert readings(record, cuff=tmp_path / "t.csv")[0] == [(60, 120, 80)]


def test_two_equal_readings_are_two_readings(record, tmp_path):
    (tmp_path / "t.csv").write_text("time,sbp,dbp\n60,120,80\n120,120,80")
    assert len(readings(record, cuff=tmp_path / "t.csv")[0]) == 2


def test_a_table_of_another_day_is_refused_and_an_unread_time_is_named(record, tmp_path):
    (tmp_path / "t.csv").write_text("time,sbp,dbp\n2026-03-20 13:01,120,80")
    with pytest.raises(CufflessError, match=r"No reading of .*line 2.*time zone"):
        readings(record, cuff=tmp_path / "t.csv")
    (tmp_path / "t.csv").write_text("when,sbp,dbp\n60,120,80")
    assert "If one of when holds it" in " ".join(readings(record, cuff=tmp_path / "t.csv")[1]["warnings"])


@pytest.mark.parametrize(
    ("file", "text"),
    [("r_cuff.csv", "time,sbp,dbp\n60,120,80"), ("cuff.csv", "subject,time,bp\nr,60,120/80\nq,9,99/50")],
)
def test_the_readings_beside_a_record_calibrate_it_with_a_note(tmp_path, file, text):
    (tmp_path / file).write_text(text)
    found, attrs = readings(read_record(save(tmp_path)))
    assert found == [(60, 120, 80)] and "record's own" in attrs["notes"][0]


def test_readings_that_could_be_anothers_are_not_used(tmp_path):
    (tmp_path / "cuff.csv").write_text("time,sbp,dbp\n60,120,80")
    (tmp_path / "q.csv").write_bytes(save(tmp_path).read_bytes())
    record = read_record(tmp_path / "r.csv")
    assert record.cuff is None and "cuff.csv was not used" in record.notes[-1]


def test_the_numerics_of_mimic_iii_give_the_cuff(tmp_path):
    def write(name, fs, columns, start):
        names, values = list(columns), np.column_stack(list(columns.values()))
        layout = {"fmt": ["16"] * 2, "adc_gain": [100] * 2, "baseline": [0] * 2, "write_dir": str(tmp_path)}
        wfdb.wrsamp(name, fs, ["u"] * 2, names, values, base_time=pd.Timestamp(start).time(), **layout)

    write("3000003", 125, SIGNALS, "10:00:30")
    write(
        "3000003n",
        1 / 60,
        {"NBPSys": [np.nan, np.nan, 120, 120], "NBPDias": [np.nan, np.nan, 80, 80]},
        "10:00:00",
    )
    assert read_record(tmp_path / "3000003.hea").cuff.round().to_numpy().tolist() == [[90, 120, 80]]


def sbp(data, file, cuff=None):
    table = cuffless.load_model().predict(read_record(data / "faults" / file), cuff=cuff, past_only=True)
    return table.dropna(subset="sbp").set_index("time")["sbp"]


@pytest.mark.parametrize(
    "name", ["utc", "time-zone", "measurement-date", "repeated", "diary", "narrow-space", "units-in-cells"]
)
def test_real_signals_get_the_same_estimates_from_each_table(data, name):
    found = sbp(data, "cuff-tables/hours.csv.gz", data / f"faults/cuff-tables/{name}.csv")
    found = found[found.index % 3600 > 60]
    assert found.groupby(found.index // 3600).median().tolist() == pytest.approx([134, 110, 124], abs=1.5)


def test_real_signals_are_calibrated_by_their_monitor_their_clock_and_a_mended_header(data):
    assert sbp(data, "cuff-tables/own-cuff.csv.gz").median() == pytest.approx(134, abs=1)
    assert len(sbp(data, "dst-autumn.csv.gz", data / "faults/dst-autumn_cuff.csv")) == 111
    table = data / "faults/headers/datefirst_cuff.csv"
    assert sbp(data, "headers/datefirst.hea", table).equals(sbp(data, "headers/dated.hea", table))


def test_a_mimic_iv_record_needs_no_readings_to_be_given(data):
    table = cuffless.load_model().predict(
        read_record(data / "mimic4-cuff/p10014354/81739927"), past_only=True
    )
    assert table["calibration"].any() and table["sbp"].notna().mean() > 0.3


def test_predict_prints_what_changed_its_result_and_leaves_routine_notes_to_beats(workplace, capsys):
    pd.DataFrame({"ECG (uV)": SIGNALS["ECG"], "PPG": -SIGNALS["PPG"]}).to_csv("r.csv", index=False)
    assert main(["predict", "r.csv", "--fs", "125", "--cuff", "120/80@60"]) == 0
    printed = capsys.readouterr().out
    assert "turned over" in printed and "converted" not in printed and "cuffless beats" in printed
    assert main(["beats", "r.csv", "--fs", "125"]) == 0 and "converted from uV" in capsys.readouterr().out
