"""Filling in and standardising features."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Scaler(NamedTuple):
    """The work of SimpleImputer and StandardScaler, which together cost more than most of the many small fits."""

    median: NDArray
    mean: NDArray
    sd: NDArray

    @classmethod
    def fit(cls, values: NDArray, standardise: bool) -> "Scaler":
        """A missing value becomes its column's median, or 0 in a column without any value."""
        median = np.nan_to_num(column_medians(values))
        if not standardise:
            return cls(median, np.zeros(len(median)), np.ones(len(median)))
        filled = np.asfortranarray(np.where(np.isnan(values), median, values))
        return cls(median, filled.mean(axis=0), np.where(np.ptp(filled, axis=0) > 0, filled.std(axis=0), 1.0))

    def transform(self, values: NDArray) -> NDArray:
        return (np.where(np.isnan(values), self.median, values) - self.mean) / self.sd


def column_medians(values: NDArray) -> NDArray:
    """Over the known values, and NaN where there is none. One sort is many times faster than `np.nanmedian`."""
    ranked, known = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    middle = np.take_along_axis(ranked, np.array([np.maximum(known - 1, 0) // 2, known // 2]), axis=0)
    return middle.mean(axis=0, dtype=float)


def centre_and_spread(values: NDArray) -> tuple[NDArray, NDArray]:
    """Each column's median and SD over its known values. Where there is none, NaN and 0."""
    centre = column_medians(values)
    return centre, np.nanstd(np.where(np.isnan(centre), 0, values), axis=0)
