"""`cuffless.grade`."""

import numpy as np
import pandas as pd
import pytest
from made_estimates import cohort

import cuffless
from cuffless import CufflessError
from cuffless.evaluation.grading.gathering import gather_results

MINIMAL = pd.DataFrame(
    {"subject": ["a", "a", "b"], "reference": [120, 130, 100], "estimate": [122, 126, 109]}
)
SPLIT = pd.DataFrame(
    [
        ("a", 0, "calibration", 100, None),
        ("a", 10, "calibration", 100, None),
        ("a", 20, "calibration", 130, None),
        ("a", 50, "test", 120, 121),
        ("a", 60, "validation", 300, 300),
        ("b", 0, "train", 150, None),
        ("c", 0, "test", 140, 137),
    ],
    columns=["subject", "time", "split", "reference", "estimate"],
).assign(target="sbp")


def said(frame, kind="warnings"):
    return " ".join(cuffless.grade(frame).attrs[kind])


def test_three_columns_are_enough_and_the_rest_is_declared_unchecked():
    metrics = cuffless.grade(MINIMAL)
    assert metrics[["target", "n", "subjects", "mae"]].to_numpy().tolist() == [["unspecified", 3, 2, 5]]
    assert metrics["skill"].isna().all()
    for gap in ("no target column", "Skill: the baselines need", "on both sides", "Change tracking"):
        assert gap in " ".join(metrics.attrs["unchecked"])


def test_the_frame_is_left_as_it_was():
    frame = SPLIT.rename(columns=str.upper).set_index("SUBJECT")
    before = frame.copy(deep=True)
    cuffless.grade(frame)
    pd.testing.assert_frame_equal(frame, before)
    assert not frame.attrs


def test_baselines_by_hand():
    rows = gather_results(SPLIT).predictions
    # The validation row informs nothing, and c, who has no history, gets the mean of all.
    assert rows.groupby("model")["estimate"].agg(list).to_dict() == {
        "estimate": [121, 137],
        "population_mean": [120, 120],
        "subject_mean": [110, 120],
        "subject_recent": [105, 120],
        "time_only": [130, 120],
    }
    assert rows["since_calibration"].iloc[:2].tolist() == pytest.approx([30, np.nan], nan_ok=True)
    assert cuffless.grade(SPLIT).loc[0, "skill"] == pytest.approx(1 - 2 / 10)


def test_baselines_that_need_time_are_not_made_up_without_it():
    metrics = cuffless.grade(SPLIT.drop(columns="time"))
    assert metrics["model"].tolist() == ["estimate", "population_mean", "subject_mean"]
    assert "time_only" in " ".join(metrics.attrs["unchecked"])


def test_each_fold_has_its_own_baselines_and_shares_rows_without_a_fold():
    frame = pd.DataFrame(
        {
            "subject": list("abbac"),
            "fold": [0, 0, 1, 1, None],
            "split": ["train", "test", "train", "test", "train"],
            "reference": [100, 140, 140, 100, 120],
            "estimate": [0, 130, 0, 105, 0],
        }
    )
    results = gather_results(frame)
    assert results.predictions.query("model == 'population_mean'")["estimate"].tolist() == [110, 130]
    assert not results.warnings


def test_the_demographic_baseline_reads_sex_as_people_write_it():
    frame = pd.DataFrame({"subject": list("abcd"), "Gender": ["M", "female", "male", "F"], "estimate": 1.0})
    frame = frame.assign(reference=[130, 110, 131, 112], split=["train", "train", "test", "test"])
    rows = gather_results(frame).predictions
    assert rows.query("model == 'demographics'")["estimate"].tolist() == pytest.approx([130, 110])


def test_training_rows_listed_under_each_model_count_once():
    twice = pd.concat([SPLIT.assign(model="x"), SPLIT.assign(model="y")])
    baselines = [cuffless.grade(frame).query("baseline")[["n", "mae"]].to_numpy() for frame in (SPLIT, twice)]
    np.testing.assert_array_equal(*baselines)
    assert "different" not in said(twice)
    assert "different training rows" in said(twice.iloc[1:])


@pytest.mark.parametrize(
    "respell",
    [
        lambda f: f.set_axis(
            ["Patient ID", "Time (s)", "Role", "y_true", "Predicted [mmHg]", "Target"], axis=1
        ),
        lambda f: f.assign(
            target=" Systolic", split=f["split"].replace({"calibration": "Cal", "test": "TEST"})
        ),
        lambda f: f.drop(columns="target").rename(columns={"reference": "SBP_true", "estimate": "pred_sbp"}),
        lambda f: f.assign(time=pd.Timestamp("2024-01-31 23:59:45") + pd.to_timedelta(f["time"], "s")),
        lambda f: f.assign(time=f["time"] * 1000).rename(columns={"time": "time_ms"}),
        lambda f: f.assign(time=(pd.Timestamp("2024-01-20") + pd.to_timedelta(f["time"], "D")).astype(str)),
        lambda f: (
            f.query("split != 'validation'").assign(is_train=f["split"] != "test").drop(columns="split")
        ),
        lambda f: f.astype("category"),
        lambda f: f.convert_dtypes().set_axis([0] * len(f)),
        lambda f: f.astype(str).set_index(["subject", "time"]),
        lambda f: f.assign(model=None, record=np.nan, lower=np.nan, upper=np.nan),
    ],
)
def test_other_spellings_give_the_same_result(respell):
    metrics = cuffless.grade(respell(SPLIT))
    assert metrics["mae"].tolist() == [2, 10, 15, 17.5, 15]
    assert set(metrics["target"]) == {"sbp"}


