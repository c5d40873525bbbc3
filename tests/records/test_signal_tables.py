import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from records.writers import NAMES, ends_well, frame, samples_of, signals

from cuffless import CufflessError, read_record
from cuffless.records.channels import ReadOptions, conventional_role
from cuffless.records.formats.timebase import fit_timebase


@pytest.fixture
def read(tmp_path):
    def read(table, header=True, **options):
        pd.DataFrame(table).to_csv(tmp_path / "r.csv", index=False, header=header)
        return read_record(tmp_path / "r.csv", **options)

    return read


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("ecg", "II|MLII|ecg|EKG|Lead II|aVR|V5|MCL1|ECG (mV)|SNUADC/ECG_II|ecg_raw|II,|ECG1|ECG V|EKG/mV"),
        ("ppg", "PLETH|Pleth|ppg|PPG_IR|pleth_1|PPG (a.u.)|BVP|Intellivue/PLETH|PPG [counts]"),
        ("abp", "ABP|art|IBP|IBP1|ABP (kPa)|abp_mmhg|Arterial pressure|SNUADC/ART|ART1|BP|ABP wave"),
        ("temperature", "temp_1|Finger temperature (°C)"),
        (None, "ABP Mean|ABPSys|ABP (mean)|ART_MBP|ABP Dias|ABPm|PAP|CVP|NIBP|NBP|ICP|RESP|SpO2|HR|PULSE"),
        (None, "ECG HR|PPG quality|ECG_R_Peaks|ST II|Solar8000/ST_II|Part|start|temp_3|EEG|SBP|ppg_time"),
        ("ecg", "ECG100C|EKG - ERS100C|ECG, Y, RSPEC-R|ECG (.05 - 35 Hz)|ChestECG|A2 (ECG)|S_ECG_LA-RA_24BIT_CAL"),
        ("ppg", "SpO2 Pleth|SpO2 Wave(-)|Pulse - PPG100C|Finger Pulse|fingerPPG|id95AE_PPG_A13_CAL|PPG wave 2"),
        ("abp", "Finger Pressure|reBAP(mmHg)|fiAP|Finometer BP|Blood Pressure - NIBP100D|RadialArteryPressure"),
        ("abp", "Aortic pressure (mmHg)|Ch3 BP|Femoral (mmHg)|Finapres waveform|NIBP Finger Pressure"),
        (None, "Pressure|Airway Pressure|Cuff pressure|Pulse Pressure|Mean Arterial Pressure|Systolic BP|fiSYS"),
        (None, "Pulmonary artery pressure|HR ECG(bpm)|ECG Time [s]|ECG R-R|EMG - ECG100C|S_ECG_RESP_24BIT_CAL"),
        (None, "S_PPGtoHR_CAL|SpO2(%)|PPG SpO2|EDA, Y, PPGED-R|ART (Sys)|NBP (Dia)|Arterial flow|Arm(mmHg)"),
    ],
)  # fmt: skip
def test_usual_names(role, names):
    found = {name: (conventional_role(name) or [None])[0] for name in names.split("|")}
    assert found == dict.fromkeys(found, role)


def test_lead_two_comes_first_and_the_arterial_line_is_told_by_its_values(read):
    table = frame().rename(columns={"ABP": "IBP2"})
    table.insert(1, "III", 0.5 * table["II"])
    table.insert(1, "IBP1", 0.1 * table["IBP2"])
    segment = read(table).segments[0]
    assert [lead.name for lead in segment.ecg] == ["II", "III"]
    assert segment.abp.name == "IBP2"


