"""What a model is given, and what it gives back. Times are in seconds, and pressures in mmHg."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# The name of the input that holds the pressure of the row before.
PREVIOUS_PRESSURE = "previous_pressure"


class Beats(NamedTuple):
    """Rows of one person in time order, and their time in seconds.

    The first axis of `values` is the row, and the second the feature, or for windows of signal the channel.
    """

    values: NDArray
    clock: NDArray

    def take(self, positions: NDArray | slice) -> "Beats":
        return Beats(self.values[positions], self.clock[positions])


class Calibration(NamedTuple):
    """Rows of one person whose pressure is known, in mmHg.

    With `readings`, the rows that share a number there carry one cuff reading, which tells only their mean.
    Readings are numbered in time order.
    """

    beats: Beats
    references: NDArray
    readings: NDArray | None = None

    def take(self, positions: NDArray | slice) -> "Calibration":
        readings = None if self.readings is None else self.readings[positions]
        return Calibration(self.beats.take(positions), self.references[positions], readings)

    def seconds_from(self, clock: NDArray) -> NDArray:
        """How far each time lies from the nearest of these rows."""
        times = np.r_[-np.inf, np.sort(self.beats.clock), np.inf]
        after = np.searchsorted(times, clock)
        return np.minimum(times[after] - clock, clock - times[after - 1])


class Estimates(NamedTuple):
    """A value for each row. The 90% prediction interval reaches `half_width` to either side of the estimate.

    That is NaN for a model without one. `out_of_range` flags inputs unlike those that the model was trained on.
    """

    estimate: NDArray
    half_width: NDArray
    out_of_range: NDArray

    @classmethod
    def of(cls, estimate: NDArray, half_width: NDArray | float = np.nan) -> "Estimates":
        """With a `half_width` for each row, one for all, or none; and with no row flagged."""
        return cls(estimate, np.full(len(estimate), half_width), np.zeros(len(estimate), bool))

    def columns(self) -> dict[str, NDArray]:
        return {
            "estimate": self.estimate,
            "lower": self.estimate - self.half_width,
            "upper": self.estimate + self.half_width,
            "out_of_range": self.out_of_range,
        }


class Cohort(NamedTuple):
    """Rows to learn from, sorted by subject and time.

    Attributes:
        values, clock: As in `Beats`. `columns` names the second axis of `values`.
        subjects: A number for each row's subject.
        references, target: Each row's measured pressure, and which that is: "sbp", "dbp" or "map".
        previous: The reference of the row before, or NaN where that is not a training row of the same subject.
    """

    values: NDArray
    columns: list[str]
    subjects: NDArray
    references: NDArray
    clock: NDArray
    target: str = "sbp"
    previous: NDArray | None = None

    @classmethod
    def of(cls, inputs: pd.DataFrame, references: NDArray, clock: NDArray, target: str = "sbp") -> "Cohort":
        """From features that are indexed by subject."""
        subjects = pd.factorize(inputs.index)[0]
        previous = previous_references(references, subjects)
        return cls(inputs.to_numpy(), list(inputs), subjects, references, clock, target, previous)

    def take(self, positions: NDArray) -> "Cohort":
        return self._replace(
            values=self.values[positions],
            subjects=self.subjects[positions],
            references=self.references[positions],
            clock=self.clock[positions],
            previous=None if self.previous is None else self.previous[positions],
        )

    def only(self, columns: list[str]) -> "Cohort":
        return self._replace(values=pick_values(self.values, self.columns, columns), columns=columns)

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, pd.Index(self.subjects, name="subject"), self.columns, copy=False)

    def people(self) -> list[Calibration]:
        """Each subject's rows with their references."""
        everyone = Calibration(Beats(as_floats(self.values), self.clock), self.references)
        groups = pd.Series(self.subjects).groupby(self.subjects, sort=False)
        return [everyone.take(rows) for rows in groups.indices.values()]


def previous_references(references: NDArray, groups: NDArray) -> NDArray:
    """The reference of the row before, in rows that are sorted by group and time; NaN for a group's first."""
    previous = np.full(len(references), np.nan)
    previous[1:] = np.where(groups[1:] == groups[:-1], references[:-1], np.nan)
    return previous


def as_floats(values: NDArray) -> NDArray:
    """In double precision. Values that lie on disk stay there."""
    return values.astype(float) if isinstance(values, np.ndarray) else values


def pick_values(values: NDArray, columns: list[str], wanted: list[str]) -> NDArray:
    return values if wanted == columns else values[:, [columns.index(name) for name in wanted]]


def spaced(count: int, limit: int) -> NDArray:
    """Up to `limit` of `count` positions, evenly spread."""
    return np.linspace(0, count - 1, min(count, limit)).round().astype(int)


def merged_order(beats: Beats, others: Beats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For both sets joined: the rows that give each time once, in order, and each row's place in those."""
    _, first, place = np.unique(np.r_[beats.clock, others.clock], return_index=True, return_inverse=True)
    return first, place
