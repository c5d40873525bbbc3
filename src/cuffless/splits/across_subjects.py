"""Splits with one model for everyone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pydantic import Field

from cuffless.splits.folds import Fold, Split, random_folds


class RowKFold(Split):
    """Random folds over all subjects' rows, which leaks."""

    folds: int = Field(ge=2)
    """The number of folds."""

    @property
    def leaks(self) -> bool:
        return True

    def describe(self) -> str:
        return f"One model for everyone: {self.folds} random folds over all subjects' rows."

    def requirement(self) -> str:
        return f"at least {self.folds} rows (split.folds)"

    def make_folds(self, rows: pd.DataFrame, seed: int) -> Iterator[Fold]:
        if len(rows) >= self.folds:
            for number, (train, test) in enumerate(random_folds(len(rows), self.folds, seed)):
                yield Fold(train, test, round=number)


class SubjectKFold(Split):
    """Folds by subject."""

    folds: int | None = Field(default=None, ge=2)
    """The number of folds. Without it, each subject is left out in turn."""

    @property
    def personal(self) -> bool:
        return False

    def describe(self) -> str:
        scheme = f"{self.folds} folds by subject" if self.folds else "each subject left out in turn"
        return f"One model for everyone, tested on unseen subjects: {scheme}."

    def requirement(self) -> str:
        return f"at least {self.folds} subjects (split.folds)" if self.folds else "at least 2 subjects"

    def make_folds(self, rows: pd.DataFrame, seed: int) -> Iterator[Fold]:
        subjects, names = pd.factorize(rows["subject"])
        if len(names) >= (self.folds or 2):
            groups = (
                [tested_subjects for _, tested_subjects in random_folds(len(names), self.folds, seed)]
                if self.folds
                else np.arange(len(names))[:, None]
            )
            for number, group in enumerate(groups):
                tested = np.isin(subjects, group)
                yield Fold(np.flatnonzero(~tested), np.flatnonzero(tested), round=number)