def test_a_spreadsheets_dates_count_in_days():
    dated = SPLIT.assign(date=45_000 + SPLIT["time"]).drop(columns="time")
    assert gather_results(dated).predictions.loc[0, "since_calibration"] == 30 * 86_400
    assert "name it date" in said(dated.rename(columns={"date": "time"}), "notes")


def test_a_pair_of_columns_for_each_target():
    wide = pd.DataFrame(
        {"subject": [1], "sbp_ref": 120, "sbp_est": 124, "ref_dbp": 80, "est_dbp": 79, "x": 0}
    )
    metrics = cuffless.grade(wide)
    assert dict(zip(metrics["target"], metrics["me"], strict=True)) == {"sbp": 4, "dbp": -1}
    assert "not used: x." in " ".join(metrics.attrs["notes"])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ("estimates.csv", "takes a pandas DataFrame"),
        (MINIMAL.iloc[:0], "no rows"),
        (MINIMAL.drop(columns="estimate"), "no column for estimate. It has subject, reference"),
        (MINIMAL.assign(lower=1), "no column for upper"),
        (
            MINIMAL.rename(columns={"reference": "sbp_ref", "estimate": "dbp_est"}),
            "sbp_estimate, dbp_reference",
        ),
        (MINIMAL.rename(columns={"estimate": "pred"}).assign(est=1), "several columns could be 'estimate'"),
        (pd.concat([MINIMAL, MINIMAL[["estimate"]]], axis=1), "several columns could be 'estimate'"),
        (MINIMAL.rename(columns={"estimate": "estimate (kPa)"}), "is in kPa"),
        (MINIMAL.assign(estimate=[1, "high", 3]), "row 1: 'high'"),
        (MINIMAL.assign(estimate=[1, 2, np.inf]), "row 2: 'inf'"),
        (MINIMAL.assign(estimate=[1, 2, 1e200]), "row 2: 1e.200"),
        (MINIMAL.assign(estimate=np.nan), "no test row"),
        (MINIMAL.assign(subject=["a", None, "b"]), "row 1: 'subject' is empty"),
        (MINIMAL.assign(target=["sbp", None, "sbp"]), "row 1: 'target' is empty"),
        (MINIMAL.assign(target=["sbp", "sbp", "spb"]), "row 2: .*'spb'. Did you mean 'sbp'"),
        (MINIMAL.assign(split=["test", "tset", "test"]), "Did you mean 'test'"),
        (MINIMAL.assign(split="train"), "no test row"),
        (MINIMAL.assign(model=["x", None, "x"]), "'model' is empty"),
        (MINIMAL.assign(time=["0", "noon", "2"]), "row 1: cannot read 'noon'"),
        (MINIMAL.assign(time=[0, None, 2]), "row 1: 'time' is empty"),
    ],
)
def test_bad_input_is_named(frame, message):
    with pytest.raises(CufflessError, match=message):
        cuffless.grade(frame)


def test_rows_left_out_are_counted_and_printed(capsys):
    metrics = cuffless.grade(MINIMAL.assign(reference=[120, None, 100], estimate=[122, 126, None]))
    assert metrics.loc[0, "n"] == 1
    printed = capsys.readouterr().err
    assert "want of a reference: 1 of 3 rows (row 1)" in printed
    assert "want of an estimate: 1 of 3 rows (row 2)" in printed


def test_the_headline_is_never_chosen_on_test_rows():
    rows = cohort(noise={"first": 9, "best": 1})

    def headline(frame):
        return cuffless.grade(frame).query("headline")["model"].item()

    assert headline(rows) == "first"
    assert headline(rows.assign(split=np.where(rows["time"] < 50, "val", "test"))) == "best"
    assert headline(rows.assign(headline=rows["model"] == "best")) == "best"


def test_a_clean_calibrated_study_draws_no_warning():
    assert said(SPLIT) == ""


@pytest.mark.parametrize(
    ("frame", "warning"),
    [
        (SPLIT.replace("calibration", "train"), "1 of 2 test subjects also have training rows (a)"),
        (SPLIT.replace({"time": {50: 20}}), "1 of 2 test rows have the subject and time of a training"),
        (SPLIT.replace({"time": {60: 50}}), "1 of 2 test rows have the subject and time of a training"),
        (SPLIT.replace({"time": {50: 15}}), "1 of 2 test rows come before their subject's last training"),
        (
            pd.concat([MINIMAL.assign(estimate=99.5, split=s) for s in ("cal", "test")]),
            "reference and estimate of",
        ),
        (MINIMAL.assign(subject=["S07", "s7", "s70"]), "count as different people (S07, s7)"),
        (MINIMAL.assign(fold=[0, 1, 1]), "1 of 2 subjects are tested in several folds"),
        (MINIMAL.assign(time=0), "In 1 test row, the subject, time"),
        (MINIMAL.assign(estimate=MINIMAL["reference"]), "equal the reference exactly"),
        (MINIMAL.assign(reference=MINIMAL["reference"] / 7.5), "no arterial pressure in mmHg"),
        (MINIMAL.assign(lower=130, upper=110), "lower is above upper"),
        (cohort(30, noise={"net": 4}), "far better than published models reach on unseen subjects"),
    ],
)
def test_signs_of_trouble_draw_a_warning(frame, warning):
    assert warning in said(frame)


def test_a_result_like_the_fields_or_a_narrow_cohort_is_no_sign_of_a_leak():
    assert said(cohort(30, noise={"net": 16})) == ""
    narrow = cohort(30, noise={"net": 4})
    narrow[["reference", "estimate"]] = 120 + np.random.default_rng(0).normal(0, 3, (len(narrow), 2))
    assert said(narrow) == ""
