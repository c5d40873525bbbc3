"""Scatter plots that stay legible, and small as files, with any number of points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from numpy.typing import NDArray

from cuffless.report.colours import BLUE

MAX_DOTS = 600
_HEXAGONS_ACROSS = 44
_SHADES = LinearSegmentedColormap.from_list("", ["#b5d7ee", BLUE, "#04233a"])(np.linspace(0, 1, 8))


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points for a panel whose limits are set."""

    panel: Axes
    x: NDArray
    y: NDArray


def draw_clouds(figure: Figure, clouds: Sequence[Cloud], what: str) -> None:
    """Dots while they can be told apart, and then hexagons that count them, on one logarithmic scale."""
    clouds = [_within_axes(cloud) for cloud in clouds]
    if max(len(cloud.x) for cloud in clouds) <= MAX_DOTS:
        for cloud in clouds:
            cloud.panel.plot(cloud.x, cloud.y, "o", color=BLUE, alpha=0.55, markersize=3.2, markeredgewidth=0)
        return
    counted = [_count(cloud) for cloud in clouds]
    decades = np.log10(max(10, *(counts.max() for _, counts in counted)) + 0.5)
    for cloud, (outlines, counts) in zip(clouds, counted, strict=True):
        shades = (np.log10(counts) / decades * len(_SHADES)).astype(int)
        # One path a shade is drawn many times faster than one a hexagon.
        for shade in np.unique(shades):
            path = Path.make_compound_path_from_polys(outlines[shades == shade])
            cloud.panel.add_artist(PathPatch(path, facecolor=_SHADES[shade], linewidth=0))
    _add_scale(figure, clouds[-1].panel, decades, what)


def _within_axes(cloud: Cloud) -> Cloud:
    """The points that fit, with a note of how many do not."""
    panel = cloud.panel
    (left, right), (bottom, top) = panel.get_xlim(), panel.get_ylim()
    fits = (left <= cloud.x) & (cloud.x <= right) & (bottom <= cloud.y) & (cloud.y <= top)
    if not fits.all():
        note = f"{np.sum(~fits):,} beyond the axes"
        panel.text(0.99, 0.02, note, transform=panel.transAxes, ha="right", size=7, style="italic", zorder=4)
    return Cloud(panel, cloud.x[fits], cloud.y[fits])


def _count(cloud: Cloud) -> tuple[NDArray, NDArray]:
    """The corners of each hexagon that holds a point, and how many it holds."""
    extent = (*cloud.panel.get_xlim(), *cloud.panel.get_ylim())
    hexagons = cloud.panel.hexbin(cloud.x, cloud.y, gridsize=_HEXAGONS_ACROSS, extent=extent, mincnt=1)
    hexagons.remove()
    corners = np.asarray(hexagons.get_paths()[0].vertices)[:6]
    return np.asarray(hexagons.get_offsets())[:, None] + corners, np.asarray(hexagons.get_array())


def _add_scale(figure: Figure, beside: Axes, decades: float, what: str) -> None:
    box, inch = beside.get_position(), 1 / figure.get_figwidth()
    left, step = box.x1 + 0.12 * inch, box.height / len(_SHADES)
    for position, shade in enumerate(_SHADES):
        corner = (left, box.y0 + position * step)
        figure.add_artist(Rectangle(corner, 0.08 * inch, step, facecolor=shade, linewidth=0))
    for power in range(int(decades) + 1):
        y = round(box.y0 + box.height * power / decades, 6)
        figure.text(left + 0.12 * inch, y, f"{10**power:,}", va="center", size=7)
    middle = box.y0 + box.height / 2
    figure.text(left + 0.55 * inch, middle, f"{what} in a hexagon", rotation=90, va="center", size=7.5)
