"""Draw the manual's pictures: CUFFLESS_DATA=DIR python scripts/draw_figures.py"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import cuffless
from cuffless.config.composition import compose_runs
from cuffless.features.readings import PRESSURES, arterial_readings
from cuffless.records.datasets import find_sources
from cuffless.report import canvas
from cuffless.report.canvas import Margins
from cuffless.report.colours import BLUE, GREEN, GREY, INK, ORANGE, PALE, VERMILION

DATA, FOLDER = Path(os.environ["CUFFLESS_DATA"]), Path(__file__).parents[1] / "docs/figures"


def sources(layout, folder):
    return find_sources(compose_runs([f"dataset={layout}", f"dataset.path={DATA / folder}"])[0].dataset)


def wide(height, legend=0, left=0.62):
    figure, [panel] = canvas.panels(1, height, margins=Margins(left=left), legend=legend)
    box, inches = panel.get_position(), canvas.PAGE_WIDTH
    figure.set_figwidth(inches)
    panel.set_position((left / inches, box.y0, 1 - (left + 0.15) / inches, box.height))
    panel.yaxis.set_label_coords(-0.06, 0.5)
    return figure, panel


def draw_signals(panel, record, start, stop):
    """The ECG above the PPG, each scaled to its range. Returns each one's level at given times."""
    [segment] = (part for part in record.segments if part.start <= start < part.start + part.duration)
    levels = []
    for channel, offset, colour in ((segment.ecg[0], 1.3, INK), (segment.ppg, 0, BLUE)):
        shown = np.arange(*(round((moment - segment.start) * channel.fs) for moment in (start, stop)))
        time, values = segment.start + shown / channel.fs, channel.samples[shown]
        values = offset + (values - values.min()) / np.ptp(values)
        panel.plot(time - start, values, color=colour)
        levels.append(lambda at, time=time, values=values: np.interp(at, time, values))
    panel.set(yticks=[0.5, 1.8], yticklabels=["PPG", "ECG"], xlabel="Time (s)", xlim=(0, stop - start))
    return levels


def beat(record, beats):
    figure, panel = wide(2.4)
    one = beats[beats["usable"] & (beats["time"] > 4000)].iloc[0]
    start = one["time"] - 0.15
    ecg, ppg = draw_signals(panel, record, start, start + 1.15)
    panel.plot([0.15, 0.15], [-0.75, ecg(one["time"])], ":", color=GREY)
    panel.annotate("R peak", (0.15, ecg(one["time"])), (6, -4), textcoords="offset points")
    points = {"foot": "foot", "slope": "steepest point", "peak": "peak", "end": "next foot"}
    for place, (point, name) in enumerate(points.items()):
        time = one[f"ppg_{point}"]
        panel.plot(time - start, ppg(time), "o", color=VERMILION)
        panel.annotate(name, (time - start, ppg(time)), (-6, 4), textcoords="offset points", ha="right")
        if point != "end":
            level = -0.2 - 0.22 * place
            panel.plot([time - start] * 2, [level, ppg(time)], ":", color=GREY)
            panel.annotate(
                "", (time - start, level), (0.15, level), arrowprops={"arrowstyle": "<->", "color": ORANGE}
            )
            panel.text(0.5 + 0.06, level, f"pat_{point} = {1000 * (time - one['time']):.0f} ms", va="center")
    panel.set_title("One beat, and its three pulse arrival times")
    return figure


def pairing():
    record = cuffless.read_record(DATA / "challenge2015/v201l")
    beats = cuffless.extract_beats(record)
    early = beats[beats["usable"].rolling(11, center=True).min() == 1]
    start = early.loc[early["rr"].idxmin(), "time"] - 3
    figure, panel = wide(1.9)
    ecg, ppg = draw_signals(panel, record, start, start + 8)
    for row in beats[beats["usable"] & beats["time"].between(start, start + 6.7)].itertuples():
        colour = VERMILION if np.isclose(row.time, start + 3) else GREY
        panel.plot(
            [row.time - start, row.ppg_slope - start],
            [ecg(row.time), ppg(row.ppg_slope)],
            "o-",
            color=colour,
            ms=3,
            lw=0.8,
        )
    panel.set_title(
        f"Each pulse comes {beats['pat_slope'].median():.1f} s after its own R peak. The early beat (red) shows it"
    )
    return figure


