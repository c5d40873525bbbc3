"""A quality check, what it may look at, and running a list of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffless.signals.filters import Mask, Signal
from cuffless.signals.pairing.pulse_train import PulseTrain
from cuffless.signals.pulse.quality import QualityIndices
from cuffless.signals.pulse.waveform import Waveform
from cuffless.signals.rate_changes import find_rate_changes


class Check(NamedTuple):
    """
    Attributes:
        reason: What the beat table says of a beat that fails it.
        fails: From a stretch of signal to a truth value for each beat, or one for all.
        breaks_timing: Whether a piece of the recording may be missing there, so that the delay may have changed.
    """

    reason: str
    fails: Callable[[Any], Mask | bool]
    breaks_timing: bool = False


@dataclass(frozen=True, eq=False)
class PulseStretch:
    """A stretch of a pulse signal with its beats. Times are seconds from the stretch's start.

    Attributes:
        time: For each beat, its R peak, or without an ECG the foot of its PPG pulse.
        splices: Where the recording may have been joined from pieces.
        wave: The smoothed, upright signal.
        train: Its pulses, and which beat each belongs to. Some beats have none, and some pulses no beat.
        pulses: The signal quality indices of every pulse. These do not line up with the beats; `quality` does.
        artefacts: For "gap", "clipping", "flat line" and "splice or jump", whether each beat holds one.
    """

    time: Signal
    splices: Signal
    wave: Waveform
    train: PulseTrain
    pulses: QualityIndices
    artefacts: dict[str, Mask]

    @cached_property
    def quality(self) -> QualityIndices:
        """Those of each beat's pulse, such as `height` and `typical_height`; NaN for a beat without one."""
        return QualityIndices(*map(self.train.per_beat, self.pulses))

    def with_pulse(self, among: Mask) -> Mask:
        """The beats whose pulse is among those marked, of all `pulses`."""
        return self.train.per_beat(among, False)

    @cached_property
    def rate_changes(self) -> Signal:
        return find_rate_changes(self.time)

    @cached_property
    def pulseless(self) -> Mask:
        return self.train.pulseless(len(self.wave.level) / self.wave.fs)


def artefact_checks() -> list[Check]:
    kinds = {"gap": True, "clipping": False, "flat line": True, "splice or jump": True}
    return [Check(kind, partial(_holds, kind), breaks) for kind, breaks in kinds.items()]


def run_checks(checks: Sequence[Check], stretch: PulseStretch) -> tuple[NDArray[np.object_], Mask]:
    """For each beat, the reason of the first check that it fails, or an empty text; and a row for each check."""
    failed = np.zeros((len(checks), len(stretch.time)), bool)
    for row, check in zip(failed, checks, strict=True):
        with np.errstate(invalid="ignore", divide="ignore"):
            found = check.fails(stretch)
        assert np.shape(found) in ((), row.shape), (
            f"The check '{check.reason}' must give one value for each beat."
        )
        row[:] = found
    reasons = np.array([*(check.reason for check in checks), ""], dtype=object)
    return reasons[np.argmax([*failed, np.ones(len(stretch.time), bool)], axis=0)], failed


def _holds(kind: str, stretch: PulseStretch) -> Mask:
    return stretch.artefacts[kind]
