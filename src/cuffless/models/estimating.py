"""Calibrating a model on one person and estimating their beats: the same for a run and for a new recording."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffless.features.readings import READING_S, beats_before
from cuffless.models.data import Beats, Calibration, Estimates, as_floats, pick_values
from cuffless.models.interface import FittedModel

MIN_BEATS_A_READING = 3  # So that no single odd beat sets the level.


class Readings(NamedTuple):
    """One person's cuff readings in time order: when each ended, in seconds, and its pressure in mmHg.

    A reading stands for the beats of `window_s`. These end `lead_s` before it, if its cuff disturbed the pulses.
    """

    clock: NDArray
    pressures: NDArray
    window_s: float = READING_S
    fewest_rows: int = MIN_BEATS_A_READING
    lead_s: NDArray | float = 0.0


class Person(NamedTuple):
    """The beats to estimate, and what is known of the pressure.

    With `past_only`, a beat is estimated from the readings that were complete by then. Before the first, it is NaN.
    """

    beats: Beats
    known: Calibration | Readings | None = None
    past_only: bool = False


def reading_spans(clock: NDArray, readings: Readings, past_only: bool) -> tuple[NDArray, NDArray]:
    """The first beat that each reading stands for, and the one past its last. They are equal where it has none.

    If the window before a reading has too few beats, it is doubled: forward, or backward with `past_only`
    or before a cuff.
    """
    ends = np.maximum.accumulate(readings.clock - readings.lead_s)
    window_s, fewest = readings.window_s, min(readings.fewest_rows, len(clock))
    first, last = beats_before(clock, ends, window_s)
    backward = past_only | (ends < readings.clock)
    wider = beats_before(clock, ends + window_s * ~backward, 2 * window_s)
    first, last = np.where(last - first < fewest, wider, (first, last))
    return first, np.where(last - first < fewest, first, last)


def estimate_person(model: FittedModel, columns: list[str], person: Person) -> Estimates:
    """`columns` names the person's features, of which the model takes those that it needs."""
    # A saved model may know a feature that none of these records has.
    absent = [name for name in model.columns if name not in columns]

    def inputs(beats: Beats) -> Beats:
        values = beats.values
        if absent:
            values = np.pad(values, ((0, 0), (0, len(absent))), constant_values=np.nan)
        return Beats(as_floats(pick_values(values, [*columns, *absent], model.columns)), beats.clock)

    beats, known = inputs(person.beats), person.known
    if not isinstance(known, Readings):
        return model.estimate(beats, known and known._replace(beats=inputs(known.beats)))
    first, last = reading_spans(beats.clock, known, person.past_only)
    _, starts = beats_before(beats.clock, known.clock)
    pressures, first, last, starts = (
        values[last > first] for values in (known.pressures, first, last, starts)
    )
    if not len(pressures):
        return model.estimate(beats, None)
    numbers = np.repeat(np.arange(len(pressures)), last - first)
    members = np.concatenate([np.arange(*span) for span in zip(first, last, strict=True)])
    readings = Calibration(beats.take(members), pressures[numbers], numbers)
    return model.estimate_from_readings(beats, readings, starts if person.past_only else None)
