"""Instruments' exports of our own making."""

import re
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from records import exports
from records.exports import START
from records.writers import ends_well, samples_of, signals, sources_of, write_mat73
from scipy.io import savemat

from cuffless import CufflessError, read_record
from cuffless.records.channels import ReadOptions

DIALECTS = {
    "labchart": exports.labchart,
    "labchart without times": lambda values, fs: exports.labchart(values, fs, time=False, comment=True),
    "labchart with dates": lambda values, fs: exports.labchart(values, fs, date=True, comment=True),
    "biopac": exports.biopac,
    "biopac without times": lambda values, fs: exports.biopac(values, fs, time=False),
    "finapres": lambda values, fs: exports.finapres(
        ["ECG II(mV)", "SpO2 Wave(-)", "reBAP(mmHg)"], np.arange(len(values)) / fs, values
    ),
    "opensignals": exports.opensignals,
    "biosppy": exports.biosppy,
    "shimmer": exports.shimmer,
}


@pytest.fixture
def read(tmp_path):
    def read(text, name="r.txt", **options):
        (tmp_path / name).write_text(text)
        return read_record(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("dialect", DIALECTS)
@settings(max_examples=8)
@given(
    fs=st.sampled_from([100, 200, 256, 512, 1000]),
    first=st.integers(0, 2000),
    count=st.integers(150, 400),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    commas=st.booleans(),
)
def test_an_export_gives_its_samples_and_no_others(
    tmp_path, dialect, fs, first, count, encoding, newline, commas
):
    values = signals()[first : first + count]
    text = DIALECTS[dialect](values, fs)
    if commas and dialect != "opensignals":
        text = re.sub(r"(?<=\d)\.(?=\d)", ",", text)
    (tmp_path / "r.txt").write_text(text, encoding, newline=newline)
    record = read_record(tmp_path / "r.txt")
    np.testing.assert_array_equal(samples_of(record), values)
    assert record.segments[0].ppg.fs == pytest.approx(fs, rel=1e-4)
    assert record.start_clock == (None if dialect == "biosppy" else pytest.approx(START, abs=1e-3))


@settings(max_examples=120)
@given(
    dialect=st.sampled_from([*DIALECTS.values(), lambda values, fs: exports.empatica(values[:, 1])]),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 30),
            st.sampled_from(["", "\n", "\t", ";", '"', "0", "-", "=", "#", "9e99", "x", "Interval=\t1 s\n"]),
        ),
        min_size=1,
        max_size=3,
    ),
    kept=st.floats(0.1, 2),
)
def test_a_damaged_export_ends_in_a_record_or_a_message(tmp_path, dialect, edits, kept):
    text = dialect(signals()[:8], 125)
    for share, length, insert in edits:
        place = int(share * len(text))
        text = text[:place] + insert + text[place + length :]
    ends_well(tmp_path / "r.txt", text[: int(kept * len(text))].encode(), ReadOptions())


@settings(max_examples=10)
@given(gaps=st.lists(st.floats(0.01, 5000), min_size=1, max_size=3), time=st.booleans())
def test_labchart_blocks_keep_their_distance_and_each_its_rate(tmp_path, gaps, time):
    rates = [100, 200, 100, 50][: len(gaps) + 1]
    starts = np.cumsum([0, *(100 / fs + gap for fs, gap in zip(rates, gaps, strict=False))])
    blocks = (
        exports.labchart(signals()[:100], fs, time=time, later=t) for fs, t in zip(rates, starts, strict=True)
    )
    (tmp_path / "r.txt").write_text("".join(blocks))
    record = read_record(tmp_path / "r.txt")
    np.testing.assert_allclose([segment.start for segment in record.segments], starts, atol=1e-5)
    assert [segment.ppg.fs for segment in record.segments] == rates
    np.testing.assert_array_equal(samples_of(record, -1), signals()[:100])


def test_labchart_blocks_without_dates_are_still_apart(read):
    record = read(exports.labchart(signals()[:100], 100, later=None) * 2)
    assert [segment.start for segment in record.segments] == [0, 2]
    assert "does not say how long" in record.notes[-1]


