"""NAME_edits.csv, as one more quality check."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from experiments import configure, write_simulated_csv

import cuffless
from cuffless import CufflessError, extract_beats, read_record
from cuffless.pipeline.runner import Runner

RECORD = cuffless.simulate(minutes=2)
BEATS = extract_beats(RECORD)


def edited(record, *rows):
    rows = [(*row, np.nan)[:3] for row in rows]
    return extract_beats(replace(record, edits=pd.DataFrame(rows, columns=["action", "start", "stop"])))


def test_a_later_row_overrules_an_earlier_one_and_no_other_beat_changes():
    beats = edited(RECORD, ("exclude", 20, 40), ("include", 28, 32))
    time, out = beats["time"], beats["reason"] == "excluded by an edit"
    assert out[time.between(20, 27.5) | time.between(32, 40)].all() and not out[time.between(28, 32)].any()
    far = ~time.between(19.5, 40)
    pd.testing.assert_frame_equal(beats.loc[far, BEATS.columns], BEATS[far])
    assert beats.attrs["edited_beats"] == out.sum()


@pytest.mark.parametrize("with_ecg", [True, False])
def test_a_removed_beat_is_gone_and_a_rough_click_puts_it_back(with_ecg):
    record = RECORD if with_ecg else replace(RECORD, segments=(replace(RECORD.segments[0], ecg=()),))
    times = extract_beats(record)["time"]
    fewer = edited(record, ("remove_beat", times[50] + 0.04))
    assert (
        fewer["time"].tolist() == pytest.approx(times.drop(50).tolist(), abs=1e-6)
        and fewer.attrs["edited_beats"] == 1
    )
    again = edited(record, ("remove_beat", times[50]), ("add_beat", times[50] - 0.04))
    assert again["time"].tolist() == pytest.approx(times.tolist(), abs=0.004) and again["usable"][50]


def test_include_overrules_a_check_but_gives_no_beat_a_pulse():
    [segment] = RECORD.segments
    ppg = segment.ppg.samples.copy()
    ppg[30 * 250 : 40 * 250] = np.nan
    record = replace(
        RECORD,
        segments=(replace(segment, ppg=replace(segment.ppg, samples=ppg)),),
        splices=(BEATS["time"][90] + 0.2,),
    )
    assert extract_beats(record)["reason"][90] == "possible splice"
    beats = edited(record, ("include", 0, 120))
    assert (
        beats["usable"][90]
        and beats["edited"][90]
        and not beats.loc[beats["time"].between(30, 39), "usable"].any()
    )


def test_an_edit_that_finds_no_beat_draws_a_note():
    between = BEATS["time"][10:12].mean()
    assert f"remove_beat at {between:g} s" in edited(RECORD, ("remove_beat", between)).attrs["notes"][-1]


def test_excluding_a_sensor_that_was_off_does_not_hide_that_it_came_back_changed():
    beats = edited(cuffless.simulate(minutes=3, sensor_off_at=80), ("exclude", 78, 102))
    assert [change["cause"] for change in beats.attrs["sensor_changes"]] == [
        "a sensor was off and came back changed"
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("exlude,1,2", "Did you mean 'exclude'"),
        ("exclude,5,", "needs a stop"),
        ("exclude,5,4", "needs a stop"),
        ("add_beat,,", "has no start"),
        ("remove_beat,5,9", "is for one beat"),
        ("exclude,500,600", "outside the recording"),
        ("exclude,soon,9", "'soon' in column 'start'"),
    ],
)
def test_a_malformed_row_is_refused_with_its_line_and_cause(tmp_path, row, message):
    write_simulated_csv(tmp_path / "r.csv", 0, minutes=0.25)
    (tmp_path / "r_edits.csv").write_text(f"action,start,stop\nExclude,1,2\n{row}\n")
    with pytest.raises(CufflessError, match=rf"r_edits.csv, line 3: .*{message}"):
        read_record(tmp_path / "r.csv")


def test_a_run_reports_the_edited_beats_and_stops_at_a_malformed_file(workplace):
    write_simulated_csv(workplace / "study/r.csv", 0)
    config = configure("protocol=liu2020", "variant=strict", "model=linear", "dataset.path=study")
    (workplace / "study/r_edits.csv").write_text("action,start,stop\nexclude,10,20\n")
    found = Runner.of(config).output("evaluate")
    [count] = found.results.records["beats_edited"]
    assert 10 <= count <= 15 and any(
        f"Edits excluded or changed {count} of" in text for text in found.warnings
    )
    (workplace / "study/r_edits.csv").write_text("action,start,stop\nexclude,10,\n")
    with pytest.raises(CufflessError, match="line 2"):
        Runner.of(config).output("evaluate")
