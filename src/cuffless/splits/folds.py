"""A fold, the table that stores folds, and what every split has in common."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.settings import Settings

Positions = NDArray[np.int64]
ROLES = ("train", "validation", "test")
EVERYONE = "everyone"


def no_rows() -> Positions:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Fold:
    """Positions of the rows on which one model is fitted, chosen and tested.

    Folds of one `round` are side by side, such as one for each subject: none trains on another's test rows.
    """

    train: Positions
    test: Positions
    validation: Positions = field(default_factory=no_rows)
    round: int = 0

    @property
    def rows(self) -> Positions:
        return np.sort(np.concatenate([self.train, self.validation, self.test]))


class Split(Settings):
    """The `split` group of the config. A split sees `subject`, `record`, `time` and `clock`, sorted by them.

    Where the records have conditions, it sees `condition` too.
    """

    name: str
    kind: str
    """Which of the kinds of split this is."""

    @property
    def leaks(self) -> bool:
        """Whether a subject's training rows may come after their test rows."""
        return False

    @property
    def personal(self) -> bool:
        """Whether a test subject has training rows."""
        return True

    @property
    def orders_records(self) -> bool:
        """Whether it matters which of a subject's records came first."""
        return self.personal and not self.leaks

    @abstractmethod
    def describe(self) -> str:
        """What the split does, for the report."""

    @abstractmethod
    def requirement(self) -> str:
        """What a record or cohort must have, and the options that change it."""

    @abstractmethod
    def make_folds(self, rows: pd.DataFrame, seed: int) -> Iterator[Fold]: ...


def random_folds(count: int, folds: int, seed: int) -> Iterator[tuple[Positions, Positions]]:
    """Training and test positions as scikit-learn's shuffled KFold gives them. Its import would outlast the step."""
    for part in np.array_split(np.random.RandomState(seed).permutation(count), folds):
        tested = np.zeros(count, bool)
        tested[part] = True
        yield np.flatnonzero(~tested), np.flatnonzero(tested)


def folds_to_table(folds: list[Fold]) -> pd.DataFrame:
    """A line for each row of each fold: `fold`, `round`, `role` and `row`."""
    parts = [
        (number, fold.round, code, getattr(fold, role))
        for number, fold in enumerate(folds)
        for code, role in enumerate(ROLES)
    ]
    numbers, rounds, codes, positions = zip(*parts, strict=True)
    sizes = [len(rows) for rows in positions]
    return pd.DataFrame(
        {
            "fold": np.repeat(np.array(numbers, np.int32), sizes),
            "round": np.repeat(np.array(rounds, np.int32), sizes),
            "role": pd.Categorical.from_codes(np.repeat(np.array(codes, np.int8), sizes), ROLES),
            "row": np.concatenate(positions),
        }
    )


def folds_from_table(table: pd.DataFrame) -> list[Fold]:
    rows = table["row"].to_numpy()
    rounds = table["round"].to_numpy()
    roles = table["role"].cat.codes.to_numpy()
    codes = {role: table["role"].cat.categories.get_loc(role) for role in ROLES}
    return [
        Fold(
            **{role: rows[lines][roles[lines] == code] for role, code in codes.items()},
            round=int(rounds[lines[0]]),
        )
        for lines in table.groupby("fold").indices.values()
    ]
