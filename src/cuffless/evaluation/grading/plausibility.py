"""References that no body has, and systolic and diastolic pressures that have changed places."""

import pandas as pd

from cuffless.common.errors import abridge
from cuffless.evaluation.grading.reading import GivenRows
from cuffless.evaluation.rows import codes
from cuffless.evaluation.wording import count, number

# Wider than any living patient's. Devices store a failed reading as 0, -1 or 999.
_POSSIBLE_MMHG = {"sbp": (20, 350), "dbp": (5, 250), "map": (10, 300)}
_ANY_TARGET_MMHG = (5, 350)
_TYPICAL_MMHG = (25, 250)  # With a median outside these, the unit is wrong and not the single row.
_LOWEST_MEDIAN_SBP, _HIGHEST_MEDIAN_DBP = 75, 115


def impossible_references(rows: pd.DataFrame) -> pd.Series:
    impossible = pd.Series(False, rows.index)
    for target, references in rows.groupby("target")["reference"]:
        if _TYPICAL_MMHG[0] <= references[references > 0].median() <= _TYPICAL_MMHG[1]:
            low, high = _POSSIBLE_MMHG.get(str(target), _ANY_TARGET_MMHG)
            impossible[references.index] = (references < low) | (references > high)
    return impossible


def find_swaps(given: GivenRows, rows: pd.DataFrame) -> list[str]:
    sbp, dbp = (rows[rows["target"] == target] for target in ("sbp", "dbp"))
    if sbp.empty or dbp.empty:
        low, high = sbp["reference"].median(), dbp["reference"].median()
        unlikely = [("SBP", low)] * int(_TYPICAL_MMHG[0] < low < _LOWEST_MEDIAN_SBP)
        unlikely += [("DBP", high)] * int(high > _HIGHEST_MEDIAN_DBP)
        return [
            f"The median reference of {name} is {number(median, 0)} mmHg. Check that SBP and DBP are not swapped."
            for name, median in unlikely
        ]
    pairs = pd.merge(*(_numbered(part) for part in (sbp, dbp)), on=_keys(rows), suffixes=("", "_dbp"))
    warnings = []
    for column in ("reference", "estimate"):
        # Where no rows pair up, the medians still tell.
        swapped = pairs[column] < pairs[f"{column}_dbp"]
        if sbp[column].median() < dbp[column].median():
            where = "in the median"
        elif swapped.any() and (column == "reference" or swapped.mean() > 0.05):
            places = abridge(pairs.loc[swapped, "place"].unique(), 5)
            where = f"in {count(swapped.sum(), 'row')} ({given.place} {places})"
        else:
            continue
        warnings.append(
            f"The {column} of SBP is below that of DBP {where}, so the two may be swapped. They were graded as given."
        )
    return warnings


def _keys(rows: pd.DataFrame) -> list[str]:
    return [*(name for name in ("model", "subject", "record", "fold", "time") if name in rows), "repeat"]


def _numbered(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(repeat=rows.groupby(codes(rows, *_keys(rows))).cumcount())
