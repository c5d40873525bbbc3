"""A split that calibrates in one condition of an experiment, and tests in the others."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pydantic import Field

from cuffless.common.errors import UnsuitableDataError, unknown_choice
from cuffless.splits.folds import Fold, Split


class ByCondition(Split):
    condition: str | None = Field(default=None, coerce_numbers_to_str=True)
    """The condition whose first stretch calibrates. By default it is each subject's first."""

    def describe(self) -> str:
        return f"A model for each subject, calibrated in {self._name} and tested in the other conditions."

    def requirement(self) -> str:
        return f"a subject with rows both in {self._name} and in another condition (split.condition)"

    @property
    def _name(self) -> str:
        return f"the condition '{self.condition}'" if self.condition else "their first condition"

    def make_folds(self, rows: pd.DataFrame, seed: int) -> Iterator[Fold]:
        if "condition" not in rows:
            raise UnsuitableDataError(
                f"split={self.name} needs conditions, and no record has any. Add a table called events, or set "
                "dataset.condition_from=file."
            )
        conditions = rows["condition"].to_numpy(object)
        if self.condition and self.condition not in conditions:
            raise unknown_choice("split.condition", self.condition, set(conditions) - {""})
        for positions in rows.groupby("subject", sort=False).indices.values():
            positions = positions[conditions[positions] != ""]
            calibrating = conditions[positions] == (self.condition or conditions[positions[:1]])
            if calibrating.any() and not calibrating.all():
                stretch = np.cumsum(~calibrating)
                first = calibrating & (stretch == stretch[calibrating.argmax()])
                yield Fold(positions[first], positions[~calibrating])
