"""Which way up a PPG is."""

import numpy as np

from cuffless.signals.filters import Signal
from cuffless.signals.pulse.waveform import Waveform
from cuffless.signals.state import Polarity

_BLOCK_S = 3.0  # A few pulses, with little drift.
_MAX_BLOCKS = 300  # More add time and no certainty.
_EDGE_S = 0.1  # The filter rings at the ends.
_LULL_S = (0.08, 0.3)  # Before a sample: the end of diastole, if that sample is on an upstroke.
_SUDDEN = 2.0  # Times the RMS slope of the lull.


def judge_polarity(wave: Waveform) -> Polarity:
    """A pulse sets in with a rise after a lull, rises faster than it falls, and has a narrower peak than trough.

    A sensor's high-pass filter can make the fall the faster, but not the first.
    """
    edge = round(_EDGE_S * wave.fs)
    width = min(round(_BLOCK_S * wave.fs), len(wave.level) - 2 * edge)
    if width < max(0.5 * wave.fs, 4):
        return "unclear"
    count = (len(wave.level) - 2 * edge) // width
    starts = edge + width * np.linspace(0, count - 1, min(count, _MAX_BLOCKS)).astype(np.int64)
    stride = max(int(wave.fs / 50), 1)
    rows = starts[:, None] + np.arange(0, width, stride)
    slope, level = wave.slope[rows], wave.level[rows]
    # Blocks with a gap, and those that only drift one way, hold no evidence.
    pulsing = np.abs(slope.sum(axis=1)) < 0.5 * np.abs(slope).sum(axis=1)
    pulsing &= np.ptp(level, axis=1) > 0
    if not pulsing.any():
        return "unclear"
    scores = _skewness(slope[pulsing]) + 0.2 * _skewness(level[pulsing])
    scores += 0.55 * _onset_direction(slope[pulsing], wave.fs / stride)
    margin = 0.02 + 2.5 * max(scores.std(), 0.1) / np.sqrt(len(scores))
    return "upright" if scores.mean() > margin else "inverted" if scores.mean() < -margin else "unclear"


def _onset_direction(slope: Signal, fs: float) -> Signal:
    """From -1 to 1 for each row: which way the signal goes when it moves suddenly after a lull."""
    near = max(round(_LULL_S[0] * fs), 1)
    far = max(round(_LULL_S[1] * fs), near + 1)
    slope = slope / np.abs(slope).max(axis=1, keepdims=True)
    energy = np.cumsum(slope * slope, axis=1)
    before = (energy[:, far - near : -near] - energy[:, :-far]) / (far - near)
    sudden = slope[:, far:] / np.sqrt(before + 0.1 * energy[:, -1:] / slope.shape[1])
    cubes = sudden * sudden * sudden
    # A rounded wave has no sudden onset, and so has no say.
    return (cubes * (np.abs(sudden) > _SUDDEN)).sum(axis=1) / np.maximum(np.abs(cubes).sum(axis=1), 1e-12)


def _skewness(rows: Signal) -> Signal:
    """Of each row, scaled to lie between -1 and 1."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    centred /= np.abs(centred).max(axis=1, keepdims=True)
    cubes = centred * centred * centred
    return cubes.sum(axis=1) / np.abs(cubes).sum(axis=1)
