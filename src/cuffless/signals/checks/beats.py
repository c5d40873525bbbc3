"""The quality checks of the ECG and the PPG. To add one, write its function and enter it in `CHECKS`.

They never see the arterial pressure, so none can pick the beats on which a model does well.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cuffless.signals.checks.check import Check, PulseStretch, artefact_checks
from cuffless.signals.cuff_inflation import find_inflations
from cuffless.signals.ecg.leads import Heartbeats
from cuffless.signals.edits import Edit, marked_by
from cuffless.signals.filters import Mask, Signal
from cuffless.signals.peaks import running_median, running_percentile
from cuffless.signals.pulse.quality import spans_any
from cuffless.signals.settings import CUFF_INFLATION, EXCLUDED

_MAX_SCATTER_S = 0.045  # Of arrival times around their expected value. An irregular rhythm stays below it.


@dataclass(frozen=True, eq=False)
class Stretch(PulseStretch):
    """The pulse signal is the PPG.

    Attributes:
        heartbeats: What the ECG shows, or None without one.
        interval: For each beat, the R–R interval before it, or NaN.
        points: For each beat, the times of its pulse's points, named as in the beat table without `ppg_`.
        edits: A reviewer's corrections.
    """

    has_ppg: bool
    heartbeats: Heartbeats | None
    interval: Signal
    points: dict[str, Signal]
    edits: Sequence[Edit] = ()

    def marked_by(self, action: str) -> Mask:
        return marked_by(action, self.edits, self.time, self.points["slope"])

    def spans(self, moments: Signal) -> Mask:
        """Whether one of the sorted moments lies between each beat and the end of its pulse."""
        return spans_any(moments, self.time, self.train.span()[1])


def _scale(stretch: Stretch) -> Signal:
    """The height of every pulse. A weak one is judged as if it had half of the typical height."""
    return np.maximum(stretch.pulses.height, 0.5 * stretch.pulses.typical_height)


def _no_pulse(stretch: Stretch) -> Mask:
    return stretch.pulseless | (stretch.quality.height < 0.02 * stretch.quality.typical_height)


def _noise(stretch: Stretch) -> Mask:
    pulses = stretch.pulses
    unlike = running_median(pulses.mean_distance, 9) > 0.3
    if not stretch.heartbeats:
        # With no heartbeat to vouch for the pulses, their likeness has to.
        unlike |= running_median(pulses.mean_distance, 31) > 0.2
    return stretch.with_pulse(unlike | (pulses.noise > 0.5 * _scale(stretch)))


def _motion(stretch: Stretch) -> Mask:
    pulses, scale = stretch.pulses, _scale(stretch)
    return stretch.with_pulse(
        (pulses.height > 2.5 * pulses.typical_height)
        | (pulses.closure > 1.5 * pulses.typical_height)
        | (pulses.rebound > np.maximum(0.7, 2 * running_median(pulses.rebound / scale, 41)) * scale)
        | (pulses.template_distance > 0.15)
    )


def _cuff_inflation(stretch: Stretch) -> Mask | bool:
    if not stretch.heartbeats:
        return False
    height = stretch.pulses.height
    faint = stretch.with_pulse(height < 0.2 * running_percentile(height, 121, 70))
    lost = np.logical_or.reduce(
        [faint, *stretch.artefacts.values(), *(fails(stretch) for fails in (_no_pulse, _noise, _motion))]
    )
    arrival = stretch.points["slope"] - stretch.time
    return find_inflations(stretch.time, arrival, lost, stretch.rate_changes)


def _out_of_step(stretch: Stretch) -> Mask | bool:
    scatter = np.abs(stretch.points["slope"] - stretch.train.expected)
    return bool(stretch.heartbeats) and running_median(scatter, 15) > _MAX_SCATTER_S


def included_by_edit(stretch: Stretch) -> Mask:
    """An edit overrules the checks, but cannot give a beat a pulse that is not there."""
    lacking = _no_pulse(stretch) | stretch.train.incomplete() | stretch.artefacts["gap"]
    return stretch.marked_by("include") & ~lacking


# A beat gets the reason of the first check that it fails. docs/beats.md explains each reason.
CHECKS = [
    Check("no PPG channel", lambda stretch: not stretch.has_ppg),
    Check(EXCLUDED, lambda stretch: stretch.marked_by("exclude")),
    Check(CUFF_INFLATION, _cuff_inflation),
    *artefact_checks(),
    Check("possible splice", lambda stretch: stretch.spans(stretch.splices), breaks_timing=True),
    Check("ECG noise", lambda stretch: bool(stretch.heartbeats) and stretch.heartbeats.noisy),
    Check("ECG break", lambda s: bool(s.heartbeats) and s.spans(s.heartbeats.breaks), breaks_timing=True),
    Check("no pulse", _no_pulse),
    Check("incomplete pulse", lambda stretch: stretch.train.incomplete()),
    Check("noise", _noise),
    Check("motion", _motion),
    Check("out of step", _out_of_step),
]
