"""The page of one recording: its controls, and what each does."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.document import Document
from bokeh.layouts import column, row

from cuffless.common.errors import CufflessError
from cuffless.review.plots import Overview, Waveforms
from cuffless.review.recording import Review
from cuffless.review.series import DETAIL_S

_FIRST_VIEW_S, _SHORTEST_VIEW_S = 15.0, 1.0
_CLICK_S = 0.12  # A click so near a beat means that beat.
_POLL_MS = 100
_HELP = (
    "Click in the overview to go there. In the waveforms, drag across a stretch to exclude it, click on a beat to "
    "remove it, and click elsewhere to add one. Scroll to zoom. Each edit is saved at once."
)
# Bokeh has no key events, so a key presses its button.
_KEYS = """document.addEventListener("keydown", (event) => {
    const plain = !event.altKey && !event.ctrlKey && !event.metaKey && event.composedPath()[0].type != "text"
    if (plain) pressed.tags = [event.key, performance.now()]
})"""


def text_block(text: str = "", **options: Any) -> models.Div:
    """Whatever the text holds, it is shown as it is."""
    return models.Div(text=text, render_as_text=True, disable_math=True, **options)


class RecordPage:
    def __init__(self, document: Document, review: Review, has_list: bool) -> None:
        record, self._review, self._drawn = review.record, review, (-1, 0.0, 0.0, "")
        self._view = models.Range1d(
            review.start, min(review.start + _FIRST_VIEW_S, record.duration), min_interval=_SHORTEST_VIEW_S
        )
        self._overview, self._waveforms = Overview(review), Waveforms(review, self._view)
        self._summary, self._message = (
            text_block(styles={"font-weight": "bold"}),
            text_block(styles={"color": "#b3400b"}),
        )
        self._note = models.TextInput(placeholder="Note for the next edit", width=170)
        self._mode = models.RadioButtonGroup(labels=["Drag excludes", "Drag includes"], active=0)
        self._keys: dict[str, Callable[[], None]] = {}
        buttons = [
            self._button("← Earlier", ["ArrowLeft"], partial(self._move, -0.8, 1)),
            self._button("Later →", ["ArrowRight"], partial(self._move, 0.8, 1)),
            self._button("Zoom in (+)", ["+", "="], partial(self._move, 0, 0.5)),
            self._button("Zoom out (−)", ["-"], partial(self._move, 0, 2)),
            self._button("Previous doubt (p)", ["p"], partial(self._jump, -1)),
            self._button("Next doubt (n)", ["n"], partial(self._jump, 1)),
            self._button("Undo (u)", ["u"], self._undo),
        ]
        back = [models.Div(text='<a href="./">All records</a>')] * has_list
        parts = [
            row(*back, self._summary, *self._choices()),
            *self._overview.panels,
            row(*buttons, self._mode, self._note),
            self._message,
            *self._waveforms.panels,
            text_block(_HELP),
            *(text_block(f"Note: {note}") for note in review.beats.attrs.get("notes", ())),
        ]
        self._listen(document)  # Bokeh subscribes to events when their plot joins the document.
        document.add_root(column(*parts, sizing_mode="stretch_width"))
        document.title = f"{record.name}: cuffless review"
        if not review.file.writable:
            self._message.text = (
                f"The folder of {review.file.path.name} is read-only, so no edit can be saved."
            )
        self._redraw()

    def _button(self, label: str, keys: list[str], action: Callable[[], None]) -> models.Button:
        button = models.Button(label=label)
        button.on_click(action)
        self._keys |= dict.fromkeys(keys, action)
        return button

    def _choices(self) -> list[models.Widget]:
        """Estimates start hidden beside a reference, since edits that are made with the errors in view flatter them."""
        choices: list[models.Widget] = []
        if self._review.has_readings:
            shown = not any(segment.abp for segment in self._review.record.segments)
            box = models.Checkbox(
                label="Show the estimates (orange) and their 90% prediction intervals", active=shown
            )
            for renderer in self._overview.estimates:
                renderer.visible = shown
                box.js_link("active", renderer, "visible")
            choices.append(box)
        if len(self._waveforms.leads) > 1:
            leads = models.Select(
                options=[(lead, f"ECG lead {lead}") for lead in self._waveforms.leads],
                value=self._waveforms.lead,
            )
            leads.on_change("value", lambda attr, old, new: setattr(self._waveforms, "lead", new))
            choices.append(leads)
        return choices

    def _listen(self, document: Document) -> None:
        main, drag, zoom = (
            self._waveforms.main,
            models.BoxSelectTool(dimensions="width", renderers=[]),
            models.WheelZoomTool(dimensions="width"),
        )
        main.add_tools(drag, zoom)
        main.toolbar.active_drag, main.toolbar.active_scroll = drag, zoom
        main.on_event(events.SelectionGeometry, self._dragged)
        main.on_event(events.Tap, self._clicked)
        for panel in self._overview.panels:
            panel.on_event(events.Tap, lambda event: self._centre(event.x))
        self._summary.on_change("tags", lambda attr, old, new: self._keys.get(new[0], lambda: None)())
        document.js_on_event(
            events.DocumentReady, models.CustomJS(args={"pressed": self._summary}, code=_KEYS)
        )
        # One clock serves zooming, and the results that arrive from the review's thread.
        document.add_periodic_callback(self._redraw, _POLL_MS)

    def _redraw(self) -> None:
        review, (start, stop) = self._review, self._span
        state = review.version, start, stop, self._waveforms.lead
        if state[0] != self._drawn[0]:
            self._overview.draw()
            beats, edits = review.beats, 0 if review.file.rows is None else len(review.file.rows)
            self._summary.text = (
                f"{review.record.name}{' (SIMULATED DATA)' * review.record.simulated}: {len(beats):,} beats, "
                f"{beats['usable'].sum():,} usable. Edits in {review.file.path.name}: {edits}. "
                f"{'Updating…' if review.busy else review.trouble}"
            )
        if state != self._drawn:
            self._waveforms.draw(start, stop)
            self._overview.frame.update(left=start, right=stop)
        self._drawn = state

    @property
    def _span(self) -> tuple[float, float]:
        return float(self._view.start), float(self._view.end)

    def _centre(self, middle: float, scale: float = 1) -> None:
        first, last = self._review.start, self._review.record.duration
        length = min(max(scale * np.ptp(self._span), _SHORTEST_VIEW_S), last - first)
        start = min(max(middle - length / 2, first), last - length)
        self._view.update(start=start, end=start + length)
        self._redraw()

    def _move(self, views: float, scale: float) -> None:
        self._centre(float(np.mean(self._span) + views * np.ptp(self._span)), scale)

    def _jump(self, direction: int) -> None:
        """Bring the start of the next doubtful stretch to the middle of the view, or as near as the ends allow."""
        starts, half = self._review.doubtful_starts(), np.ptp(self._span) / 2
        middles = starts.clip(self._review.start + half, self._review.record.duration - half)
        ahead = middles[direction * (middles - np.mean(self._span)) > 0.1][::direction]
        self._message.text = "" if len(ahead) else "There is no further doubtful stretch that way."
        if len(ahead):
            self._centre(float(ahead[0]))

    def _dragged(self, event: Any) -> None:
        if event.final and event.geometry["type"] == "rect":
            start, stop = np.sort([event.geometry["x0"], event.geometry["x1"]]).clip(
                0, self._review.record.duration
            )
            if stop - start > 0.01:
                self._edit(("exclude", "include")[self._mode.active or 0], float(start), float(stop))

    def _clicked(self, event: Any) -> None:
        distance = (self._review.beats["time"] - event.x).abs()
        if np.ptp(self._span) > DETAIL_S:
            self._message.text = f"Zoom in to {DETAIL_S:g} s or less to add or remove a beat."
        elif distance.min() <= _CLICK_S:
            self._edit("remove_beat", float(self._review.beats["time"][distance.idxmin()]))
        elif 0 <= event.x <= self._review.record.duration:
            self._edit("add_beat", event.x)

    def _edit(self, action: str, start: float, stop: float | None = None) -> None:
        try:
            self._review.edit(action, start, stop, self._note.value)
            self._message.text, self._note.value = f"Saved: {action} at {start:.2f} s.", ""
        except CufflessError as error:
            self._message.text = str(error)
        self._redraw()

    def _undo(self) -> None:
        try:
            undone = self._review.undo()
            self._message.text = f"Undone: {undone['action']} at {undone['start']:.2f} s."
        except CufflessError as error:
            self._message.text = str(error)
        self._redraw()


def show_list(document: Document, lines: list[tuple[int, str, float, str]]) -> None:
    """Each line has a record's number, its name, its share of usable beats, and a remark. The worst come first."""
    rows = "".join(
        f'<tr><td><a href="?record={number}">{escape(name)}</a></td><td>{share:.0%}</td><td>{escape(remark)}</td></tr>'
        for number, name, share, remark in sorted(lines, key=lambda line: line[2])
    )
    head = "<tr align=left><th>Record</th><th>Usable beats</th><th></th></tr>"
    document.add_root(
        models.Div(
            text=f"<h2>Records, worst first</h2><table cellpadding=4>{head}{rows}</table>", disable_math=True
        )
    )
    document.title = "cuffless review"
