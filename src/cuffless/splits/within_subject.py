"""Splits that give each subject, segment or window a model of its own."""

import zlib
from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from cuffless.splits.folds import Fold, Positions, Split, random_folds

# A stretch may end this much early and still give its last pair, since its last beats are often unusable.
_END_SLACK = 0.02


class _PerUnit(Split):
    """A unit is a subject, or with `segment_s` each such stretch of each record."""

    segment_s: float | None = Field(default=None, gt=0)
    """If set, each stretch of so many seconds gets a model of its own."""
    min_rows: int = Field(default=50, ge=3)
    """The fewest rows that a subject or segment must have. Records with fewer are listed."""

    @property
    def orders_records(self) -> bool:
        return not self.leaks and self.segment_s is None

    def requirement(self) -> str:
        return f"at least {self.min_rows} rows for each {self._unit_name} (split.min_rows)"

    @property
    def _unit_name(self) -> str:
        return "subject" if self.segment_s is None else f"{self.segment_s:g} s segment"

    def _units(self, rows: pd.DataFrame, seed: int) -> Iterator[tuple[Positions, int]]:
        """Each unit's rows, with a seed of its own, so that its folds do not depend on who else is there."""
        keys = (
            [rows["subject"]] if self.segment_s is None else [rows["record"], rows["time"] // self.segment_s]
        )
        for positions in sorted(rows.groupby(keys).indices.values(), key=lambda positions: positions[0]):
            if len(positions) >= self.min_rows:
                yield positions, zlib.crc32(f"{seed} {rows['subject'].iloc[positions[0]]}".encode())


class Holdout(_PerUnit):
    train: float = Field(gt=0, lt=1)
    """The share of the rows to train on."""
    validation: float = Field(default=0, ge=0, lt=1)
    """The share that then chooses among models and sizes intervals. The rest are test rows."""
    shuffle: bool = False
    """Whether to shuffle the rows first, which leaks."""

    @model_validator(mode="after")
    def _leave_test_rows(self) -> Self:
        if self.train + self.validation >= 1:
            raise ValueError(
                "split.train and split.validation must add up to less than 1, to leave test rows"
            )
        return self

    @property
    def leaks(self) -> bool:
        return self.shuffle

    def describe(self) -> str:
        shares = f"{self.train:.0%} train, " + (
            f"{self.validation:.0%} validation, " if self.validation else ""
        )
        order = "shuffled" if self.shuffle else "in time order"
        return f"A model for each {self._unit_name}: {shares}{1 - self.train - self.validation:.0%} test, {order}."

    def make_folds(self, rows: pd.DataFrame, seed: int) -> Iterator[Fold]:
        for positions, unit_seed in self._units(rows, seed):
            order = np.random.default_rng(unit_seed).permutation(positions) if self.shuffle else positions
            cuts = [int(share * len(order) + 1e-9) for share in (self.train, self.train + self.validation)]
            train, validation, test = map(np.sort, np.split(order, cuts))
            if len(train) and len(test):
                yield Fold(train, test, validation)


class UnitKFold(_PerUnit):
    folds: int = Field(ge=2)
    """The number of random folds."""

    @property
    def leaks(self) -> bool:
        return True

    def describe(self) -> str:
        return f"{self.folds} random folds within each {self._unit_name}."

    def make_folds(self, rows: pd.DataFrame, seed: int) -> Iterator[Fold]:
        for positions, unit_seed in self._units(rows, seed):
            for number, (train, test) in enumerate(
                random_folds(len(positions), min(self.folds, len(positions)), unit_seed)
            ):
                yield Fold(positions[train], positions[test], round=number)


class Windows(Split):
    train_s: float = Field(gt=0)
    """The seconds to train on."""
    test_s: float = Field(gt=0)
    """The seconds after them to test on."""
    max_gap_s: float = Field(default=300, gt=0)
    """A longer gap in the rows ends a stretch."""
    min_rows: int = Field(default=50, ge=3)
    """The fewest rows that each of the two windows must have."""

    @property
    def orders_records(self) -> bool:
        return False

    def describe(self) -> str:
        return (
            f"A model for each pair of windows: train on {self.train_s / 60:g} min, "
            f"test on the next {self.test_s / 60:g} min."
        )

    def requirement(self) -> str:
        return (
            f"{(self.train_s + self.test_s) / 60:g} minutes of signals and reference (split.train_s and split.test_s, "
            f"in seconds), with no gap over {self.max_gap_s:g} s (split.max_gap_s) and at least {self.min_rows} rows "
            "in each window (split.min_rows)"
        )

    def make_folds(self, rows: pd.DataFrame, seed: int) -> Iterator[Fold]:
        time, length = rows["time"].to_numpy(), self.train_s + self.test_s
        stretch = (
            rows["record"].ne(rows["record"].shift()) | (rows["time"].diff() > self.max_gap_s)
        ).cumsum()
        for positions in rows.groupby(stretch).indices.values():
            elapsed = time[positions] - time[positions[0]]
            for pair in range(int(elapsed[-1] / length + _END_SLACK)):
                first, middle, last = np.searchsorted(
                    elapsed, pair * length + np.array([0, self.train_s, length])
                )
                if min(middle - first, last - middle) >= self.min_rows:
                    yield Fold(positions[first:middle], positions[middle:last])
