"""Placing the R peak within each complex, at the same point of every beat of one shape, by template matching.

A beat whose R and S waves are of a size would otherwise hop between them. So beats are clustered by correlation,
the apex is chosen once on each cluster's mean, and each beat takes the extremum nearest to that. Departure from
plain template matching: a beat may slide by a few samples, and stays in the first cluster that it fits.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from cuffless.signals.ecg.qrs_candidates import SHAPE_REACH, cut_shapes
from cuffless.signals.ecg.qrs_changes import find_polarities, find_shape_changes
from cuffless.signals.ecg.trace import RATE, Trace
from cuffless.signals.filters import Indices, Signal
from cuffless.signals.state import QrsTemplate

_MAX_CLUSTERS = 12  # More shapes than a heart has are noise.
_SAME_SHAPE = 0.85  # A correlation that breathing and noise stay above, and ectopic beats below.
_CLEAN = 0.9  # A beat so like its cluster's template is hardly noise.
_SAMPLED_BEATS = 48  # All pairs of these are compared.
_APEX_REACH = 10  # Samples: 80 ms from the centre of the complex.
_SLIDE = 3  # Samples: 24 ms, by which the centre of energy may err.


class Apexes(NamedTuple):
    """
    Attributes:
        times, correlation: Each R peak in seconds, and its correlation with its cluster's template, or zero.
        template: That of the commonest cluster.
        reversals, changes: The beats from which the lead is the other way up, or shows another complex.
    """

    times: Signal
    correlation: Signal
    template: QrsTemplate
    reversals: Indices
    changes: Indices


def place_apexes(trace: Trace, complexes: Signal, known: QrsTemplate | None) -> Apexes:
    """If the commonest template is like the `known` one, the same wave is taken for the R peak."""
    centres = _centres_of_energy(trace.envelope, complexes * RATE)
    shapes, sizes, _ = cut_shapes(trace.level, centres)
    polarity = find_polarities(shapes, sizes, _next_template(shapes, np.full(len(centres), -1)))
    shapes *= polarity[:, None]
    cluster, slide = np.full(len(centres), -1), np.zeros(len(centres), np.int64)
    correlation = np.zeros(len(centres))
    templates: list[Signal] = []
    while len(templates) < _MAX_CLUSTERS and (template := _next_template(shapes, cluster)) is not None:
        _assign_cluster(shapes, template, len(templates), cluster, slide, correlation)
        templates.append(template)
    # A beat without a cluster is its own template.
    alone = cluster < 0
    cluster[alone] = len(templates) + np.arange(alone.sum())
    offset, side, commonest = _choose_apexes(np.vstack([*templates, shapes[alone]]), cluster, known)
    expected = centres + slide + offset[cluster]
    apexes = _climb(trace.level, centres, expected, side[cluster] * polarity)
    # Around the R peak, so that its move to another wave shows as a change too.
    clean = np.flatnonzero((correlation > _CLEAN) & (apexes >= 0) & (apexes < len(trace.level) - 1))
    shapes, sizes, _ = cut_shapes(trace.level, apexes[clean])
    after_gap = np.searchsorted(complexes[clean], trace.gaps[:, 1])
    changes = clean[find_shape_changes(shapes * polarity[clean, None], sizes, after_gap)]
    return Apexes(apexes / RATE, correlation, commonest, np.flatnonzero(np.diff(polarity)) + 1, changes)


def _next_template(shapes: Signal, cluster: Indices) -> Signal | None:
    """The mean of the commonest shape among a sample of the beats that have no cluster yet."""
    free = np.flatnonzero(cluster < 0)
    if len(free) < 2:
        return None
    sample = shapes[free[np.linspace(0, len(free) - 1, min(len(free), _SAMPLED_BEATS)).astype(np.int64)]]
    similar = (sample[:, None] * sample).sum(axis=2) > _SAME_SHAPE
    members = similar[similar.sum(axis=1).argmax()]
    if members.sum() < 2:
        return None
    mean = sample[members].mean(axis=0)
    return mean / np.sqrt((mean * mean).sum())


def _choose_apexes(
    templates: Signal, cluster: Indices, known: QrsTemplate | None
) -> tuple[Indices, Signal, QrsTemplate]:
    """For each template, its apex in samples from the centre, and +1 for a maximum or -1 for a minimum."""
    core = np.arange(SHAPE_REACH - _APEX_REACH, SHAPE_REACH + _APEX_REACH + 1)
    baseline = np.median(np.delete(templates, core, axis=1), axis=1, keepdims=True)
    rise, fall = templates[:, core] - templates[:, core - 1], templates[:, core] - templates[:, core + 1]
    turns = np.where(rise * fall >= 0, templates[:, core] - baseline, 0)
    top, bottom, up, down = turns.argmax(axis=1), turns.argmin(axis=1), turns.max(axis=1), -turns.min(axis=1)
    # R comes before S whichever way up the lead is, so the earlier deflection wins unless it is much smaller.
    upright = np.where(top < bottom, up > 0.3 * down, 0.3 * up > down)
    commonest = QrsTemplate(templates[row := np.bincount(cluster).argmax()], bool(upright[row]))
    if known and abs(fit := known.shape @ commonest.shape) > _SAME_SHAPE:
        commonest = commonest._replace(upright=known.upright == (fit > 0))
    # Other shapes follow the commonest where they can, as they may be the same beat with the axis turned.
    upright = up > 0.25 * down if commonest.upright else 0.25 * up > down
    return np.where(upright, top, bottom) - _APEX_REACH, np.where(upright, 1.0, -1.0), commonest


@njit(cache=True, error_model="numpy")
def _centres_of_energy(envelope: Signal, summits: Signal) -> Signal:
    """A wide complex has several summits, of which any may be the highest, but one centre."""
    centres = summits.copy()
    for n in range(len(centres)):
        for _ in range(3):
            moment = mass = 0.0
            whole = int(centres[n])
            for k in range(max(whole - SHAPE_REACH, 0), min(whole + SHAPE_REACH + 1, len(envelope))):
                if envelope[k] > 0:
                    moment += envelope[k] * envelope[k] * k
                    mass += envelope[k] * envelope[k]
            centre = moment / mass if mass > 0 else -1.0
            if 0 <= centre < len(envelope) - 1 and envelope[int(centre)] + envelope[int(centre) + 1] > 0:
                centres[n] = centre
    return centres


@njit(cache=True, error_model="numpy")
def _assign_cluster(
    shapes: Signal, template: Signal, name: int, cluster: Indices, slide: Indices, correlation: Signal
) -> None:
    """Give the cluster every free beat that fits it after sliding by a few samples. `correlation` is the best fit."""
    width = len(template)
    for n in range(len(shapes)):
        if correlation[n] > 0.95:
            continue
        for trial in range(2 * _SLIDE + 1):
            shift = (trial + 1) // 2 * (1 if trial % 2 else -1)
            fit = 0.0
            for j in range(max(0, -shift), min(width, width - shift)):
                fit += template[j] * shapes[n, j + shift]
            if fit > max(correlation[n], _SAME_SHAPE):
                correlation[n] = fit
                if cluster[n] < 0 or cluster[n] == name:
                    cluster[n], slide[n] = name, shift
            if correlation[n] > 0.98:
                break


@njit(cache=True, error_model="numpy")
def _climb(level: Signal, centres: Signal, expected: Signal, side: Signal) -> Signal:
    """Go uphill from where each apex is expected, and refine it by a parabola. NaN if it is lost in a long gap."""
    apexes = np.empty(len(centres))
    for n in range(len(centres)):
        k, goal = int(centres[n] + 0.5), int(expected[n] + 0.5)
        while k != goal and 0 < k < len(level) - 1 and level[k] == level[k]:
            k += 1 if goal > k else -1
        apexes[n] = np.nan
        for _ in range(3):
            if not 0 < k < len(level) - 1:
                break
            rise, fall = side[n] * (level[k] - level[k - 1]), side[n] * (level[k] - level[k + 1])
            if rise >= 0 and fall >= 0 and rise + fall > 0:
                apexes[n] = k + 0.5 * (rise - fall) / (rise + fall)
                break
            if rise + fall != rise + fall:
                bridged = 4 <= k < len(level) - 4 and np.isfinite(level[k - 4] + level[k + 4])
                apexes[n] = k if bridged else np.nan
                break
            # A shoulder has no extremum of its own.
            apexes[n] = expected[n]
            k += 1 if rise > fall else -1
    return apexes
