"""The figures that a sceptical reviewer asks for, each against a calculation by hand."""

import numpy as np
import pandas as pd
import pytest
from experiments import SMALL, configure
from hypothesis import given
from hypothesis import strategies as st

import cuffless
from cuffless.cli import main
from cuffless.models.baselines import latest_pressure
from cuffless.pipeline.runner import Runner


def table(subject, errors, **columns):
    columns = {"reference": 120.0, "target": "sbp"} | columns
    rows = pd.DataFrame({"subject": list(subject), **columns})
    return rows.assign(estimate=rows["reference"] + np.array(errors))


def main_row(frame, **settings):
    return cuffless.grade(frame, **settings).query("headline").iloc[0]


def test_each_subject_weighs_the_same_and_the_verdict_leads_with_that():
    # Ann has nine errors of 1, and Bob one of 13.
    metrics = cuffless.grade(table("a" * 9 + "b", [1] * 9 + [13], reference=np.arange(120.0, 130)))
    row = metrics.iloc[0]
    assert (row["mae"], row["bhs"], row["ieee1708"], row["aami"]) == (pytest.approx(2.2), "A", "A", True)
    assert row[["balanced_me", "balanced_mae", "balanced_rmse"]].tolist() == pytest.approx([7, 7, 85**0.5])
    assert row["balanced_sd"] == pytest.approx(6 * (10 / 9) ** 0.5)
    assert row[[f"balanced_within_{limit}" for limit in (5, 10, 15)]].tolist() == pytest.approx([50, 50, 100])
    assert (row["balanced_bhs"], row["balanced_ieee1708"], row["balanced_aami"]) == ("D", "C", False)
    [verdict] = metrics.attrs["verdicts"]
    assert verdict.index("7.00 mmHg") < verdict.index("2.20 mmHg")


@given(st.lists(st.floats(-30, 30), min_size=6, max_size=6))
def test_with_equal_numbers_the_balanced_figures_are_the_pooled_ones(errors):
    row = main_row(table("aabbcc", errors))
    for name in ("me", "sd", "mae", "rmse", "within_5"):
        assert row[f"balanced_{name}"] == pytest.approx(row[name], abs=1e-6)
    assert not row["unequal_rows"]


def calibrated():
    """Readings of 120 at 0 s and of 150 at 25 s. The estimate only repeats them, 1 mmHg too high."""
    return pd.DataFrame(
        {
            "subject": "a",
            "target": "sbp",
            "time": [0, 10, 20, 25, 30, 40],
            "split": ["calibration", "test", "test", "calibration", "test", "test"],
            "reference": [120, 122, 140, 150, 160, 180],
            "estimate": [None, 121, 121, None, 151, 151],
        }
    ).assign(lower=lambda rows: rows["estimate"] - 10, upper=lambda rows: rows["estimate"] + 10)


def test_a_change_across_a_cuff_reading_does_not_count():
    row = main_row(calibrated(), change_interval=10)
    # 122 to 140 and 160 to 180 count, and are missed wholly. 140 to 160 lies across the reading.
    assert (row["change_interval"], row["change_n"], row["change_median"]) == (10, 2, 100)
    assert main_row(calibrated().query("split == 'test'"), change_interval=10)["change_n"] == 3


def test_errors_and_coverage_by_the_change_since_calibration(workplace):
    calibrated().replace({"time": {25: 35, 30: 40, 40: 50}}).to_csv("e.csv", index=False)
    assert main(["grade", "e.csv", "-o", "out"]) == 0
    found = pd.read_csv("out/tables/errors_by_change.csv").set_index("change_since_calibration")
    assert found["mae"].to_dict() == {"< 5": 1, "10–15": 9, "20–30": 19, "≥ 30": 29}
    assert found["coverage"].tolist() == [100, 100, 0, 0]
    row = pd.read_csv("out/metrics.csv").iloc[0]
    assert (row["moved_n"], row["moved_mae"], row["moved_coverage"]) == (2, 24, 0)
    assert (
        {path.stem for path in (workplace / "out/figures").glob("*.pdf")}
        == {path.stem for path in (workplace / "out/figures").glob("*.svg")}
        >= {"change_since_calibration"}
    )


def test_the_calibrations_pressure_is_the_mean_of_its_last_half_minute():
    found = latest_pressure(np.array([0, 40, 50.0]), np.array([100, 110, 130.0]), np.array([-1, 45, 500]))
    np.testing.assert_array_equal(found, [np.nan, 110, 120])


def test_the_verdict_gives_the_grades_of_the_best_baseline():
    metrics = cuffless.grade(calibrated())
    ours, theirs = metrics.iloc[0], metrics.set_index("model").loc[metrics["best_baseline"][0]]
    assert (ours["baseline_bhs"], ours["balanced_baseline_mae"]) == (
        theirs["bhs"],
        pytest.approx(theirs["mae"]),
    )
    assert metrics.attrs["verdicts"][0].count("BHS grade") == 2


def test_independent_readings_are_counted_on_means_of_thirty_seconds():
    # Each subject's two minutes have mean errors of 1, -1, 1 and -1, so the subjects are alike and the ICC is 0.
    frame = table(
        "a" * 120 + "b" * 120, np.tile(np.repeat([1, -1], 30), 4), time=np.tile(np.arange(120.0), 2)
    )
    assert main_row(frame)["independent_readings"] == 8
    assert main_row(frame.drop(columns="time"))["independent_readings"] == 240


