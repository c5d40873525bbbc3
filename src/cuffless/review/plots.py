"""The page's plots: an overview of the whole recording, and a zoomable view of its waveforms."""

from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import BoxAnnotation, ColumnDataSource, CustomJSTickFormatter, HoverTool, Range1d
from bokeh.plotting import figure

from cuffless.records.record import Record
from cuffless.report.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SERIES, VERMILION
from cuffless.review import series
from cuffless.review.recording import Review
from cuffless.signals.settings import EXCLUDED

_ECG_FLOOR = 1.25  # The ECG is drawn above the PPG, each in a band of height 1.
_SMALL = {"text_font_size": "11px"}


def _panel(height: int, label: str, x_range: Range1d, **options: Any) -> Any:
    size = {
        "frame_height": height,
        "sizing_mode": "stretch_width",
        "min_border_left": 70,
        "min_border_right": 20,
    }
    panel = figure(x_range=x_range, y_axis_label=label, tools=[], toolbar_location=None, **size, **options)
    panel.axis.axis_label_text_font_style, panel.axis.axis_label_text_font_size = "normal", "11px"
    panel.xgrid.visible, panel.xaxis.visible = False, False
    return panel


def _show_time(panel: Any, record: Record) -> None:
    panel.xaxis.visible, panel.xaxis.axis_label = True, "Time (s)"
    spell = "String(+tick.toFixed(2))"
    if record.start_clock is not None and not record.clock_changes:
        panel.xaxis.axis_label += ", and clock time"
        spell += (
            f" + '\\n' + new Date(1000 * ({float(record.start_clock)} + tick)).toISOString().slice(11, 19)"
        )
    panel.xaxis.formatter = CustomJSTickFormatter(code=f"return {spell}")


def _shade_reasons(panel: Any, top: float | str, alpha: float) -> ColumnDataSource:
    source = ColumnDataSource({"left": [], "right": [], "reason": [], "colour": [], "share": []})
    shading = panel.quad("left", "right", top, 0, color="colour", alpha=alpha, source=source)
    panel.add_tools(HoverTool(renderers=[shading], tooltips=[("Set aside", "@reason")]))
    return source


def _coloured(runs: series.Data) -> dict[str, Any]:
    return {**runs, "colour": np.where(runs["reason"] == EXCLUDED, PURPLE, ORANGE)}


class Overview:
    """`frame` marks the stretch that the waveforms show."""

    def __init__(self, review: Review) -> None:
        record, whole = review.record, Range1d(review.start, review.record.duration)
        self._review, self.frame = (
            review,
            BoxAnnotation(fill_alpha=0.1, fill_color=BLUE, line_color=BLUE, line_alpha=1),
        )
        self._pressures = Range1d(40, 160)
        self._lines = {name: ColumnDataSource() for name in ("heart_rate", "pat_slope", "sbp", "estimates")}
        rate, arrival = _panel(65, "Rate (bpm)", whole), _panel(65, "Arrival (s)", whole)
        pressure, strip = (
            _panel(105, "Pressure (mmHg)", whole, y_range=self._pressures),
            _panel(42, "", whole, y_range=Range1d(0, 2)),
        )
        rate.line("time", "heart_rate", source=self._lines["heart_rate"], color=GREEN)
        arrival.line("time", "pat_slope", source=self._lines["pat_slope"], color=BLUE)
        self.estimates = []
        for target in ("sbp", "dbp"):
            source = self._lines["estimates"]
            band = pressure.segment(
                "time",
                f"{target}_lower",
                "time",
                f"{target}_upper",
                source=source,
                color=ORANGE,
                alpha=0.15,
                line_width=2,
            )
            self.estimates += [band, pressure.line("time", target, source=source, color=ORANGE)]
            pressure.line("time", target, source=self._lines["sbp"], color=INK)
        self._readings = ColumnDataSource({"end": [], "sbp": [], "dbp": []})
        for target in ("sbp", "dbp"):
            pressure.scatter("end", target, source=self._readings, color=GREEN, size=7)
        self._reasons = _shade_reasons(strip, "share", 0.9)
        strip.yaxis.ticker, strip.yaxis.major_label_overrides = (
            [0.5, 1.5],
            {0.5: "Set aside", 1.5: "Condition"},
        )
        strip.ygrid.visible = False
        if (events := record.events) is not None:
            colours = [SERIES[code % len(SERIES)] for code in events["condition"].factorize()[0]]
            strip.quad(events["start"], events["stop"], 2, 1.05, color=colours, alpha=0.25)
            strip.text(
                events["start"],
                1.5,
                text=list(events["condition"]),
                text_baseline="middle",
                x_offset=4,
                **_SMALL,
            )
        _show_time(strip, record)
        has_pressure = review.has_readings or any(segment.abp for segment in record.segments)
        self.panels = [
            rate,
            *[arrival] * any(segment.ecg for segment in record.segments),
            *[pressure] * has_pressure,
            strip,
        ]
        for panel in self.panels:
            panel.add_layout(self.frame)
            panel.yaxis.ticker.desired_num_ticks = 3

    def draw(self) -> None:
        beats, estimates = self._review.beats, self._review.estimates
        duration = self._review.record.duration - self._review.start
        usable = beats.loc[beats["usable"], ["time", "pat_slope"]]
        self._lines["heart_rate"].data = dict(series.trend(beats, ["heart_rate"], duration))
        self._lines["pat_slope"].data = dict(series.trend(usable, ["pat_slope"], duration))
        self._lines["sbp"].data = dict(series.trend(beats, ["sbp", "dbp"], duration))
        names = [f"{target}{side}" for target in ("sbp", "dbp") for side in ("", "_lower", "_upper")]
        shown = pd.DataFrame(columns=["time", *names], dtype=float) if estimates is None else estimates
        self._lines["estimates"].data = dict(series.trend(shown, names, duration))
        self._readings.data = {
            key: [row[key] for row in shown.attrs.get("readings", ())] for key in self._readings.data
        }
        self._reasons.data = _coloured(series.shares_set_aside(beats, duration))
        levels = np.concatenate(
            [self._lines[name].data[key] for name in ("sbp", "estimates") for key in ("sbp", "dbp")]
        )
        if np.isfinite(levels).any():
            self._pressures.update(start=np.nanmin(levels) - 15, end=np.nanmax(levels) + 20)


