"""The built-in model when pressure is provoked or a sensor is disturbed. Needs CUFFLESS_DATA.

    python benchmarks/disturbances.py

It renews the tables of docs/disturbances.md. The manoeuvres and the cuff readings are real. The other disturbances
are imitated in real records, each with a size of its own.
"""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pages import markdown, renew
from scipy import signal

import cuffless

DATA = Path(os.environ["CUFFLESS_DATA"])
PAGE = Path(__file__).parents[1] / "docs/disturbances.md"
READING = [(85, 120, 70)]
MODELS = {name: cuffless.load_model(name) for name in ("icu-2", "icu-1")}


def clock(channel):
    return np.arange(len(channel.samples)) / channel.fs


def warped(channel, lateness, gain):
    time, level = clock(channel), np.nanmedian(channel.samples)
    return replace(
        channel, samples=level + gain * (np.interp(time - lateness, time, channel.samples) - level)
    )


def same_arm(segment, rng):
    time, late = clock(segment.ppg), rng.uniform(0.08, 0.15)
    gain = np.interp(time, [50, 56, 64, 85], [1, 0, 0, 1])
    ppg = warped(segment.ppg, np.interp(time, [50, 56, 64, 85], [0, late, late, 0]), gain)
    noise = signal.lfilter([0.1], [1, -0.9], rng.normal(0, 0.02 * np.nanstd(ppg.samples), len(time)))
    return replace(segment, ppg=replace(ppg, samples=ppg.samples + noise * (1 - gain)))


def ecg_change(segment, rng, later):
    """In half of the records, the lead lies flat for 5 s before it."""
    lead = segment.ecg[0]
    samples = np.where(clock(lead) < 120, lead.samples, later)
    samples[(clock(lead) >= 115) & (clock(lead) < 120) & (rng.random() < 0.5)] = 0
    return replace(segment, ecg=(replace(lead, samples=samples),))


def put_back(segment, rng):
    time = clock(segment.ppg)
    lateness = rng.choice([-1, 1]) * rng.uniform(0.01, 0.04)
    gain = np.select([time < 110, time < 130], [1, 0], rng.uniform(0.5, 1.5))
    return replace(segment, ppg=warped(segment.ppg, lateness * (time >= 130), gain))


DISTURBANCES = {
    "A cuff on the PPG's arm": same_arm,
    "Swapped electrodes": lambda segment, rng: ecg_change(segment, rng, -segment.ecg[0].samples),
    "Another lead": lambda segment, rng: ecg_change(segment, rng, segment.ecg[-1].samples),
    "The PPG put back": put_back,
}


def later_estimates(segment):
    """The median SBP from 180 to 290 s, and whether a reading is due in most of that time. One lead is given."""
    try:
        table = MODELS["icu-2"].predict(
            cuffless.Record((replace(segment, ecg=segment.ecg[:1]),)), cuff=READING, past_only=True
        )
    except cuffless.CufflessError:
        return np.nan, False
    later = table[table["usable"] & table["time"].between(180, 290)]
    return later["sbp"].median(), later["reading_due"].astype(float).mean() > 0.5


def step_is_found(segment, size):
    ppg = warped(segment.ppg, size * (clock(segment.ppg) > 150), 1)
    steps = cuffless.extract_beats(cuffless.Record((replace(segment, ppg=ppg, abp=None),))).attrs[
        "delay_steps"
    ]
    return abs(sum(step["size"] for step in steps) - size) < 0.03


