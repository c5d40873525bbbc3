"""The rows of a cross-validation as arrays, and which of them each fold may learn from."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.features.readings import latest_reading
from cuffless.features.stored_windows import WindowFiles, join_rows
from cuffless.models.baselines import latest_pressure
from cuffless.models.data import PREVIOUS_PRESSURE, Beats, Cohort, previous_references
from cuffless.models.estimating import MIN_BEATS_A_READING, Readings
from cuffless.models.interface import InputKind
from cuffless.splits.folds import Fold, Positions

_GROUPS = 5
_MIN_OTHERS = 5


class FoldRows:
    """`table` is sorted by subject and clock, and `columns` names its features.

    With `readings`, those are all that is known of a test subject: `subject`, `clock`, `window_s`, and each target.
    Their models then also run through the `unreferenced` beats, as they would on a new recording.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        columns: Sequence[str],
        folds: Sequence[Fold],
        readings: pd.DataFrame | None = None,
        unreferenced: pd.DataFrame | None = None,
        windows: WindowFiles | None = None,
    ) -> None:
        self.table, self.columns, self.folds = table, list(columns), folds
        self.subjects, self._names = pd.factorize(table["subject"])
        self._inputs: Callable[[pd.DataFrame], Any] = lambda rows: np.ascontiguousarray(rows[list(columns)])
        self.values: Any = self._inputs(table)
        self.clock, self._windows = table["clock"].to_numpy(float), windows
        self._readings, self._unreferenced = self._by_subject(readings), self._by_subject(unreferenced)
        self._references: dict[str, NDArray] = {}
        self._views: dict[tuple[str, ...], FoldRows] = {}
        self.has_windows, self.has_readings = bool(windows), bool(self._readings)

    def as_input(self, kind: InputKind, target: str, wanted: Sequence[str] = ()) -> "FoldRows":
        """The same rows, with the values that a model of this `input_kind` reads, and any that it `wanted` besides."""
        key = (kind, target, *(name for name in wanted if name not in self.columns))
        if key not in self._views:
            view = self._views[key] = copy.copy(self)
            if key[2:] and kind == "features":
                view.columns = [*self.columns, *key[2:]]
                view._inputs = lambda rows: np.ascontiguousarray(rows[view.columns])
                view.values = view._inputs(self.table)
            elif kind == "windows" and self._windows:
                view.columns, view._inputs = list(self._windows.settings.signals), self._windows.of
                view.values = view._inputs(self.table)
            elif kind == "features_and_reference":
                view.columns = [*self.columns, PREVIOUS_PRESSURE]
                view.values = np.column_stack([self.values, self.measured_before(target)])
        return self._views[key]

    def beats(self, positions: Positions) -> Beats:
        return Beats(self.values[positions], self.clock[positions])

    def references(self, target: str) -> NDArray:
        if target not in self._references:
            self._references[target] = self.table[target].to_numpy(float)
        return self._references[target]

    def measured_before(self, target: str) -> NDArray:
        """The reference of the row before in the same record: the leak that wang2014 may have had."""
        key = f"before {target}"
        if key not in self._references:
            self._references[key] = previous_references(
                self.references(target), pd.factorize(self.table["record"])[0]
            )
        return self._references[key]

    def cohort(self, positions: Positions, target: str, withheld: Positions | None = None) -> Cohort:
        """Subjects are numbered anew, so that a fit does not depend on who else is in the data set.

        A row that follows one of the `withheld` has no previous reference.
        """
        subjects, references = self.subjects[positions], self.references(target)[positions]
        subjects = np.concatenate([subjects[:1] * 0, subjects[1:] != subjects[:-1]]).cumsum()
        previous = previous_references(references, subjects)
        if withheld is not None:
            following = positions.searchsorted(withheld)
            previous[following[following < len(previous)]] = np.nan
        values, clock = self.beats(positions)
        return Cohort(values, self.columns, subjects, references, clock, target, previous)

    def readings(self, subject: int, target: str) -> Readings:
        table = self._readings[subject]
        fewest = MIN_BEATS_A_READING if self._single_beats else 1
        return Readings(
            table["clock"].to_numpy(float),
            table[target].to_numpy(float),
            float(table["window_s"].iloc[0]),
            fewest,
            np.asarray(table.get("lead_s", 0.0)),
        )

    def all_beats(self, subject: int) -> tuple[Beats, NDArray]:
        """With and without a reference; and the position of each in `table`, or -1."""
        rows = np.arange(*np.searchsorted(self.subjects, [subject, subject + 1]))
        beats, more = self.beats(rows), self._unreferenced.get(subject)
        if more is None:
            return beats, rows
        beats = Beats(join_rows([beats.values, self._inputs(more)]), np.r_[beats.clock, more["clock"]])
        order = np.argsort(beats.clock, kind="stable")
        return beats.take(order), np.r_[rows, np.full(len(more), -1)][order]

    def per_subject(self, positions: Positions) -> list[Positions]:
        """`positions` are sorted."""
        if len(positions) and self.subjects[positions[0]] == self.subjects[positions[-1]]:
            return [positions]
        return np.split(positions, np.flatnonzero(np.diff(self.subjects[positions])) + 1)

    def training_of(self, fold: Fold, subject: int) -> Positions:
        return fold.train[self.subjects[fold.train] == subject]

    def pool(self, fold: Fold) -> Positions:
        """The fold's training rows, with those of its round's other subjects and of its subject's earlier folds."""
        rows = self._round_training[fold.round]
        if len(rows) == len(fold.train):
            return fold.train
        # The rows are sorted, so the subject's later ones are one stretch.
        end = np.searchsorted(self.subjects, self.subjects[fold.train[0]], side="right")
        first, last = np.searchsorted(rows, [fold.rows[-1] + 1, end])
        return rows if first >= last else np.r_[rows[:first], rows[last:]]

    def others(self) -> Iterator[tuple[Positions, list[int]]]:
        """A few groups of folds, each with the rows that all its folds may learn from: others' training rows.

        One fit serves a whole group, so the cost does not grow with the square of the subjects. If a group leaves
        too few others, each of its folds learns from its pool.
        """
        group = pd.factorize(np.array([self.subjects[fold.test[0]] for fold in self.folds]))[0] % _GROUPS
        for key in np.unique(group):
            numbers = np.flatnonzero(group == key).tolist()
            tested = np.unique(np.concatenate([self.subjects[self.folds[number].test] for number in numbers]))
            rows = np.flatnonzero(~np.isin(self.subjects, tested))
            for one_round in {self.folds[number].round for number in numbers}:
                rows = rows[np.isin(rows, self._round_training[one_round], kind="table")]
            if len(np.unique(self.subjects[rows])) >= _MIN_OTHERS:
                yield rows, numbers
            else:
                yield from ((self.pool(self.folds[number]), [number]) for number in numbers)

    def since_calibration(self) -> NDArray:
        """For each row, the seconds since its subject's latest reading, or else their latest earlier training row."""
        seconds = np.full(len(self.clock), np.nan)
        for subject, readings in self._readings.items():
            span = slice(*np.searchsorted(self.subjects, [subject, subject + 1]))
            ends = readings["clock"].to_numpy()
            seconds[span] = np.maximum(self.clock[span] - ends[latest_reading(ends, self.clock[span])], 0)
        for fold in [] if self.has_readings else self.folds:
            rows = np.concatenate([fold.test, fold.validation])
            latest = fold.train[np.maximum(np.searchsorted(fold.train, rows) - 1, 0)]
            same = (latest < rows) & (self.subjects[latest] == self.subjects[rows])
            seconds[rows] = np.where(same, self.clock[rows] - self.clock[latest], np.nan)
        return seconds

    def calibration_pressure(self, target: str) -> NDArray:
        """For each row, the pressure at that latest reading or training row."""
        pressures, references = np.full(len(self.clock), np.nan), self.references(target)
        for subject, readings in self._readings.items():
            span = slice(*np.searchsorted(self.subjects, [subject, subject + 1]))
            latest = latest_reading(readings["clock"].to_numpy(), self.clock[span])
            pressures[span] = readings[target].to_numpy()[latest]
        for fold in [] if self.has_readings else self.folds:
            for rows in self.per_subject(fold.test):
                if len(train := self.training_of(fold, self.subjects[rows[0]])):
                    pressures[rows] = latest_pressure(self.clock[train], references[train], self.clock[rows])
        return pressures

    def _by_subject(self, table: pd.DataFrame | None) -> dict[int, pd.DataFrame]:
        if table is None or table.empty:
            return {}
        return {
            number: rows
            for number, rows in table.groupby(self._names.get_indexer(table["subject"]))
            if number >= 0
        }

    @cached_property
    def _single_beats(self) -> bool:
        return bool((self.table["beats"] == 1).all())

    @cached_property
    def _round_training(self) -> dict[int, Positions]:
        rounds: dict[int, list[Positions]] = {}
        for fold in self.folds:
            rounds.setdefault(fold.round, []).append(fold.train)
        return {key: np.sort(np.concatenate(parts)) for key, parts in rounds.items()}
