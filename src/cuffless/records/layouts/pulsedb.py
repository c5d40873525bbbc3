"""PulseDB: windows of 10 s at 125 Hz, in a file a subject (`Subj_Wins`) or in subsets of many (`Subset`)."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from os.path import relpath
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.channels import ReadOptions
from cuffless.records.formats.assembly import LONGEST_KEPT_GAP_S, Signal, build_segments, finish
from cuffless.records.formats.matlab_file import decode, is_hdf5, list_variables, load_variables, open_hdf5
from cuffless.records.layouts.entry import Entry
from cuffless.records.layouts.files import Surroundings
from cuffless.records.layouts.people import published_demographics
from cuffless.records.record import Record

_RATE_HZ = 125.0
_PERSON = ("Age", "Gender", "Height", "Weight")
# Best first. Only the `Record` fields keep their scale; the others are scaled window by window.
_SIGNALS = {
    "ecg": ("ECG_Record", "ECG_Raw", "ECG_F"),
    "ppg": ("PPG_Record", "PPG_Raw", "PPG_F"),
    "abp": ("ABP_Raw", "ABP_F"),
}
_SOURCES = {"0": "PulseDB_MIMIC", "1": "PulseDB_Vital"}
_APART = round(2 * LONGEST_KEPT_GAP_S * _RATE_HZ)
_SCALED = "PulseDB scaled each 10 s window by itself, so PPG amplitudes do not compare between windows."
_BAND_PASSED = (
    "PPG_F is band-passed: it has lost its DC component, and its pulses' shape is not the sensor's."
)
Runs = Sequence[tuple[int, int]]
_log = logging.getLogger(__name__)


def pulsedb(path: Path, around: Surroundings, named: bool) -> list[Entry] | None:
    if path.suffix != ".mat":
        return None
    if path.stem.endswith("_Info") and named:
        return []
    source = path.parent.name in _SOURCES.values()
    if not (named or source or re.fullmatch(r"p\d{6}|.*_Subset", path.stem)):
        return None
    try:
        # Both sources number their subjects from p000001.
        name = f"{path.parent.name}/{path.stem}" if source else path.stem
        variables = {"Subj_Wins": 0} if source else list_variables(path)
        if "Subj_Wins" in variables:
            return [Entry(path, name, name, True, read=read_subject)]
        return _list_subset(path) if "Subset" in variables else None
    except CufflessError:
        return None


def read_subject(path: Path, options: ReadOptions) -> Record:
    fields = _load_windows(path)
    names = [next((name for name in choices if name in fields), "") for choices in _SIGNALS.values()]
    if not all(names):
        raise CufflessError(f"{path}: Subj_Wins lacks ECG, PPG or pressure. Download the file again.")
    windows = [[np.ravel(window).astype(np.float64) for window in fields[name]] for name in names]
    unscaled = all(name.endswith("Record") for name in names[:2])
    order, starts, notes = _place_windows(fields, len(windows[0]), len(windows[0][0]))
    windows = [[signal[number] for number in order] for signal in windows]
    record = _assemble(path, names, windows, starts, notes + [_SCALED] * (not unscaled), join=unscaled)
    person = {
        key: np.ravel(fields[key][0])[0] for key in _PERSON if key in fields and np.size(fields[key][0])
    }
    return replace(record, demographics=published_demographics(person))


def without_repeated_windows(entries: list[Entry]) -> list[Entry]:
    """Subsets are drawn from the segment files, and overlap each other. A window met twice could be on both sides
    of a split, so a subject's segment file stands for all their subsets, and a subset yields to an earlier one.
    """
    whole = {"/".join(entry.name.split("/")[-2:]) for entry in entries if entry.read is read_subject}
    # Outside its source's folder, a segment file could be of either source.
    whole |= {
        e.path.stem for e in entries if e.read is read_subject and e.path.parent.name not in _SOURCES.values()
    }
    kept, earlier = [], defaultdict[str, list[Entry]](list)
    for entry in entries:
        if entry.read is read_subset:
            person = _subject(entry.name.rpartition("/")[2])
            if whole & {person, person.rpartition("/")[2]}:
                continue
            others, earlier[person] = earlier[person], [*earlier[person], entry]
            places = [(relpath(other.path, entry.path.parent), other.part[0]) for other in others]
            entry = replace(
                entry, part=(*entry.part, places), consulted=tuple(other.path for other in others)
            )
        kept.append(entry)
    if dropped := len(entries) - len(kept):
        _log.warning(
            "%d records of PulseDB's subsets were left out, since they repeat its segment files.", dropped
        )
    return kept


def read_subset(
    path: Path, options: ReadOptions, runs: Runs, earlier: Sequence[tuple[str, Runs]] = ()
) -> Record:
    """`earlier` is where other subsets keep this subject's windows."""
    signals = _subset_windows(path, runs)
    with open_hdf5(path) as file:
        subset = file["Subset"]
        person = {key: _value_at(subset[key], runs[0][0]) for key in _PERSON if key in subset}
    seen = {
        w.tobytes() for name, positions in earlier for w in _subset_windows(path.parent / name, positions).T
    }
    new = np.array([window.tobytes() not in seen for window in signals.T])
    others = abridge(Path(name).name for name, _ in earlier)
    if not new.any():
        raise CufflessError(
            f"{path.name}: this subject's windows are all in {others} too, and are used from there."
        )
    signals = signals[:, :, new]
    windows = [list(signals[:, channel].T) for channel in range(3)]
    starts = [number * (len(signals) + _APART) for number in range(signals.shape[2])]
    notes = [_SCALED, "A subset keeps no times. Its windows were laid 20 s apart, in the file's order."]
    notes += [f"{(~new).sum()} windows were left out, since they are in {others} too."] * (not new.all())
    record = _assemble(path, ["ECG_F", "PPG_F", "ABP_Raw"], windows, starts, notes, join=False)
    return replace(record, demographics=published_demographics(person))


