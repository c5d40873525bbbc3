"""Gathering the estimates of many folds."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.evaluation.fold_rows import FoldRows
from cuffless.models.intervals import size_on_validation
from cuffless.splits.folds import Positions

_DECIMALS = 4
_CARRIED = ("subject", "record", "time", "clock", "beat_type", "condition", "clock_time")


class EstimateTable:
    """Collects arrays, and makes one table at the end: a table a fold would cost more than many a fit."""

    def __init__(self, rows: FoldRows) -> None:
        self._rows = rows
        self._parts: dict[str, dict[str, list[tuple[int, Positions, Mapping[str, NDArray]]]]] = {}

    def add(
        self, model: str, target: str, fold: int, positions: Positions, columns: Mapping[str, NDArray]
    ) -> None:
        self._parts.setdefault(model, {}).setdefault(target, []).append((fold, positions, columns))

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Of the test rows, and of the validation rows."""
        rows = self._rows
        models, targets, folds, positions, columns = zip(
            *(
                (model, target, *part)
                for model, by_target in self._parts.items()
                for target, parts in by_target.items()
                for part in sorted(parts, key=lambda part: part[0])
            ),
            strict=True,
        )
        part = np.repeat(np.arange(len(folds)), list(map(len, positions)))
        row = np.concatenate(positions)
        table = {
            "model": pd.array(models, dtype="str").take(part),
            "target": pd.array(targets, dtype="str").take(part),
            "fold": np.array(folds)[part],
            **{name: rows.table[name].array.take(row) for name in _CARRIED if name in rows.table},
            "reference": np.concatenate(
                [rows.references(target)[where] for target, where in zip(targets, positions, strict=True)]
            ),
        }
        for name in dict.fromkeys(name for found in columns for name in found):
            values = (
                found.get(name, np.full(len(where), np.nan))
                for found, where in zip(columns, positions, strict=True)
            )
            table[name] = np.concatenate(list(values)).round(_DECIMALS)
        table["since_calibration"] = rows.since_calibration()[row]
        levels = {target: rows.calibration_pressure(target).round(_DECIMALS) for target in set(targets)}
        table["calibration_pressure"] = np.concatenate(
            [levels[target][where] for target, where in zip(targets, positions, strict=True)]
        )
        # No split gives a row to one fold for testing and to another for validation.
        table["test"] = ~np.isin(row, np.concatenate([fold.validation for fold in rows.folds]), kind="table")
        frame = pd.DataFrame(table, copy=False)
        if "lower" in frame:
            frame = size_on_validation(frame).astype({"out_of_range": "boolean"})
            frame = frame.round({"lower": _DECIMALS, "upper": _DECIMALS})
        test = frame.pop("test")
        return frame[test].reset_index(drop=True), frame[~test].reset_index(drop=True)
