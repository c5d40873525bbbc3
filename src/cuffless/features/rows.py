"""From one record's beats to the rows that a model sees: single beats, averages, cuff readings or windows."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.features.derived import Features
from cuffless.features.inflation_leads import inflation_leads
from cuffless.features.overlap import Fingerprint
from cuffless.features.readings import PRESSURES, arterial_readings, beats_before, with_mean_pressure
from cuffless.features.rhythm import beat_types
from cuffless.features.settings import FeatureSettings
from cuffless.records.record import DEMOGRAPHICS

PERSONAL_COLUMNS = [*DEMOGRAPHICS, "bmi"]
_LONGEST_PAUSE_S = 5.0  # Beats further apart are not averaged together.
_MIN_BEATS_A_READING = 5
_BLOCK_ROWS = 1000


class RecordRows(NamedTuple):
    """
    Attributes:
        table: The rows, each with its `time` and its number of `beats`, indexed by the last of those beats.
        unreferenced: Single beats that lack only their reference. A model may run through them, unscored.
        cuff: The readings that were given, each with its `lead_s`, as `inflation_leads` gives it.
        lacking: For each row that was dropped for want of a feature, the reason.
        set_aside: The number of beats left out, by step and reason.
        stage_counts: The number of beats of each type that were `found`, are `usable`, and are `referenced` too.
        pulses: What tells whether another record holds the same beats.
    """

    table: pd.DataFrame
    unreferenced: pd.DataFrame
    cuff: pd.DataFrame | None
    lacking: pd.Series
    set_aside: Counter[tuple[str, str]]
    stage_counts: Counter[tuple[str, str]]
    pulses: Fingerprint


class _Spans(NamedTuple):
    """For each row: its first beat, the one past its last, and its time and pressures."""

    first: NDArray
    last: NDArray
    labels: dict[str, NDArray]


def make_rows(
    beats: pd.DataFrame,
    settings: FeatureSettings,
    demographics: Mapping[str, float],
    cuff: pd.DataFrame | None = None,
    *,
    each_beat: bool = False,
) -> RecordRows:
    """Rows with a reference, to learn from and to score; or with `each_beat`, a row that ends at each usable beat.

    Features are derived before any beat is dropped for its reference, so none depends on the pressure.
    """
    features = Features(beats, demographics.get("height", settings.default_height_cm))
    if cuff is not None:
        cuff = cuff.assign(lead_s=inflation_leads(beats, cuff["time"].to_numpy(float)))
    usable, referenced = beats["usable"].to_numpy(), beats["sbp"].notna().to_numpy()
    set_aside = Counter(("signal quality", reason) for reason in beats["reason"].to_numpy()[~usable])
    if not each_beat and settings.rows in ("beat", "average"):
        reasons = beats["reference_reason"].to_numpy()[usable & ~referenced]
        set_aside.update(("reference", reason) for reason in reasons)
    kept = np.flatnonzero(usable & referenced if settings.rows == "average" and not each_beat else usable)
    if settings.rows == "window":
        kept = kept[features["window"][kept] >= 0]
        set_aside["features", "in no clean window"] += int(usable.sum()) - len(kept)
    names, types = settings.computed_columns, beat_types(beats)
    values = np.column_stack([features[name][kept] for name in names])
    labels = {name: features[name][kept] for name in ("time", *PRESSURES)}
    if settings.rows == "beat":
        spans = _Spans(np.arange(len(kept)), np.arange(len(kept)) + 1, labels)
        spans.labels["beat_type"] = types.array[kept]
    elif settings.rows == "window":
        spans = _windows(labels, features["window"][kept], features["window_time"][kept])
        values = _summarise(values, spans, np.nanmedian)
        unscored = np.isnan(spans.labels["sbp"]) & (not each_beat)
        set_aside["reference", "under half of the window's beats have one"] += int(
            (spans.last - spans.first)[unscored].sum()
        )
    elif settings.rows == "average":
        spans = _runs_of_beats(labels, settings.beats_per_row, each_beat)
        values = _summarise(values, spans, np.nanmean)
        if "rr_sd" in names:
            values[:, names.index("rr_sd")] = _summarise(features["rr"][kept, None], spans, _sd)[:, 0]
    else:
        spans = (
            _before_each_beat(labels, settings) if each_beat else _readings(labels, features, settings, cuff)
        )
        values = _summarise(values, spans, np.nanmedian)
    sizes = spans.last - spans.first
    loose = "too few neighbours to average" if settings.rows == "average" else "not just before a reading"
    set_aside["features", loose] += max(0, len(kept) - int(sizes.sum()))

    index = beats.index[kept[spans.last - 1]]
    if "condition" in beats:
        spans.labels["condition"] = beats["condition"].array[kept[(spans.first + spans.last - 1) // 2]]
    if "clock_time" in beats:
        # Without its date, which could tell who was recorded.
        nearest = np.searchsorted(beats["time"], spans.labels["time"]).clip(max=len(beats) - 1)
        spans.labels["clock_time"] = (
            beats["clock_time"].iloc[nearest].str.replace(r"^\S+ ", "", regex=True).array
        )
    # Single precision halves the memory, and hides last-bit differences between processors.
    parts = (
        pd.DataFrame({**spans.labels, "beats": sizes, **personal_values(demographics)}, index),
        pd.DataFrame(values.astype(np.float32), index, names),
    )
    rows, wanted = pd.concat(parts, axis=1), each_beat | np.isfinite(spans.labels["sbp"])
    lacking = np.full(len(rows), "", object)
    for name in settings.columns:
        absent = np.isnan(values[:, names.index(name)]) & (lacking == "")
        lacking[absent] = f"no {name}"
        set_aside["features", f"no {name}"] += int(sizes[absent & wanted].sum())
    whole, (codes, kinds) = lacking == "", types.factorize()
    stages = {"found": codes >= 0, "usable": usable, "referenced": usable & referenced}
    stage_counts = Counter(
        {
            (kind, stage): int(np.sum(passed & (codes == code)))
            for code, kind in enumerate(kinds)
            for stage, passed in stages.items()
        }
    )
    return RecordRows(
        rows[whole & wanted],
        rows[whole & ~wanted],
        cuff,
        pd.Series(lacking[~whole], index[~whole]),
        +set_aside,
        stage_counts,
        Fingerprint.of(beats),
    )


def personal_values(demographics: Mapping[str, float]) -> dict[str, float]:
    """Each of `PERSONAL_COLUMNS`, or NaN."""
    person = {name: demographics.get(name, np.nan) for name in DEMOGRAPHICS}
    return person | {"bmi": person["weight"] / (person["height"] / 100) ** 2}


def _runs_of_beats(labels: dict[str, NDArray], count: int, each_beat: bool) -> _Spans:
    """Up to `count` beats with no long pause among them."""
    position = np.arange(len(labels["time"]))
    after_pause = np.diff(labels["time"], prepend=-np.inf) > _LONGEST_PAUSE_S
    start = np.maximum.accumulate(position * after_pause)
    if each_beat:
        return _Spans(np.maximum(start, position + 1 - count), position + 1, labels)
    last = position[(position + 1 - start) % count == 0] + 1
    members = (last[:, None] - count + np.arange(count)).ravel()
    means = pd.DataFrame(labels).iloc[members].groupby(last.repeat(count)).mean()
    return _Spans(last - count, last, {name: means[name].to_numpy() for name in labels})


def _windows(labels: dict[str, NDArray], window: NDArray, middle: NDArray) -> _Spans:
    """A window has the median reference of its beats, if at least half of them have one."""
    numbers, first, sizes = np.unique(window, return_index=True, return_counts=True)
    pressures = pd.DataFrame({name: labels[name] for name in PRESSURES}).groupby(window)
    medians = pressures.median().where(pressures.count().ge(sizes / 2, axis=0))
    columns = {
        "time": middle[first],
        **{name: medians[name].to_numpy() for name in PRESSURES},
        "window": numbers.astype(int),
    }
    return _Spans(first, first + sizes, columns)


def _before_each_beat(labels: dict[str, NDArray], settings: FeatureSettings) -> _Spans:
    time = labels["time"]
    return _Spans(beats_before(time, time, settings.reading_window_s)[0], np.arange(len(time)) + 1, labels)


def _readings(
    labels: dict[str, NDArray], features: Features, settings: FeatureSettings, cuff: pd.DataFrame | None
) -> _Spans:
    """A reading without a time stands for the whole record."""
    time, window_s = labels["time"], settings.reading_window_s
    if cuff is None or cuff.empty:
        ends = np.arange(
            window_s, features["time"].max(initial=0) + _LONGEST_PAUSE_S, settings.reading_interval_s
        )
        pressures = np.column_stack([features[name] for name in PRESSURES])
        cuff = arterial_readings(features["time"], pressures, ends, window_s, _MIN_BEATS_A_READING)
    cuff = with_mean_pressure(cuff).assign(untimed=cuff["time"].isna())
    cuff = cuff.fillna({"time": time.max(initial=0)}).sort_values("time", kind="stable")
    untimed = cuff["untimed"].to_numpy()
    first, last = beats_before(time, (cuff["time"] - cuff.get("lead_s", 0)).to_numpy(), window_s)
    first[untimed], last[untimed] = 0, len(time)
    enough = last - first >= np.where(untimed, 1, _MIN_BEATS_A_READING)
    return _Spans(first[enough], last[enough], {name: cuff[name].to_numpy(float)[enough] for name in labels})


def _summarise(values: NDArray, spans: _Spans, statistic: Callable[..., NDArray]) -> NDArray:
    """The statistic of each column over each span's beats, passing over missing values."""
    padded = np.vstack([values, np.full(values.shape[1], np.nan)])
    summary = np.empty((len(spans.first), values.shape[1]))
    for start in range(0, len(summary), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        first, last = spans.first[block, None], spans.last[block, None]
        members = first + np.arange((last - first).max())
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Where all are missing.
            summary[block] = statistic(padded[np.where(members < last, members, -1)], axis=1)
    return summary


def _sd(values: NDArray, axis: int) -> NDArray:
    return np.nanstd(values, axis=axis, ddof=1)
