"""Every feature of a single beat, defined once. docs/features.md has the words and the papers' names."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from cuffless.features.arrival_times import ARRIVAL_TIMES
from cuffless.features.pulses import SHAPE_SAMPLES, WIDTH_PERCENTS, Pulses
from cuffless.signals.filters import Signal

Feature = Callable[[Pulses], Signal]

_EARLY_FALL_S = 0.1
_FLOOR_BEATS = 30


def _intensity_floor(pulses: Pulses) -> Signal:
    """Zero where the PPG keeps its DC component; else one pulse height below the recent lowest foot."""
    lowest = pd.Series(pulses.level("foot")).rolling(_FLOOR_BEATS, min_periods=1).min()
    typical_height = pd.Series(pulses.height).rolling(_FLOOR_BEATS, min_periods=1).mean()
    return np.minimum((lowest - typical_height).to_numpy(), 0)


def _intensity_ratio(pulses: Pulses) -> Signal:
    floor = _intensity_floor(pulses)
    return (pulses.level("peak") - floor) / (pulses.level("foot") - floor)


def _k_value(pulses: Pulses) -> Signal:
    lowest, highest = pulses.extremes
    return (pulses.mean_level - lowest) / (highest - lowest)


def _rise_area_share(pulses: Pulses) -> Signal:
    # Above the beat's lowest level: before a pause, the area above the foot can be nil or negative.
    depth = pulses.level("foot") - pulses.extremes[0]
    rising = pulses.rising_area + depth * (pulses.peak - pulses.foot)
    return rising / (pulses.total_area + depth * (pulses.end - pulses.foot))


def _energy(pulses: Pulses) -> Signal:
    return pulses.wave.area(pulses.foot, pulses.end, pulses.mean_level, power=2) / (pulses.end - pulses.foot)


def _late_fall_slope(pulses: Pulses) -> Signal:
    # A pulse cut short by the next one has no late fall.
    duration = pulses.end - pulses.mirror
    return np.where(duration == 0, 0, np.maximum(pulses.level("slope") - pulses.level("end"), 0) / duration)


def _early_fall_height(pulses: Pulses) -> Signal:
    stop = pulses.peak + _EARLY_FALL_S
    return pulses.wave.area(pulses.peak, stop, pulses.wave.level_at(stop)) / _EARLY_FALL_S


def _area_ratio(pulses: Pulses, start: str, stop: str) -> Signal:
    return pulses.area(pulses.points[start], pulses.points[stop]) / pulses.early_area


def _wave_ratio(pulses: Pulses, wave: str) -> Signal:
    return pulses.acceleration(wave) / pulses.acceleration("a")


def _wave_lag(pulses: Pulses, wave: str) -> Signal:
    return pulses.points[wave] - pulses.points["a"]


def _rise_width(pulses: Pulses, percent: int) -> Signal:
    return pulses.rise_widths[percent]


def _fall_width(pulses: Pulses, percent: int) -> Signal:
    return pulses.fall_widths[percent]


def _shape(pulses: Pulses, step: int) -> Signal:
    return pulses.shape[:, step - 1]


FEATURES: dict[str, Feature] = {
    **ARRIVAL_TIMES,
    "rr": lambda p: p.interval,
    "rr_next": lambda p: np.append(p.interval[1:], np.nan)[: len(p.interval)],
    "heart_rate": lambda p: 60 / p.interval,
    "peak_interval": lambda p: p.peak - p.points["previous_peak"],
    "rise_time": lambda p: p.peak - p.foot,
    "fall_time": lambda p: p.end - p.peak,
    "slope_width": lambda p: p.mirror - p.steepest,
    "half_width": lambda p: p.rise_widths[50] + p.fall_widths[50],
    **{f"rise_width_{x}": partial(_rise_width, percent=x) for x in WIDTH_PERCENTS},
    **{f"fall_width_{x}": partial(_fall_width, percent=x) for x in WIDTH_PERCENTS},
    "diastolic_delay": lambda p: p.points["diastolic"] - p.peak,
    **{f"a_{wave}_time": partial(_wave_lag, wave=wave) for wave in "bcde"},
    "k_value": _k_value,
    "rise_area_share": _rise_area_share,
    "s2_s1": partial(_area_ratio, start="slope", stop="peak"),
    "s3_s1": partial(_area_ratio, start="peak", stop="diastolic"),
    "s4_s1": partial(_area_ratio, start="diastolic", stop="end"),
    "augmentation_index": lambda p: (p.level("diastolic") - p.level("foot")) / p.height,
    **{f"{wave}_a": partial(_wave_ratio, wave=wave) for wave in "bcde"},
    **{f"shape_{n}": partial(_shape, step=n) for n in range(1, SHAPE_SAMPLES + 1)},
    "amplitude": lambda p: p.height,
    "dc_level": lambda p: p.mean_level,
    "intensity_ratio": _intensity_ratio,
    "energy": _energy,
    "max_slope": lambda p: p.wave.slope_at(p.steepest),
    "a_height": lambda p: p.acceleration("a"),
    "rise_slope": lambda p: p.height / (p.peak - p.foot),
    "early_rise_slope": lambda p: (p.level("slope") - p.level("foot")) / (p.steepest - p.foot),
    "fall_slope": lambda p: p.drop / (p.end - p.peak),
    "late_fall_slope": _late_fall_slope,
    "early_fall_height": _early_fall_height,
    "rise_area": lambda p: p.rising_area,
    "fall_area": lambda p: p.wave.area(p.peak, p.end, p.level("end")),
    "pulse_area": lambda p: p.total_area,
}
