"""The built-in model between cuff readings, on four long patients whom it was not trained on. Needs CUFFLESS_DATA.

    python benchmarks/between_readings.py

It renews the tables of docs/tracking.md. A record of under three hours is averaged over four starting times.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from pages import markdown, renew
from sklearn.metrics import roc_auc_score

import cuffless
from cuffless.config.composition import compose_runs
from cuffless.evaluation.assessment import assess
from cuffless.evaluation.results import Results
from cuffless.pipeline.runner import Runner
from cuffless.records.datasets import find_sources
from cuffless.splits.with_cuff import PeriodicCuff

DATA = Path(os.environ["CUFFLESS_DATA"])
PAGE = Path(__file__).parents[1] / "docs/tracking.md"
# Each folder's layout, and its number of starting times.
FOLDERS = {"mimic1": ("mimic1", 1), "mimic4wdb": ("mimic4wdb", 1), "theatre": ("folder", 4)}
NAMES = {"041": "mimic1", "10020306": "mimic4wdb", "case20": "theatre 20", "case26": "theatre 26"}
SETTINGS = [(minutes, error) for error in (0, 5) for minutes in (10, 30, 60)]


def predictions(folder):
    layout, starts = FOLDERS[folder]
    words = ["protocol=recommended", "model=[saved,pat_rule]", "split=periodic_cuff", "targets=[sbp,dbp]"]
    words += [f"dataset={layout}", f"dataset.path={DATA / folder}"]
    rows = Runner.of(compose_runs(words)[0]).output("features")
    lost = rows.set_aside.query("step == 'features'")["beats"].sum()
    print(
        f"{folder}: {len(rows.table) / (len(rows.table) + lost):.1%} of the usable beats have the features."
    )
    for minutes, error in SETTINGS:
        for start in range(starts):
            split = [
                f"interval_s={60 * minutes}",
                f"start_s={15 * min(minutes, 30) * start}",
                f"cuff_error_sd={error}",
            ]
            [config] = compose_runs([*words, f"seed={start}", *(f"split.{word}" for word in split)])
            found = Runner.of(config, {"features": rows}.get).output("sweep").predictions
            found = found[found["model"].isin(["saved", "pat_rule", "last_reading"])]
            yield found.assign(
                minutes=minutes, cuff_error=error, start=start, subject=found["subject"].map(NAMES)
            )


def summarise(rows):
    rows = rows.assign(
        mae=(rows["estimate"] - rows["reference"]).abs(),
        coverage=100 * rows["reference"].between(rows["lower"], rows["upper"]),
        half_width=(rows["upper"] - rows["lower"]) / 2,
    )
    keys = ["cuff_error", "minutes", "subject", "target"]
    table = rows.groupby([*keys, "start", "model"])[["mae", "coverage", "half_width"]].mean().unstack("model")
    mae = table["mae"]
    columns = {
        "share": mae["saved"] / mae["last_reading"],
        "rule": mae["pat_rule"] / mae["last_reading"],
        "mae": mae["saved"],
        "last": mae["last_reading"],
        "coverage": table["coverage"]["saved"],
        "half_width": table["half_width"]["saved"],
        "ratio": table["half_width"]["saved"] / mae["saved"],
    }
    return pd.DataFrame(columns).groupby(keys).mean()


def pair(rows, column, digits):
    means = rows[column].groupby("target").mean()
    return f"{means['sbp']:.{digits}f} / {means['dbp']:.{digits}f}"


def alarms():
    """How well the width and `reading_due` find the minutes in which SBP is over 15 mmHg off, by `predict`."""
    minutes = []
    for folder, (layout, _) in FOLDERS.items():
        [config] = compose_runs([f"dataset={layout}", f"dataset.path={DATA / folder}"])
        for record in (source.load() for source in find_sources(config.dataset)):
            beats = cuffless.extract_beats(record)
            rows = (
                beats[beats["usable"]].dropna(subset="sbp").assign(clock=beats["time"], beats=1, subject="")
            )
            for start in range(0, 1800, 450):
                split = PeriodicCuff(name="", kind="", start_s=start, real_cuff=False)
                cuff = split.take_readings(rows, pd.DataFrame(columns=["clock"], dtype=float), 0)
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    table = cuffless.load_model().predict(
                        record, cuff=cuff.assign(time=cuff["clock"]), past_only=True
                    )
                found = {
                    "error": table["sbp"] - beats["sbp"],
                    "width": table["sbp_upper"] - table["sbp_lower"],
                    "due": table["reading_due"].astype(float),
                }
                minutes.append(pd.DataFrame(found).dropna().groupby(table["time"] // 60).mean())
    minutes = pd.concat(minutes)
    off, due = minutes["error"].abs() > 15, minutes["due"] > 0.5
    renew(
        PAGE,
        "alarms",
        "On the four patients below, with a reading every 30 minutes from four starting times, the mean SBP of "
        f"{off.mean():.0%} of the minutes is over 15 mmHg off. The width of the prediction interval ranks those "
        f"minutes with an area under the ROC curve of {roc_auc_score(off, minutes['width']):.2f}. A reading is due in "
        f"{due[off].mean():.0%} of them, and in {due.mean():.0%} of all minutes.",
    )


def standards(metrics):
    """The model beside the last reading, and how its prediction intervals do once pressure has moved."""
    model, last = (
        metrics[metrics["model"] == name].set_index("target") for name in ("saved", "last_reading")
    )
    cells = {
        "MAE in mmHg, each patient weighing the same": lambda row: f"{row.balanced_mae:.1f}",
        "AAMI limits, likewise": lambda row: (
            f"{outcome(row.balanced_aami)} ({row.balanced_me:.1f}±{row.balanced_sd:.1f})"
        ),
        "BHS grade, likewise": lambda row: row.balanced_bhs,
        "IEEE 1708 grade, likewise": lambda row: row.balanced_ieee1708,
        "MAE in mmHg, beats pooled": lambda row: f"{row.mae:.1f}",
        "AAMI limits, beats pooled": lambda row: f"{outcome(row.aami)} ({row.me:.1f}±{row.sd:.1f})",
        "BHS and IEEE 1708 grades, beats pooled": lambda row: f"{row.bhs} and {row.ieee1708}",
        "ISO 81060-3: corrected SD within 10 mmHg": lambda row: (
            f"{outcome(row.iso81060_3)} ({row.corrected_sd:.1f})"
        ),
        "ISO 81060-3: errors of changes within 25% and 50%": lambda row: (
            f"{outcome(row.tracks_change)} ({row.change_median:.0f}% and {row.change_p85:.0f}%)"
        ),
        "MAE in mmHg once pressure has moved": lambda row: f"{row.moved_mae:.1f}",
    }
    columns = [scores.loc[target] for target in ("sbp", "dbp") for scores in (model, last)]
    header = ["", "SBP, model", "SBP, last reading", "DBP, model", "DBP, last reading"]
    renew(PAGE, "grades", markdown(header, [[name, *map(cell, columns)] for name, cell in cells.items()]))
    renew(
        PAGE,
        "moved",
        f"Pressure has moved by 15 mmHg (SBP) or 10 mmHg (DBP) from the last reading in "
        f"{pair(model.assign(share=100 * model['moved_n'] / model['n']), 'share', 0)}% of the beats. **There the 90% "
        f"prediction intervals cover only {pair(model, 'moved_coverage', 0)}%**, against "
        f"{pair(model, 'coverage', 0)}% of all beats. The {model['n'].max():,} beats amount to "
        f"{pair(model, 'independent_readings', 0)} independent readings by ISO 81060-3's formula on means of 30 s, "
        "and they still come from four people.",
    )


def main():
    alarms()
    rows = pd.concat([part for folder in FOLDERS for part in predictions(folder)])
    table = summarise(rows)
    shares = [
        [
            f"{minutes} min",
            error,
            *(pair(part.loc[name], "share", 2) for name in NAMES.values()),
            f"**{pair(part, 'share', 3)}**",
            pair(part, "rule", 2),
        ]
        for minutes, error in SETTINGS
        for part in [table.loc[error, minutes]]
    ]
    renew(PAGE, "shares", markdown(["Interval", "Cuff error", *NAMES.values(), "Mean", "`pat_rule`"], shares))
    usual, first = table.loc[0, 30], rows.query("minutes == 30 and cuff_error == 0 and start == 0")
    columns = {"mae": 1, "last": 1, "coverage": 0, "half_width": 1, "ratio": 2}
    lines = [
        [name, *(pair(part, *column) for column in columns.items())]
        for name, part in [*usual.groupby("subject"), ("Mean", usual)]
    ]
    renew(
        PAGE,
        "errors",
        markdown(
            ["Patient", "MAE", "MAE of the last reading", "Coverage, %", "Half-width", "Half-width / MAE"],
            lines,
        ),
    )
    standards(assess(Results(first, {"sbp": "saved", "dbp": "saved"})).metrics)
    print(usual.round(3).to_string(), np.round(usual.groupby("target").mean(), 3), sep="\n")


def outcome(met):
    return "met" if met else "missed"


if __name__ == "__main__":
    main()
