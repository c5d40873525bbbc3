"""Events tables, a recording's own marks, and the conditions that they give."""

import edfio
import numpy as np
import pandas as pd
import pytest
from records import exports
from records.writers import FS, frame, signals, sources_of

from cuffless import CufflessError, read_record
from cuffless.records.events import conditions_at

EXPECTED = [[0, 5, "rest"], [5, 15, "exercise"], [15, 24, "recovery"]]


@pytest.fixture
def record(tmp_path):
    """24 s from 10:00:00 on 4 March 2026."""
    (tmp_path / "ann").mkdir()
    stamps = pd.Timestamp("2026-03-04 10:00:00") + pd.to_timedelta(np.arange(3000) / FS, "s")
    frame().iloc[:, -3:].assign(time=stamps).to_csv(tmp_path / "ann/visit.csv", index=False)
    return tmp_path / "ann/visit.csv"


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("ann/visit_events.csv", "start,stop,condition\n0,5,rest\n5,15,exercise\n15,24,recovery"),
        (
            "ann/visit_events.tsv",
            "onset\tduration\ttrial_type\n5\t10\texercise\n0\t5\trest\n15\tn/a\trecovery",
        ),
        ("ann/events.csv", "Start (min);Phase\n0;rest\n0,0833333333;exercise\n0,25;recovery"),
        ("events.csv", "time,event\n0 s,rest\n5 s,exercise\n15 s,recovery"),
        ("events.csv", "start (mm:ss),label\n0:00,rest\n0:05,exercise\n0:15,recovery"),
        (
            "events.csv",
            "subject,Start time,condition\nann,09:59:00,rest\nann,10:00:05,exercise\nann,10:00:15,recovery",
        ),
        (
            "conditions.csv",
            "record,date,from,to,activity\nvisit,03/04/2026,10:00:00 a.m.,10:00:05 a.m.,rest\n"
            "visit,03/04/2026,10:00:05 a.m.,,exercise\nvisit,03/04/2026,10:00:15 a.m.,10:30:00 a.m.,recovery",
        ),
    ],
)
def test_every_way_to_write_the_events_gives_the_same_ones_alone_and_in_a_study(record, tmp_path, file, text):
    (tmp_path / file).write_text(text)
    [source] = sources_of(tmp_path).values()
    for found in (read_record(record), source.load()):
        assert found.events.round(3).to_numpy().tolist() == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "start,stop,condition\n0,9,rest\n5,15,run",
            r"visit_events.csv, line 3: 'run' overlaps 'rest' of .*line 2",
        ),
        ("start,condition\n0,rest\n0,run", "line 3: 'run' overlaps"),
        ("start,stop,condition\n9,5,rest", "line 2: 'rest' stops before it starts"),
        ("start,condition\n0,rest\n600,run", r"line 3: 'run' starts at 600 s, outside .*24 s"),
        ("start,condition\n0,rest\n,run", "line 3 has no start"),
        ("start,condition\nsoon,rest", "line 2: 'soon' in column 'start'"),
        ("start,condition\n0:10,rest", r"line 2: .*hours or minutes"),
        ("rest,exercise\n0,5", "needs start and condition"),
    ],
)
def test_a_faulty_table_is_refused_with_its_file_line_and_cause(record, text, message):
    record.with_name("visit_events.csv").write_text(text)
    with pytest.raises(CufflessError, match=message):
        read_record(record)


def test_a_time_of_day_that_a_recording_holds_twice_is_refused(tmp_path):
    time = np.r_[np.arange(1500), np.arange(1500) + FS * 86_400] / FS + 1_773_482_400  # From 10:00:00 UTC.
    frame().iloc[:, -3:].assign(time=time).to_csv(tmp_path / "r.csv", index=False)
    (tmp_path / "r_events.csv").write_text("start,condition\n10:00:05,rest")
    with pytest.raises(
        CufflessError, match=r"r_events.csv, line 2: .* twice, at 5 s and at 86405 s. Add the date"
    ):
        read_record(tmp_path / "r.csv")


def test_a_schedule_for_everyone_may_outlast_one_recording_and_yields_to_a_records_own(record, tmp_path):
    for name in ("bob", "cy"):
        (tmp_path / f"{name}.csv").write_bytes(record.read_bytes())
    (tmp_path / "events.csv").write_text("start,condition\n0,rest\n600,exercise")
    (tmp_path / "bob_events.csv").write_text("start,condition\n2,NA")
    ann, bob, _ = (source.load() for source in sources_of(tmp_path).values())
    assert ann.events.to_numpy().tolist() == [
        [0, 24, "rest"]
    ] and "'exercise' (events.csv, line 3)" in " ".join(ann.notes)
    assert bob.events.to_numpy().tolist() == [[2, 24, "NA"]]


