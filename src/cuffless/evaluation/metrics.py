"""The metrics of a set of estimates."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.evaluation import standards
from cuffless.evaluation.balanced import balanced_figures
from cuffless.evaluation.change import choose_interval, measure_change
from cuffless.evaluation.resampling import MIN_UNITS, Units, error_intervals
from cuffless.evaluation.results import Paper, Results
from cuffless.evaluation.rows import ModelRows, codes, covered, errors_on, group_means, rounded
from cuffless.evaluation.skill import UNTESTABLE, measure_skill
from cuffless.evaluation.standards import MIN_CHANGE, ROUNDING
from cuffless.evaluation.windows import window_numbers
from cuffless.models.baselines import BASELINES

_MAY_BE_UNKNOWN = ("iso81060_2_criterion_2", "iso81060_3", "tracks_change")
# So that the columns before them keep the places that they had in the first release.
_LAST_COLUMNS = ("ieee1708_2025", "within_limits", "independent_readings", "agreement_low", "agreement_high")
_LIMIT_SDS = 1.96
_POOR_COVERAGE = 80
_GRADES = ("bhs", "ieee1708", "aami")
_OUTPUT_PERIOD_S = 30  # The longest that ISO 81060-3 covers. Beats within it are not separate readings.


def summarise_errors(rows: pd.DataFrame) -> dict[str, Any]:
    """Metrics and grades of rows with `subject`, `reference` and `estimate`, pooled."""
    reference, estimate = rows["reference"].to_numpy(float), rows["estimate"].to_numpy(float)
    error = estimate - reference
    me, mae = error.mean(), np.abs(error).mean()
    sd = error.std(ddof=1) if len(error) > 1 else np.nan
    within = {f"within_{limit}": 100 * np.mean(np.abs(error) <= limit + ROUNDING) for limit in (5, 10, 15)}
    return {
        "n": len(error),
        "subjects": rows["subject"].nunique(),
        "me": me,
        "sd": sd,
        "mae": mae,
        "rmse": np.sqrt(np.mean(error**2)),
        "r": _correlation(reference, estimate),
        **within,
        "bhs": standards.bhs_grade(*within.values()),
        "ieee1708": standards.ieee1708_grade(mae),
        "aami": standards.meets_aami(me, sd),
        "ieee1708_2025": standards.ieee1708_2025_grade(mae, me),
        "within_limits": 100 * np.mean(np.abs(error - me) <= _LIMIT_SDS * sd + ROUNDING)
        if len(error) > 1
        else np.nan,
    }


def summarise_by(predictions: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """`summarise_errors` for each group of rows."""
    groups = predictions.groupby(keys, sort=False, observed=True)
    return pd.DataFrame(
        [{**dict(zip(keys, key, strict=True)), **summarise_errors(rows)} for key, rows in groups]
    )


def tabulate_metrics(results: Results, grouped: dict[str, ModelRows]) -> pd.DataFrame:
    """The table that metrics.csv holds."""
    metrics = score_models(grouped, results.grading.change_interval)
    headline = metrics["model"] == metrics["target"].map(results.headline)
    metrics.insert(metrics.columns.get_loc("baseline") + 1, "headline", headline)
    for position, name in enumerate(("protocol", "variant", "dataset")):
        metrics.insert(position, name, getattr(results, name))
    if results.untestable:
        metrics["finding"] = metrics["finding"].where(metrics["baseline"], UNTESTABLE)
    metrics["untestable"] = results.untestable or None
    if (paper := results.paper) and paper.summary != "pooled":
        summaries = [
            _as_the_paper(grouped[target][model], paper, target)
            for model, target in metrics[["model", "target"]].to_numpy()
        ]
        metrics = pd.concat([metrics, rounded(pd.DataFrame(summaries), 10)], axis=1)
    later = pd.DataFrame(
        [
            balanced_figures(rows)
            | _baseline_grades(rows, grouped[target].get(baseline))
            | _moved(rows, target)
            for model, target, baseline in metrics[["model", "target", "best_baseline"]].to_numpy()
            for rows in [grouped[target][model]]
        ]
    ).astype(dict.fromkeys(("baseline_aami", "balanced_baseline_aami"), "boolean"))
    return pd.concat([metrics.assign(simulated=results.simulated), rounded(later, 10)], axis=1)


def _baseline_grades(rows: pd.DataFrame, baseline: pd.DataFrame | None) -> dict[str, Any]:
    """Those of the best baseline, on the rows that both have."""
    pooled, balanced = {}, {}
    if baseline is not None:
        shared = baseline[~np.isnan(errors_on(baseline, rows))]
        pooled, balanced = summarise_errors(shared), balanced_figures(shared)
    return {f"baseline_{name}": pooled.get(name) for name in _GRADES} | {
        "balanced_baseline_mae": balanced.get("balanced_mae", np.nan),
        **{f"balanced_baseline_{name}": balanced.get(f"balanced_{name}") for name in _GRADES},
    }


def _moved(rows: pd.DataFrame, target: str) -> dict[str, float]:
    """Among the rows whose pressure has moved from the calibration's by what ISO 81060-3 counts as a change."""
    change = (rows["reference"] - rows.get("calibration_pressure", np.nan)).abs()
    moved = rows[change >= MIN_CHANGE.get(target, np.inf) - ROUNDING]
    return {
        "moved_n": len(moved),
        "moved_mae": moved["error"].abs().mean(),
        "moved_coverage": covered(moved).mean(),
    }


