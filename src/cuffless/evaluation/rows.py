"""Test rows in the one form that every statistic takes: by target and model, in time order, and matchable."""

from itertools import pairwise
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError, abridge
from cuffless.evaluation.standards import ROUNDING

ModelRows: TypeAlias = dict[str, pd.DataFrame]
GROUP = "by_group"  # The column with the values of `grading.by`.


def group_rows(predictions: pd.DataFrame) -> dict[str, ModelRows]:
    """The rows of each target and model, both in order of first appearance.

    Rows gain `error`; `clock` if they have a time; and four codes. `person` numbers the subjects by name.
    `subject_fold` is shared within a subject and fold, and `stretch` within a record of these. `reading` is
    shared by the rows in which different models estimate the same reference.
    """
    rows = predictions.reset_index(drop=True).astype({"reference": float, "estimate": float})
    if "time" in rows and rows["time"].isna().any():
        rows = rows.drop(columns=["time", "clock"], errors="ignore")
    rows["error"] = rows["estimate"] - rows["reference"]
    if len(broken := rows[~np.isfinite(rows["error"])]):
        raise CufflessError(
            f"{abridge(broken['model'].unique())} has no finite estimate or reference in {len(broken):,} test "
            "rows, which cannot be graded. Mend the model or leave it out."
        )
    rows["person"] = pd.factorize(rows["subject"].astype(str), sort=True)[0]
    if "time" in rows and "clock" not in rows:
        rows["clock"] = subject_clock(rows)
    rows["stretch"] = codes(rows, "person", "record", "fold")
    rows["reading"] = reading_codes(rows)
    rows["subject_fold"] = codes(rows, "person", "fold")
    part = codes(rows, "target", "model")
    rows = rows.take(np.lexsort((rows.get("clock", rows["person"]), rows["person"], part)))
    grouped: dict[str, ModelRows] = {}
    for start, end in pairwise([0, *np.cumsum(np.bincount(part))]):
        group = rows.iloc[start:end].reset_index(drop=True)
        grouped.setdefault(group["target"].iloc[0], {})[group["model"].iloc[0]] = group
    return grouped


def codes(rows: pd.DataFrame, *columns: str) -> NDArray[np.int64]:
    """A number for each combination of those of the columns that the rows have."""
    present = [name for name in columns if name in rows]
    return rows.groupby(present, sort=False, dropna=False, observed=True).ngroup().to_numpy()


def reading_codes(rows: pd.DataFrame) -> NDArray[np.int64]:
    """A number that different models' rows of the same reading share. Repeats match in order."""
    alike = codes(rows, "target", "subject", "record", "fold", "time", "reference")
    repeat = rows.groupby([alike, "model"], sort=False, dropna=False, observed=True).cumcount().to_numpy()
    return alike + repeat * len(rows)


def reading_times(rows: pd.DataFrame) -> pd.Series:
    """When each row's latest cuff reading was taken, or NaN."""
    return (rows["time"] - rows.get("since_reading", np.nan)).round(2)


def subject_clock(rows: pd.DataFrame) -> pd.Series:
    """Seconds along each subject's records. If their times overlap, they lie end to end, by name."""
    if "record" not in rows:
        return rows["time"]
    records = rows.groupby(["subject", "record"], dropna=False, observed=True)
    spans = records["time"].agg(["min", "max"]).reset_index()
    by_start = spans.sort_values("min", kind="stable")
    overlapping = by_start["min"] <= by_start.groupby("subject", observed=True)["max"].shift()
    restarts = spans["subject"].isin(by_start.loc[overlapping, "subject"])
    length = spans["max"] - spans["min"] + 1
    start = length.groupby(spans["subject"], observed=True).cumsum() - length
    return rows["time"] + (start - spans["min"]).where(restarts, 0).to_numpy()[records.ngroup()]


def group_means(values: NDArray, group: NDArray) -> NDArray[np.float64]:
    """For each value, the mean of its group. Groups are numbered from zero."""
    return np.bincount(group, values)[group] / np.bincount(group)[group]


def errors_on(rows: pd.DataFrame, other: pd.DataFrame) -> NDArray[np.float64]:
    """The other model's errors on these rows; NaN where it has none."""
    if np.array_equal(rows["reading"].to_numpy(), other["reading"].to_numpy()):
        return other["error"].to_numpy()
    return other["error"].set_axis(other["reading"]).reindex(rows["reading"]).to_numpy()


def covered(rows: pd.DataFrame) -> pd.Series:
    """100 where the reference lies within the row's interval, 0 where it does not, and NaN where there is none."""
    lower, upper = (
        rows.get(name, pd.Series(np.nan, rows.index)).astype(float) for name in ("lower", "upper")
    )
    return 100.0 * rows["reference"].between(lower - ROUNDING, upper + ROUNDING).astype(float).where(
        (upper - lower).notna()
    )


def rounded(table: pd.DataFrame, decimals: int = 6) -> pd.DataFrame:
    """The table without the last bits, which differ between processors, and without negative zeros."""
    table = table.copy()
    floats = table.select_dtypes("float").columns
    table[floats] = table[floats].round(decimals) + 0.0
    return table
