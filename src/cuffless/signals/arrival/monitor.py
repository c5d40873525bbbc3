"""The instruments' share of a whole record's arrival times: what to subtract, and what to warn of."""

from typing import NamedTuple

import numpy as np

from cuffless.common.errors import abridge
from cuffless.signals.arrival.arrivals import COMPARED_BEATS, Arrivals, Change
from cuffless.signals.arrival.sawtooth import MIN_BEATS, Sawtooth, find_sawtooth
from cuffless.signals.arrival.sensor_changes import SensorChange, find_sensor_changes
from cuffless.signals.arrival.series import steady_series
from cuffless.signals.arrival.steps import Step, accumulate_steps, find_steps
from cuffless.signals.filters import Signal

# A step often spoils the pulses around it. Across more than this, the pressure may have changed.
_LONGEST_SKIP_S = 15.0
# The most that a body changes its arrival time across such a skip, and when a strain is released.
_LARGEST_DRIFT_S, _LARGEST_RELEASE_S = 0.15, 0.25
_RATE_CHANGE, _UPSLOPE_CHANGE = 0.08, 0.35  # As logarithms: more than breathing makes.
_SMALLEST_QRS_STEP_S = 0.01  # A smaller change is as likely the body's.
_SAME_STEP_BEATS = 5
_SETTLED_BEATS = 60  # About a minute.


class MonitorDelay(NamedTuple):
    """What to subtract. `stepped` has the seconds for each usable beat, and `steps` count usable beats."""

    sawtooth: Sawtooth | None
    steps: list[Step]
    stepped: Signal
    changes: list[SensorChange]
    notes: list[str]


class _Steps(NamedTuple):
    """By their cause. A `doubtful` one may be the body's."""

    monitor: list[Step]
    qrs: list[Step]
    doubtful: list[Step]


def find_monitor_delay(arrivals: Arrivals, *, with_sawtooth: bool) -> MonitorDelay:
    time, delay = arrivals.time, arrivals.delay
    found, sawtooth = _classify_steps(arrivals, delay), None
    if with_sawtooth and len(time) >= MIN_BEATS:
        level = delay - accumulate_steps([*found.monitor, *found.qrs, *found.doubtful], len(time))
        sawtooth = find_sawtooth(steady_series(time, level, arrivals.causes), arrivals.broken)
    if sawtooth:
        delay = delay - sawtooth.offsets
        found = _classify_steps(arrivals, delay) if any(found) else found
    steps = sorted(found.monitor + found.qrs)
    stepped = accumulate_steps(steps, len(time))
    if steps:
        # The first delay that holds for a while is the one that stays.
        starts = np.array([0, *(step.beat for step in steps)])
        stepped -= stepped[starts[np.diff(starts, append=len(time)).clip(0, _SETTLED_BEATS).argmax()]]
    changes = find_sensor_changes(arrivals, delay, found.qrs, found.doubtful)
    return MonitorDelay(sawtooth, steps, stepped, changes, _notes(found, time))


def _classify_steps(arrivals: Arrivals, delay: Signal) -> _Steps:
    """An instrument's step changes the delay and nothing else. A body's comes with a change of rate or height."""
    log_interval, log_upslope = np.log(arrivals.causes[0]), arrivals.causes[2]

    def may_be_bodily(step: Step) -> bool:
        skipped = arrivals.time[step.beat] - arrivals.time[step.beat - 1] > _LONGEST_SKIP_S
        rate, upslope = Change.at(log_interval, step.beat), Change.at(log_upslope, step.beat)
        # In a strain the pulse comes later as it shrinks, and at its release earlier as it grows.
        accompanied = rate.exceeds(_RATE_CHANGE) or (
            upslope.exceeds(_UPSLOPE_CHANGE) and upslope.size * step.size < 0
        )
        return abs(step.size) < max(skipped * _LARGEST_DRIFT_S, accompanied * _LARGEST_RELEASE_S)

    changes = {beat: Change.at(delay, beat) for beat in np.flatnonzero(arrivals.new_qrs).tolist()}
    qrs: list[Step] = []
    # Changes within a few beats of each other all measure the same step, which must be subtracted once.
    for beat, change in sorted(changes.items(), key=lambda item: -abs(item[1].size)):
        if change.exceeds(_SMALLEST_QRS_STEP_S) and all(
            abs(beat - other) > COMPARED_BEATS // 2 for other, _ in qrs
        ):
            qrs = sorted([*qrs, Step(beat, change.size)])
    others = [
        step for step in find_steps(delay) if all(abs(step.beat - beat) > _SAME_STEP_BEATS for beat, _ in qrs)
    ]
    doubtful = sorted(filter(may_be_bodily, qrs + others))
    others, qrs = ([step for step in steps if step not in doubtful] for steps in (others, qrs))
    return _Steps(others, qrs, doubtful)


def _notes(found: _Steps, time: Signal) -> list[str]:
    texts = (
        "The PPG's delay steps by {}, while heart rate and pulse stay as they were. A monitor does that, so it was "
        "subtracted from the arrival times (see delay_step).",
        "The QRS complex changes, and arrival time with it, by {}. Another lead or moved electrodes do that, so it "
        "was subtracted from the arrival times (see delay_step).",
        "Arrival time changes suddenly by {}, together with heart rate or pulse, or after unusable beats. That may "
        "be the body or the monitor, so it was left. Take a new cuff reading after it if you can.",
    )
    return [
        text.format(abridge([f"{1000 * step.size:+.0f} ms at {time[step.beat]:.0f} s" for step in steps], 8))
        for text, steps in zip(texts, found, strict=True)
        if steps
    ]