@pytest.mark.parametrize("time", [True, False])
def test_a_labchart_channel_that_was_off_shifts_no_name(read, time):
    record = read(exports.labchart(signals()[:100, :2], 100, time=time), ppg="2")
    np.testing.assert_array_equal(record.segments[0].ecg[0].samples, signals()[:100, 0])
    np.testing.assert_array_equal(record.segments[0].ppg.samples, signals()[:100, 1])
    assert record.segments[0].abp is None


def test_an_export_saved_as_a_workbook_shifts_no_name(tmp_path):
    book = openpyxl.Workbook()
    for line in exports.labchart(signals()[:100], 100, time=False).splitlines():
        book.active.append(line.split("\t"))
    book.save(tmp_path / "r.xlsx")
    np.testing.assert_array_equal(samples_of(read_record(tmp_path / "r.xlsx")), signals()[:100])


@pytest.mark.parametrize("dialect", ["labchart", "biopac", "opensignals", "biosppy", "shimmer"])
def test_a_column_without_a_name_is_refused(read, dialect):
    text = DIALECTS[dialect](signals()[:50], 100).rstrip() + "\t7\n"
    with pytest.raises(
        CufflessError, match=rf"r\.txt, line {text.count(chr(10))}: \d columns, where the header"
    ):
        read(text)


def test_a_column_added_to_a_labchart_export_is_not_taken_for_its_time(read):
    values = np.column_stack([signals()[:100], np.ones(100)])
    with pytest.raises(CufflessError, match="4 columns, where the header names 3"):
        read(exports.labchart(values, 100, time=False))


@pytest.mark.parametrize("label", ["MIN\tch1", "min \tCH1 ", "rest\n\nmin\tCH1"])
def test_biopac_minutes_are_not_taken_for_seconds(read, label):
    record = read(exports.biopac(signals()[:200], 125).replace("min\tCH1", label))
    assert record.segments[0].ppg.fs == 125
    np.testing.assert_array_equal(samples_of(record), signals()[:200])


def test_a_time_column_that_contradicts_the_header_gets_a_note(read):
    record = read(exports.labchart(signals()[:200], 100).replace("0.01 s", "0.001 s"))
    assert record.segments[0].ppg.fs == pytest.approx(100)
    assert "The header says 1000 Hz" in record.notes[0]


@settings(max_examples=20)
@given(
    start=st.sampled_from(["1700000000.000000", "1700000000", "1.7E+09", "2023-11-14 22:13:20"]),
    rate=st.sampled_from(["64.000000", "64", "6.4E+01"]),
    above=st.sampled_from(["", "sep=;\n", "\n"]),
    between=st.sampled_from(["\n", "\n  \n", ";;\n"]),
    first=st.integers(0, 2000),
    commas=st.booleans(),
)
def test_empatica_as_a_spreadsheet_saves_it(tmp_path, start, rate, above, between, first, commas):
    values = signals()[first : first + 200, 1]
    text = f"{above}{start}{between}{rate}\n" + exports.lines([value] for value in values.tolist())
    (tmp_path / "r.csv").write_text(text.replace(".", ",") if commas else text)
    record = read_record(tmp_path / "r.csv")
    np.testing.assert_array_equal(record.segments[0].ppg.samples, values)
    assert (record.segments[0].ppg.fs, record.start_clock) == (64, START)


def test_biopac_counts_that_are_one_short_are_no_sample(read):
    record = read(exports.biopac(signals()[:200], 125, time=False, counts=[199] * 3))
    np.testing.assert_array_equal(samples_of(record), signals()[:200])


def test_biopac_with_commas_and_a_slower_channel(read):
    values = signals()[:400]
    values[:, 1] = np.repeat(values[::4, 1], 4)
    ppg = read(exports.biopac(values, 500, separator=",", counts=[400, 100, 400])).segments[0].ppg
    assert ppg.fs == 125
    np.testing.assert_array_equal(ppg.samples, values[::4, 1])


