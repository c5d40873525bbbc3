"""Pulse points beside NeuroKit2, monitors' delays, and the yield of beats. Needs CUFFLESS_DATA.

OMP_NUM_THREADS=1 python benchmarks/beat_accuracy.py
"""

import os
import warnings
from pathlib import Path

import neurokit2 as nk
import numpy as np
import pandas as pd

from cuffless import CufflessError, Record, extract_beats, read_record

MARKS = {"on": "foot", "u": "slope", "sp": "peak", "dn": "notch", **{wave: wave for wave in "abcde"}}
SAME_PULSE_MS = 100
# Where both the pattern of intervals and the pulses' heights say which pulse is whose.
DELAYS = {
    **{"f120s": 1.17, "t174s": 1.10, "t731l": 1.16, "v177l": 1.20},
    **{"v201l": 1.11, "v222s": 1.21, "v325l": 1.15, "v831l": 1.16},
}


def neurokit_error(ppg, mark):
    with warnings.catch_warnings(action="ignore"):
        try:
            peaks = nk.ppg_findpeaks(nk.ppg_clean(ppg, 1000), 1000)["PPG_Peaks"]
        except IndexError:  # It finds no pulse.
            return np.nan
    error = np.abs(peaks - mark).min(initial=10**6)
    return error if error <= SAME_PULSE_MS else np.nan


def score_points(folder):
    marks, rows = pd.read_csv(folder / "fiducials.csv").query("annotator == 'MG'"), []
    for _, mark in marks.iterrows():
        ppg = np.array((folder / "0_subject" / mark["file"]).read_text().split(), float)
        beats = extract_beats(Record.from_arrays(1000, ppg=ppg))
        same = beats[(1000 * beats["ppg_slope"] - mark["u"]).abs() <= SAME_PULSE_MS]
        row = {
            ours: (1000 * same[f"ppg_{ours}"] - mark[theirs]).abs().min() for theirs, ours in MARKS.items()
        }
        rows.append({**row, "peak, NeuroKit2": neurokit_error(ppg, mark["sp"])})
    errors = pd.DataFrame(rows)
    marked = marks[[*MARKS, "sp"]].notna().sum().to_numpy()
    print(f"PPG-BP against annotator MG: {errors['slope'].count()} of {len(marks)} marked pulses found")
    print(pd.DataFrame({"mean error, ms": errors.mean(), "found, %": 100 * errors.count() / marked}).round(1))


def score_monitors(folder):
    tables = {}
    for header in sorted(folder.glob("*.hea")):
        try:
            tables[header.stem] = extract_beats(read_record(header))
        except CufflessError as error:
            print(f"Left out: {error}")
    usable = pd.concat(tables, names=["record", "beat"]).query("usable")
    found = usable.groupby("record")["pat_slope"].median()
    print("\nDelay from the R peak to the steepest point, s")
    print(pd.DataFrame({"expected": DELAYS, "found": found}).dropna().round(3).T)
    counts = usable.groupby("record")["sbp"].count()
    print(
        f"\nChallenge 2015: {len(tables)} records, {sum(map(len, tables.values())):,} beats, {len(usable):,} usable"
    )
    print(f"Usable with a reference: {counts.sum():,}; {(counts >= 100).sum()} records have 100 or more")
    proven = (
        usable.groupby("record")["delay_certain"].agg(["size", "mean"]).query("size >= 100")["mean"] > 0.5
    )
    print(
        f"The rhythm confirms the delay in {proven.sum()} of the {len(proven)} records with 100 usable beats"
    )
    print("Present in usable beats, %:")
    print((100 * usable.filter(regex="^ppg_(notch|diastolic|[a-e])$").notna().mean()).round(1).to_dict())


def score_exercise(folder):
    print("\nWrist PPG during exercise")
    for path in sorted(folder.glob("*.edf")):
        usable = extract_beats(read_record(path))["usable"]
        print(f"{path.stem}: {usable.sum()} of {len(usable)} beats usable")


if __name__ == "__main__":
    data = Path(os.environ["CUFFLESS_DATA"])
    score_points(data / "ppg-bp")
    score_monitors(data / "challenge2015")
    score_exercise(data / "wrist")
