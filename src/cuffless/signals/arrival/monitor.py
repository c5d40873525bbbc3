"""A monitor's share of a whole record's arrival times, and the notes that tell of it."""

from typing import NamedTuple

import numpy as np

from cuffless.common.errors import abridge
from cuffless.signals.arrival.sawtooth import MIN_BEATS, Sawtooth, find_sawtooth
from cuffless.signals.arrival.series import steady_series
from cuffless.signals.arrival.steps import Step, accumulate_steps, find_steps
from cuffless.signals.filters import Indices, Mask, Signal

# A step often spoils the pulses around it. Across more than this, the pressure may have changed.
_LONGEST_SKIP_S = 15.0
_LARGEST_BODILY_CHANGE_S = 0.15  # Of arrival time, across such a gap.
_SETTLED_BEATS = 60  # About a minute.


class Arrivals(NamedTuple):
    """The usable beats of a record, in order.

    Attributes:
        row: Their rows in the beat table.
        time, delay: The R peak, and the seconds from it to the steepest point of its pulse.
        broken: Whether a piece of the recording may be missing between this beat and the next.
        causes: Rows of what moves an arrival time from beat to beat.
    """

    row: Indices
    time: Signal
    delay: Signal
    broken: Mask
    causes: Signal


class MonitorDelay(NamedTuple):
    """What to subtract. `stepped` has the seconds for each usable beat, and `steps` count usable beats."""

    sawtooth: Sawtooth | None
    steps: list[Step]
    stepped: Signal
    notes: list[str]


def find_monitor_delay(arrivals: Arrivals, *, with_sawtooth: bool) -> MonitorDelay:
    time, delay = arrivals.time, arrivals.delay
    steps, sawtooth = find_steps(delay), None
    if with_sawtooth and len(time) >= MIN_BEATS:
        series = steady_series(time, delay - accumulate_steps(steps, len(time)), arrivals.causes)
        sawtooth = find_sawtooth(series, arrivals.broken)
    if sawtooth and steps:
        steps = find_steps(delay - sawtooth.offsets)
    doubtful = [
        step
        for step in steps
        if time[step.beat] - time[step.beat - 1] > _LONGEST_SKIP_S
        and abs(step.size) < _LARGEST_BODILY_CHANGE_S
    ]
    steps = [step for step in steps if step not in doubtful]
    stepped = accumulate_steps(steps, len(time))
    if steps:
        # The first delay that holds for a while is the one that stays.
        starts = np.array([0, *(step.beat for step in steps)])
        stepped -= stepped[starts[np.diff(starts, append=len(time)).clip(0, _SETTLED_BEATS).argmax()]]

    def listed(named: list[Step]) -> str:
        return abridge([f"{1000 * step.size:+.0f} ms at {time[step.beat]:.0f} s" for step in named], 8)

    notes = [
        f"The PPG's delay steps by {listed(steps)}. That is too sudden for a change of pressure, so it was "
        "subtracted from the arrival times (see delay_step)."
    ] * bool(steps)
    notes += [
        f"After a stretch without usable beats, arrival time has changed by {listed(doubtful)}. That may be "
        "the body or the monitor, so it was left. Take a new cuff reading after it if you can."
    ] * bool(doubtful)
    return MonitorDelay(sawtooth, steps, stepped, notes)
