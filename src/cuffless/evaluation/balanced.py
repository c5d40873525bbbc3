"""Figures and grades in which each subject weighs the same, as in the standards' own samples."""

from typing import Any

import numpy as np
import pandas as pd

from cuffless.evaluation import standards
from cuffless.evaluation.rows import covered
from cuffless.evaluation.standards import ROUNDING


def balanced_figures(rows: pd.DataFrame) -> dict[str, Any]:
    """Each row weighs 1 / its subject's number of rows. With equal numbers, these are the pooled figures."""
    _, subject, sizes = np.unique(rows["person"].to_numpy(), return_inverse=True, return_counts=True)
    error, weights = rows["error"].to_numpy(), 1 / (sizes[subject] * len(sizes))
    me, mae, count = weights @ error, weights @ np.abs(error), len(error)
    sd = np.sqrt(weights @ (error - me) ** 2 * count / (count - 1)) if count > 1 else np.nan
    within = {f"within_{limit}": 100 * weights @ (np.abs(error) <= limit + ROUNDING) for limit in (5, 10, 15)}
    figures = {
        "me": me,
        "sd": sd,
        "mae": mae,
        "rmse": np.sqrt(weights @ error**2),
        **within,
        "bhs": standards.bhs_grade(*within.values()),
        "ieee1708": standards.ieee1708_grade(mae),
        "ieee1708_2025": standards.ieee1708_2025_grade(mae, me),
        "aami": standards.meets_aami(me, sd),
        "coverage": covered(rows).groupby(subject).mean().mean() if "lower" in rows else np.nan,
    }
    return {f"balanced_{name}": value for name, value in figures.items()} | {
        "unequal_rows": np.ptp(sizes) > 0
    }
