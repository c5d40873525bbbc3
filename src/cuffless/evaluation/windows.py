"""Means over windows of time, as a device with that output period would give them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.evaluation.rows import GROUP, codes, reading_times

_AVERAGED = ("reference", "estimate", "lower", "upper", "time", "clock", "since_calibration", "since_reading")
_ROUNDING_S = 1e-6


def window_numbers(rows: pd.DataFrame, seconds: float) -> NDArray[np.int64]:
    """The window that each row lies in. Windows follow each other from the first row of its subject and record."""
    time = rows["time"].astype(float)
    elapsed = time - time.groupby(codes(rows, "subject", "record")).transform("min")
    return ((elapsed + _ROUNDING_S) // seconds).to_numpy(np.int64)


def window_means(rows: pd.DataFrame, seconds: float) -> pd.DataFrame:
    """A row for each model, target and window. No mean reaches across a cuff reading, a fold or a group."""
    if "time" not in rows or rows["time"].isna().any():
        raise CufflessError(
            f"Means over windows of {seconds:g} s need the time of every row. Add a time column, or drop the window."
        )
    rows = rows.assign(window=window_numbers(rows, seconds), read_at=reading_times(rows))
    keys = ("target", "model", "subject", "record", "fold", "condition", GROUP, "read_at", "window")
    windows = rows.groupby(codes(rows, *keys), sort=False)
    means = windows.head(1).drop(columns=["window", "read_at"]).reset_index(drop=True)
    averaged = [name for name in _AVERAGED if name in rows]
    means[averaged] = windows[averaged].mean().to_numpy(float)
    return means
