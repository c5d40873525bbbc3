"""A paper's own outlier rule."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.features.rows import PERSONAL_COLUMNS
from cuffless.features.settings import OutlierRule


def find_outliers(values: NDArray, limit: float) -> NDArray[np.bool_]:
    """Rows in which any column lies more than `limit` SD from that column's mean."""
    values = values[:, np.isfinite(values).sum(axis=0) > 1].astype(float)
    if not values.size:
        return np.zeros(len(values), bool)
    spread = np.nanstd(values, axis=0, ddof=1)
    return ((np.abs(values - np.nanmean(values, axis=0)) > limit * spread) & (spread > 0)).any(axis=1)


class OutlierFilter:
    """A rule, set up for rows that are sorted by subject. By default it looks at every feature of the signals."""

    def __init__(self, rule: OutlierRule, rows: pd.DataFrame, columns: Sequence[str]) -> None:
        signals = [name for name in columns if name not in PERSONAL_COLUMNS]
        self._values, self._limit = rows[rule.columns or signals].to_numpy(), rule.limit
        self._groups = pd.factorize(rows["subject"])[0] * rule.per_subject

    def among(self, positions: NDArray) -> NDArray:
        """The outliers among these rows, by thresholds from these rows alone."""
        parts = np.split(positions, np.flatnonzero(np.diff(self._groups[positions])) + 1)
        return np.concatenate([part[find_outliers(self._values[part], self._limit)] for part in parts])
