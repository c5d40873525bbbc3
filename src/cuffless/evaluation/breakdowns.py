"""Where the errors lie: by subject, by pressure, and by the time and the change since calibration."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cuffless.evaluation.rows import covered, errors_on
from cuffless.evaluation.wording import duration

_PRESSURE_EDGES = {
    "sbp": (80, 100, 120, 140, 160, 180),
    "dbp": (40, 50, 60, 70, 80, 90, 100),
    "map": (60, 70, 80, 90, 100, 110, 120),
}
_ANY_PRESSURE_EDGES = (60, 80, 100, 120, 140, 160)
_CHANGE_EDGES = (5, 10, 15, 20, 30)
_HOUR, _DAY = 3600, 86400
_AGE_EDGES = (2, 10, 30, 60, 300, 600, 1200, 1800, _HOUR, 6 * _HOUR, _DAY, 7 * _DAY, 30 * _DAY, 180 * _DAY)


def by_subject(rows: pd.DataFrame, baseline: pd.DataFrame | None) -> pd.DataFrame:
    return _summarise(rows, baseline, rows["subject"]).drop(columns="subjects")


def by_pressure(rows: pd.DataFrame, baseline: pd.DataFrame | None, target: str) -> pd.DataFrame:
    """Errors by the range of the reference, in mmHg. A range includes its lower end."""
    edges = _PRESSURE_EDGES.get(target, _ANY_PRESSURE_EDGES)
    ranges = _ranges(rows["reference"], edges, [str(edge) for edge in edges])
    return _summarise(rows, baseline, ranges.rename("reference_range"))


def by_time_since_calibration(rows: pd.DataFrame, baseline: pd.DataFrame | None) -> pd.DataFrame:
    """Errors by the time since the subject's last reading or training row. Rows before the first are left out."""
    age = rows.get("since_calibration", pd.Series(np.nan, rows.index, name="since_calibration"))
    ranges = _ranges(age.astype(float), _AGE_EDGES, [duration(edge) for edge in _AGE_EDGES])
    return _summarise(rows, baseline, ranges)


def by_change(rows: pd.DataFrame, baseline: pd.DataFrame | None) -> pd.DataFrame:
    """Errors by how far the reference has moved from the calibration's pressure, in mmHg, up or down."""
    change = (
        (rows["reference"] - rows.get("calibration_pressure", np.nan))
        .abs()
        .rename("change_since_calibration")
    )
    return _summarise(rows, baseline, _ranges(change, _CHANGE_EDGES, [str(edge) for edge in _CHANGE_EDGES]))


def _ranges(values: pd.Series, edges: tuple[int, ...], names: list[str]) -> pd.Series:
    inner = [f"{low.removesuffix(' ' + high.split()[-1])}–{high}" for low, high in pairwise(names)]
    labels = [f"< {names[0]}", *inner, f"≥ {names[-1]}"]
    return pd.cut(values, [-np.inf, *edges, np.inf], right=False, labels=labels)


def _summarise(rows: pd.DataFrame, baseline: pd.DataFrame | None, key: pd.Series) -> pd.DataFrame:
    theirs = np.nan if baseline is None else np.abs(errors_on(rows, baseline))
    table = rows[["person", "error", "reference"]].assign(absolute=rows["error"].abs(), theirs=theirs)
    summary = table.groupby(key, observed=True).agg(
        n=("error", "size"),
        subjects=("person", "nunique"),
        mean_reference=("reference", "mean"),
        me=("error", "mean"),
        sd=("error", "std"),
        mae=("absolute", "mean"),
        baseline_mae=("theirs", "mean"),
    )
    if (inside := covered(rows)).notna().any():
        summary["coverage"] = inside.groupby(key, observed=True).mean()
    return summary.reset_index().astype({key.name: str})
