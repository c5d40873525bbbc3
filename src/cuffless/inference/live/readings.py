"""The cuff readings of a stream, and whether a new one is due."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.inference.next_reading import JUDGED_S, find_signs, unexplained_changes
from cuffless.signals.arrival.sensor_changes import SensorChange


@dataclass(eq=False)
class StreamReading:
    """
    Attributes:
        given: Its `time` and pressures, and its `end` and `lead_s` as in `place_readings`.
        observed: What each target's model keeps of it. It is empty while the reading has too few usable beats.
        observed_at: The stream's time when that was last worked out.
        span: The times of the first and the last beat that it stands for.
    """

    given: dict[str, float]
    observed: dict[str, Any] = field(default_factory=dict)
    observed_at: float = -np.inf
    span: tuple[float, float] = (np.nan, np.nan)
    warned: bool = False

    @property
    def end(self) -> float:
        return self.given["end"]


class DueWatch:
    """Applies the rules of `next_reading` to the estimates since one reading, as they come."""

    def __init__(self, reading: StreamReading) -> None:
        self.reading, self._reason, self._narrowest = reading, "", np.inf
        self._since: float | None = None
        self._recent = np.empty((3, 0))

    def reasons(
        self, time: NDArray, width: NDArray, outside: NDArray, changes: list[SensorChange]
    ) -> list[str]:
        """For each new estimate, why a reading is due, or an empty text."""
        if not self._reason and (
            later := [change._asdict() for change in changes if change.time > self.reading.end]
        ):
            unexplained = unexplained_changes(later, pd.DataFrame([self.reading.given]))
            self._reason = unexplained[0]["cause"] if unexplained else ""
        if self._reason:
            return [self._reason] * len(time)
        self._since = time[0] if self._since is None else self._since
        recent = self._recent[:, self._recent[0] > time[0] - JUDGED_S]
        self._recent = np.hstack([recent, [time, width, outside]])
        signs, narrowest = find_signs(self._recent, self._since, self._narrowest, recent.shape[1])
        self._narrowest, reasons = narrowest[-1], []
        for row in range(len(time)):
            self._reason = self._reason or next((reason for reason, sign in signs.items() if sign[row]), "")
            reasons.append(self._reason)
        return reasons