def _subset_windows(path: Path, runs: Runs) -> NDArray:
    """Samples by signals by windows."""
    with open_hdf5(path) as file:
        return np.concatenate([file["Subset"]["Signals"][:, :, first:end] for first, end in runs], axis=2)


def _load_windows(path: Path) -> dict[str, list[Any]]:
    """For each field that matters, its value in every window. A file with one window stores it bare."""
    if not is_hdf5(path):
        windows = load_variables(path)["Subj_Wins"]
        windows = [windows] if isinstance(windows, dict) else windows
        return {key: [window[key] for window in windows] for key in windows[0]}
    with open_hdf5(path) as file:
        group = file["Subj_Wins"]
        best = [next((name for name in choices if name in group), "-") for choices in _SIGNALS.values()]
        fields = {key: decode(group[key]) for key in (*best, "T", "CaseID") if key in group}
        fields = {key: value if isinstance(value, list) else [value] for key, value in fields.items()}
        return fields | {key: [_value_at(group[key], 0)] for key in _PERSON if key in group}


def _value_at(node: Any, index: int) -> Any:
    if "ref" in (node.dtype.metadata or {}):
        return decode(node.file[node[np.unravel_index(index, node.shape)]])
    value = decode(node)
    return value if isinstance(value, str) else np.ravel(value)[index]


def _place_windows(
    fields: dict[str, list[Any]], count: int, length: int
) -> tuple[list[int], list[int], list[str]]:
    """The windows in order and their starts in samples. Each of a subject's cases has its own clock."""
    times = [float(np.ravel(time)[0]) for time in fields.get("T", [0.0] * count)]
    cases = [str(case) for case in fields.get("CaseID", [""] * count)]
    rank = {case: number for number, case in enumerate(sorted(set(cases)))}
    order = sorted(range(count), key=lambda number: (rank[cases[number]], times[number]))
    starts, restarts = [0], 0
    for earlier, later in pairwise(order):
        step = round((times[later] - times[earlier]) * _RATE_HZ)
        if cases[later] != cases[earlier] or step < length:
            step, restarts = length + _APART, restarts + 1
        starts.append(starts[-1] + step)
    note = f"The clock restarts {restarts} times, as between cases. What follows was placed 20 s later."
    return order, starts, [note] * bool(restarts)


def _assemble(
    path: Path,
    names: list[str],
    windows: list[list[NDArray]],
    starts: list[int],
    notes: list[str],
    *,
    join: bool,
) -> Record:
    roles = {role: [index] for index, role in enumerate(_SIGNALS)}
    notes += [_BAND_PASSED] * ("PPG_F" in names)
    segments = []
    for group in [slice(None)] if join else [slice(n, n + 1) for n in range(len(starts))]:
        signals = {
            index: Signal(
                name, "mmHg" * (index == 2), _RATE_HZ, list(zip(starts[group], samples[group], strict=True))
            )
            for index, (name, samples) in enumerate(zip(names, windows, strict=True))
        }
        segments += build_segments(signals, roles, path, notes)
    return finish(segments, path, names, ReadOptions(), notes)


def _list_subset(path: Path) -> list[Entry]:
    """A subset's subjects are written like p000160_0, where 0 is MIMIC and 1 is VitalDB."""
    runs: dict[str, list[tuple[int, int]]] = {}
    with open_hdf5(path) as file:
        first = 0
        for label, members in groupby(decode(file["Subset"]["Subject"])):
            end = first + len(list(members))
            runs.setdefault(label, []).append((first, end))
            first = end
    return [
        Entry(path, f"{path.stem}/{label}", _subject(label), True, read=read_subset, part=(run,))
        for label, run in runs.items()
    ]


def _subject(label: str) -> str:
    return f"{_SOURCES[label[-1]]}/{label[:-2]}" if label[-2:] in ("_0", "_1") else label
