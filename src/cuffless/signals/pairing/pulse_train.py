"""The steps that the PPG and the pressure share: each heartbeat's pulse, its outline and its artefacts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cuffless.signals.filters import Indices, Mask, Signal
from cuffless.signals.pairing.matching import Pairing, select_pulses
from cuffless.signals.pulse.artefacts import Artefacts
from cuffless.signals.pulse.points import outline_pulses
from cuffless.signals.pulse.quality import spans_any
from cuffless.signals.pulse.upstrokes import Upstrokes
from cuffless.signals.pulse.waveform import Waveform

# A filter needs this long to settle beside a cut.
_MARGIN_S = 0.08
_UNFINISHED_S = 2.0  # How long a pulse without an end is taken to last: one beat at 30 bpm.
_CLOSEST_PULSES_S = 0.2  # The heart's refractory period.


@dataclass(frozen=True, eq=False)
class PulseTrain:
    """The pulses of one signal, and the heartbeats that they belong to.

    Attributes:
        outline: Times of each pulse's points.
        pulse: For each beat, its pulse's row in `outline`, or -1.
        expected: For each beat, when its upstroke is due.
    """

    outline: dict[str, Signal]
    pulse: Indices
    expected: Signal

    @classmethod
    def paired(cls, wave: Waveform, upstrokes: Upstrokes, beats: Signal, pairing: Pairing) -> "PulseTrain":
        kept = select_pulses(beats, upstrokes, pairing.pulse)
        pulse = np.where(pairing.pulse >= 0, np.searchsorted(kept, pairing.pulse), -1)
        return cls(_outline(wave, upstrokes, kept), pulse, beats + np.nan_to_num(pairing.delay))

    @classmethod
    def alone(cls, wave: Waveform, upstrokes: Upstrokes) -> "PulseTrain":
        """Without an ECG, each pulse that has a foot is a beat."""
        outline = _outline(wave, upstrokes, np.flatnonzero(upstrokes.sure))
        pulse = np.flatnonzero(np.isfinite(outline["foot"]))
        return cls(outline, pulse, outline["slope"][pulse])

    def per_beat(self, values: NDArray, absent: object = np.nan) -> NDArray:
        """Turn a value a pulse into a value a beat."""
        return np.append(values, np.array([absent], values.dtype))[self.pulse]

    def span(self) -> tuple[Signal, Signal]:
        """When each beat's pulse begins and ends, or would have."""
        foot, end = self.per_beat(self.outline["foot"]), self.per_beat(self.outline["end"])
        would_end = self.expected + np.where(self.pulse >= 0, _UNFINISHED_S, 0.3)
        return np.where(np.isnan(foot), self.expected - 0.2, foot), np.where(np.isnan(end), would_end, end)

    def artefacts_within(self, artefacts: Artefacts, since: Signal | None = None) -> dict[str, Mask]:
        """The artefacts within each beat's pulse. Breaks count from `since`, where its arrival time starts."""
        start, stop = self.span()
        earliest = start if since is None else np.minimum(since, start)
        faults = artefacts.between(earliest - _MARGIN_S, stop + _MARGIN_S)
        return faults | {"clipping": artefacts.between(start, stop)["clipping"]}

    def after_unclaimed(self) -> Mask:
        """Beats before which a pulse came that no beat claims, well apart from the pulses on either side."""
        steepest = np.delete(self.outline["slope"], self.pulse[self.pulse >= 0])
        margin = np.maximum(0.2 * np.diff(self.expected), _CLOSEST_PULSES_S)
        first, last = self.expected[:-1] + margin, self.expected[1:] - margin
        return np.append(False, spans_any(steepest, first, last))[: len(self.pulse)]

    def pulseless(self, duration: float) -> Mask:
        """Beats without a pulse, other than those whose pulse was due after the signal's end."""
        return (self.pulse < 0) & (self.expected < duration - _MARGIN_S)

    def incomplete(self) -> Mask:
        return ~np.isfinite(self.per_beat(self.outline["foot"] + self.outline["peak"] + self.outline["end"]))


def _outline(wave: Waveform, upstrokes: Upstrokes, kept: Indices) -> dict[str, Signal]:
    return outline_pulses(
        wave, upstrokes.times[kept], None if upstrokes.feet is None else upstrokes.feet[kept]
    )
