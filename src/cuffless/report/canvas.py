"""What all figures share: the style, the layout, and files that come out the same every time."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import Normal
from matplotlib.text import Text

from cuffless.common.files import atomic_path
from cuffless.report.colours import GREY, INK, PALE, VERMILION

MARKERS = "os^DvPX*"
PAGE_WIDTH = 7.2  # Inches: two columns of a journal.
CHARACTER_WIDTH = 0.064  # Inches, in a tick label.

Style = dict[str, Any]

_STYLE = {
    "font.family": ["DejaVu Sans", "sans-serif"],
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 8,
    "text.parse_math": False,
    "text.color": INK,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    **{f"{axis}tick.labelsize": 7.5 for axis in "xy"},
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    "svg.fonttype": "none",
    "svg.hashsalt": "cuffless",
    "savefig.dpi": 200,
}
_NO_STAMPS: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this, so that a user's own matplotlib settings change nothing."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser finds a font for any script. Only the PDF shows a box for a letter that DejaVu lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        yield


@dataclass(frozen=True)
class Margins:
    """Inches around and between panels. Fixed, since automatic layout would draw every figure once more."""

    left: float = 0.62
    right: float = 0.15
    top: float = 0.3
    bottom: float = 0.48
    across: float = 0.7
    down: float = 0.72


def panels(
    columns: int, height: float, *, rows: int = 1, margins: Margins | None = None, legend: int = 0
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row, each `height` inches high, above `legend` lines for a legend."""
    margins = margins or Margins()
    width = PAGE_WIDTH if columns > 1 else min(PAGE_WIDTH, margins.left + 4.2)
    bottom = margins.bottom + 0.2 * legend
    total = margins.top + rows * height + (rows - 1) * margins.down + bottom
    each = (width - margins.left - margins.right - (columns - 1) * margins.across) / columns
    figure, axes = Figure(figsize=(width, total)), []
    for row in range(rows):
        for column in range(columns):
            x = margins.left + column * (each + margins.across)
            y = bottom + (rows - 1 - row) * (height + margins.down)
            panel = figure.add_axes((x / width, y / total, each / width, height / total))
            panel.locator_params(nbins=6, steps=[1, 2, 5, 10], min_n_ticks=3)
            # Left to itself, each label measures all the ticks every time that the figure is drawn.
            panel.xaxis.set_label_coords(0.5, -0.25 / height)
            panel.yaxis.set_label_coords(-0.4 / each, 0.5)
            axes.append(panel)
    return figure, axes


def add_legend(figure: Figure, entries: dict[str, Artist], columns: int = 5) -> None:
    figure.legend(
        list(entries.values()),
        [label(name, 44) for name in entries],
        loc="lower center",
        ncols=columns,
        borderaxespad=0.2,
        columnspacing=1.4,
        handletextpad=0.5,
    )


def name_rows(axes: Sequence[Axes], names: Sequence[str]) -> None:
    """Make the vertical axis a list, from the top down, with the names beside the first panel."""
    for panel in axes:
        panel.set_ylim(len(names) - 0.4, -0.6)
        panel.set_yticks([])
        panel.grid(axis="x")
    for position, name in enumerate(names):
        axes[0].text(
            -0.02, position, name, transform=axes[0].get_yaxis_transform(), ha="right", va="center", size=7.5
        )


def room_for(names: Sequence[str]) -> float:
    """The inches that the longest line of these names takes."""
    return 0.25 + CHARACTER_WIDTH * max(len(line) for name in names for line in name.split("\n"))


def label(text: object, limit: int = 30) -> str:
    """A user's text on one line that fits, without the control characters that SVG forbids."""
    plain = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", str(text))
    return plain if len(plain) <= limit else f"{plain[: limit // 2]}…{plain[1 - limit + limit // 2 :]}"


def mark_simulated(figure: Figure) -> None:
    figure.text(
        0.995, 0.995, "SIMULATED DATA", ha="right", va="top", color=VERMILION, weight="bold", size=7.5
    )


def render(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    if kind == "pdf":
        # Journals refuse Type 3 fonts, and embedding TrueType takes longer than drawing. Outlines need none.
        for text in figure.findobj(Text):
            text.set_path_effects([Normal()])
    figure.savefig(stream, format=kind, metadata=_NO_STAMPS[kind])
    return stream.getvalue()


def save(figure: Figure, path: Path) -> bytes:
    """Write SVG, PDF or PNG, by the suffix, and return what was written."""
    content = render(figure, path.suffix[1:].lower())
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)
    return content
