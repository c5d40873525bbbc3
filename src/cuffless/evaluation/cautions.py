"""What the figures themselves give away, and what could not be checked."""

from typing import Any

import numpy as np
import pandas as pd

from cuffless.common.errors import abridge
from cuffless.evaluation.rows import ModelRows, errors_on
from cuffless.evaluation.standards import MIN_CHANGE, ROUNDING
from cuffless.evaluation.wording import count, duration, number, target_name

# MAE of published deep models on PulseDB, with calibration and without. Other targets take the lower pair.
_FIELD_MAE = {"sbp": (9.0, 13.9), "dbp": (5.8, 8.5)}
_PERSONAL_BASELINES = {"last_reading", "subject_mean", "subject_recent", "time_only", "previous_reference"}
_PLAUSIBLE_MEDIAN = (25, 250)
_POSSIBLE_MMHG = (5, 320)


def find_warnings(metrics: pd.DataFrame, grouped: dict[str, ModelRows]) -> list[str]:
    """Signs of a leak, of a wrong unit, and of models that were scored on different rows."""
    found = []
    for target, models in grouped.items():
        scores = metrics[metrics["target"] == target]
        headline = scores.loc[scores["headline"], "model"].iloc[0]
        signs = (
            _wrong_unit(models[headline]),
            _copies(models),
            _too_good(scores),
            _unlike(models, headline),
            _out_of_range(models[headline], headline),
            _impossible(models),
            _few_dominate(models[headline], headline),
        )
        found += [f"{target_name(target)}: {sign}" for sign in signs if sign]
    return found


def find_unchecked(metrics: pd.DataFrame) -> list[str]:
    """The checks that the rows do not allow, each with its reason."""
    reasons: dict[str, list[str]] = {}
    for row in metrics[metrics["headline"]].to_dict("records"):
        for reason in _gaps(row):
            reasons.setdefault(reason, []).append(target_name(row["target"]))
    targets = metrics["target"].nunique()
    return [
        reason if len(names) == targets else f"{', '.join(names)}: {reason}"
        for reason, names in reasons.items()
    ]


def _gaps(row: dict[str, Any]) -> list[str]:
    gaps = []
    if pd.isna(row["resampled"]):
        gaps.append("Confidence intervals and tests between models: they need at least five rows.")
    if row["subjects"] == 1:
        gaps.append("Anything about other people: there is one subject.")
    if pd.isna(row["change_interval"]):
        gaps.append("Change tracking: it needs readings of one subject and record at different times.")
    elif row["target"] not in MIN_CHANGE:
        gaps.append("Change tracking: what counts as a change depends on the target, which is not given.")
    elif not row["change_n"]:
        least, interval = MIN_CHANGE[row["target"]], duration(row["change_interval"])
        gaps.append(f"Change tracking: neither reference nor estimate moved by {least} mmHg in {interval}.")
    return gaps


def _wrong_unit(rows: pd.DataFrame) -> str | None:
    median = rows["reference"].median()
    if _PLAUSIBLE_MEDIAN[0] <= median <= _PLAUSIBLE_MEDIAN[1]:
        return None
    return (
        f"the median reference is {number(median)}, which is no arterial pressure in mmHg. If the values are "
        "in kPa or scaled, every grade here is wrong: convert them to mmHg."
    )


def _out_of_range(rows: pd.DataFrame, model: str) -> str | None:
    flagged = (
        rows["out_of_range"].astype("boolean").fillna(False) if "out_of_range" in rows else pd.Series([False])
    )
    if flagged.mean() <= 0.05:
        return None
    return (
        f"{model} flags {number(100 * flagged.mean(), 0)}% of its test rows as unlike those it was trained on. "
        "They are scored like the rest."
    )


def _impossible(models: ModelRows) -> str | None:
    found = []
    for name, rows in models.items():
        estimate = rows["estimate"]
        if wrong := int((~estimate.between(*_POSSIBLE_MMHG)).sum()):
            worst = estimate[(estimate - np.mean(_POSSIBLE_MMHG)).abs().idxmax()]
            found.append(f"{name} in {count(wrong, 'row')}, as far as {number(worst, 0)}")
    if not found or _wrong_unit(rows):
        return None
    limits = "–".join(map(str, _POSSIBLE_MMHG))
    return f"some estimates are impossible, outside {limits} mmHg: {abridge(found, 3)}. They are scored like the rest."


def _few_dominate(rows: pd.DataFrame, model: str) -> str | None:
    """One or two subjects with over half of the squared error, and with over twice their share of the rows."""
    squares = (rows["error"] ** 2).groupby(rows["subject"].astype(str)).agg(["sum", "size"])
    ranked = squares.sort_values("sum", ascending=False, kind="stable")
    for few in (1, 2) if ranked["sum"].sum() > ROUNDING else ():
        error, size = ranked[:few].sum() / ranked.sum()
        if error > max(0.5, 2 * size):
            rest = ranked[few:].sum()
            who = f"{' and '.join(ranked.index[:few])} {'makes' if few == 1 else 'make'}"
            return (
                f"{who} {error:.0%} of the squared error of {model}, with {size:.0%} of the rows. Its RMSE on the "
                f"others is {number((rest['sum'] / rest['size']) ** 0.5)} mmHg. Look at those signals before quoting "
                "a pooled figure."
            )
    return None


def _copies(models: ModelRows) -> str | None:
    copies = [
        name
        for name, rows in models.items()
        if (rows["error"].abs() <= ROUNDING).mean() > 0.5 and rows["reference"].nunique() > 2
    ]
    if not copies:
        return None
    return f"most estimates of {abridge(copies)} equal the reference exactly. Check that it was not an input."


def _too_good(scores: pd.DataFrame) -> str | None:
    first = scores.iloc[0]
    if first["simulated"] or scores["model"].isin(_PERSONAL_BASELINES).any():
        return None
    known = first["target"] if first["target"] in _FIELD_MAE else "dbp"
    calibrated, uncalibrated = _FIELD_MAE[known]
    # In a cohort of like pressures a small error is no feat, so it must be small beside their spread too.
    limit = np.minimum(calibrated, 0.7 * scores["test_mean_mae"])
    suspects = scores[~scores["baseline"] & (scores["subjects"] > 1) & (scores["mae"] < limit)]
    if suspects.empty:
        return None
    return (
        f"an MAE of {number(suspects['mae'].min())} mmHg ({abridge(suspects['model'], 3)}) is far better "
        f"than published models reach on unseen subjects (about {uncalibrated} for {target_name(known)} on the "
        "large public data set PulseDB). "
        "If these subjects gave no training or calibration data, take it for a leak until shown otherwise."
    )


def _unlike(models: ModelRows, headline: str) -> str | None:
    rows = models[headline]
    shared = {name: int(np.sum(~np.isnan(errors_on(rows, other)))) for name, other in models.items()}
    unlike = [
        f"{name} has {len(other):,} and shares {shared[name]:,}"
        for name, other in models.items()
        if not shared[name] == len(other) == len(rows)
    ]
    if not unlike:
        return None
    return (
        f"the models were scored on different rows, so their errors and grades do not compare. {headline} "
        f"has {count(len(rows), 'row')}; {abridge(unlike, 4)}. Skill and the tests use shared rows only."
    )
