"""Errors broken down as the papers do it."""

import numpy as np
import pandas as pd
from scipy import special

from cuffless.evaluation.analyses.evidence import Evidence, correlations, with_errors
from cuffless.evaluation.metrics import summarise_by
from cuffless.evaluation.results import Chart, PaperTable
from cuffless.splits.folds import EVERYONE


def errors_by_beat_type(evidence: Evidence) -> PaperTable | None:
    rows = evidence.paper_predictions
    if "beat_type" not in rows or rows["beat_type"].isna().all():
        return None
    table = summarise_by(rows.fillna({"beat_type": "unlabelled"}), ["target", "model", "beat_type"])
    columns = ["target", "model", "beat_type", "n", "me", "sd", "mae"]
    return PaperTable("errors_by_beat_type", "Errors by beat type", "Test rows, in mmHg.", table[columns])


def fold_averages(evidence: Evidence) -> PaperTable:
    folds = summarise_by(evidence.predictions, ["target", "model", "fold"])
    groups = folds.assign(r2=folds["r"] ** 2).groupby(["target", "model"], sort=False)
    caption = (
        "Each metric within a fold, then averaged over the folds; r2 is the squared correlation. In mmHg."
    )
    return PaperTable(
        "fold_averages",
        "Metrics averaged over the folds",
        caption,
        groups[["mae", "me", "sd", "r2"]].mean().reset_index(),
    )


def subject_agreement(evidence: Evidence) -> PaperTable:
    table = summarise_by(evidence.paper_predictions, ["target", "model", "subject"])
    return PaperTable(
        "subject_agreement",
        "Each subject's |ME| against SD",
        "One point a subject, on test rows.",
        table.assign(abs_me=table["me"].abs())[["target", "model", "subject", "n", "abs_me", "sd", "mae"]],
        Chart("scatter", "abs_me", "sd", "|Mean error| (mmHg)", "SD of the errors (mmHg)"),
    )


def pair_grades(evidence: Evidence) -> PaperTable:
    pairs = summarise_by(evidence.predictions, ["target", "model", "fold"])
    freedom = (pairs["n"] - 2).clip(lower=1)
    p = 2 * special.stdtr(
        freedom, -pairs["r"].abs() * np.sqrt(freedom / (1 - pairs["r"] ** 2).clip(lower=1e-12))
    )
    pairs = pairs.assign(
        aami=100.0 * pairs["aami"],
        mse=pairs["rmse"] ** 2,
        correlated=p < 0.05,
        strongly=pairs["r"] > 0.85,
        positively=(p < 0.05) & (pairs["r"] > 0),
        **{grade: 100.0 * (pairs["bhs"] == grade) for grade in "ABCD"},
    )
    table = pairs.groupby(["target", "model"], sort=False).agg(
        pairs=("n", "size"),
        aami_percent=("aami", "mean"),
        **{f"bhs_{grade.lower()}_percent": (grade, "mean") for grade in "ABCD"},
        **{
            f"{metric}_{name}": (metric, how)
            for metric in ("rmse", "mse")
            for name, how in (("mean", "mean"), ("sd", "std"))
        },
        correlated=("correlated", "sum"),
        correlated_positively=("positively", "sum"),
        correlated_strongly=("strongly", "sum"),
    )
    return PaperTable(
        "pair_grades",
        "Share of train and test pairs that meet each limit",
        "Each pair is graded alone. 'correlated' counts pairs with p < 0.05, treating beats as independent, "
        "and 'strongly' those with r > 0.85. RMSE is in mmHg and MSE in mmHg².",
        table.reset_index(),
        Chart("bars", "model", "aami_percent", "Model", "Pairs within the AAMI limits (%)"),
    )


def pair_bhs_grades(evidence: Evidence) -> PaperTable:
    rows = evidence.predictions[evidence.predictions["model"].isin(evidence.contenders)]
    pairs = summarise_by(rows, ["target", "model", "fold"]).groupby(["target", "model"], sort=False)["bhs"]
    lines = [
        (*key, f"{grade} or better" if grade > "A" else grade, 100 * (pair <= grade).mean())
        for key, pair in pairs
        for grade in "ABC"
    ]
    return PaperTable(
        "pair_bhs_grades",
        "Share of pairs that reach each BHS grade",
        "Each pair is graded alone.",
        pd.DataFrame(lines, columns=["target", "model", "grade", "percent"]),
        Chart("bars", "grade", "percent", "BHS grade", "Pairs (%)", series="model"),
    )


def error_by_pressure_range(evidence: Evidence) -> PaperTable:
    return _error_by_range(evidence, evidence.paper_predictions, "error_by_pressure_range", "test")


def error_by_training_range(evidence: Evidence) -> PaperTable:
    train = evidence.folds[evidence.folds["role"] == "train"]
    known = evidence.rows[list(evidence.targets)].iloc[train["row"]].assign(fold=train["fold"].to_numpy())
    return _error_by_range(
        evidence,
        known.melt("fold", var_name="target", value_name="reference"),
        "error_by_training_range",
        "training",
    )


def _error_by_range(evidence: Evidence, references: pd.DataFrame, name: str, window: str) -> PaperTable:
    pairs = with_errors(evidence.paper_predictions).groupby(["target", "model", "fold"], sort=False)
    by_fold = references.groupby(["target", "fold"])["reference"]
    table = (
        (pairs["squared"].mean() ** 0.5)
        .reset_index(name="rmse")
        .join((by_fold.max() - by_fold.min()).rename("range"), on=["target", "fold"])
    )
    r = correlations(table, ["target"], ["range"], "rmse")["range"].dropna()
    found = "".join(f" {target.upper()}: r = {value:.2f}." for (target,), value in r.items())
    return PaperTable(
        name,
        f"Error against the {window} window's pressure range",
        f"One point a pair.{found}",
        table[["target", "model", "fold", "range", "rmse"]],
        Chart("scatter", "range", "rmse", f"Range of the {window} references (mmHg)", "RMSE (mmHg)"),
    )


def patient_errors(evidence: Evidence) -> PaperTable:
    rows = with_errors(evidence.predictions[evidence.predictions["model"].isin(evidence.contenders)])
    groups = rows.groupby(["target", "model", "subject"], sort=False)
    table = groups.agg(
        n=("error", "size"), me=("error", "mean"), sd=("error", "std"), mse=("squared", "mean")
    )
    caption = "Mean and SD of each patient's errors in mmHg, and their mean square in mmHg²."
    return PaperTable("patient_errors", "Errors by patient", caption, table.reset_index())


def group_errors(evidence: Evidence) -> PaperTable:
    parts = [evidence.predictions.assign(subgroup=EVERYONE), evidence.subgroup_predictions]
    table = summarise_by(pd.concat([part for part in parts if len(part)]), ["subgroup", "target", "model"])
    return PaperTable(
        "group_errors",
        "Errors by group",
        "Models are selected, tuned and tested anew within each group. In mmHg; "
        "the last column is the percentage of errors within ME ± 1.96 SD.",
        table[
            [
                "subgroup",
                "target",
                "model",
                "subjects",
                "n",
                "me",
                "sd",
                "mae",
                "r",
                "ieee1708",
                "within_limits",
            ]
        ],
    )