def test_opensignals_counter_shows_lost_samples(read):
    numbers = np.r_[:100, 110:300]
    record = read(exports.opensignals(signals()[numbers], 100, numbers=numbers))
    np.testing.assert_array_equal(samples_of(record)[numbers], signals()[numbers])
    assert np.isnan(samples_of(record)[100:110]).all()


def test_an_empatica_folder_is_its_pulse_wave(tmp_path, read):
    (tmp_path / "S2").mkdir()
    (tmp_path / "S2/tags.csv").write_text("")
    with pytest.raises(CufflessError, match="no ECG, PPG or arterial pressure waveform among EDA"):
        read(exports.empatica(signals()[:, 1], fs=4), "S2/EDA.csv")
    record = read(exports.empatica(signals()[:, 1]), "S2/BVP.csv")
    np.testing.assert_array_equal(record.segments[0].ppg.samples, signals()[:, 1])
    assert (record.segments[0].ppg.fs, record.start_clock) == (64, START)
    assert [(source.name, source.subject) for source in sources_of(tmp_path).values()] == [("S2/BVP", "S2")]


def test_a_finapres_export_is_one_record(tmp_path):
    (tmp_path / "subject1").mkdir()
    for name, fs, start in [
        ("ECG II(mV)", 250, 0.004), ("Pleth(nA)", 200, 0), ("SpO2 Wave(-)", 100, 0.5), ("fiAP(mmHg)", 200, 0),
        ("reBAP(mmHg)", 200, 0.1), ("HR(bpm)", 1, 0), ("ECG I(mV)", 0, 0),
    ]:  # fmt: skip
        times = start + np.arange(3 * fs) / (fs or 1)
        path = tmp_path / f"subject1/2023-11-14_22.13.20 {name.partition('(')[0]}.csv"
        path.write_text(exports.finapres([name], times, 80 + times[:, None].round(4)))
    [source] = sources_of(tmp_path).values()
    record = source.load()
    assert (source.name, source.subject) == ("subject1/2023-11-14_22.13.20", "subject1")
    assert [c.name for c in record.segments[0].channels] == ["ECG II(mV)", "SpO2 Wave(-)", "reBAP(mmHg)"]
    assert [c.samples[2 * round(c.fs)] for c in record.segments[0].channels] == pytest.approx([82] * 3)
    assert record.start_clock == pytest.approx(START, abs=1e-4)


@settings(max_examples=8)
@given(fs=st.sampled_from([50, 124.945, 1000]), order=st.permutations([0, 1, 2]), inherited=st.booleans())
def test_bids_takes_names_and_rate_from_its_json(tmp_path_factory, fs, order, inherited):
    root, columns = tmp_path_factory.mktemp("bids"), np.array(["ecg", "cardiac", "blood_pressure"])[order]
    path = root / "sub-01/func/sub-01_task-rest_physio.tsv.gz"
    sidecar = root / "task-rest_physio.json" if inherited else None
    exports.write_bids(path, signals()[:200, order], fs, columns, sidecar)
    path.with_name("sub-01_task-rest_events.tsv").write_text("onset\tduration\n1\t2\n")
    [source] = sources_of(root).values()
    record = source.load()
    np.testing.assert_array_equal(samples_of(record), signals()[:200])
    assert (record.segments[0].ppg.fs, source.subject) == (fs, "sub-01")
    assert [file.suffix for file in source.files] == [".gz", ".json", ".tsv"]


def test_bids_recordings_join_by_their_start_times(tmp_path):
    ramp = np.arange(300.0)[:, None]
    first = tmp_path / "sub-01_recording-a_physio.tsv.gz"
    exports.write_bids(first, ramp, 100, ["cardiac"], StartTime=-2, cardiac={"Description": "chest ECG"})
    exports.write_bids(tmp_path / "sub-01_recording-b_physio.tsv.gz", ramp, 50, ["cardiac"], StartTime=-1)
    [segment] = sources_of(tmp_path)["sub-01_physio"].load().segments
    assert (segment.ecg[0].samples[200], segment.ppg.samples[100]) == (200, 50)
    first.with_name("sub-01_recording-a_physio.json").write_text("{}")
    with pytest.raises(CufflessError, match=r"a_physio\.json.*Columns"):
        read_record(first)
    first.with_name("sub-01_recording-a_physio.json").unlink()
    with pytest.raises(CufflessError, match=r"BIDS \.json"):
        read_record(first)


