"""A user's own folder: its records, subjects and tables."""

import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from records.writers import frame, sources_of, write_csv, write_segments, write_wfdb

from cuffless.common.errors import CufflessError
from cuffless.common.files import hash_files
from cuffless.records.source import Source


def lay_out(folder, names, **tables):
    for name in names.split():
        write_csv(folder / f"{name}.csv")
    for name, content in tables.items():
        (folder / f"{name}.csv").write_text(content)
    return folder


@pytest.mark.parametrize(
    ("names", "subjects", "known"),
    [
        ("alice/a alice/b bob/a", "alice alice bob", True),
        ("01/rest 01/run 02/rest", "01 01 02", True),
        ("lab/alice/day1/a lab/alice/day2/a lab/bob/day1/a", "alice alice bob", True),
        ("day1/alice/a day1/bob/a day2/alice/a", "alice bob alice", True),
        ("alice/s1 alice/s2 bob/s1", "alice alice bob", True),
        ("cold/subject1 cold/subject2 warm/subject1", "subject1 subject2 subject1", True),
        ("S01_rest S01_run S02_rest", "S01 S01 S02", True),
        ("case1/rec case2/rec subject_a/rec", "case1 case2 subject_a", True),
        ("healthy/01/a hypertensive/01/a hypertensive/02/a", "healthy/01 hypertensive/01 02", True),
        ("a b", "a b", False),
        ("batch1/data batch2/data", "batch1/data batch2/data", False),
        ("Part_1/1 Part_1/2 Part_2/1", "Part_1/1 Part_1/2 Part_2/1", False),
        ("day1/alice day1/bob day2/alice", "alice bob alice", False),
        ("2024-01-31/alice 2024-02-01/alice", "alice alice", False),
        ("lab/a lab/b", "a b", False),
        ("alice/cold/a alice/warm/a bob/cold/a", "alice alice bob", False),
        ("north/alice/a north/bob/a south/eve/a", "alice bob eve", False),
    ],
)
def test_who_is_who(tmp_path, names, subjects, known):
    sources = sources_of(lay_out(tmp_path, names))
    assert list(sources) == names.split()
    assert [source.subject for source in sources.values()] == subjects.split()
    assert {source.subject_known for source in sources.values()} == {known}


def test_the_assumption_is_stated_and_can_be_overruled(tmp_path):
    lay_out(tmp_path, "cold/ann-1 warm/ann-2")
    assert "folder cold was taken to be one person" in sources_of(tmp_path)["cold/ann-1"].load().notes[0]
    assert {s.subject for s in sources_of(tmp_path, subject_from="/([a-z]+)-").values()} == {"ann"}
    lay_out(tmp_path, "", subjects="file,subject\nann-1.csv,007\nwarm\\ann-2,007")
    assert {s.subject for s in sources_of(tmp_path).values()} == {"007"}


def test_tables_fill_in_the_records(tmp_path):
    lay_out(
        tmp_path,
        "007/rest 007/run NA/rest",
        subjects="Our subjects\nID;Gender;Age;Height (m);Weight [lb]\n7;female;31;1,68;110\nNA;M;;1,8;",
        cuff="subject,record,time (min),SBP,DBP\n007,rest,0.5,120,80\n007,run,,150,85\n"
        "NA,rest,1,110,70\nNA,rest,99,111,71",
    )
    records = {name: pickle.loads(pickle.dumps(s.load))() for name, s in sources_of(tmp_path).items()}
    assert records["007/run"].demographics == pytest.approx(
        {"sex": -1, "age": 31, "height": 168, "weight": 49.895}, abs=1e-3
    )
    assert records["NA/rest"].demographics == {"sex": 1, "height": 180}
    assert records["007/rest"].cuff.to_numpy().tolist() == [[30, 120, 80]]
    np.testing.assert_array_equal(records["007/run"].cuff, [[np.nan, 150, 85]])
    assert records["NA/rest"].cuff.to_numpy().tolist() == [[60, 110, 70]]
    assert "111/71" in records["NA/rest"].notes[-1]
    assert [record.subject for record in records.values()] == ["007", "007", "NA"]


def test_a_prefix_tells_people_apart_and_a_recording_is_no_table(tmp_path):
    lay_out(tmp_path, "p1/a s1/a", subjects="subject,age\nP01,30")
    frame().set_axis(["time", "x", "SBP", "DBP"], axis=1).to_csv(tmp_path / "subject3.csv", index=False)
    assert [source.subject for source in sources_of(tmp_path).values()] == ["P01", "s1", "subject3"]


def test_one_workbook_with_two_sheets(tmp_path):
    lay_out(tmp_path, "ann_rest bob_rest")
    with pd.ExcelWriter(tmp_path / "participants.xlsx") as book:
        pd.DataFrame({"Participant": ["Ann", "Bob"], "Age": [30, 40]}).to_excel(book, sheet_name="People")
        pd.DataFrame({"Participant": ["Bob"], "Time": [1], "BP": ["120/80"]}).to_excel(
            book, sheet_name="Cuff"
        )
    record = sources_of(tmp_path)["bob_rest"].load()
    assert (record.subject, record.demographics) == ("Bob", {"age": 40})
    assert record.cuff.to_numpy().tolist() == [[1, 120, 80]]


