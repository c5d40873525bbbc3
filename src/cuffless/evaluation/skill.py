"""Whether a model does better than estimates that use no sensor."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.evaluation.resampling import Units
from cuffless.evaluation.rows import ModelRows, errors_on, group_means
from cuffless.evaluation.standards import ROUNDING

SKILL, NOT_SHOWN, NO_SKILL, UNKNOWN = "skill", "skill not shown", "no skill", "skill unknown"
UNTESTABLE = "not testable"
OVERALL, PER_SUBJECT = "overall", "per subject"
# A model that holds its output still may yet wobble in the last digits of single precision.
_STILL = 1e-4


def measure_skill(rows: pd.DataFrame, baselines: ModelRows) -> dict[str, Any]:
    """Skill against the hardest baseline, on the rows that both have, and the finding that follows."""
    constant = _constancy(rows)
    skill: dict[str, Any] = {"skill": np.nan, "skill_low": np.nan, "skill_high": np.nan}
    skill |= {"best_baseline": None, "baseline_mae": np.nan, "skill_n": 0} | _against(rows, baselines)
    if constant and not skill["best_baseline"]:
        skill["skill"] = 0.0  # A constant uses no sensor, so it is its own baseline.
    if constant or skill["skill"] <= ROUNDING or skill["baseline_mae"] <= ROUNDING:
        finding = NO_SKILL
    elif not skill["best_baseline"]:
        finding = UNKNOWN
    else:
        finding = SKILL if skill["skill_low"] > ROUNDING else NOT_SHOWN
    return {**skill, "finding": finding, "constant": constant, **_substitutes(rows)}


def _against(rows: pd.DataFrame, baselines: ModelRows) -> dict[str, Any]:
    theirs = {name: np.abs(errors_on(rows, other)) for name, other in baselines.items()}
    theirs = {name: errors for name, errors in theirs.items() if not np.isnan(errors).all()}
    if not theirs:
        return {}
    matrix = np.array(list(theirs.values()))
    compared = ~np.isnan(matrix).all(axis=0)
    matrix = matrix[:, compared]
    shared = ~np.isnan(matrix)
    ours, others = np.where(shared, np.abs(rows["error"].to_numpy()[compared]), 0), np.nan_to_num(matrix)
    ratios = _ratio(ours.sum(axis=1), others.sum(axis=1))
    maes = others.sum(axis=1) / shared.sum(axis=1)
    best = np.lexsort((maes.round(9), -ratios.round(9)))[0]
    units = Units.of(rows if compared.all() else rows[compared])
    # Each resample picks its own hardest baseline, as the data did.
    resampled = _ratio(*np.split(units.resampled_sums(*ours, *others), 2)).max(axis=0)
    values = (1 - ratios[best], *units.interval(1 - resampled))
    skill, low, high = (value if np.isfinite(value) else np.nan for value in values)
    return {
        "skill": skill,
        "skill_low": low,
        "skill_high": high,
        "best_baseline": list(theirs)[best],
        "baseline_mae": maes[best],
        "skill_n": int(shared[best].sum()),
    }


def _ratio(ours: NDArray, theirs: NDArray) -> NDArray:
    """Errors over a baseline's. One without any error can be equalled, and otherwise is infinitely better."""
    return np.divide(ours, theirs, out=np.where(ours > ROUNDING, np.inf, 1.0), where=theirs > ROUNDING)


def _constancy(rows: pd.DataFrame) -> str | None:
    estimate, reference, group = (rows[name].to_numpy() for name in ("estimate", "reference", "subject_fold"))
    if len(rows) > 1 and np.ptp(estimate) <= _STILL:
        return OVERALL
    if np.abs(estimate - group_means(estimate, group)).max() > _STILL:
        return None
    # One reading a subject, or one reference, gives an estimate no occasion to move.
    had_occasion = group_means(np.abs(reference - group_means(reference, group)), group) > _STILL
    return PER_SUBJECT if had_occasion.mean() > 0.5 else None


def _substitutes(rows: pd.DataFrame) -> dict[str, float]:
    """The MAE of two constants that no model could know, since they come from the test references."""
    reference = rows["reference"].to_numpy()
    return {
        "test_mean_mae": np.abs(reference - reference.mean()).mean(),
        "test_subject_mean_mae": np.abs(reference - group_means(reference, rows["person"].to_numpy())).mean(),
    }