@pytest.mark.parametrize("version", ["4", "5", "7.3"])
def test_labchart_matlab_vector(tmp_path, version):
    """Two blocks, 60 s apart, as 16-bit counts. The PPG has half the rate, and the pressure is off in the second."""
    variables = {
        "data": np.arange(1, 1001, dtype=np.int16),
        "datastart": np.array([[1.0, 701], [201, 901], [501, -1]]),
        "dataend": np.array([[200.0, 900], [300, 1000], [700, -1]]),
        "samplerate": np.array([[200.0, 200], [100, 100], [200, 0]]),
        "titles": ["ECG ", "PPG ", "BP  "],
        "unittext": ["V   ", "mmHg"],
        "unittextmap": np.array([[1.0, 1], [1, 1], [2, -1]]),
        "scaleunits": np.array([[1e-6, 1e-6], [1, 1], [0.2, 0]]),
        "scaleoffset": np.array([[0.0, 0], [0, 0], [-1, 0]]),
        "blocktimes": 719529 + (START + np.array([0, 60])) / 86400,
    }
    if version == "7.3":
        write_mat73(tmp_path / "r.mat", variables)
    else:
        savemat(tmp_path / "r.mat", variables, format=version)
    record = read_record(tmp_path / "r.mat")
    first, second = record.segments
    assert (second.start, record.start_clock - START) == pytest.approx((60, 0), abs=1e-4)
    assert [c.samples[0] for c in first.channels] == pytest.approx([0.001, 201, 100])
    assert [(c.fs, len(c.samples), c.samples[-1]) for c in second.channels] == [
        (200, 200, pytest.approx(0.9)),
        (100, 100, 1000),
    ]


def test_labchart_matlab_matrices(tmp_path):
    block = {"data": signals().T, "titles": ["ECG", "PPG", "ABP"], "ticktimes": np.arange(3000) / 125}
    savemat(tmp_path / "r.mat", {f"{key}_block{n}": value for n in (1, 2) for key, value in block.items()})
    record = read_record(tmp_path / "r.mat")
    assert [(segment.start, segment.ppg.fs) for segment in record.segments] == [(0, 125), (25, 125)]
    np.testing.assert_array_equal(samples_of(record, 1), signals())


def test_biopac_matlab(tmp_path):
    labels = ["ECG100C", "PPG100C", "Blood Pressure - DA100C"]
    variables = {"data": signals() * [1e-3, 1, 1], "labels": labels, "units": ["Volts", "Volts", "mmHg"]}
    savemat(tmp_path / "r.mat", variables | {"isi": 8.0, "isi_units": "ms", "start_sample": 4000.0})
    record = read_record(tmp_path / "r.mat")
    np.testing.assert_allclose(samples_of(record), signals())
    assert (record.segments[0].ppg.fs, record.start_time) == (125, 4)


def test_segments_appended_to_an_acq_file_are_blocks(tmp_path, monkeypatch):
    """bioread cannot write, so its result is made up."""
    channel = SimpleNamespace(
        name="PPG", units="V", samples_per_second=125, point_count=3000, data=signals()[:, 1]
    )
    markers = [
        SimpleNamespace(
            type_code=kind,
            text=kind,
            sample_index=index,
            date_created_utc=datetime.fromtimestamp(START + late, UTC),
        )
        for kind, index, late in [("apnd", 0, 0), ("flag", 500, 4), ("apnd", 2000, 100)]
    ]
    file = SimpleNamespace(channels=[channel], event_markers=markers, samples_per_second=250)
    for function in ("read_headers", "read_file"):
        monkeypatch.setattr(pytest.importorskip("bioread"), function, lambda *_: file)
    (tmp_path / "r.acq").touch()
    assert [(s.start, s.duration) for s in read_record(tmp_path / "r.acq").segments] == [(0, 8), (100, 16)]