def test_a_window_grades_means():
    frame = table("a" * 6, [4, -2, 10, -4, 0, 0], time=np.arange(100, 160, 10.0))
    row = main_row(frame, window=20)
    assert (row["n"], row["mae"]) == (3, pytest.approx((1 + 3 + 0) / 3))
    with pytest.raises(cuffless.CufflessError, match="Add a time column"):
        cuffless.grade(frame.drop(columns="time"), window=20)
    with pytest.raises(cuffless.CufflessError, match="window=0 is not valid"):
        cuffless.grade(frame, window=0)


def by_posture():
    test = table("aabb", [2, 8, -4, 6], reference=[110.0, 130, 110, 140], Posture=["sit", "=<b>run</b>"] * 2)
    return pd.concat([test.assign(split="test"), table("c", [0], split="train")])


def test_errors_and_skill_for_each_group():
    found = cuffless.grade(by_posture(), by="posture").query("headline").set_index("posture")
    # The training mean of 120 is off by 10 while sitting, and by 15 while running.
    assert found["mae"].tolist() == [3, 7]
    assert found["skill"].tolist() == pytest.approx([1 - 3 / 10, 1 - 7 / 15], abs=1e-6)
    with pytest.raises(cuffless.CufflessError, match="Posture"):
        cuffless.grade(by_posture(), by="postrue")


def test_many_numbers_are_grouped_in_quarters():
    frame = table("a" * 16, np.arange(16), dose=np.arange(16.0, 0, -1))
    assert cuffless.grade(frame, by="dose")["dose"].tolist() == ["1 to 4", "5 to 8", "9 to 12", "13 to 16"]


def test_names_stay_text_in_the_page_the_spreadsheet_and_latex(workplace):
    by_posture().assign(model="50%_\\x").to_csv("e.csv", index=False)
    assert main(["grade", "e.csv", "-o", "out", "--by", "Posture"]) == 0
    assert "<b>run" not in (workplace / "out/report.html").read_text()
    assert "'=<b>run" in (workplace / "out/tables/errors_by_posture.csv").read_text()
    assert (workplace / "out/figures/errors_by_posture.pdf").exists()
    assert (
        r"\textbf{50\%\_\textbackslash{}x} & 3.00 $\pm$ 5.29 & 5.00"
        in (workplace / "out/metrics.tex").read_text()
    )


def test_impossible_references_are_named_and_left_out(data, workplace, capsys):
    assert main(["grade", str(data / "faults/zero-references.csv"), "-o", "out"]) == 0
    assert "line 22, 132, 224" in capsys.readouterr().out
    assert pd.read_csv("out/metrics.csv")["sd"].item() == pytest.approx(5.6, abs=0.05)


def test_failed_readings_go_but_a_wrong_unit_stays_to_be_warned_of():
    assert main_row(table("abcde", [1] * 5, reference=[120, 0, 999, -1, 130.0]))["n"] == 2
    assert main_row(table("abc", [1] * 3, reference=[16, 17, 15.0]))["n"] == 3


@pytest.mark.parametrize(
    ("sbp", "dbp", "warned"),
    [([120] * 3, [80] * 3, False), ([80] * 3, [120] * 3, True), ([120, 70, 125], [80, 130, 75], True)],
)
def test_swapped_pressures_are_warned_of(sbp, dbp, warned):
    frame = pd.DataFrame(
        {"subject": list("abc"), "sbp_true": sbp, "dbp_true": dbp, "sbp_pred": 121, "dbp_pred": 79}
    )
    assert any("swapped" in warning for warning in cuffless.grade(frame).attrs["warnings"]) == warned


def test_a_run_takes_the_same_settings_and_a_rival_that_sees_only_the_rhythm(workplace):
    words = ["model=[linear,rhythm_only]", "variant=strict", "grading.by=record", "grading.change_interval=5"]
    runner = Runner.of(configure(*SMALL, *words))
    assessment, facts = runner.output("evaluate"), runner.output("sweep").facts.query("kind == 'selected'")
    assert set(assessment.metrics["change_interval"]) == {5}
    assert assessment.groups["record"]["group"].nunique() == 3
    inputs = facts.groupby("model")["name"].agg(set)
    assert inputs["rhythm_only"] == {"rr", "rr_next", "rr_before", "rr_mean"} and "rr" not in inputs["linear"]
    assert not assessment.metrics.set_index("model").loc["rhythm_only", "baseline"].any()


def test_fit_stores_its_skill_and_predict_warns_where_there_is_none(workplace):
    words = [*SMALL, "targets=[sbp]", "tracking.enabled=false"]
    cuffless.fit(*words, "model=linear", "model.columns=[slow_rise_time]", output="m.skops")
    model = cuffless.load_model("m.skops")
    graded = Runner.of(
        configure(
            "protocol=recommended",
            *words,
            "model=linear",
            "model.columns=[slow_rise_time]",
            "split=periodic_cuff",
            "split.folds=3",
        )
    ).output("evaluate")
    assert model.about["skill"]["sbp"]["skill"] == pytest.approx(graded.metrics["skill"][0], abs=1e-4)
    with pytest.warns(UserWarning) as caught:
        model.predict(cuffless.simulate(minutes=1), cuff=[(30, 120, 80)])
    assert any("no skill beyond chance for SBP" in str(warning.message) for warning in caught)
