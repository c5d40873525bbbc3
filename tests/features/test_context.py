import numpy as np
import pandas as pd
import pytest

import cuffless
from cuffless.features.derived import DERIVED, RHYTHM, Features
from cuffless.features.rows import make_rows
from cuffless.features.settings import FeatureSettings

# Those of the rhythm count every R peak, whatever its pulse.
CONTEXT = [name for name in DERIVED if name not in ("rr_sd", *RHYTHM) and not name.startswith("pwv")]
CONTEXT += ["k_value_departure", "next_pat_foot_departure"]


@pytest.fixture(scope="module")
def beats():
    return cuffless.extract_beats(cuffless.simulate(minutes=1))


def derive(beats, name):
    return Features(beats)[name]


def context(beats):
    return pd.DataFrame({name: derive(beats, name) for name in CONTEXT})


def scrambled(beats, rows):
    changed, features = beats.copy(), beats.select_dtypes("float").columns
    changed.loc[rows, features] *= 1.7
    return changed


def test_by_hand():
    beats = pd.DataFrame({"k_value": [1.0, 2, 9, 4, 5], "rr": [np.nan, 1, 1, 1, np.nan], "segment": 0})
    beats["usable"] = [True, True, False, True, True]
    assert derive(beats, "previous_k_value").tolist() == pytest.approx(
        [np.nan, 1, 2, np.nan, np.nan], nan_ok=True
    )
    weights = 0.5 ** (np.array([3, 2, 0]) / 2)
    assert derive(beats, "recent_k_value")[[0, 3, 4]].tolist() == pytest.approx(
        [1, weights @ [1, 2, 4] / weights.sum(), 5]
    )


def test_no_beat_after_the_next_plays_a_part(beats):
    pd.testing.assert_frame_equal(context(scrambled(beats, beats.index[30:]))[:29], context(beats)[:29])


def test_an_unusable_beat_plays_no_part(beats):
    beats = beats.assign(usable=beats["usable"] & (beats.index != 20))
    pd.testing.assert_frame_equal(
        context(scrambled(beats, [20])).drop(index=20), context(beats).drop(index=20)
    )


@pytest.mark.parametrize("gap", ["rr", "segment"])
def test_nothing_reaches_across_a_gap(beats, gap):
    beats = (
        beats.assign(rr=beats["rr"].mask(beats.index == 30))
        if gap == "rr"
        else beats.assign(segment=1 * (beats.index >= 30))
    )
    pd.testing.assert_frame_equal(context(scrambled(beats, beats.index[:30]))[30:], context(beats)[30:])


@pytest.mark.parametrize(
    ("rows", "expected"), [("beat", [1, 2, 6]), ("average", [1, 1.5, 4]), ("reading", [1, 1.5, 2])]
)
def test_each_beat_gets_the_features_of_a_row_that_ends_in_it(rows, expected):
    beats = pd.DataFrame(
        {"time": [0.0, 1, 2, 3], "k_value": [1.0, 2, 50, 6], "rr": 1.0, "reason": ["", "", "noise", ""]}
    )
    settings = FeatureSettings(name="x", columns=["k_value"], rows=rows, beats_per_row=2)
    beats = beats.assign(usable=beats["reason"] == "", sbp=np.nan, dbp=np.nan, map=np.nan)
    found = make_rows(beats, settings, {}, each_beat=True).table
    assert found["k_value"].to_dict() == dict(zip([0, 1, 3], expected, strict=True))
