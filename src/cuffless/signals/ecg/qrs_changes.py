"""Lasting changes of the QRS complex within one lead, as when electrodes are swapped or the lead is switched."""

import numpy as np
from scipy import ndimage

from cuffless.signals.filters import Indices, Signal, find_runs
from cuffless.signals.peaks import running_median

_LASTING_BEATS = 15  # On either side: longer than most runs of ectopic beats.
_MIRRORED, _MIRRORED_SHARE = (
    0.85,
    0.7,
)  # A correlation with the mirror image, and the beats that must reach it.
_UNIFORM = 0.9  # The length of the mean of unit shapes. A bigeminy's is shorter.
# A correlation and a ratio of sizes that breathing stays within. After the lead was off, less is suspect.
_SAME = (0.9, 1.5)
_SAME_AFTER_GAP = (0.97, 1.25)


def find_polarities(shapes: Signal, sizes: Signal, template: Signal | None) -> Signal:
    """For each beat -1 where the complexes are lastingly the template's mirror image, and otherwise 1."""
    fit, polarity = np.zeros(len(shapes)) if template is None else shapes @ template, np.ones(len(shapes))
    if min((fit < -_MIRRORED).sum(), (fit > _MIRRORED).sum()) < _LASTING_BEATS:
        return polarity
    votes = np.where(np.abs(fit) > _MIRRORED, np.sign(fit), np.nan)
    size = np.median(sizes[fit > _MIRRORED])
    for start, stop in find_runs(running_median(votes, 2 * _LASTING_BEATS + 1) < 0):
        # A ventricular rhythm can mirror the normal complex too, but seldom at its size.
        same_size = abs(np.log(np.median(sizes[start:stop]) / size)) < np.log(_SAME[1])
        if (
            stop - start >= _LASTING_BEATS
            and same_size
            and (fit[start:stop] < -_MIRRORED).mean() > _MIRRORED_SHARE
        ):
            polarity[start:stop] = -1
    return polarity


def find_shape_changes(shapes: Signal, sizes: Signal, after_gap: Indices) -> Indices:
    """The beats from which the complex has another shape or size. `after_gap` are the first beats after gaps."""
    width = _LASTING_BEATS
    if len(shapes) <= 2 * width:
        return np.empty(0, np.int64)
    # Row n is of the beats from n on, so the rows `width` apart lie on either side of beat n + width.
    means = ndimage.uniform_filter1d(shapes, width, axis=0)[width // 2 : -(width // 2)]
    length = np.sqrt((means * means).sum(axis=1)) + 1e-12
    correlation = (means[:-width] * means[width:]).sum(axis=1) / (length[:-width] * length[width:])
    size = np.log(running_median(sizes, width) + 1e-30)[width // 2 : -(width // 2)]
    growth = np.abs(size[width:] - size[:-width])

    def differs(limits: tuple[float, float]) -> Signal:
        return np.maximum((1 - correlation) / (1 - limits[0]), growth / np.log(limits[1]))

    uniform = np.minimum(length[:-width], length[width:]) > _UNIFORM
    # The means differ most where neither holds a beat of the other side.
    scaled = means * np.exp(
        ndimage.uniform_filter1d(np.log(sizes + 1e-30), width)[width // 2 : -(width // 2), None]
    )
    found = [
        start + np.linalg.norm(scaled[start + width : stop + width] - scaled[start:stop], axis=1).argmax()
        for start, stop in find_runs(uniform & (differs(_SAME) > 1))
    ]
    gaps = after_gap[(after_gap >= width) & (after_gap < len(correlation) + width)] - width
    gaps = gaps[differs(_SAME_AFTER_GAP)[gaps] > 1]
    apart = [beat for beat in found if not (np.abs(gaps - beat) < width).any()]
    return np.union1d(gaps, apart).astype(np.int64) + width