def _as_the_paper(rows: pd.DataFrame, paper: Paper, target: str) -> dict[str, Any]:
    """The paper's measure in each fold or subject: its mean over them, and in words as the paper prints it."""
    error, key = rows["error"], rows["fold" if paper.summary == "mean_of_folds" else "person"]
    measures = {
        "mae": lambda: error.abs().groupby(key).mean(),
        "rmse": lambda: (error**2).groupby(key).mean() ** 0.5,
        "sd": lambda: error.groupby(key).std(),
    }
    per_unit = measures[paper.measure_of(target)]().dropna()
    spread = (
        f"{per_unit.mean():.1f}±{per_unit.std():.1f}"
        if paper.summary == "mean_of_folds"
        else f"{per_unit.min():.1f}–{per_unit.max():.1f}"
    )
    return {
        "as_paper": per_unit.mean(),
        "as_paper_text": spread if len(per_unit) > 1 else f"{per_unit.mean():.1f}",
    }


def score_models(grouped: dict[str, ModelRows], change_interval: float | None = None) -> pd.DataFrame:
    """A row a model and target: errors, grades, skill against the best baseline, and their intervals."""
    scores: list[dict[str, Any]] = []
    for target, models in grouped.items():
        baselines = {name: rows for name, rows in models.items() if name in BASELINES}
        interval = change_interval or choose_interval(max(models.values(), key=len))
        for model, rows in models.items():
            errors, units = summarise_errors(rows), Units.of(rows)
            scores.append(
                {"model": model, "target": target}
                | errors
                | measure_skill(rows, baselines)
                | {"baseline": model in baselines}
                | error_intervals(rows["error"].to_numpy(), units)
                | {"resampled": units.kind if units.size >= MIN_UNITS else None}
                | _by_subject(rows, errors["me"], errors["sd"])
                | measure_change(rows, target, interval)
                | {
                    f"{name}_sample": standards.sample_suffices(name, errors["subjects"], errors["n"])
                    for name in standards.SAMPLES
                }
                | _coverage(rows)
            )
            scores[-1]["iso81060_3_sample"] &= bool(
                scores[-1]["independent_readings"] >= standards.MIN_INDEPENDENT_READINGS
            )
    types = dict.fromkeys(_MAY_BE_UNKNOWN, "boolean")
    table = pd.DataFrame(scores).astype(types)
    return rounded(table[sorted(table, key=_LAST_COLUMNS.__contains__)], 10)


def _by_subject(rows: pd.DataFrame, me: float, sd: float) -> dict[str, Any]:
    """What needs to know whose each row is. With one subject, the standards among them cannot be judged."""
    person, error = rows["person"].to_numpy(), rows["error"].to_numpy()
    pressures = rows["reference"].to_numpy(), rows["estimate"].to_numpy()
    mean_errors = group_means(error, person)[np.unique(person, return_index=True)[1]]
    several = len(mean_errors) > 1
    subject_sd = mean_errors.std(ddof=1) if several else np.nan
    corrected = standards.corrected_sd(error, person)
    return {
        "r_within": _correlation(*(values - group_means(values, person) for values in pressures)),
        "subject_sd": subject_sd,
        "subject_sd_limit": standards.subject_sd_limit(me),
        "iso81060_2_criterion_2": standards.meets_criterion_2(me, subject_sd) if several else None,
        "corrected_sd": corrected,
        "iso81060_3": standards.meets_iso81060_3(me, corrected) if several else None,
        "independent_readings": _independent_readings(rows),
        # For repeated measures (Bland and Altman 2007), so that a subject with many rows does not narrow them.
        "agreement_low": me - _LIMIT_SDS * (corrected if several else sd),
        "agreement_high": me + _LIMIT_SDS * (corrected if several else sd),
    }


def _independent_readings(rows: pd.DataFrame) -> float:
    if "time" in rows:
        windows = codes(
            rows.assign(window=window_numbers(rows, _OUTPUT_PERIOD_S)), "person", "record", "window"
        )
        rows = rows[["error", "person"]].groupby(windows).mean()
    return standards.independent_readings(rows["error"].to_numpy(), rows["person"].to_numpy())


def _coverage(rows: pd.DataFrame) -> dict[str, float]:
    """The percentage of references inside a model's own intervals, overall and by subject, and their mean width."""
    inside = covered(rows).dropna()
    by_subject = inside.groupby(rows["person"]).mean() if len(inside) else inside
    return {
        "coverage": inside.mean(),
        "coverage_n": len(inside),
        "interval_width": (rows["upper"] - rows["lower"]).astype(float).mean() if len(inside) else np.nan,
        "coverage_lowest": by_subject.min(),
        "subjects_poorly_covered": (by_subject < _POOR_COVERAGE).sum() if len(inside) else np.nan,
    }


def _correlation(first: NDArray, second: NDArray) -> float:
    varies = np.ptp(first) > ROUNDING and np.ptp(second) > ROUNDING
    return np.corrcoef(first, second)[0, 1] if varies else np.nan
