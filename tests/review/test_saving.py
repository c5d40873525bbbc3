"""Saving edits, and what the page is given to draw."""

import time

import numpy as np
import pytest

import cuffless
from cuffless import CufflessError
from cuffless.review import recording, series
from cuffless.review.edits_file import EditsFile


@pytest.mark.parametrize(
    ("text", "encoding", "row"),
    [
        ("action,start,stop,note\ninclude,1,2,old", "utf-8", "\nexclude,30,45.6,new\n"),
        ("who;Start;Stop;Action\r\nme;1,5;2;include\r\n", "utf-16", ";30;45,6;exclude\r\n"),
        (
            "# by hand\naction\tstart (min)\tstop (min)\tnote\ninclude\t1\t2\tgrün\n",
            "cp1252",
            "exclude\t0.5\t0.76\tnew\n",
        ),
    ],
)
def test_a_row_is_added_in_the_files_own_manner_and_undone_to_the_byte(tmp_path, text, encoding, row):
    path = tmp_path / "r_edits.csv"
    path.write_bytes(text.encode(encoding))
    file = EditsFile(path, 200)
    file.append("exclude", 30, 45.6, "new")
    assert path.read_bytes() == (text + row).encode(encoding)
    file.undo()
    assert path.read_bytes() == text.encode(encoding)
    with pytest.raises(CufflessError, match="nothing to undo"):
        file.undo()


def test_a_file_that_is_malformed_or_has_changed_on_disk_is_not_overwritten(tmp_path):
    path = tmp_path / "r_edits.csv"
    file = EditsFile(path, 200)
    file.append("add_beat", 3, None, "")
    path.write_text("action,start\ndelete,5\n")
    for change in (file.undo, lambda: file.append("add_beat", 4, None, "")):
        with pytest.raises(CufflessError, match="changed on disk"):
            change()
    with pytest.raises(CufflessError, match="line 2: Unknown action 'delete'"):
        EditsFile(path, 200)
    assert path.read_text() == "action,start\ndelete,5\n"


def test_a_folder_that_cannot_be_written_is_known_before_the_first_edit(tmp_path):
    file = EditsFile(tmp_path / "gone/r_edits.csv", 200)
    assert not file.writable
    with pytest.raises(CufflessError, match="read-only"):
        file.append("add_beat", 3, None, "")


def test_no_r_peak_vanishes_when_zoomed_out():
    ecg = np.zeros(3_600_000)
    ecg[[17, 1_234_567, 3_599_999]] = 1, -2, 3
    drawn = series.trace(cuffless.Record.from_arrays(250, ecg=ecg), "ecg ecg", 0, 14_400)
    assert len(drawn["y"]) < 4000 and drawn["y"][np.abs(drawn["y"]) > 0].tolist() == [1, -2, 3]


def test_in_a_long_record_an_edit_shows_at_once_and_the_whole_follows(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_QUICK_S", 60)
    review = recording.Review(
        cuffless.simulate(minutes=10, ppg_delay=1), tmp_path / "r_edits.csv", {}, [(60, 120, 80)]
    )
    review.edit("exclude", 300, 320)
    at_once = review.beats
    while review.busy:
        time.sleep(0.02)
    assert at_once["reason"].tolist() == review.beats["reason"].tolist()
    assert at_once["pat_slope"].to_numpy() == pytest.approx(review.beats["pat_slope"], abs=1e-3, nan_ok=True)
    assert review.estimates.loc[review.estimates["time"].between(300, 320), "sbp"].isna().all()
