"""Tests between models, paired by subject."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.evaluation.resampling import MIN_UNITS, Units
from cuffless.evaluation.rows import ModelRows, errors_on

_COLUMNS = ["model", "other", "n", "paired_by", "pairs", "wins", "mae_difference", "p"]


def compare_models(models: ModelRows, headline: str) -> pd.DataFrame:
    """The headline model against each other one, on the rows that both have.

    Each subject (or block of time) gives one difference in MAE, in mmHg; below zero, the headline model wins.
    `p` is from Wilcoxon's two-sided signed-rank test, and `p_holm` allows for the number of comparisons.
    """
    rows, tests = models[headline], []
    for name, other in models.items():
        gap = rows["error"].abs().to_numpy() - np.abs(errors_on(rows, other))
        shared = ~np.isnan(gap)
        if name == headline or not shared.any():
            continue
        units = Units.of(rows[["person"]][shared])
        gaps = (units.sums(gap[shared]) / np.bincount(units.member)).round(9)
        wins = int((gaps < 0).sum())
        tests.append((headline, name, shared.sum(), units.kind, units.size, wins, gaps.mean(), _test(gaps)))
    table = pd.DataFrame(tests, columns=_COLUMNS)
    return table.assign(p_holm=holm(table["p"].to_numpy(float)))


def holm(p: NDArray) -> NDArray:
    """Holm's step-down correction. Tests that could not be made (NaN) do not count."""
    made = int(np.sum(~np.isnan(p)))
    order = np.argsort(p, kind="stable")[:made]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(made, 0, -1)), 1)
    return adjusted


def _test(gaps: NDArray) -> float:
    from scipy.stats import wilcoxon

    if len(gaps) < MIN_UNITS:
        return np.nan
    unequal = gaps[gaps != 0]
    if not len(unequal):
        return 1.0
    # With ties the exact tables err on the safe side, where the normal curve would flatter a few subjects.
    return float(wilcoxon(unequal, method="exact" if len(unequal) <= 50 else "asymptotic").pvalue)
