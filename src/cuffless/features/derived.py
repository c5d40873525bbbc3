"""Features that are computed from the beat table, and so need no waveform."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import unknown_choice
from cuffless.features.arrival_times import ARRIVAL_TIMES


class Derivation(NamedTuple):
    """It needs the ECG if the feature `source`, from which it is computed, does."""

    compute: Callable[["Features"], NDArray]
    source: str = ""


# After any feature's name, this gives the feature less its slow running mean.
DEPARTURE = "_departure"
# Every row has these, whatever its feature set, for a model that names them. They rest on R peaks alone.
RHYTHM = ("rr", "rr_next", "rr_before", "rr_mean")
_VARIABILITY_BEATS = 10
_HALF_LIFE_BEATS = {"recent": 2, "slow": 10}
_LOGGED = (
    *("pat_peak", "rr", "rr_next", "fall_time", "amplitude", "rise_area", "fall_area", "pulse_area"),
    *("max_slope", "rise_slope", "early_rise_slope", "fall_slope"),
)
_REMEMBERED = (
    *("rr", "mean_swing", "log_amplitude", "log_pulse_area"),
    *("pat_foot", "pat_slope", "shape_12", "k_value"),
)
_AWAITED = ("pat_foot", "pat_slope", "rise_time", "log_amplitude", "log_max_slope", "peak_swing")
_AVERAGED = ("rr", "log_amplitude", "pat_foot", "pat_slope", "pat_peak", "k_value", "rise_time", "half_width")


class Features:
    """Any feature of one record's beats by its name, as an array. Each is worked out once."""

    def __init__(self, beats: pd.DataFrame | Mapping[str, NDArray], height_cm: float = np.nan) -> None:
        self.height_cm, self.usable = height_cm, np.asarray(beats["usable"])
        self._beats, self._known = beats, dict[str, NDArray]()

    def __getitem__(self, name: str) -> NDArray:
        if name not in self._known:
            if name in self._beats:
                self._known[name] = np.asarray(self._beats[name], float)
            else:
                with np.errstate(divide="ignore", invalid="ignore"):
                    self._known[name] = (
                        DERIVED.get(name) or _departure(name.removesuffix(DEPARTURE))
                    ).compute(self)
        return self._known[name]

    def of_usable(self, name: str) -> NDArray:
        return np.where(self.usable, self[name], np.nan)

    @cached_property
    def after_gap(self) -> NDArray:
        """A beat that follows a gap has no interval."""
        return np.isnan(self["rr"]) | (np.diff(self["segment"], prepend=-1) != 0)


def _positive(values: NDArray) -> NDArray:
    return np.where(values > 0, values, np.nan)


def _wave_velocity(arrival: str) -> Derivation:
    """Height over arrival time, in m/s."""
    return Derivation(lambda beats: beats.height_cm / 100 / _positive(beats[arrival]), arrival)


def _logarithm(name: str) -> Derivation:
    return Derivation(lambda beats: np.log(_positive(beats[name])), name)


def _neighbour(name: str, offset: Literal[-1, 1]) -> Derivation:
    def shifted(beats: Features) -> NDArray:
        return np.where(
            np.roll(beats.after_gap, min(-offset, 0)), np.nan, np.roll(beats.of_usable(name), -offset)
        )

    return Derivation(shifted, name)


def _running_mean(name: str, pace: str) -> Derivation:
    """Of this beat and those before it since the last gap, with weights that halve every few beats."""

    def averaged(beats: Features) -> NDArray:
        from cuffless.features.running_mean import running_mean  # numba is slow to import.

        return running_mean(beats.of_usable(name), beats.after_gap, _HALF_LIFE_BEATS[pace])

    return Derivation(averaged, name)


def _departure(name: str) -> Derivation:
    return Derivation(lambda beats: beats[name] - _running_mean(name, "slow").compute(beats), name)


def _relative_level(above_mean: Callable[[Features], NDArray | float]) -> Derivation:
    """A level of the pulse over the PPG's slow mean, in typical pulse heights: free of the sensor's gain and offset."""
    return Derivation(
        lambda beats: (
            (beats[f"dc_level{DEPARTURE}"] + above_mean(beats)) / np.exp(beats["slow_log_amplitude"])
        )
    )


def _foot_level(beats: Features) -> NDArray:
    """Measured from the pulse's mean level."""
    return -beats["pulse_area"] / (beats["rise_time"] + beats["fall_time"])


DERIVED: dict[str, Derivation] = {
    **{f"pwv_{point}": _wave_velocity(f"pat_{point}") for point in ("foot", "slope", "peak")},
    "rr_sd": Derivation(lambda beats: pd.Series(beats["rr"]).rolling(_VARIABILITY_BEATS, 2).std().to_numpy()),
    "rr_next": Derivation(lambda beats: pd.Series(beats["rr"]).shift(-1).to_numpy()),
    "rr_before": Derivation(lambda beats: pd.Series(beats["rr"]).shift().to_numpy()),
    "rr_mean": Derivation(
        lambda beats: pd.Series(beats["rr"]).rolling(_VARIABILITY_BEATS, 1).mean().to_numpy()
    ),
    **{f"log_{name}": _logarithm(name) for name in _LOGGED},
    **{f"previous_{name}": _neighbour(name, -1) for name in _REMEMBERED},
    **{f"next_{name}": _neighbour(name, 1) for name in _AWAITED},
    **{f"{pace}_{name}": _running_mean(name, pace) for pace in _HALF_LIFE_BEATS for name in _AVERAGED},
    "rr_next_ratio": Derivation(lambda beats: np.log(beats["rr_next"] / beats["slow_rr"])),
    "mean_swing": _relative_level(lambda beats: 0),
    "foot_swing": _relative_level(_foot_level),
    "peak_swing": _relative_level(lambda beats: _foot_level(beats) + beats["amplitude"]),
    "end_swing": _relative_level(lambda beats: _foot_level(beats) + beats["amplitude"] * beats["shape_12"]),
    "recent_mean_swing": _running_mean("mean_swing", "recent"),
}


def sources_of(names: Iterable[str], in_beat_table: Collection[str]) -> set[str]:
    """The columns of the beat table from which these features are computed."""

    class Probe(dict[str, NDArray]):
        def __contains__(self, name: object) -> bool:
            return name in in_beat_table

        def __missing__(self, name: str) -> NDArray:
            return self.setdefault(name, np.ones(2))

    features = Features(probe := Probe())
    for name in names:
        features[name]
    return set(probe)


def is_feature(name: str, in_beat_table: Collection[str]) -> bool:
    return bool({name, name.removesuffix(DEPARTURE)} & {*in_beat_table, *DERIVED})


def check_feature(name: str, in_beat_table: Collection[str]) -> None:
    if not is_feature(name, in_beat_table):
        raise unknown_choice("feature", name, [*in_beat_table, *DERIVED])


def needs_ecg(name: str) -> bool:
    name = name.removesuffix(DEPARTURE)
    return name in ARRIVAL_TIMES or (name in DERIVED and needs_ecg(DERIVED[name].source))
