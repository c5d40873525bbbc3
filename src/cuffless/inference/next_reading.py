"""When a new cuff reading is due."""

import pandas as pd

_BEATS = 30
_GROWTH = 2.0


def reading_due(estimates: pd.DataFrame, calibrating: pd.Series, targets: list[str]) -> pd.Series:
    """True from when an interval is twice as wide as after the last reading, or most inputs are unfamiliar, until
    the next reading. Both are judged on the latest 30 beats, so that one odd beat asks for nothing."""
    reading = (calibrating.astype(int).diff() == -1).cumsum()

    def due(rows: pd.DataFrame) -> pd.Series:
        signs = rows["out_of_range"].astype(float).rolling(_BEATS).mean() > 0.5
        for target in targets:
            width = (rows[f"{target}_upper"] - rows[f"{target}_lower"]).rolling(_BEATS).median()
            signs |= width > _GROWTH * width.iloc[:_BEATS].max()
        return signs.cummax()

    found = [due(rows) for _, rows in estimates.groupby(reading[estimates.index])]
    return pd.concat(found).astype("boolean") if found else pd.Series(dtype="boolean")
