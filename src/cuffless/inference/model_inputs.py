"""What a fitted model reads of a new recording: its rows, and which beats each row's estimate is for."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.features.rows import make_rows
from cuffless.features.settings import FeatureSettings
from cuffless.features.window_cutting import cut_windows
from cuffless.models.data import Beats
from cuffless.models.interface import FittedModel
from cuffless.records.record import Record


class ModelInputs(NamedTuple):
    """
    Attributes:
        rows, windows: A row's features, and its window of signal if the features have any.
        row_of_beat, reasons: For each beat, the label of its row; or NaN, and why it has none.
    """

    rows: pd.DataFrame
    windows: NDArray | None
    row_of_beat: pd.Series
    reasons: pd.Series

    @classmethod
    def of(
        cls, record: Record, beats: pd.DataFrame, features: FeatureSettings, latency: float
    ) -> "ModelInputs":
        windows, notes = None, beats.attrs["notes"]
        if features.windows:
            windows, beats = cut_windows(record, beats, features.window, latency)
        made = make_rows(beats, features, record.demographics, each_beat=True)
        rows, lacking = made.table, made.lacking
        reasons, labels = beats["reason"].copy(), rows.index.to_series()
        reasons[lacking.index] = lacking
        if windows is None:
            row_of_beat = labels.reindex(beats.index)
        else:
            windows, row_of_beat = (
                windows[rows["window"]],
                beats["window"].map(labels.set_axis(rows["window"])),
            )
            reasons[(reasons == "") & row_of_beat.isna()] = "in no clean window"
        if rows.empty:
            cause = f"Commonest cause: {reasons.mode()[0]}." if len(beats) else notes[-1]
            raise CufflessError(
                f"{record.name} has no usable beat. {cause} `cuffless beats --plot` shows more."
            )
        return cls(rows, windows, row_of_beat, reasons)

    def read_by(self, model: FittedModel) -> Beats:
        values = self.windows if model.input_kind == "windows" else self.rows[model.columns].to_numpy(float)
        return Beats(np.asarray(values), self.rows["time"].to_numpy())

    def per_beat(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of some of the rows, as one of their beats."""
        labels = self.row_of_beat[self.row_of_beat.isin(table.index)]
        return table.loc[labels.astype(int)].set_axis(labels.index)
