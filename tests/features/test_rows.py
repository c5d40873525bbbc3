import numpy as np
import pandas as pd
import pytest

import cuffless
from cuffless.features.outliers import find_outliers
from cuffless.features.rhythm import PREMATURE, beat_types
from cuffless.features.rows import make_rows
from cuffless.features.settings import FeatureSettings


def beat_table(count, **columns):
    """A beat each second, whose SBP is 100 plus its time."""
    time = np.arange(1.0, count + 1)
    pressures = {"sbp": 100 + time, "dbp": 60.0, "map": 80.0, "reference_reason": ""}
    base = {
        "time": time,
        "segment": 0,
        "usable": True,
        "reason": "",
        "rr": 1.0,
        "pat_slope": 0.25,
        "pat_peak": 0.5,
    }
    return pd.DataFrame({**base, **pressures, **columns})


def features(*columns, **settings):
    return FeatureSettings(name="test", columns=list(columns), **settings)


def test_every_beat_is_either_a_row_or_counted_with_its_reason():
    beats = beat_table(6)
    beats.loc[0, ["usable", "reason"]] = False, "motion"
    beats.loc[1, ["sbp", "reference_reason"]] = np.nan, "flush"
    beats.loc[2, "rr"] = np.nan
    rows, *_, set_aside, _, _ = make_rows(beats, features("rr"), {})
    assert rows["time"].tolist() == [4, 5, 6]
    assert set_aside == {("signal quality", "motion"): 1, ("reference", "flush"): 1, ("features", "no rr"): 1}


def test_ten_beat_averages_do_not_overlap_or_bridge_a_pause():
    beats = beat_table(40, rr=np.tile([0.9, 1.1], 20))
    beats.loc[23:, "time"] += 60
    rows, *_, set_aside, _, _ = make_rows(beats, features("rr", "rr_sd", rows="average"), {})
    assert rows["sbp"].tolist() == [105.5, 115.5, 128.5]
    assert rows["rr_sd"].tolist() == pytest.approx([np.sqrt(10 * 0.1**2 / 9)] * 3)
    assert set_aside.total() == 10


def test_a_cuff_reading_takes_the_medians_of_the_30_seconds_before_it():
    beats = beat_table(200, rr=np.arange(1.0, 201))
    cuff = pd.DataFrame({"time": [120.0, 900.0], "sbp": [130.0, 99.0], "dbp": [70.0, 50.0]})
    rows, *_ = make_rows(beats, features("rr", rows="reading"), {}, cuff)
    assert rows[["time", "rr", "sbp", "map", "beats"]].to_numpy().tolist() == [[120, 104.5, 130, 90, 30]]


def test_arterial_beats_stand_in_for_a_cuff_every_two_minutes():
    rows, *_ = make_rows(beat_table(300), features("rr", rows="reading"), {})
    assert rows[["time", "sbp"]].to_numpy().tolist() == [[30, 115], [150, 234.5], [270, 354.5]]


@pytest.mark.parametrize(("person", "velocity"), [({"height": 200, "weight": 80}, 8.0), ({}, 6.8)])
def test_derived_features_by_hand(person, velocity):
    columns = features("pwv_foot", "pwv_slope", "pwv_peak", "log_pat_peak")
    row = make_rows(beat_table(1, pat_foot=0.125), columns, person).table.iloc[0]
    assert row[columns.columns].tolist() == pytest.approx([2 * velocity, velocity, velocity / 2, -np.log(2)])
    assert row["bmi"] == pytest.approx(20 if person else np.nan, nan_ok=True)


def test_outliers_by_hand():
    values = np.array([[0.0, 5], [0, 5], [0, 5], [4, 5], [np.nan, 5]])  # Mean 1 and SD 2.
    assert find_outliers(values, 1.49).tolist() == [0, 0, 0, 1, 0]
    assert not find_outliers(values, 1.51).any()


def test_without_labels_rhythm_tells_the_simulators_premature_beats():
    beats = cuffless.extract_beats(cuffless.simulate(minutes=3))
    truth, found = beats.pop("beat_type") != "sinus", beat_types(beats) == PREMATURE
    assert truth.sum() > 10 and (truth == found).mean() > 0.97