def test_a_workbook_may_hold_the_events_too_and_the_clock_settles_hours_and_minutes(record, tmp_path):
    with pd.ExcelWriter(tmp_path / "cuff.xlsx") as book:
        pd.DataFrame({"Volunteer": ["ann"], "Time": ["10:01"], "BP": ["120/80"]}).to_excel(
            book, sheet_name="Cuff", index=False
        )
        pd.DataFrame({"Volunteer": ["ann"], "Phase": ["rest"], "Start time": ["09:58"]}).to_excel(
            book, sheet_name="Plan", index=False
        )
    [found] = (source.load() for source in sources_of(tmp_path).values())
    assert found.events.to_numpy().tolist() == [[0, 24, "rest"]] and found.cuff.to_numpy().tolist() == [
        [60, 120, 80]
    ]


@pytest.mark.parametrize("text", ["Date,SYS,DIA\n2026-03-04,120,80", "Time,BP\n10:00:00,120/80"])
def test_a_cuff_log_of_another_name_is_told_what_to_be_called(tmp_path, text):
    (tmp_path / "omron.csv").write_text(text)
    with pytest.raises(CufflessError, match=r"call it cuff\.csv"):
        read_record(tmp_path / "omron.csv")


def test_tables_that_only_share_a_name_with_the_events_stop_nothing(tmp_path):
    frame().to_csv(tmp_path / "r.csv", index=False)
    (tmp_path / "conditions.csv").write_text("subject,condition\nr,asthma")
    assert sources_of(tmp_path)["r"].load().events is None
    (tmp_path / "events.csv").write_text("start,name\n2026-03-04 10:00,meeting")
    record = read_record(tmp_path / "r.csv", fs=FS)
    assert record.events is None and "The events were not used. events.csv, line 2" in record.notes[-1]


def test_a_table_of_other_events_stops_no_run(record, tmp_path, caplog):
    (tmp_path / "adverse_events.csv").write_text("subject,what\nann,dizzy")
    [source] = sources_of(tmp_path).values()
    assert source.load().events is None and "adverse_events.csv" in caplog.text


def test_a_moment_has_the_condition_that_has_started_and_not_stopped():
    events = pd.DataFrame({"start": [1.0, 3, 6], "stop": [3.0, 4, 7], "condition": ["a", "b", "c"]})
    assert list(conditions_at(events, np.array([0, 1, 3, 4, 5, 6.5, 7]))) == ["", "a", "b", "", "", "c", ""]


def test_edf_annotations_are_events(tmp_path):
    notes = [edfio.EdfAnnotation(2, None, "rest"), edfio.EdfAnnotation(8, 4, "strain")]
    edfio.Edf([edfio.EdfSignal(signals()[:, 1], FS, label="PPG")], annotations=notes).write(
        tmp_path / "r.edf"
    )
    assert read_record(tmp_path / "r.edf").events.to_numpy().tolist() == [[2, 8, "rest"], [8, 12, "strain"]]


def test_bids_onsets_count_from_the_scan(tmp_path):
    path = tmp_path / "sub-01_task-grip_physio.tsv.gz"
    exports.write_bids(path, signals(), FS, StartTime=-3)
    path.with_name("sub-01_task-grip_events.tsv").write_text("onset\tduration\ttrial_type\n1\t5\tgrip\n")
    assert read_record(path).events.to_numpy().tolist() == [[4, 9, "grip"]]


def test_labchart_comments_are_events(tmp_path):
    lines = exports.labchart(signals(), FS).rstrip("\n").split("\n")
    lines[-3000 + 2 * FS] += "\t#* sit "
    lines[-3000 + 10 * FS] += "\t#1 stand up #* tilt 60"
    (tmp_path / "r.txt").write_text("\n".join(lines))
    assert read_record(tmp_path / "r.txt").events.to_numpy().tolist() == [
        [2, 10, "sit"],
        [10, 24, "stand up; tilt 60"],
    ]


def test_a_real_labchart_file_shows_its_comments(data):
    events = read_record(data / "valsalva/Subject_2.mat").events
    assert dict(zip(events["condition"], events["start"].round(), strict=True)) == {
        "Valsalva1": 41,
        "flyt": 164,
    }
