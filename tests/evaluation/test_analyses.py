import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cuffless
from cuffless.evaluation.analyses import ANALYSES, Evidence
from cuffless.evaluation.headline import choose_headline
from cuffless.features.signal_steps import signal_steps

FACT_COLUMNS = ["fold", "kind", "name", "value"]


def estimates(**errors):
    """For each model, a list of errors for each subject, who is also a fold and a record."""
    lines = [
        {
            "model": model,
            "fold": n,
            "subject": f"s{n}",
            "record": f"s{n}",
            "time": float(k),
            "reference": 100.0 + 10 * k,
        }
        | {"estimate": 100.0 + 10 * k + error, "target": "sbp"}
        for model, subjects in errors.items()
        for n, own in enumerate(subjects)
        for k, error in enumerate(own)
    ]
    return pd.DataFrame(lines)


def analyse(name, predictions=None, facts=(), rows=None, **more):
    predictions = estimates(a=[[1]]) if predictions is None else predictions
    facts = pd.DataFrame(facts, columns=FACT_COLUMNS).assign(subgroup="everyone", target="sbp", model="a")
    models = list(predictions["model"].unique())
    evidence = Evidence(
        rows,
        ["x"],
        ["sbp"],
        predictions,
        predictions,
        pd.DataFrame(),
        facts,
        models,
        {"sbp": "a"},
        {"x": "X"},
        300,
        **more,
    )
    return ANALYSES[name](evidence).table


def test_the_winner_has_the_lowest_mean_over_subjects_not_over_beats():
    validation = estimates(a=[[2] * 20, [1]], b=[[1] * 20, [5]], no_contender=[[0], [0]])
    assert choose_headline(["a", "b"], validation, None)[0] == "a"
    assert analyse("validation_rmse", validation)["mean_rmse"].tolist() == [1.5, 3, 0]


def test_the_papers_t_tests_agree_with_scipy():
    a, b = [3.0, 4, 6, 5], [2.0, 4.5, 3, 3]
    predictions = estimates(a=[[e, -e] for e in a], b=[[e, -e] for e in b])
    assert analyse("validation_t_tests", predictions)["p"].item() == pytest.approx(
        stats.ttest_rel(a, b).pvalue
    )
    one_sided = stats.ttest_rel(b, a, alternative="less").pvalue
    assert analyse("segment_t_test", predictions)["p"].item() == pytest.approx(one_sided)


def test_importances_are_normalised_for_each_patient_and_then_averaged():
    facts = [
        (0, "importance", "x", 3),
        (0, "importance", "y", 1),
        (1, "importance", "x", 5),
        (1, "importance", "y", 5),
    ]
    assert analyse("importances", facts=facts)[["feature", "importance"]].to_numpy().tolist() == [
        ["X (x)", 0.625],
        ["y", 0.375],
    ]


def test_correlations_are_taken_within_subjects():
    rows = pd.DataFrame(
        {"subject": list("aaabbb"), "x": [1, 2, 3, 11, 12, 13], "sbp": [3, 2, 1, 51, 53, 52], "time": 0}
    )
    assert analyse("subject_correlations", rows=rows)["mean_abs_r"].item() == pytest.approx((1 + 0.5) / 2)
    by_segment = analyse("segment_correlations", rows=rows.assign(record=rows["subject"]))
    assert by_segment["r X (x)"].tolist() == pytest.approx([-1, 0.5])


def test_pairs_are_graded_one_by_one():
    predictions = estimates(a=[[1, -1, 1, -1], [20, 20, 20, 20]])
    line = analyse("pair_grades", predictions).iloc[0]
    figures = line[["aami_percent", "bhs_a_percent", "bhs_d_percent", "rmse_mean", "mse_mean", "correlated"]]
    assert figures.tolist() == pytest.approx([50, 50, 50, 10.5, 200.5, 2])
    assert analyse("error_by_pressure_range", predictions)[["range", "rmse"]].to_numpy().tolist() == [
        [30, 1],
        [30, 20],
    ]


def test_errors_by_fold_patient_and_beat_type():
    predictions = estimates(a=[[2, 2, 2, 2], [-3, -5]]).assign(beat_type=list("nnnvv") + [np.nan])  # noqa: RUF005
    assert analyse("fold_averages", predictions)[["mae", "me"]].to_numpy().tolist() == [[3, -1]]
    assert analyse("patient_errors", predictions)["mse"].tolist() == [4, 17]
    assert analyse("subject_agreement", predictions)["abs_me"].tolist() == [2, 4]
    assert analyse("errors_by_beat_type", predictions).set_index("beat_type")["mae"].to_dict() == {
        "n": 2,
        "v": 2.5,
        "unlabelled": 5,
    }


def test_the_equation_averages_the_folds_that_chose_the_usual_features():
    facts = [
        fact
        for fold, name, slope in ((0, "x", -2), (1, "x", -4), (2, "y", 9))
        for fact in (
            (fold, "selected", name, 1),
            (fold, "coefficient", name, slope),
            (fold, "coefficient", "intercept", 120),
        )
    ]
    assert analyse("equations", facts=facts)["equation"].item() == "SBP = 120 − 3 × x"
    assert analyse("chosen_features", facts=facts)[["features", "folds", "of"]].to_numpy().tolist() == [
        ["X (x)", 2, 3]
    ]