def test_channels_can_be_named_or_numbered(read):
    table = frame().set_axis(["time", "a", "b", "c"], axis=1)
    np.testing.assert_array_equal(samples_of(read(table, ecg="A", ppg="b", abp="c")), signals())
    np.testing.assert_array_equal(samples_of(read(signals(), False, ecg=1, ppg=2, abp=3, fs=125)), signals())


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (lambda: frame()[NAMES], {}, "no sampling rate.*fs"),
        (lambda: signals(), {"header": False}, "no names"),
        (lambda: frame().assign(time=np.arange(3000) * 8), {}, r"0\.125 Hz.*'time \(ms\)'"),
        (lambda: frame().assign(time=np.arange(3000) / 20_000), {}, "20000 Hz.*the limit"),
        (lambda: frame().assign(time=5), {}, "does not advance"),
        (lambda: frame().assign(time=np.arange(3000) % 50 / 125), {}, "line 52.*runs backwards"),
        (lambda: frame().assign(time=lambda t: t.time + 2e6 * (t.index > 99)), {}, "14 days"),
        (
            lambda: frame()[["time", "ABP"]].add_suffix(" Mean"),
            {},
            "no ECG, PPG or arterial pressure.*ABP Mean",
        ),
        (lambda: frame()[["time"]].assign(PPG="off"), {}, "line 2: 'off'"),
        (lambda: frame()[["time"]].assign(PPG=np.nan), {}, "all its samples are missing"),
        (lambda: frame().assign(subject=np.arange(3000) // 1000), {}, "holds 3 people"),
        (lambda: frame().assign(II=["1", "(2)"] * 1500), {}, r"line 3: '\(2\)' in column 'II'"),
        (lambda: {"time": [0, 0.008, 0], "PPG": [1, 2, 3]}, {}, r"r\.csv.*does not advance steadily"),
        (frame, {"ppg": "PLET"}, "Did you mean 'PLETH'"),
        (lambda: frame().rename(columns={"time": "x"}), {}, "'x' rises steadily(?!.*--fs)"),
        (lambda: frame()[NAMES].assign(row=np.arange(3000)), {}, "no sampling rate.*--fs"),
        (frame, {"fs": -1}, "above 0"),
    ],
)
def test_refusals_name_the_cause(read, table, options, message):
    with pytest.raises(CufflessError, match=message):
        read(table(), **options)


@pytest.mark.parametrize("per_sample", [1, 8, 8000])
def test_a_given_rate_explains_times_without_a_unit_and_keeps_their_gaps(read, per_sample):
    samples = np.r_[:1000, 6000:8000]
    record = read(frame().assign(time=samples * per_sample), fs=125)
    assert [segment.start for segment in record.segments] == [0, 48]


def test_the_files_own_rate_wins_and_says_so(read):
    record = read(frame(), fs=250)
    assert record.segments[0].ppg.fs == 125
    assert "not fs=250" in record.notes[0]


def test_what_is_left_out_or_doubted_is_noted(read):
    table = frame().assign(II=np.nan, ABP=lambda t: t.ABP / 7.5, PLETH=lambda t: t.PLETH.astype(object))
    table.loc[10, "PLETH"] = "ERR"
    record = read(table)
    assert not record.segments[0].ecg
    for words in ("II was left out", "'ERR' in line 12", "ABP (kPa)", "1 missing samples of PLETH"):
        assert words in " ".join(record.notes)


def test_a_slower_column_has_its_own_rate_and_a_trend_is_no_waveform(read):
    time = np.arange(5000) / 500
    slow = np.where(np.arange(5000) % 4 == 2, time, np.nan)
    record = read({"time": time, "ECG": time, "PPG": slow, "ABP": np.where(time % 1 == 0, 90, np.nan)})
    ppg = record.segments[0].ppg
    assert (ppg.fs, record.segments[0].abp) == (125, None)
    np.testing.assert_allclose(ppg.samples[1:1000], np.arange(1, 1000) / 125)


def test_without_times_a_long_run_of_empty_rows_is_a_gap(read):
    table = frame()[NAMES]
    table[500:700] = np.nan
    np.testing.assert_array_equal(samples_of(read(table, fs=125)), table)


def test_without_a_pressure_the_unused_channels_are_listed(read):
    [note] = read(frame().rename(columns={"ABP": "P1"}).assign(Resp=0)).notes
    assert "No arterial pressure was found. Left unused: P1, Resp." in note


def test_a_files_name_says_what_its_one_column_of_values_is(tmp_path):
    frame()[["time", "II"]].rename(columns={"II": "value"}).to_csv(tmp_path / "ann_ecg.csv", index=False)
    record = read_record(tmp_path / "ann_ecg.csv")
    np.testing.assert_array_equal(record.segments[0].ecg[0].samples, signals()[:, 0])
    assert "by the file's name" in record.notes[0]


@pytest.mark.parametrize("label", ["", "samples"])
def test_numbers_under_the_names_and_comments_beside_the_rows_are_no_samples(tmp_path, label):
    header, first, *rows = frame().to_csv(index=False).splitlines()
    (tmp_path / "r.csv").write_text(
        "\n".join([header, f"{label},3000,3000,3000", f"{first},#* start", *rows])
    )
    np.testing.assert_array_equal(samples_of(read_record(tmp_path / "r.csv")), signals())