def imitated():
    records = map(cuffless.read_record, sorted((DATA / "challenge2015").glob("*.hea")))
    clean = {
        record.name: record.segments[0]
        for record in records
        if cuffless.extract_beats(record)["usable"].mean() >= 0.8
    }
    untouched = {name: later_estimates(segment) for name, segment in clean.items()}
    rng, lines = np.random.default_rng(0), []
    for title, disturb in DISTURBANCES.items():
        found = pd.DataFrame(
            {
                name: later_estimates(disturb(segment, rng))
                for name, segment in clean.items()
                if np.isfinite(untouched[name][0]) and (title != "Another lead" or len(segment.ecg) > 1)
            },
            ["sbp", "due"],
        ).T
        right = (found["sbp"] - [untouched[name][0] for name in found.index]).abs() <= 5
        due = found["due"].astype(bool)
        lines.append([title, len(found), right.sum(), (due & ~right).sum(), (~due & ~right).sum()])
        print(title, "is wrong and unflagged in", list(found.index[~due & ~right]))
    renew(
        PAGE,
        "imitated",
        markdown(
            ["Disturbance", "Records", "Within 5 mmHg", "Off, with a reading due", "Off, and unflagged"],
            lines,
        ),
    )
    found = [sum(step_is_found(segment, size) for segment in clean.values()) for size in (0.1, 0.3, 0.5)]
    renew(
        PAGE,
        "untouched",
        f"Untouched, {sum(due for _, due in untouched.values())} of the {len(clean)} records ask for a reading in "
        "most of that time. A step of 0.1, 0.3 or 0.5 s that is put into the PPG's delay is subtracted at its true "
        f"size in {found[0]}, {found[1]} and {found[2]} of them. In a regular rhythm, a step can be told only up to "
        "whole beats.",
    )


def valsalva_record(path):
    """The finger pressure serves as the pulse signal too."""
    name = "Blodtryk finger" if path.stem == "Subject_5" else "Blodtryk"
    return cuffless.read_record(path, ppg=name, abp=name)


def manoeuvres():
    lines = []
    for path in sorted((DATA / "valsalva").glob("*.mat")):
        record = valsalva_record(path)
        beats = cuffless.extract_beats(record)
        rest = beats.loc[beats["time"] < 20, ["sbp", "dbp"]].mean()
        moved, shares = (beats["sbp"] - rest["sbp"]).abs() > 20, []
        for model in MODELS.values():
            table = model.predict(record, cuff=[(30, *rest)])
            safe = beats["sbp"].between(table["sbp_lower"], table["sbp_upper"]) | table[
                "out_of_range"
            ].fillna(False)
            shares.append(safe[moved & table["usable"]].sum())
        steps, kept = len(beats.attrs["delay_steps"]), f"{beats['sbp'].notna().mean():.0%}"
        lines.append([path.stem, steps, kept, (moved & table["usable"]).sum(), *shares])
    titles = ["Run", "Delay steps", "Beats with a reference", "Estimated beats 20 mmHg from rest"]
    renew(PAGE, "manoeuvres", markdown([*titles, *(f"Covered or flagged, {name}" for name in MODELS)], lines))


def cuff_records():
    for numerics in sorted((DATA / "mimic4-cuff").rglob("*n.csv.gz")):
        record = cuffless.read_record(numerics.with_name(numerics.name.removesuffix("n.csv.gz") + ".hea"))
        yield record, record.cuff


def real_cuffs():
    """Each reading against the estimates 60 to 180 s before it, where the reading before lies within the hour."""
    errors = []
    for record, cuff in cuff_records():
        time = cuffless.extract_beats(record)["time"]
        cuff = cuff[[time.between(end - 60, end).any() for end in cuff["time"]]]
        tables = {name: model.predict(record, cuff=cuff, past_only=True) for name, model in MODELS.items()}
        for last, reading in zip(cuff.itertuples(), cuff[1:].itertuples(), strict=False):
            for target in ("sbp", "dbp") * (reading.time - last.time < 3600):
                before = time.between(reading.time - 180, reading.time - 60)
                found = {name: table.loc[before, target].mean() for name, table in tables.items()}
                found["The last reading"] = getattr(last, target)
                errors.append(pd.Series(found, name=target) - getattr(reading, target))
    errors = pd.DataFrame(errors).dropna()
    sbp, dbp = errors.loc["sbp"], errors.loc["dbp"]
    lines = [
        [
            name,
            len(sbp),
            f"{sbp[name].mean():+.1f} / {dbp[name].mean():+.1f}",
            f"{sbp[name].abs().mean():.1f} / {dbp[name].abs().mean():.1f}",
        ]
        for name in errors
    ]
    renew(PAGE, "cuffs", markdown(["Estimate", "Readings", "Mean error, SBP / DBP", "MAE, SBP / DBP"], lines))


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        manoeuvres()
        real_cuffs()
        imitated()
