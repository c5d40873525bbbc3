"""Splits by subject, in which all that is known of a test subject is their cuff readings."""

import zlib
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from cuffless.features.readings import PRESSURES, READING_S, arterial_readings, beats_before
from cuffless.splits.folds import Fold, Split

# A real reading that comes this share of the interval early still counts as due.
_EARLY = 0.1
_INSTANT_S = 1e-3


class CuffSplit(Split):
    folds: int = Field(default=5, ge=2)
    """The most folds by subject. The other folds' subjects are the training rows."""
    reading_s: float = Field(default=READING_S, gt=0)
    """The seconds of beats that a reading stands for. They are not scored."""

    @abstractmethod
    def take_readings(self, rows: pd.DataFrame, cuff: pd.DataFrame, seed: int) -> pd.DataFrame:
        """One subject's readings, from their rows and real `cuff` readings: `clock`, `PRESSURES`, `lead_s`, `real`."""

    def scored(self, clock: NDArray, ends: NDArray) -> NDArray:
        """Which of a subject's rows come after their first reading, and lie within none."""
        first, last = beats_before(clock, ends, self.reading_s)
        scored = np.arange(len(clock)) >= (last[0] if len(ends) else len(clock))
        for span in zip(first, last, strict=True):
            scored[slice(*span)] = False
        return scored

    def make_folds(self, rows: pd.DataFrame, seed: int) -> Iterator[Fold]:
        """These rows also have the column `scored`."""
        subjects, names = pd.factorize(rows["subject"])
        group = np.random.default_rng(seed).permutation(len(names))[subjects] % self.folds
        for number in range(self.folds):
            if (test := rows["scored"].to_numpy() & (group == number)).any():
                yield Fold(
                    np.flatnonzero(~np.isin(subjects, subjects[test])), np.flatnonzero(test), round=number
                )

    def _from_arterial(
        self, rows: pd.DataFrame, start_s: float, interval_s: float, fewest_beats: int
    ) -> pd.DataFrame:
        """A reading that is due where the window has too few beats waits until one has enough."""
        clock, beats = rows["clock"].to_numpy(), np.r_[0, rows["beats"].cumsum()]
        if (
            "lead_s" in rows
        ):  # The rows are cuff readings themselves. Each ends just after its row, and so holds it.
            due = rows.iloc[_when_due(clock, clock[0] + start_s, (1 - _EARLY) * interval_s)]
            return due[[*PRESSURES, "lead_s"]].assign(clock=due["clock"] + _INSTANT_S, real=False)
        first, last = beats_before(clock, clock + self.reading_s, self.reading_s)
        possible = clock[beats[last] - beats[first] >= fewest_beats] + self.reading_s
        ends = possible[_when_due(possible, clock[0] + self.reading_s + start_s, interval_s)]
        readings = arterial_readings(clock, rows[PRESSURES].to_numpy(), ends, self.reading_s, 1)
        return readings.rename(columns={"time": "clock"}).assign(lead_s=0.0, real=False)


class OneReading(CuffSplit):
    """Of a test subject one reading is known: the mean pressure of their first `reading_s`, or their first by cuff."""

    def describe(self) -> str:
        return (
            f"Up to {self.folds} folds by subject. Each test subject is calibrated with one reading, and tested on "
            f"all that follows. That is the arterial line averaged over their first {self.reading_s:g} s, or without "
            "an arterial line their first cuff reading."
        )

    def requirement(self) -> str:
        return f"a subject with rows beyond their first {self.reading_s:g} s (split.reading_s)"

    def take_readings(self, rows: pd.DataFrame, cuff: pd.DataFrame, seed: int) -> pd.DataFrame:
        return self._from_arterial(rows, 0, np.inf, fewest_beats=3)


class PeriodicCuff(CuffSplit):
    """A reading at every interval, and each beat is estimated from earlier readings only."""

    interval_s: float = Field(default=1800, gt=0)
    """The seconds from one reading to the next. Real readings that come more often are thinned to this."""
    start_s: float = Field(default=0, ge=0)
    """How long after a subject's first beat the first reading is due."""
    cuff_error_sd: float = Field(default=0, ge=0)
    """The SD in mmHg of a random error in each reading that is taken from the arterial line."""
    real_cuff: bool = True
    """Whether to use a record's own cuff readings, if it has any beside its arterial line."""

    def describe(self) -> str:
        error = f", plus a random error with an SD of {self.cuff_error_sd:g} mmHg" * bool(self.cuff_error_sd)
        real = "the record's own, or else " * self.real_cuff
        return (
            f"Up to {self.folds} folds by subject. Each test subject gets a cuff reading every "
            f"{self.interval_s / 60:g} min: {real}the arterial line averaged over {self.reading_s:g} s{error}. "
            "Each beat is estimated from earlier readings only, and those within a reading are not scored."
        )

    def requirement(self) -> str:
        return (
            f"a subject with rows beyond their first reading, which ends {self.start_s + self.reading_s:g} s in, and "
            "between readings (split.start_s, split.reading_s and split.interval_s)"
        )

    def take_readings(self, rows: pd.DataFrame, cuff: pd.DataFrame, seed: int) -> pd.DataFrame:
        clock, cuff = rows["clock"].to_numpy(), cuff.assign(lead_s=cuff.get("lead_s", 0.0))
        first, last = beats_before(clock, (cuff["clock"] - cuff["lead_s"]).to_numpy(), 2 * self.reading_s)
        if self.real_cuff and len(cuff := cuff[last - first >= 3]):
            due = _when_due(cuff["clock"].to_numpy(), clock[0] + self.start_s, (1 - _EARLY) * self.interval_s)
            return cuff.iloc[due][["clock", *PRESSURES, "lead_s"]].assign(real=True)
        readings = self._from_arterial(rows, self.start_s, self.interval_s, fewest_beats=10)
        generator = np.random.default_rng([seed, zlib.crc32(str(rows["subject"].iloc[0]).encode())])
        readings[PRESSURES] += generator.normal(0, self.cuff_error_sd, (len(readings), len(PRESSURES)))
        return readings


def _when_due(possible: NDArray, first: float, interval_s: float) -> list[int]:
    """Of the sorted possible times, the first from `first` on, and then each first one an interval later."""
    chosen = []
    while (next_one := int(np.searchsorted(possible, first))) < len(possible):
        chosen.append(next_one)
        first = possible[next_one] + interval_s
    return chosen
