"""Skill, and the verdict that words it."""

import numpy as np
import pandas as pd
import pytest
from made_estimates import cohort, with_errors

import cuffless
from cuffless.evaluation.assessment import assess
from cuffless.evaluation.results import Results
from cuffless.evaluation.rows import group_rows
from cuffless.evaluation.skill import measure_skill
from cuffless.evaluation.verdict import verdicts


def judged(simulated=False, subjects="abcdef", **errors):
    """The first model's metrics and verdict. Each has an error for each subject, or one for all."""
    facts = {"subjects": list(subjects), "reference": 100.0 + 7 * np.arange(len(subjects))}
    rows = [
        with_errors(np.resize(error, len(subjects)), model=name, **facts) for name, error in errors.items()
    ]
    metrics = assess(Results(pd.concat(rows), {"sbp": "m"}, simulated=simulated)).metrics
    return metrics.iloc[0], verdicts(metrics)[0]


def test_skill_is_against_the_lowest_baseline_and_not_other_models():
    score, verdict = judged(m=3, rival=1, population_mean=12, subject_mean=-4)
    assert score[["skill", "skill_low", "skill_high"]].tolist() == [0.25] * 3
    assert (score["best_baseline"], score["finding"]) == ("subject_mean", "skill")
    assert "It has skill: 0.25" in verdict


def test_a_good_grade_does_not_hide_a_better_baseline():
    score, verdict = judged(m=3, time_only=2)
    assert score["skill"] == -0.5
    assert verdict.isascii()
    assert (
        "BHS grade A, IEEE 1708 grade A, AAMI limits met (6 subjects, where the grades ask for 85)" in verdict
    )
    assert "but interpolating the training pressures in time does better (2.00 mmHg, BHS grade A" in verdict
    assert "It shows no skill" in verdict


def test_skill_is_not_claimed_while_its_interval_holds_zero():
    score, verdict = judged(m=[1, 6], subject_mean=4)
    assert score["skill_low"] < 0 < score["skill"] == 0.125
    assert "may be chance, so its skill is not confirmed" in verdict


def test_skill_is_not_claimed_without_an_interval():
    score, verdict = judged(subjects="ab", m=1, subject_mean=9)
    assert score["finding"] == "skill not shown"
    assert "too few rows" in verdict


def test_an_interval_from_one_subject_says_so():
    assert "for this subject only" in judged(subjects="a" * 30, m=1, subject_mean=9)[1]


@pytest.mark.parametrize(("error", "outcome"), [(2, "does better"), (0, "does as well")])
def test_a_perfect_baseline_leaves_no_skill(error, outcome):
    score, verdict = judged(m=error, subject_mean=0)
    assert score["finding"] == "no skill"
    assert outcome in verdict
    assert "inf" not in verdict


def test_simulated_data_is_named_in_the_verdict():
    assert judged(simulated=True, m=1)[1].startswith("SBP (simulated data): ")


def test_skipping_the_hard_rows_earns_no_skill():
    facts = {"subjects": list("abcdefgh"), "reference": 100.0 + np.arange(8)}
    baseline = with_errors([2] * 6 + [30] * 2, model="subject_mean", **facts)
    metrics = cuffless.grade(pd.concat([with_errors([3] * 8, **facts).iloc[:6], baseline]))
    assert metrics["mae"].tolist() == [3, 9]
    assert metrics.loc[0, "skill"] == -0.5
    assert "scored on different rows" in " ".join(metrics.attrs["warnings"])


def test_a_model_as_good_as_its_baseline_is_seldom_credited():
    noise = {"m": 5, "subject_mean": 5}
    rows = pd.concat(cohort(10, 8, noise, seed=seed).assign(target=str(seed)) for seed in range(60))
    findings = [measure_skill(models.pop("m"), models)["finding"] for models in group_rows(rows).values()]
    assert findings.count("skill") <= 4 < findings.count("skill not shown")


@pytest.mark.parametrize("with_training", [False, True])
@pytest.mark.parametrize("kind", ["overall", "per subject"])
def test_control_a_constant_is_called_out_as_having_no_skill(kind, with_training):
    """Even the best constant there is, which earns grade A here and beats every true baseline."""
    rows = cohort(subjects=20, noise={"m": 0})
    later = rows["time"] >= 100
    rows["reference"] = 120 + (rows["reference"] - 120) / 8 + 10 * later
    test = rows[later]
    best = (
        test["reference"].median()
        if kind == "overall"
        else test.groupby("subject")["reference"].transform("median")
    )
    frame = test.assign(estimate=best)
    if with_training:
        frame = pd.concat([frame.assign(split="test"), rows[~later].assign(split="calibration")])
    metrics = cuffless.grade(frame)
    assert metrics.loc[0, ["bhs", "finding", "constant"]].tolist() == ["A", "no skill", kind]
    assert "A constant has no skill" in metrics.attrs["verdicts"][0]
    assert with_training or metrics.loc[0, "skill"] == 0


def test_one_reading_a_subject_is_not_a_constant():
    score, _ = judged(m=[1, 2], population_mean=10)
    assert pd.isna(score["constant"])
    assert score["finding"] == "skill"


def test_without_baselines_skill_is_unknown_and_the_substitute_is_named():
    score, verdict = judged(m=20)
    assert np.isnan(score["skill"])
    assert score["test_mean_mae"] == 10.5  # 100 to 135 in steps of 7, about 117.5
    assert "always equals the mean of the test references does at least as well" in verdict
