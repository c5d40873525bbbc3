"""The answer in plain words."""

from typing import Any

import pandas as pd

from cuffless.evaluation.resampling import BLOCKS
from cuffless.evaluation.skill import NO_SKILL, OVERALL, PER_SUBJECT, SKILL, UNKNOWN, UNTESTABLE
from cuffless.evaluation.standards import ROUNDING, SAMPLES
from cuffless.evaluation.wording import BASELINE_PHRASES, UNNAMED, count, number, span, target_name

_SUBJECTS_OF_SENTENCES = {UNNAMED: "The estimate", "saved": "The saved model"}


def verdicts(metrics: pd.DataFrame) -> list[str]:
    """A few sentences for each target, on its headline model, from a table like metrics.csv."""
    sentences = [
        f"{target_name(row['target'])}{' (simulated data)' if row['simulated'] else ''}: {verdict(row)}"
        for row in metrics[metrics["headline"]].to_dict("records")
    ]
    # These are printed, and the code pages of Windows have no minus sign.
    return [sentence.replace("−", "-") for sentence in sentences]


def verdict(row: dict[str, Any]) -> str:
    """What one row of metrics.csv comes to. Where subjects differ in their numbers of rows, they weigh alike first."""
    name = _SUBJECTS_OF_SENTENCES.get(row["model"], row["model"])
    sample = count(row["subjects"], "subject")
    if not row["bhs_sample"]:
        sample += f", where the grades ask for {SAMPLES['bhs'][0]}"
    if not row.get("unequal_rows"):
        return _judge(
            row, f"{name} is off by {number(row['mae'])} mmHg on average, {_grades(row)} ({sample})", True
        )
    name = name.lower() if row["model"] in _SUBJECTS_OF_SENTENCES else name
    balanced = (
        f"With each subject weighing the same, {name} is off by {number(row['balanced_mae'])} mmHg on average, "
        f"{_grades(row, 'balanced_')} ({sample})."
    )
    if row["best_baseline"] in BASELINE_PHRASES:
        balanced += (
            f" {BASELINE_PHRASES[row['best_baseline']].capitalize()} is off by "
            f"{number(row['balanced_baseline_mae'])} mmHg, {_grades(row, 'balanced_baseline_')}."
        )
    pooled = f"With all rows pooled, {name} is off by {number(row['mae'])} mmHg, BHS grade {row['bhs']}"
    return f"{balanced} {_judge(row, pooled, False)}"


def _grades(row: dict[str, Any], prefix: str = "") -> str:
    aami = f", AAMI limits {'met' if row[f'{prefix}aami'] else 'missed'}" * (row["n"] > 1)
    return f"BHS grade {row[f'{prefix}bhs']}, IEEE 1708 grade {row[f'{prefix}ieee1708']}{aami}"


def _judge(row: dict[str, Any], graded: str, all_grades: bool) -> str:
    if row["finding"] == UNTESTABLE:
        return f"{graded}, but that is no finding: this data cannot test the method. {row['untestable']}"
    if row["constant"] in (OVERALL, PER_SUBJECT):
        scope = "every row" if row["constant"] == OVERALL else "all of a subject's rows"
        return (
            f"{graded}, but it gives {scope} the same estimate. A constant has no skill, whatever its grade."
        )
    if row["finding"] == UNKNOWN:
        return f"{graded}. Its skill is unknown, as no baseline could be scored{_substitute(row)}."
    rival, theirs = BASELINE_PHRASES[row["best_baseline"]], f"{number(row['baseline_mae'])} mmHg"
    if "baseline_bhs" in row:  # An earlier release's summary has no grades of the baseline.
        theirs += f", {_grades(row, 'baseline_')}" if all_grades else f", BHS grade {row['baseline_bhs']}"
    if row["skill_n"] < row["n"]:
        theirs += f", on the {count(row['skill_n'], 'row')} that both have"
    if row["finding"] == NO_SKILL:
        link = "and" if row["bhs"] == "D" else "but"
        outcome = "as well" if abs(row["skill"]) <= ROUNDING else "better"
        return f"{graded}, {link} {rival} does {outcome} ({theirs}). It shows no skill{_figures(row)}."
    if row["finding"] == SKILL:
        return f"{graded}, and beats the best baseline, {rival} ({theirs}). It has skill{_figures(row)}."
    doubt = "there are too few rows to rule out chance" if pd.isna(row["skill_low"]) else "that may be chance"
    return f"{graded}. It is ahead of {rival} ({theirs}), but {doubt}, so its skill is not confirmed{_figures(row)}."


def _figures(row: dict[str, Any]) -> str:
    if pd.isna(row["skill"]):
        return ""
    # An interval must not seem to touch zero when it does not.
    decimals = 3 if any(0 < abs(row[name]) < 0.005 for name in ("skill", "skill_low", "skill_high")) else 2
    interval = span(row["skill_low"], row["skill_high"], decimals)
    if interval and row["resampled"] == BLOCKS:
        interval += f", for {'this subject' if row['subjects'] == 1 else 'these subjects'} only"
    return f": {number(row['skill'], decimals)}" + (
        f" (95% confidence interval {interval})" if interval else ""
    )


def _substitute(row: dict[str, Any]) -> str:
    if row["test_mean_mae"] <= ROUNDING:
        return ""
    if row["mae"] >= row["test_mean_mae"]:
        what, mae, outcome = "the mean of the test references", row["test_mean_mae"], "does at least as well"
    elif row["mae"] >= row["test_subject_mean_mae"] > ROUNDING:
        what, mae, outcome = (
            "each subject's mean test reference",
            row["test_subject_mean_mae"],
            "does at least as well",
        )
    else:
        what, mae, outcome = "the mean of the test references", row["test_mean_mae"], "does worse"
    return f". For scale, an estimate that always equals {what} {outcome} ({number(mae)} mmHg)"
