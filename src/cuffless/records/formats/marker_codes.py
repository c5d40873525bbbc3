"""Codes that a device writes among its samples, as an MRI scanner's monitor marks each trigger with 5000."""

import numpy as np
from numpy.typing import NDArray

_MIN_MARKS = 5
_MIN_DISTANCE = (
    0.25  # From the nearest sample, as a share of the samples' range. A clipped signal comes right up to it.
)


def find_codes(values: NDArray) -> NDArray[np.bool_]:
    """Single rows that hold one and the same whole number, far beyond all other values."""
    coded, rest = np.zeros(len(values), bool), values
    for sign in (1, 1, 1, -1):
        extreme = sign * np.fmax.reduce(sign * rest, initial=-np.inf)
        if not np.isfinite(extreme) or extreme % 1:
            continue
        found = values == extreme
        if not 0 < found.sum() < 0.1 * len(values) or (found[1:] & found[:-1]).sum() > 0.1 * found.sum():
            continue
        others = rest[rest != extreme]
        low, high = np.fmin.reduce(others), np.fmax.reduce(others)
        if (
            max(extreme - high, low - extreme) > _MIN_DISTANCE * (high - low) > 0
            and len(np.unique(others[:5000])) > 20
        ):
            coded, rest = coded | found, others
    return coded if coded.sum() >= _MIN_MARKS else np.zeros(len(values), bool)


def are_inserted(values: NDArray, coded: NDArray[np.bool_]) -> bool:
    """Whether the signal moves across a code as it does in one sample, so that the code took no sample's place."""
    rows = np.flatnonzero(coded[2:-2]) + 2
    rows = rows[~np.any([coded[rows + step] for step in (-2, -1, 1, 2)], axis=0)]
    across = np.nansum(np.abs(values[rows + 1] - values[rows - 1]))
    beside = (
        np.nansum(np.abs(values[rows - 1] - values[rows - 2]) + np.abs(values[rows + 2] - values[rows + 1]))
        / 2
    )
    return bool(across < 1.5 * beside)
