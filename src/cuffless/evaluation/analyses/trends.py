"""Following the trend of pressure, apart from following single beats."""

import numpy as np
import pandas as pd

from cuffless.evaluation.analyses.evidence import Evidence, correlations
from cuffless.evaluation.results import Chart, PaperTable
from cuffless.models.tracking.trend import TREND_REACH_S, moving_mean


def trend_and_beats(evidence: Evidence) -> PaperTable:
    parts = []
    for (target, model), rows in evidence.predictions.groupby(["target", "model"], sort=False):
        rows = rows.sort_values(["subject", "clock"], kind="stable")
        # An estimate jumps at each reading, so no mean reaches across one, nor into the next subject.
        breaks = (rows["since_calibration"].diff() < 0) | (rows["subject"] != rows["subject"].shift())
        axis = np.where(breaks, 3 * TREND_REACH_S, rows["clock"].diff()).cumsum()
        both = rows[["reference", "estimate"]].to_numpy()
        trend = moving_mean(both, axis)
        for part, values in (("trend", trend), ("single beats", both - trend)):
            table = pd.DataFrame(values.round(6), columns=["reference", "estimate"]).assign(
                subject=rows["subject"].array
            )
            r = correlations(table, ["subject"], ["estimate"], "reference")["estimate"].mean()
            parts.append((target, model, part, np.abs(values[:, 1] - values[:, 0]).mean(), r))
    return PaperTable(
        "trend_and_beats",
        "The trend, and single beats",
        f"The trend is the mean within {TREND_REACH_S:g} s to either side, and single beats are what is left. A "
        "baseline's error on single beats is their own size, so a model follows them only if it errs less. "
        "r is taken within each subject and averaged. In mmHg.",
        pd.DataFrame(parts, columns=["target", "model", "part", "mae", "r"]),
        Chart("bars", "model", "mae", "Model", "MAE (mmHg)", series="part"),
    )
