import numpy as np
import pandas as pd
import pytest

from cuffless.models.baselines import fit_demographics, from_readings, from_training_rows
from cuffless.models.data import previous_references
from cuffless.models.estimating import Readings


def test_personal_baselines_by_hand():
    found = from_training_rows(np.arange(40.0), np.repeat([100.0, 120], 20), np.array([19.25, 500]))
    assert {name: values.tolist() for name, values in found.items()} == {
        "subject_mean": [110, 110],
        "subject_recent": [115, 115],
        "time_only": [105, 120],
    }


def test_those_from_readings_know_only_the_earlier_ones():
    found = from_readings(
        Readings(np.array([30.0, 60, 90]), np.array([100.0, 120, 170])), np.array([30, 59, 61])
    )
    assert found["last_reading"].tolist() == found["time_only"].tolist() == [100, 100, 120]
    assert found["subject_mean"].tolist() == [100, 100, 110]
    assert found["subject_recent"].tolist() == [100, 100, 115]


def test_demographics_recover_a_linear_law_and_take_the_mean_for_the_unknown():
    train = pd.DataFrame({"age": [20.0, 40, 60, 40], "sex": [1.0, 1, -1, -1], "height": np.nan})
    estimate = fit_demographics(train.assign(sbp=100 + train["age"] / 2 + 3 * train["sex"]), "sbp")
    assert estimate(pd.DataFrame({"age": [80, np.nan], "sex": [1, -1]})) == pytest.approx([143, 117])
    assert fit_demographics(train[["height"]].assign(sbp=1.0), "sbp") is None


def test_the_previous_reference_never_comes_from_another_record():
    np.testing.assert_array_equal(
        previous_references(np.array([1.0, 2, 3]), np.array([0, 0, 1])), [np.nan, 1, np.nan]
    )