class Waveforms:
    """The ECG above the PPG, with each R peak joined to its pulse; and below them any arterial pressure."""

    def __init__(self, review: Review, view: Range1d) -> None:
        self._review, segments = review, review.record.segments
        self.leads = list(dict.fromkeys(lead.name for segment in segments for lead in segment.ecg))
        self.lead = next(iter(self.leads), "")
        self.main = _panel(
            250,
            "PPG, and ECG above it" if self.leads else "PPG",
            view,
            y_range=Range1d(-0.1, 2.45),
            name="waveforms",
        )
        self.main.yaxis.ticker, self.main.ygrid.visible = [], False
        self._reasons = _shade_reasons(self.main, 2.45, 0.15)
        self._sources = {name: ColumnDataSource({"x": [], "y": []}) for name in ("ecg", "ppg", "abp")}
        self._beats = ColumnDataSource(name="beats")
        self.main.segment("time", "r", "pulse_time", "pulse", source=self._beats, color=GREY, alpha="join")
        self.main.line("x", "y", source=self._sources["ecg"], color=INK)
        self.main.line("x", "y", source=self._sources["ppg"], color=BLUE)
        self.main.scatter("time", "r", source=self._beats, color="colour", size="size")
        self.main.scatter("pulse_time", "pulse", source=self._beats, color=GREEN, size="size", alpha="join")
        self.main.text("time", 2.43, text="label", source=self._beats, angle=-np.pi / 2, x_offset=4, **_SMALL)
        self.panels = [self.main]
        if any(segment.abp for segment in segments):
            self.panels.append(_panel(70, "mmHg", view))
            self.panels[1].yaxis.ticker.desired_num_ticks = 3
            self.panels[1].line("x", "y", source=self._sources["abp"], color=VERMILION)
        _show_time(self.panels[-1], review.record)

    def draw(self, start: float, stop: float) -> None:
        record, beats, ecg = self._review.record, self._review.beats, f"ecg {self.lead}"
        traces = {
            name: series.trace(record, signal, start, stop)
            for name, signal in (("ecg", ecg), ("ppg", "ppg"), ("abp", "abp"))
        }
        scales = {
            "ecg": series.scaler(traces["ecg"]["y"], _ECG_FLOOR),
            "ppg": series.scaler(traces["ppg"]["y"], 0),
        }
        for name, trace in traces.items():
            self._sources[name].data = {"x": trace["x"], "y": scales.get(name, np.asarray)(trace["y"])}
        near = beats.loc[beats["time"].between(start - 3, stop), ["time", "ppg_slope", "usable", "reason"]]
        self._reasons.data = _coloured(series.set_aside(near, (stop - start) / 3000))
        near, detailed = series.one_per_column(near, start, stop), stop - start <= series.DETAIL_S
        time, pulse_time = near["time"].to_numpy(), near["ppg_slope"].to_numpy()
        marked = ("ecg", ecg) if self.leads else ("ppg", "ppg")
        self._beats.data = {
            "time": time,
            "r": scales[marked[0]](series.levels_at(record, marked[1], time)),
            "pulse_time": pulse_time,
            "pulse": scales["ppg"](series.levels_at(record, "ppg", pulse_time)),
            "colour": np.where(near["usable"], GREEN, VERMILION),
            "label": np.asarray(
                near["reason"].replace(EXCLUDED, "excluded").where(np.full(len(near), detailed), "")
            ),
            "size": np.full(len(near), 7 if detailed else 3),
            "join": np.full(len(near), 0.8 * detailed),
        }
