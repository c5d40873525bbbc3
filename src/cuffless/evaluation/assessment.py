"""Everything that is worked out from an experiment, once, for the page, the figures and the files."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cuffless.evaluation import breakdowns
from cuffless.evaluation.cautions import find_unchecked, find_warnings
from cuffless.evaluation.change import pair_changes
from cuffless.evaluation.comparisons import compare_models
from cuffless.evaluation.groups import MAX_GROUPS, group_labels, score_groups
from cuffless.evaluation.metrics import tabulate_metrics
from cuffless.evaluation.results import Results
from cuffless.evaluation.rows import GROUP, ModelRows, group_rows, rounded
from cuffless.evaluation.windows import window_means
from cuffless.evaluation.wording import target_name


@dataclass(frozen=True, eq=False)
class Headline:
    """One target's headline model: its row of metrics.csv, its test rows, and those of its best baseline."""

    target: str
    name: str
    score: dict[str, Any]
    rows: pd.DataFrame
    baseline: pd.DataFrame | None
    changes: pd.DataFrame
    tables: dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Assessment:
    """`groups` has the table of `score_groups` for `grading.by` and for any conditions, by the column's name."""

    results: Results
    metrics: pd.DataFrame
    headlines: list[Headline]
    warnings: list[str]
    unchecked: list[str]
    groups: dict[str, pd.DataFrame]


def assess(results: Results) -> Assessment:
    rows, columns = _with_readings(results.predictions), {}
    if results.grading.by and results.groups is not None:
        rows[GROUP], columns[results.grading.by] = group_labels(results.groups, results.grading.by), GROUP
    conditions = rows.get("condition", pd.Series()).replace("", None).nunique()
    if 0 < conditions <= MAX_GROUPS and results.grading.by != "condition":
        rows["condition"], columns["condition"] = group_labels(rows["condition"], "condition"), "condition"
    grouped = group_rows(window_means(rows, window) if (window := results.grading.window) else rows)
    metrics = tabulate_metrics(results, grouped)
    scores = metrics[metrics["headline"]].to_dict("records")
    return Assessment(
        results,
        metrics,
        [_headline(score, grouped[score["target"]]) for score in scores],
        [*results.warnings, *find_warnings(metrics, grouped)],
        [*results.unchecked, *find_unchecked(metrics)],
        {name: rounded(score_groups(grouped, column, results.headline)) for name, column in columns.items()},
    )


def _with_readings(predictions: pd.DataFrame) -> pd.DataFrame:
    """With `since_reading`, where the time since calibration counts from cuff readings and not from training rows."""
    models = set(predictions["model"].unique())
    by_cuff = "since_calibration" in predictions and (
        "last_reading" in models or "subject_mean" not in models
    )
    if by_cuff and "since_reading" not in predictions:
        return predictions.assign(since_reading=predictions["since_calibration"])
    return predictions.copy(deep=False)


def _headline(score: dict[str, Any], models: ModelRows) -> Headline:
    target, rows, baseline = score["target"], models[score["model"]], models.get(score["best_baseline"])
    tables = {
        "errors_by_subject": breakdowns.by_subject(rows, baseline),
        "errors_by_pressure": breakdowns.by_pressure(rows, baseline, target),
        "errors_since_calibration": breakdowns.by_time_since_calibration(rows, baseline),
        "errors_by_change": breakdowns.by_change(rows, baseline),
    }
    tables = {name: rounded(table) for name, table in tables.items()}
    tables["model_comparisons"] = rounded(compare_models(models, score["model"]), 10)
    changes = rounded(pair_changes(rows, score["change_interval"]))
    return Headline(target, target_name(target), score, rounded(rows), baseline, changes, tables)
