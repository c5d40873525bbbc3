"""The live stream against `predict --past-only` on four long patients. Needs CUFFLESS_DATA, and about ten minutes.

    python benchmarks/live.py

It renews the tables of docs/streaming.md. Each record is pushed in chunks of a second, on one core.
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from between_readings import DATA, FOLDERS, NAMES
from joblib import Parallel, delayed
from pages import markdown, renew
from threadpoolctl import threadpool_limits

import cuffless
from cuffless.config.composition import compose_runs
from cuffless.inference.live.replay import chunks_of, rates_of
from cuffless.records.datasets import find_sources
from cuffless.splits.with_cuff import PeriodicCuff

PAGE, TARGETS = Path(__file__).parents[1] / "docs/streaming.md", ["sbp", "dbp"]
KEPT = ["time", *(f"{target}{side}" for target in TARGETS for side in ("", "_lower", "_upper"))]


def streamed(record, cuff):
    """The beats, each with the second at which it came `out`; and the speed and memory."""
    rates, waiting = rates_of(record), cuff.to_dict("records")
    stream = cuffless.load_model().stream(rates["ecg"], rates["ppg"])
    # Filled beforehand, so that it does not count as the stream's memory.
    rows, count, cpu, signal_s, memory = (
        np.full((int(4 * record.duration), len(KEPT) + 1), np.nan),
        0,
        0.0,
        0,
        [],
    )
    for second, chunk in enumerate(chunks_of(record, 1), 1):
        while waiting and waiting[0]["time"] <= second:
            reading = waiting.pop(0)
            stream.add_reading(reading["time"], reading["sbp"], reading["dbp"])
        start = time.process_time()
        table = stream.push(**chunk)
        if np.isfinite(chunk["ppg"]).any():
            cpu, signal_s = cpu + time.process_time() - start, signal_s + 1
        if len(table):
            rows[count : count + len(table)] = np.column_stack(
                [*(table[name] for name in KEPT), np.full(len(table), second)]
            )
            count += len(table)
        if signal_s >= 3600 * (len(memory) + 1) or second >= record.duration:
            memory.append(psutil.Process().memory_info().rss / 1e6)
    return pd.DataFrame(rows[:count], columns=[*KEPT, "out"]), signal_s / cpu, memory


def scores(table, beats, cuff):
    """Outside the readings' own 30 s, as in a run."""
    rows = pd.merge_asof(
        table.dropna(subset="sbp"),
        beats[["time", *TARGETS]],
        on="time",
        direction="nearest",
        tolerance=0.15,
        suffixes=("", "_true"),
    ).dropna(subset="sbp_true")
    last = cuff["time"].searchsorted(rows["time"], "right") - 1
    scored = np.append(cuff["time"], np.inf)[last + 1] - rows["time"] > 30
    rows, last, found = rows[scored], last[scored], {"beats": table["sbp"].count()}
    for target in TARGETS:
        true = rows[f"{target}_true"]
        found[f"share {target}"] = (rows[target] - true).abs().mean() / (
            cuff[target].to_numpy()[last] - true
        ).abs().mean()
        found[f"coverage {target}"] = (
            100 * true.between(rows[f"{target}_lower"], rows[f"{target}_upper"]).mean()
        )
    return found


def compare(source, start):
    record = source.load()
    beats = cuffless.extract_beats(record)
    rows = beats[beats["usable"]].dropna(subset="sbp").assign(clock=beats["time"], beats=1, subject="")
    split = PeriodicCuff(name="", kind="", start_s=start, real_cuff=False)
    cuff = split.take_readings(rows, pd.DataFrame(columns=["clock"], dtype=float), 0).rename(
        columns={"clock": "time"}
    )
    with warnings.catch_warnings(action="ignore", category=UserWarning), threadpool_limits(1):
        whole = scores(cuffless.load_model().predict(record, cuff=cuff, past_only=True), beats, cuff)
        table, speed, memory = streamed(record, cuff)
    live, wait = scores(table, beats, cuff), (table["out"] - table["time"])[table["time"] > 60]
    found = {
        "patient": NAMES[source.subject],
        "beats": 100 * live.pop("beats") / whole["beats"],
        "speed": speed,
    }
    found |= {
        "prompt": 100 * (wait <= 6).mean(),
        "memory": memory,
        **live,
        **{f"whole {key}": whole[key] for key in live},
    }
    print(found, flush=True)
    return found


def main():
    jobs = [
        delayed(compare)(source, 450 * start)
        for folder, (layout, starts) in FOLDERS.items()
        for source in find_sources(
            compose_runs([f"dataset={layout}", f"dataset.path={DATA / folder}"])[0].dataset
        )
        for start in range(starts)
    ]
    runs = pd.DataFrame(Parallel(min(os.cpu_count() or 1, 2))(jobs))
    table = runs.drop(columns="memory").groupby("patient").mean()
    table.loc["Mean"] = table.mean()

    def pair(row, name, digits):
        return " / ".join(f"{row[f'{name} {target}']:.{digits}f}" for target in TARGETS)

    header = [
        "Patient",
        "Beats estimated, % of `--past-only`",
        "Share, live",
        "Share, `--past-only`",
        "Coverage live, %",
    ]
    lines = [
        [
            name,
            f"{row['beats']:.1f}",
            pair(row, "share", 2),
            pair(row, "whole share", 2),
            pair(row, "coverage", 0),
        ]
        for name, row in table.iterrows()
    ]
    renew(PAGE, "accuracy", markdown(header, lines))
    memory = runs.loc[runs["patient"] == "mimic1", "memory"].iloc[0]
    renew(
        PAGE,
        "speed",
        f"In each of these records, at least {np.floor(10 * table['prompt'].min()) / 10}% of the beats after the "
        "first minute come out within 6 s of their R peak. "
        f"In chunks of a second, the stream runs {table['speed'].min():.0f} to "
        f"{table['speed'].max():.0f} times as fast as real time on one core of an AMD EPYC. The process, which also "
        f"holds the whole record, takes {memory[0]:.0f} MB after one hour and {memory[-1]:.0f} MB at the "
        "end of mimic1, which spans 14 hours.",
    )


if __name__ == "__main__":
    main()
