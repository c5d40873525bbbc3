"""Cuff readings from a monitor that keeps showing its last one, so that a new one is only a change."""

import re

import pandas as pd
from numpy.typing import NDArray

from cuffless.records.tables.header import fold

_NAME = re.compile(
    r"(?:ni?bp|cuff)(?:(?P<sbp>s|sbp|sys(?:tolic)?)|(?P<dbp>d|dbp|dia(?:s|stolic)?))(?:mmhg)?$"
)
# A monitor may update the two numbers a moment apart.
_SAME_READING_S = 1.0
_LONGEST_LOG = 2000  # Rows. Sixteen seconds of a waveform have as many.


def cuff_column(name: str) -> str | None:
    """`sbp` or `dbp` for a name such as `NBP (Sys)` or `Solar8000/NIBP_DBP`."""
    found = _NAME.search(fold(name))
    return found.lastgroup if found else None


def looks_like_cuff_log(table: pd.DataFrame) -> bool:
    """A short table with a systolic and a diastolic column, or with cells such as 120/80."""
    names, cells = " ".join(map(fold, table)), table.iloc[:1].astype(str).to_numpy().ravel()
    named = re.search(r"\b(sys|sbp)", names) and re.search(r"\b(dia|dbp)", names)
    return len(table) < _LONGEST_LOG and bool(
        named or any(re.match(r"\d{2,3} ?/ ?\d{2,3}(?![/\d])", str(c)) for c in cells)
    )


def new_readings(time: NDArray, sbp: NDArray, dbp: NDArray) -> pd.DataFrame | None:
    """A row for each change. What is shown from the first moment may have been measured long before."""
    shown = pd.DataFrame({"time": time, "sbp": sbp, "dbp": dbp}, dtype=float)
    valid = shown[(shown["dbp"] > 0) & (shown["dbp"] < shown["sbp"])]
    changes = valid[valid[["sbp", "dbp"]].diff().ne(0).any(axis=1)]
    settled = ~(changes["time"].diff(-1).abs() < _SAME_READING_S)
    readings = changes[settled & (changes.index > 0) & (changes["time"] >= 0)]
    return readings.reset_index(drop=True) if len(readings) else None