def test_a_held_cuff_value_is_one_reading(read):
    table = frame()
    table["NBP (Sys)"] = np.repeat([110, 125, np.nan, 125, 131, 131], 500)
    table["NBP (Dia)"] = np.repeat([70, 80, np.nan, 80, 80, 80], 500)
    assert read(table).cuff.to_numpy().tolist() == [[4, 125, 80], [16, 131, 80]]


def test_parquet_may_keep_the_rate_in_its_metadata(tmp_path):
    table = frame()[NAMES]
    table.attrs["fs"] = 360
    table.to_parquet(tmp_path / "r.parquet")
    assert read_record(tmp_path / "r.parquet").segments[0].ppg.fs == 360


def test_uneven_sampling_is_resampled(read):
    time = np.r_[np.arange(1000) / 250, 4 + np.arange(1000) / 125]
    ppg = read({"time": time, "PPG": time}).segments[0].ppg
    np.testing.assert_allclose(ppg.samples, np.arange(len(ppg.samples)) / ppg.fs, atol=1e-9)


def test_a_clock_that_restarts_leaves_a_gap(read):
    record = read(frame().assign(time=np.arange(3000) % 1500 / 125))
    assert np.isnan(samples_of(record)[1500:1624]).all()
    np.testing.assert_array_equal(samples_of(record)[1624:], signals()[1500:])


@settings(max_examples=60)
@given(
    fs=st.sampled_from([30, 62.4725, 100, 124.945, 125, 128, 250, 256, 360, 500, 512, 750, 1000, 2000]),
    resolution=st.sampled_from([1e-6, 1e-3, 1e-2, 0.1]),
    start=st.floats(0, 1000),
    gap=st.sampled_from([0, 1, 60]),
)
def test_rounded_times_give_the_true_rate_and_gap(fs, resolution, start, gap):
    rows = np.arange(round(30 * fs))
    true = rows + round(gap * fs) * (rows > len(rows) / 3)
    times = np.round((start + true / fs) / resolution) * resolution
    fit = fit_timebase(times, [rows * 1.0], str)
    assert len(fit.rows) == len(rows)
    assert fit.fs == pytest.approx(fs, rel=2e-4)
    np.testing.assert_allclose(fit.positions / fit.fs, true / fs, atol=0.01)


CELLS = st.one_of(
    st.sampled_from(
        [
            "",
            " ",
            "time",
            "ECG",
            "ppg",
            "ABP (kPa)",
            "s",
            "fs",
            "NaN",
            "inf",
            "1e308",
            "-1e308",
            "1e-320",
            "0",
            '"',
            "'",
            "1,5",
            "1.234",
            "10:00:00.5",
            "99:99",
            "2024-13-45 10:00:00",
            "0001-01-01 0:00",
            "#",
            "\0",
            "Total",
            "date",
        ]
    ),
    st.floats().map(str),
    st.text(max_size=4),
)


@settings(max_examples=100)
@given(
    edits=st.lists(st.tuples(st.integers(0, 12), st.integers(0, 3), CELLS), max_size=8),
    length=st.integers(1, 13),
    clock=st.booleans(),
    separator=st.sampled_from(",;\t "),
    fs=st.sampled_from([None, 125]),
)
def test_a_damaged_table_ends_in_a_record_or_a_message(tmp_path, edits, length, clock, separator, fs):
    rows = [["time", *NAMES], *frame().head(12).astype(str).to_numpy().tolist()]
    for row in rows[1:] if clock else ():
        row[0] = f"10:00:0{row[0]}"
    for row, column, cell in edits:
        rows[row][column] = cell
    content = "\n".join(separator.join(row) for row in rows[:length])
    ends_well(tmp_path / "r.csv", content.encode(), ReadOptions(fs=fs))


@settings(max_examples=100)
@given(
    st.binary(max_size=200)
    | st.lists(st.lists(CELLS, max_size=4).map(",".join), max_size=8).map("\n".join).map(str.encode)
)
def test_any_bytes_end_in_a_record_or_a_message(tmp_path, content):
    ends_well(tmp_path / "r.csv", content, ReadOptions())
