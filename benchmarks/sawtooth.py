"""How much of a monitor's sawtooth is left, and how much of the body's arrival time. Needs CUFFLESS_DATA.

OMP_NUM_THREADS=1 python benchmarks/sawtooth.py

What is left is measured by a plain periodic fit, which shares no code with the removal.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from cuffless import Record, extract_beats, read_record
from cuffless.records.datasets import DatasetSettings, find_sources

PERIODS_S, PHASES = np.arange(50, 115.5, 0.5), np.arange(40) / 40
STRETCH_S, MIN_BEATS = 600, 150


def has_sawtooth(time, arrival):
    """Whether a sawtooth of over 12 ms and 50-115 s explains over a quarter of the variance around a cubic."""
    trend = np.linalg.qr(np.vander((time - time.mean()) / np.ptp(time), 4))[0]
    rest = arrival - trend @ (trend.T @ arrival)
    rest = rest.clip(*np.percentile(rest, [1, 99]))
    share, height = 0.0, 0.0
    for period in PERIODS_S:
        teeth = (time / period + PHASES[:, None]) % 1
        teeth -= teeth @ trend @ trend.T
        heights = teeth @ rest / (teeth**2).sum(axis=1)
        shares = heights.clip(0) * (teeth @ rest) / (rest @ rest)
        share, height = max((share, height), (shares.max(), heights[shares.argmax()]))
    return share > 0.25 and height > 0.012


def before_and_after(record):
    """The usable beats, with the arrival time of each setting."""
    kept, mended = extract_beats(record, sawtooth="keep"), extract_beats(record)
    table = mended[["time", "sbp"]].assign(before=kept["pat_slope"], after=mended["pat_slope"])
    return table[kept["usable"] & mended["usable"]].dropna(subset="after")


def count_left(title, tables):
    tables = [table for table in tables if len(table) >= MIN_BEATS]
    counts = [
        sum(has_sawtooth(table["time"].to_numpy(), table[column].to_numpy()) for table in tables)
        for column in ("before", "after")
    ]
    print(f"{title}: a sawtooth in {counts[0]} of {len(tables)} before, and in {counts[1]} after")


def correlations(table, seconds):
    """Of arrival time with SBP, between the medians of windows of `seconds`."""
    table = table.dropna(subset="sbp")
    return table.groupby(table["time"] // seconds).median().corr()["sbp"][["before", "after"]]


def score_uci(folder):
    sources = find_sources(DatasetSettings(name="uci", layout="uci", path=str(folder)))
    tables = [before_and_after(source.load()) for source in sources]
    count_left("uci-cohort, records", tables)
    found = pd.DataFrame([correlations(table, 10) for table in tables if table["sbp"].count() > MIN_BEATS])
    print(f"  median correlation with SBP over {len(found)} records:", found.median().round(2).to_dict())


def score_theatre(folder):
    tables = {path.name: before_and_after(read_record(path)) for path in sorted(folder.glob("*.csv.gz"))}
    stretches = [part for table in tables.values() for _, part in table.groupby(table["time"] // STRETCH_S)]
    count_left("theatre, ten-minute stretches", stretches)
    for name, table in tables.items():
        print(f"  {name}, correlation with SBP:", correlations(table, 10).round(2).to_dict())


def score_warped(header):
    """Each half hour gives 20 minutes: as they are, with regular teeth, and with teeth of varying length."""
    whole, rng, errors = read_record(header).segments[0], np.random.default_rng(0), []

    def cut(channel, start):
        return replace(
            channel, samples=channel.samples[round(start * channel.fs) :][: round(1200 * channel.fs)]
        )

    for start in range(0, int(whole.duration) - 1200, 1800):
        part = replace(whole, ecg=(cut(whole.ecg[0], start),), ppg=cut(whole.ppg, start), abp=None)
        truth = extract_beats(Record((part,)), sawtooth="keep")
        if truth["usable"].sum() < MIN_BEATS:
            continue
        clock, samples = np.arange(len(part.ppg.samples)) / part.ppg.fs, part.ppg.samples
        spline = CubicSpline(clock, pd.Series(samples).interpolate(limit_direction="both"))
        row, lengths = {}, rng.uniform(55, 110, 30)
        for kind, teeth in {"none": None, "regular": np.full(30, lengths[0]), "varying": lengths}.items():
            ppg = samples
            if teeth is not None:
                phase = np.interp(clock, np.cumsum(teeth) - rng.uniform(1, 2) * teeth[0], np.arange(30)) % 1
                ppg = np.where(np.isnan(samples), np.nan, spline(clock - rng.uniform(0.02, 0.035) * phase))
            found = extract_beats(Record((replace(part, ppg=replace(part.ppg, samples=ppg)),)))
            row[kind] = (
                1000 * (found["pat_slope"] - truth["pat_slope"])[found["usable"] & truth["usable"]].std()
            )
        errors.append(row)
    print(
        f"mimic1, {len(errors)} stretches: RMS error of arrival time in ms, by the teeth warped into the PPG"
    )
    print(pd.DataFrame(errors).agg(["median", "max"]).round(2))
    print("Stretches over 3 ms:", (pd.DataFrame(errors) > 3).sum().to_dict())


if __name__ == "__main__":
    data = Path(os.environ["CUFFLESS_DATA"])
    score_uci(data / "uci-cohort")
    score_warped(data / "mimic1" / "041" / "041")
    score_theatre(data / "theatre")