def sawtooth():
    tables = (cuffless.extract_beats(source.load()) for source in sources("uci", "uci-cohort"))
    beats = next(
        table
        for table in tables
        if (teeth := table.attrs["sawtooth"])
        and teeth["height"] > 0.025
        and table["time"].max() > 500
        and table["pat_slope"].diff().abs().median() < 0.003
    )
    beats = beats[beats["usable"]]
    figure, panel = wide(1.7, legend=1)
    before = panel.plot(
        beats["time"] / 60, 1000 * (beats["pat_slope"] + beats["sawtooth"]), ".", color=ORANGE, ms=2.5
    )
    after = panel.plot(beats["time"] / 60, 1000 * beats["pat_slope"], ".", color=BLUE, ms=2.5)
    panel.set(xlabel="Time (min)", ylabel="Arrival time (ms)", title="A monitor's sawtooth")
    canvas.add_legend(figure, {"As recorded": before[0], "With the sawtooth removed": after[0]})
    return figure


def splits():
    """The first fold of each split for three made-up subjects of three hours, from the splits' own code."""
    names = [
        "time_order",
        "shuffled",
        "segment_time_order",
        "segment_kfold",
        "hour_ahead",
        "subject_kfold",
        "random_kfold",
        "one_reading",
        "periodic_cuff",
    ]
    clock, people = np.tile(np.arange(0, 10_800, 60.0), 3), np.repeat(list("ABC"), 180)
    rows = pd.DataFrame(
        {
            "subject": people,
            "record": people,
            "time": clock,
            "clock": clock,
            "beats": 60,
            **dict.fromkeys(PRESSURES, 0.0),
        }
    )
    colours = {"train": BLUE, "validation": GREEN, "test": ORANGE, "cuff reading": INK}
    figure, panel = wide(2.5, legend=1, left=1.4)
    for line, name in enumerate(names):
        words = [
            f"split={name}",
            *["split.segment_s=3600", "split.min_rows=9"] * ("segment" in name),
            *["split.min_rows=9"] * (name == "hour_ahead"),
            *["split.folds=3"] * (name == "subject_kfold"),
        ]
        split, role = compose_runs(["model=linear", *words])[0].split, np.full(len(rows), PALE)
        if with_cuff := hasattr(split, "scored"):
            rows["scored"] = np.tile(
                split.scored(clock[:180], split.take_readings(rows[:180], rows[:0], 0)["clock"].to_numpy()), 3
            )
        for fold in (fold for fold in split.make_folds(rows, 0) if fold.round == 0):
            for kind in ("train", "validation", "test"):
                role[getattr(fold, kind)] = colours[kind]
        role[(role == PALE) & with_cuff] = INK
        panel.barh(
            line,
            1,
            0.7,
            np.arange(len(rows)) + 8 * (np.arange(len(rows)) // 180),
            color=role,
            linewidth=0,
            antialiased=False,
        )
    panel.set(
        yticks=range(len(names)),
        yticklabels=names,
        ylim=(len(names) - 0.4, -0.6),
        xlim=(0, 556),
        xticks=[90, 278, 466],
    )
    panel.set(
        xticklabels=[f"Subject {name}, three hours" for name in "ABC"],
        title="Which rows a model learns from, and which test it",
    )
    canvas.add_legend(figure, {name: Patch(color=colour) for name, colour in colours.items()})
    return figure


def tracking(record, beats):
    """The whole record, so that nothing is picked by eye."""
    beats = beats[beats["usable"] & beats["sbp"].notna()]
    time = beats["time"].to_numpy()
    cuff = arterial_readings(
        time, beats[PRESSURES].to_numpy(), np.arange(time[0] + 30, time[-1], 1800), 30, 10
    )
    with warnings.catch_warnings(action="ignore"):
        table = cuffless.load_model().predict(record, cuff=cuff, past_only=True)
    table = table.assign(reference=beats["sbp"]).loc[beats.index].dropna(subset="sbp")
    means = table[["time", "sbp", "sbp_lower", "sbp_upper", "reference"]].groupby(table["time"] // 60).mean()
    means = means.reindex(
        np.arange(means.index[0], means.index[-1] + 1)
    )  # Lines break where there are no beats.
    hours = (means.index * 60 + 30 - time[0]) / 3600
    last = cuff["sbp"].to_numpy()[np.maximum(np.searchsorted(cuff["time"], means.index * 60 + 30) - 1, 0)]
    figure, panel = wide(2.0, legend=1)
    entries = {
        "Arterial line": panel.plot(hours, means["reference"], color=INK)[0],
        "Estimate from ECG and PPG": panel.plot(hours, means["sbp"], color=ORANGE)[0],
        "90% prediction interval": panel.fill_between(
            hours, means["sbp_lower"], means["sbp_upper"], color=ORANGE, alpha=0.18, lw=0
        ),
        "Last reading (every 30 min)": panel.step(
            hours, np.where(means["sbp"].isna(), np.nan, last), where="mid", color=BLUE, lw=0.9
        )[0],
    }
    panel.set(
        xlabel="Time (h)",
        ylim=(means[["reference", "sbp"]].min().min() - 10, means[["reference", "sbp"]].max().max() + 15),
        ylabel="Systolic pressure (mmHg)",
        title="The built-in model on one patient (means of one minute)",
    )
    canvas.add_legend(figure, entries)
    return figure


def stacked(count, title):
    figure = Figure(figsize=(canvas.PAGE_WIDTH, 0.9 + 1.1 * count), layout="constrained")
    axes = figure.subplots(count, sharex=True)
    axes[0].set_title(title)
    axes[-1].set_xlabel("Time (s)")
    return figure, axes


def manoeuvre():
    record = cuffless.simulate(minutes=3.5, valsalva_at=100)
    beats = cuffless.extract_beats(record)
    time, reading = beats["time"], beats.loc[beats["time"].between(30, 60), ["sbp", "dbp"]].mean()
    with warnings.catch_warnings(action="ignore"):
        table = cuffless.load_model().predict(record, cuff=[(60, *reading)], past_only=True)
    figure, (pressure, arrival, rate) = stacked(3, "A Valsalva manoeuvre (grey) is flagged, but not followed")
    pressure.fill_between(
        time,
        table["sbp_lower"],
        table["sbp_upper"],
        color=ORANGE,
        alpha=0.2,
        lw=0,
        label="90% prediction interval",
    )
    pressure.plot(time, table["sbp"], color=ORANGE, label="Estimate")
    pressure.plot(time, beats["sbp"], color=INK, label="True")
    pressure.legend(loc="upper left")
    arrival.plot(time, 1000 * beats["pat_slope"], color=BLUE)
    rate.plot(time, beats["heart_rate"], color=GREEN)
    for panel, name in ((pressure, "SBP (mmHg)"), (arrival, "Arrival time (ms)"), (rate, "Heart rate (bpm)")):
        panel.axvspan(100, 115, color=PALE, zorder=0)
        panel.set_ylabel(name)
    canvas.mark_simulated(figure)
    return figure


def inflation():
    record = cuffless.read_record(DATA / "challenge2015/v620s")
    beats, ppg = cuffless.extract_beats(record).query("100 < time < 210"), record.segments[0].ppg
    shown = np.arange(round(100 * ppg.fs), round(210 * ppg.fs))
    figure, (wave, arrival) = stacked(2, "A cuff on the PPG's arm stops the pulses, and lets them back late")
    wave.plot(shown / ppg.fs, ppg.samples[shown], color=BLUE, lw=0.5)
    for reason, name, colour in (
        ("", "Usable", BLUE),
        ("cuff inflation", "Set aside: cuff inflation", VERMILION),
    ):
        rows = beats[beats["reason"] == reason]
        arrival.plot(rows["time"], 1000 * rows["pat_slope"], ".", color=colour, label=name)
    wave.set(ylabel="PPG", yticks=[])
    arrival.set_ylabel("Arrival time (ms)")
    arrival.legend(loc="upper right")
    return figure


if __name__ == "__main__":
    patient = sources("mimic1", "mimic1")[0].load()
    its_beats = cuffless.extract_beats(patient)
    with canvas.house_style():
        figures = {
            "beat": beat(patient, its_beats),
            "pairing": pairing(),
            "sawtooth": sawtooth(),
            "splits": splits(),
            "manoeuvre": manoeuvre(),
            "inflation": inflation(),
            "tracking": tracking(patient, its_beats),
        }
        for name, figure in figures.items():
            canvas.save(figure, FOLDER / f"{name}.png")