def of_beats(name, **more):
    """Five beats of one record, the third premature, in one fold that trains on the first three."""
    rows = pd.DataFrame({"record": "r", "time": [0, 1, 1.4, 3.1, 4], "sbp": [120.0, 122, 92, 130, 126]})
    rows["beat_type"] = ["normal", "normal", "ventricular", "normal", "normal"]
    folds = pd.DataFrame({"fold": 0, "role": ["train"] * 3 + ["test"], "row": range(4)})
    predictions = estimates(a=[[3, -3]])
    evidence = Evidence(
        rows, [], ["sbp"], predictions, predictions, None, None, ["a"], {"sbp": "a"}, {}, 300, folds, **more
    )
    return ANALYSES[name](evidence).table


def test_a_beats_change_is_taken_from_the_nearest_other_regular_beat():
    table = of_beats("changes_by_beat_type").set_index("beat_type")
    assert table["mean_change"].to_dict() == {"normal": (2 + 2 + 4 + 4) / 4, "ventricular": 30, "all": 42 / 5}


def test_the_cost_of_the_screen_is_given_for_each_type_of_beat():
    counts = {"normal": (5, 5, 4), "ventricular": (4, 2, 1)}
    lines = [
        (kind, stage, n)
        for kind, own in counts.items()
        for stage, n in zip(("found", "usable", "referenced"), own, strict=True)
    ]
    table = of_beats(
        "screen_by_beat_type", stage_counts=pd.DataFrame(lines, columns=["beat_type", "stage", "beats"])
    )
    assert table.to_numpy().tolist() == [["normal", 5, 100, 80, 60], ["ventricular", 4, 50, 25, 25]]


def test_the_training_range_and_the_distribution_come_from_the_references():
    assert of_beats("error_by_training_range")[["range", "rmse"]].to_numpy().tolist() == [[30, 3]]
    assert of_beats("pressure_distribution").set_index("pressure")["rows"].to_dict() == {
        92.5: 1,
        122.5: 2,
        127.5: 1,
        132.5: 1,
    }


def test_examples_are_picked_by_rank_and_pairs_are_graded_alone():
    predictions = estimates(a=[[20, -20], [1, -1], [4, -2]]).assign(clock=lambda rows: rows["time"])
    middle = analyse("median_subject_agreement", predictions).iloc[0]
    assert (middle["subject"], middle["me"], middle["upper_limit"]) == (
        "s2",
        1,
        pytest.approx(1 + 1.96 * 18**0.5),
    )
    assert analyse("best_and_worst_subject", predictions)["panel"].unique().tolist() == [
        "SBP, best: s1",
        "SBP, worst: s0",
    ]
    assert analyse("pair_bhs_grades", predictions)["percent"].tolist() == pytest.approx([200 / 3] * 3)


def test_the_ranked_features_are_correlated_pair_by_pair():
    rows = pd.DataFrame({"x": [1.0, 2, 3], "y": [6.0, 4, 2], "z": [1.0, 3, 2]})
    table = analyse("ranked_feature_correlations", facts=[(0, "score", name, 1) for name in "xyz"], rows=rows)
    assert table["features"].tolist() == ["X and y", "X and z", "y and z"]
    assert table["r"].tolist() == pytest.approx([-1, 0.5, -0.5]) and table["redundant"].tolist() == [
        True,
        False,
        False,
    ]


def test_the_subjects_are_described_by_group_and_each_counts_once():
    rows = pd.DataFrame(
        {"subject": list("aabcd"), "record": list("aabcd"), "age": [20.0, 20, 30, 50, 70], "sbp": 120.0}
    )
    rows = rows.reindex(columns=[*rows, "sex", "height", "weight", "bmi"])
    records = pd.DataFrame({"record": list("abcd"), "group": ["young", "young", "old", "old"]})
    young, old = analyse("subjects_by_group", rows=rows, records=records).iloc[:2].to_dict("records")
    assert (young["subjects"], young["mean"], old["mean"], old["sd"]) == (2, 25, 60, pytest.approx(200**0.5))
    # t = 35 / sqrt(125), and with two degrees of freedom p = 1 - t / sqrt(2 + t²).
    assert old["p"] == pytest.approx(1 - (9.8 / 11.8) ** 0.5)


def test_the_signals_at_each_step_show_the_true_r_peaks():
    record = cuffless.simulate(minutes=1)
    steps = signal_steps(record, beats := cuffless.extract_beats(record, detector="window_maximum"))
    table = analyse("signals_at_each_step", records=pd.DataFrame({"record": ["r"], "signal_steps": [steps]}))
    usable = beats[beats["usable"]]
    true = record.labels["time"] - usable["time"].iloc[len(usable) // 2] + 3
    peaks = table.query("signal == 'ECG' and step == 'Peaks found'")["time"]
    assert peaks.tolist() == pytest.approx(true[true.between(0, 6)].tolist(), abs=0.01)
    assert list(json.loads(steps)) == ["ECG", "PPG", "Pressure"]
