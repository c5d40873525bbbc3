"""Telling premature beats from regular ones."""

import numpy as np
import pandas as pd

PREMATURE, REGULAR = "premature by rhythm", "regular by rhythm"
_EARLIER_BEATS, _MIN_EARLIER_BEATS = 8, 3
_PREMATURE_SHARE = 0.8


def beat_types(beats: pd.DataFrame) -> pd.Series:
    """The record's own labels. Without any, a beat is premature if its interval is under 80% of the median of the
    eight before. One without an interval has no type."""
    if "beat_type" in beats and beats["beat_type"].notna().any():
        return beats["beat_type"]
    share = beats["rr"] / beats["rr"].shift().rolling(_EARLIER_BEATS, _MIN_EARLIER_BEATS).median()
    codes = np.where(share.isna(), -1, share < _PREMATURE_SHARE)
    return pd.Series(pd.array([REGULAR, PREMATURE], dtype="str").take(codes, allow_fill=True), beats.index)