def test_readings_beside_their_records_and_by_the_clock(tmp_path):
    lay_out(tmp_path, "bob/a bob/b", **{"bob/a_cuff": "time,sys,dia\n1,100,60"})
    (tmp_path / "ann").mkdir()
    for day in (1, 2):
        times = pd.Timestamp(2024, 3, day, 10) + pd.to_timedelta(frame()["time"], "s")
        frame().assign(time=times).to_csv(tmp_path / "ann" / f"{day}.csv", index=False)
    lay_out(
        tmp_path,
        "",
        **{"ann/cuff": "date,time,sbp,dbp\n2024-03-01,10:00:10,120,80\n2024-03-02,09:59:30,130,85"},
    )
    cuffs = [source.load().cuff for source in sources_of(tmp_path).values()]
    assert [cuff.to_numpy().tolist() for cuff in cuffs[:3]] == [
        [[10, 120, 80]],
        [[-30, 130, 85]],
        [[1, 100, 60]],
    ]
    assert cuffs[3] is None


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "cuff",
            "subject,sbp,dbp\nann,120,80\nbob,80,120",
            r"cuff\.csv, line 3: the reading 80/120.*not below",
        ),
        ("cuff", "subject,sbp,dbp\nann,90,90", "90/90.*not below"),
        ("cuff", "subject,sbp,dbp\nann,16,10", "kPa"),
        ("cuff", "subject,sbp,dbp\nann,120,", "lacks one"),
        ("cuff", "subject,sbp\nann,120", "no column dbp"),
        ("cuff", "subject,sbp,dbp\n,120,80", "line 2 names no subject"),
        ("cuff", "sbp,dbp\n120,80", "could be about ann or bob"),
        ("cuff", "subject,time,sbp,dbp\nann,5,120,80", "start of ann/a or of ann/b"),
        ("subjects", "subject,height\nann,170\nbob,1.82", r"subjects\.csv, line 3: the height 1\.82.*metres"),
        ("subjects", "subject,height\nann,68", "inches"),
        ("subjects", "subject,age\nann,1984", "age 1984"),
        ("subjects", "subject,sex\nann,1\nbob,0", "sex '1' is unclear"),
        ("subjects", "subject,age\nann,30\nann,31", "line 3 gives another age"),
        ("subjects", "subject,age\neve,30", "matches no record"),
        ("subjects", "who,how old\nann,30", "needs subject"),
    ],
)
def test_faults_in_the_tables_are_named(tmp_path, name, content, message):
    with pytest.raises(CufflessError, match=message):
        sources_of(lay_out(tmp_path, "ann/a ann/b bob/a", **{name: content}))


def test_a_time_of_two_fields_needs_its_unit_where_no_clock_settles_it(tmp_path):
    sources = sources_of(lay_out(tmp_path, "ann/a bob/a", cuff="subject,time,sbp,dbp\nbob,10:30,120,80"))
    with pytest.raises(CufflessError, match="line 2: the time 10:30 may be hours or minutes"):
        sources["bob/a"].load()


def test_rows_and_patterns_without_a_record_are_reported(tmp_path, caplog):
    lay_out(tmp_path, "ann/a bob/a", subjects="subject,age\nann,30\nbbo,40")
    sources = sources_of(tmp_path, records=["bob/*", "eve*"])
    assert "no row for this record" in sources["bob/a"].load().notes[-1]
    assert "bbo" in caplog.text
    assert "eve*" in caplog.text


def test_a_key_changes_only_with_its_own_record(tmp_path):
    def keys(folder):
        return {name: (hash_files(s.files), s.recipe) for name, s in sources_of(folder).items()}

    study = lay_out(tmp_path / "study", "ann/a bob/a", subjects="subject,age\nann,30\nbob,40")
    write_segments(study / "ann" / "m")
    before = keys(study)
    study = shutil.move(study, tmp_path / "moved")
    after = keys(lay_out(study, "eve/a", subjects="subject,age\neve,20\nann,30\nbob,41"))
    assert [name for name in before if before[name] != after[name]] == ["bob/a"]
    (study / "ann" / "mb.dat").write_bytes(b"")
    assert keys(study)["ann/m"] != before["ann/m"]


def test_links_clutter_namesakes_and_a_corrupt_record(tmp_path):
    study = lay_out(tmp_path / "study", "a .hidden/b results/predictions results/records")
    (study / "results" / "report.html").touch()
    (study / "README.txt").write_text("About")
    write_wfdb(study / "a")
    (study / "bad.hea").write_text("?")
    (study / "loop").symlink_to(study)
    (study / "up").symlink_to(tmp_path)
    (study / "self").symlink_to(study / "self")
    (study / "gone.edf").symlink_to(tmp_path / "nothing")
    (study / "linked").symlink_to(lay_out(tmp_path / "elsewhere", "c"))
    sources = sources_of(study)
    assert list(sources) == ["a.csv", "a.hea", "bad", "gone", "linked/c"]
    assert sources["a.csv"].subject == sources["a.hea"].subject
    for name in ("bad", "gone"):
        with pytest.raises(CufflessError, match=name):
            sources[name].load()


def test_nothing_found_is_an_error(tmp_path):
    with pytest.raises(CufflessError, match="no records found"):
        sources_of(tmp_path)
    with pytest.raises(CufflessError, match="does not exist"):
        sources_of(tmp_path / "absent")
    with pytest.raises(CufflessError, match=r"\(x\*\) matches no record. The records are a"):
        sources_of(lay_out(tmp_path, "a"), records="x*")
    with pytest.raises(CufflessError, match="Did you mean 'bidmc'"):
        sources_of(tmp_path, "bidcm")


def own_layout(dataset):
    return (Source(name, "ann", print) for name in dataset.citation.split())


def test_a_layout_of_ones_own(tmp_path):
    assert list(sources_of(tmp_path, "records.test_study.own_layout", citation="a b")) == ["a", "b"]
    for names, message in (("", "one or more"), ("a a", "unique")):
        with pytest.raises(CufflessError, match=message):
            sources_of(tmp_path, "records.test_study.own_layout", citation=names)
