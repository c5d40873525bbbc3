"""The quality checks of the arterial pressure, which is in mmHg.

They see the pressure and the beats' times alone, and so cannot know how well a model would do on a beat.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from cuffless.signals.checks.check import Check, PulseStretch, artefact_checks, run_checks
from cuffless.signals.filters import Mask, Signal
from cuffless.signals.peaks import running_median, running_percentile
from cuffless.signals.pulse.balloon import find_assisted_beats
from cuffless.signals.pulse.quality import spans_any
from cuffless.signals.rate_changes import near_rate_change

_FLUSH_MMHG = 250  # A flush bag is kept at 300 mmHg.
_COMPARED_PULSES = 801  # About ten minutes, which outlasts most damping.
_NEAREST_PULSES = 5  # Their median follows any swing that the body makes, and no single odd beat.
# Around a change of heart rate. A strain lifts the pressure before the rate, and the overshoot lasts for 20 s.
_BEFORE_REFLEX_S, _AFTER_REFLEX_S = 15.0, 25.0


class Cycles(NamedTuple):
    """A value a pulse: the maximum, the troughs before and after it, and the mean."""

    top: Signal
    starting: Signal
    ending: Signal
    mean: Signal


@dataclass(frozen=True, eq=False)
class PressureStretch(PulseStretch):
    """The properties have a value a pulse.

    Attributes:
        cycles, smoothed: As read from the pressure itself, and from the smoothed one.
        due: For each beat, the pressure at the moment when its pulse is due.
    """

    cycles: Cycles
    smoothed: Cycles
    due: Signal

    @cached_property
    def in_manoeuvre(self) -> Mask:
        return near_rate_change(
            self.rate_changes, self.train.outline["slope"], _BEFORE_REFLEX_S, _AFTER_REFLEX_S
        )

    def expected(self, values: Signal, pulses: int, percent: float = 50) -> Signal:
        """What each value is judged against: that percentile of so many pulses, or in a manoeuvre the nearest few."""
        at_rest = running_percentile(values, pulses, percent)
        if not self.in_manoeuvre.any():
            return at_rest
        return np.where(self.in_manoeuvre, running_median(values, _NEAREST_PULSES), at_rest)

    @cached_property
    def typical_height(self) -> Signal:
        return self.expected(self.pulses.height, 41, 75)

    @cached_property
    def trough(self) -> Signal:
        return np.minimum(self.cycles.starting, self.cycles.ending)

    @cached_property
    def pulse_pressure(self) -> Signal:
        return self.cycles.top - self.trough

    @cached_property
    def typical_pulse_pressure(self) -> Signal:
        return running_percentile(self.pulse_pressure, 9, 70)

    @cached_property
    def scale(self) -> Signal:
        return np.maximum(self.pulse_pressure, running_percentile(self.pulse_pressure, 41, 70))

    @cached_property
    def length(self) -> Signal:
        """Two rows: the length of the cycle and of the one before, against the longer cycles nearby."""
        seconds = self.train.outline["end"] - self.train.outline["foot"]
        return np.array([seconds, np.roll(seconds, 1)]) / running_percentile(seconds, 41, 80)


def _flush_without_pulses(stretch: PressureStretch) -> Mask:
    level = (stretch.train.pulse < 0) | stretch.artefacts["clipping"] | stretch.artefacts["flat line"]
    return level & (stretch.due > _FLUSH_MMHG)


def _flush(stretch: PressureStretch) -> Mask:
    """An arrhythmia lowers the trough in a pause, but hardly lifts it above the mean pressure."""
    cycles = stretch.cycles
    ceiling = stretch.expected(cycles.mean, 61) + np.maximum(20, 0.5 * stretch.scale)
    return stretch.with_pulse((np.maximum(cycles.starting, cycles.ending) > ceiling) | (stretch.trough > 180))


def _implausible(stretch: PressureStretch) -> Mask:
    extreme = (stretch.cycles.top > 280) | (stretch.cycles.top < 35) | (stretch.trough < 15)
    return stretch.with_pulse(extreme | (stretch.pulse_pressure > 200) | (stretch.typical_pulse_pressure < 5))


def _noise(stretch: PressureStretch) -> Mask:
    pulses, scale = stretch.pulses, stretch.scale
    spiky = pulses.spike > np.maximum(0.1 * scale, 3 * running_percentile(pulses.spike, 201, 35))
    # Only a spike that is taken for the maximum or a trough spoils the reference.
    spiky &= np.abs(np.array(stretch.cycles) - stretch.smoothed).max(axis=0) > 0.1 * scale
    distance = np.where(stretch.in_manoeuvre, pulses.template_distance, pulses.mean_distance)
    unlike = running_median(distance, 7) > 0.25
    return stretch.with_pulse(spiky | unlike | (pulses.noise > 0.15 * scale))


def _motion(stretch: PressureStretch) -> Mask:
    pulses, scale = stretch.pulses, stretch.scale
    unlike = pulses.template_distance > np.where(stretch.in_manoeuvre, 0.3, 0.1)
    return stretch.with_pulse(
        (unlike & (pulses.height > 0.7 * pulses.typical_height))
        | (pulses.rebound > np.maximum(0.35, 2.5 * stretch.expected(pulses.rebound / scale, 101)) * scale)
        | (pulses.height > 2.5 * stretch.typical_height)
    )


def _damping(stretch: PressureStretch) -> Mask:
    """A blocked line narrows the pulse from both sides and blunts it. A weak heart lowers the trough too."""
    typical, trough = stretch.typical_pulse_pressure, running_median(stretch.trough, 9)
    steepness = stretch.wave.slope_at(stretch.train.outline["slope"])
    sharpness = running_median(steepness / np.maximum(stretch.pulse_pressure, 1), 9)
    narrowing = typical / np.maximum(running_percentile(typical, _COMPARED_PULSES, 80), 1)
    blunting = sharpness / running_percentile(sharpness, _COMPARED_PULSES, 80)
    sustained = trough > running_median(trough, _COMPARED_PULSES) - 3
    damped = (typical < 10) | (sustained & ((narrowing < 0.35) | ((blunting < 0.75) & (narrowing < 0.55))))
    # A strain narrows the pulse too, but leaves it sharp.
    damped = (sharpness < 3) | (damped & ~(stretch.in_manoeuvre & (blunting > 0.65)))
    # Only an early beat is weak by itself.
    stifled = (stretch.pulses.height < 0.35 * stretch.typical_height) & (stretch.length[1] > 0.95)
    # Damping lasts: it does not come and go from one beat to the next.
    return stretch.with_pulse(stifled | (_count_nearby(damped, 11) >= 4))


def _balloon_pump(stretch: PressureStretch) -> Mask:
    return stretch.with_pulse(
        find_assisted_beats(stretch.wave, stretch.train.outline, stretch.pulse_pressure, stretch.in_manoeuvre)
    )


def _raised_trough(stretch: PressureStretch) -> Mask:
    """Only a short cycle ends high. One of full length that does was kept up by a kink, a cough or a cuff."""
    ending = stretch.cycles.ending
    raised = (ending > stretch.expected(ending, 41) + np.maximum(8, 0.3 * stretch.scale)) & (
        stretch.length[0] > 0.85
    )
    raised[1:] |= raised[:-1].copy()
    return stretch.with_pulse(raised)


# A beat gets the reason of the first check that it fails. docs/beats.md explains each reason.
CHECKS = [
    Check("flush", _flush_without_pulses),
    *artefact_checks(),
    Check("possible splice", lambda stretch: spans_any(stretch.splices, *stretch.train.span())),
    Check("no pressure pulse", lambda stretch: stretch.pulseless),
    Check("incomplete pulse", lambda stretch: stretch.train.incomplete()),
    Check("flush", _flush),
    Check("implausible", _implausible),
    Check("noise", _noise),
    Check("motion", _motion),
    Check("damping", _damping),
    Check("balloon pump", _balloon_pump),
    Check("raised trough", _raised_trough),
]
# These tell of missing signal, and cast no doubt on the beats around.
_MISSING = ("gap", "flat line", "splice or jump", "possible splice", "no pressure pulse", "incomplete pulse")


def reference_reasons(stretch: PressureStretch) -> NDArray[np.object_]:
    """Why each beat has no reference, or an empty text. A beat that passes among many that fail is not trusted."""
    reasons, failed = run_checks(CHECKS, stretch)
    spoilt = np.logical_or.reduce(failed[[check.reason not in _MISSING for check in CHECKS]])
    surrounded = (_count_nearby(spoilt, 7) >= 4) | (_count_nearby(spoilt, 21) >= 12)
    reasons[(reasons == "") & surrounded] = "amid artefacts"
    return reasons


def _count_nearby(found: Mask, pulses: int) -> NDArray[np.int64]:
    return ndimage.convolve1d(found.astype(np.int64), np.ones(pulses, np.int64), mode="reflect")
