"""Which beats a reading stands for when its cuff is on the PPG's arm: those before the inflation."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.features.readings import READING_S
from cuffless.signals.settings import CUFF_FILLING_S, CUFF_INFLATION

_REPORTING_S = 45.0  # A reading's time may come so long after the pulses have recovered.
_LONGEST_INFLATION_S = 70.0
_BREAK_S, _LATE_S = 4.0, 0.008  # Longer than an ectopic beat's pause; and about 5 mmHg.
_MIN_BEATS = 5


def inflation_leads(beats: pd.DataFrame, ends: NDArray) -> NDArray:
    """For each reading, the seconds before its end at which its cuff began to disturb the pulses.

    That is 0 for a cuff on the other arm, or where there are no usable beats before the inflation.
    """
    time, usable = beats["time"].to_numpy(), beats["usable"].to_numpy()
    rows = np.flatnonzero(beats["reason"] == CUFF_INFLATION)
    under_cuff, onsets = time[rows], time[rows[np.diff(rows, prepend=-2) > 1]]
    sound = pd.Series(beats["pat_slope"].to_numpy()[usable], time[usable])
    leads = np.zeros(len(ends))
    for row in np.flatnonzero(np.isfinite(ends)):
        end = ends[row]
        if ((under_cuff <= end) & (under_cuff >= end - _REPORTING_S)).any():
            onset = onsets[onsets <= end][-1]
        else:
            onset = _suspected_onset(sound, end)
        leads[row] = (end - onset) * (len(sound.loc[onset - 2 * READING_S : onset]) >= _MIN_BEATS)
    return leads


def _suspected_onset(arrival: pd.Series, end: float) -> float:
    """Just before a reading, less shows a cuff than the quality check asks for: a break, and late or lost pulses.

    A sensor that was put back looks the same, but then the pulses stay late.
    """
    time = arrival.loc[end - _LONGEST_INFLATION_S : end].index.to_numpy()
    if not len(breaks := time[np.diff(time, append=end) > _BREAK_S]):
        return end
    onset = breaks[0] - CUFF_FILLING_S
    before, during, after = (
        arrival.loc[stop - READING_S : stop] for stop in (onset, end, end + 1.5 * READING_S)
    )
    if len(during) < _MIN_BEATS:
        return onset if abs(after.mean() - before.mean()) < 2 * _LATE_S else end
    return onset if during.mean() - max(before.mean(), after.mean()) > _LATE_S else end
