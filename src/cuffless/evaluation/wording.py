"""How numbers and names are written, alike in the terminal, the page and the figures."""

from typing import Any

import pandas as pd

UNSPECIFIED = "unspecified"
UNNAMED = "estimate"
BLANK = "–"
BASELINE_PHRASES = {
    "population_mean": "always guessing the mean training pressure",
    "last_reading": "repeating the last cuff reading",
    "subject_mean": "guessing each subject's mean training pressure",
    "subject_recent": "guessing from each subject's recent training pressures",
    "time_only": "interpolating the training pressures in time",
    "demographics": "guessing from age, sex, height and weight",
    "previous_reference": "repeating the previous measured pressure",
}
NO_GROUP = "(none)"  # The group of the rows that have no value in the column.


def target_name(target: str) -> str:
    return "Pressure" if target == UNSPECIFIED else target.upper()


def data_name(dataset: str, simulated: bool) -> str:
    if not simulated:
        return dataset
    return "SIMULATED DATA" if dataset == "simulated" else f"{dataset} (SIMULATED DATA)"


def number(value: Any, decimals: int = 2) -> str:
    """A figure with a true minus sign. Text, such as a range that a paper printed, stays as it is."""
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return BLANK
    if decimals and abs(value) >= 1e6:
        return f"{value:.2e}".replace("-", "−")
    # Rounding twice keeps a value that lies on a half from falling either way with its last bit.
    return f"{round(float(value), 9):z,.{decimals}f}".replace("-", "−")


def span(low: Any, high: Any, decimals: int = 2) -> str:
    return "" if pd.isna(low) or pd.isna(high) else f"{number(low, decimals)} to {number(high, decimals)}"


def count(amount: int, noun: str) -> str:
    return f"{int(amount):,} {noun}{'' if amount == 1 else 's'}"


def duration(seconds: float) -> str:
    unit, size = time_unit(seconds)
    return f"{seconds / size:.3g} {unit}"


def time_unit(seconds: float) -> tuple[str, int]:
    """The largest unit that fits into so many seconds, and its length."""
    units = (("d", 86400), ("h", 3600), ("min", 60))
    return next(((unit, size) for unit, size in units if seconds >= size), ("s", 1))
