"""A recording in a MATLAB file: named vectors, perhaps in structs, or a matrix with labels."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.channels import NAME_BY_HAND, ROLES, ReadOptions, assign_roles, conventional_role
from cuffless.records.formats.assembly import Signal, build_segments, finish
from cuffless.records.formats.labchart_mat import is_labchart, read_labchart
from cuffless.records.formats.matlab_file import load_variables
from cuffless.records.formats.table import table_to_record
from cuffless.records.formats.table_clocks import GIVE_RATE, RATE_NAME
from cuffless.records.formats.uci import is_uci_shaped, uci_record
from cuffless.records.record import Record
from cuffless.records.tables.header import fold, split_unit
from cuffless.records.tables.times import is_time_name, may_be_time_name

_LABELS = re.compile(r"(channel|chan|ch|signal|sig|column)?(labels?|names?)|channels|columns|titles")
_VALUES = re.compile(r"v|y|val|values?|data|signal|sig|samples")
_MAX_CHANNELS = 64


def read_matlab(path: Path, options: ReadOptions) -> Record:
    variables = load_variables(path)
    if is_labchart(variables):
        return read_labchart(variables, path, options)
    leaves = dict(_flatten(variables, ""))
    vectors, units = _find_vectors(leaves)
    names = list(vectors)
    if not names:
        raise CufflessError(
            f"{path} has no numeric signal among {abridge(leaves) or 'its variables'}. Save one recording a "
            "file, each signal as a vector; MATLAB tables and arrays of structs are not read."
        )
    if not any(map(conventional_role, names)) and not any(getattr(options, role) for role in ROLES):
        if len({len(row) for row in vectors.values()}) == 1 and is_uci_shaped(list(vectors.values())):
            return uci_record(list(vectors.values()), path, options)
        raise CufflessError(
            f"{path} does not say which signal is which: it holds {abridge(names)}, without channel names or "
            f"gains. If it is from PhysioNet, put {path.stem}.hea beside it. Otherwise {NAME_BY_HAND}, "
            f"and {GIVE_RATE}."
        )
    roles = assign_roles(names, options, path)
    wanted = sorted({index for found in roles.values() for index in found})
    lengths = {len(vectors[names[index]]) for index in wanted}
    rates = {index: _find_rate(leaves, names[index]) for index in wanted}
    clocks = [
        name for name in names if may_be_time_name(name.rpartition("/")[2]) and len(vectors[name]) in lengths
    ]
    if clocks and {len(vectors[name]) for name in clocks} == lengths:
        # Shorter vectors end in empty rows, as they would in a table with a time column for each signal.
        kept = [name for index, name in enumerate(names) if index in wanted or name in clocks]
        table = pd.DataFrame(
            {name: pd.Series(values[: max(lengths) * (name in kept)]) for name, values in vectors.items()}
        )
        shared = {rates[index] for index in wanted}
        table = table.set_axis(table.index + 1)
        table.attrs = {
            "path": str(path),
            "place": "sample",
            "units": units,
            "notes": [],
            "named": True,
            "title": f"fs = {(len(shared) == 1 and shared.pop()) or ''}",
        }
        return table_to_record(table, path, options)
    signals = {}
    for index in wanted:
        if not (fs := rates[index] or options.fs):
            raise CufflessError(
                f"{path} states no sampling rate for {names[index]}. "
                f"Save a variable fs or time, or {GIVE_RATE}."
            )
        signals[index] = Signal(names[index], units[names[index]], fs, [(0, vectors[names[index]])])
    durations = [
        len(s.pieces[0][1]) / s.fs for index, s in signals.items() if index not in roles["temperature"]
    ]
    if max(durations) > 1.1 * min(durations):
        raise CufflessError(
            f"{path}: the signals last from {min(durations):.4g} to "
            f"{max(durations):.4g} s, so their rates may "
            "differ. Save a rate for each, as ecg_fs and ppg_fs, or cut them to one length."
        )
    notes: list[str] = []
    record = finish(build_segments(signals, roles, path, notes), path, names, options, notes)
    # BIOPAC says where in the whole recording an exported selection begins.
    selected = np.ndim(leaves.get("start_sample", ())) == 0 and _texts(leaves.get("isi_units")) == ["ms"]
    return replace(record, start_time=float(leaves["start_sample"]) / 1000) if selected else record


def _flatten(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}/")
        else:
            yield prefix + name, value


def _texts(value: Any) -> list[str]:
    items = value if isinstance(value, list) or np.ndim(value) == 1 else [value]
    texts = [item.strip() if isinstance(item, str) else "" for item in items[:_MAX_CHANNELS]]
    return texts if any(texts) else []


def _find_vectors(leaves: dict[str, Any]) -> tuple[dict[str, NDArray], dict[str, str]]:
    """Every signal by name, and its unit."""

    def listed(pattern: re.Pattern[str], count: int) -> list[str]:
        lists = (
            _texts(value) for key, value in leaves.items() if pattern.fullmatch(fold(key.split("/")[-1]))
        )
        return next((texts for texts in lists if len(texts) == count), [""] * count)

    vectors, units = {}, {}
    for key, value in leaves.items():
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu" or value.ndim not in (1, 2):
            continue
        parent, _, leaf = key.rpartition("/")
        name = parent if conventional_role(parent) and _VALUES.fullmatch(leaf.lower()) else key
        rows = np.atleast_2d(value.T if value.shape[0] > value.shape[-1] else value).astype(
            np.float64, copy=False
        )
        if len(rows) > _MAX_CHANNELS or rows.shape[1] <= _MAX_CHANNELS:
            continue
        unnamed = conventional_role(name) is None and not is_time_name(leaf)
        labels = listed(_LABELS, len(rows)) if unnamed else [""] * len(rows)
        stated = listed(re.compile("units?"), len(rows)) if any(labels) else [""] * len(rows)
        beside = [leaves.get(f"{name}{mark}{word}") for mark in "/_" for word in ("unit", "units")]
        for number, (row, label, unit) in enumerate(zip(rows, labels, stated, strict=True), 1):
            label = (
                label if label and label not in vectors else name if len(rows) == 1 else f"{name} {number}"
            )
            vectors[label] = row
            units[label] = unit or next(
                (text for text in beside if isinstance(text, str)), split_unit(label)[1]
            )
    return vectors, units


def _find_rate(leaves: dict[str, Any], name: str) -> float | None:
    """A signal's own rate (`ppg.fs`, `ppg_fs`, `fs_ppg`), or else the file's."""
    scalars = {
        key: float(value)
        for key, value in leaves.items()
        if isinstance(value, int | float | np.number | np.ndarray)
        and np.ndim(value) == 0
        and np.asarray(value).dtype.kind in "fiu"
    }
    signal = re.escape(fold(re.sub(r" \d+$", "", name.rpartition("/")[2])))
    for key, value in scalars.items():
        if re.fullmatch(rf".*{signal}({RATE_NAME})|.*({RATE_NAME}){signal}", fold(key)):
            return value
    shared = {
        value
        for key, value in scalars.items()
        if re.fullmatch(rf"({RATE_NAME})(hz)?", fold(key.rpartition("/")[2]))
        and not conventional_role(key.rpartition("/")[0])
    }
    if len(shared) == 1:
        return shared.pop()
    # BIOPAC states the interval between samples.
    if scalars.get("isi") and _texts(leaves.get("isi_units")) == ["ms"]:
        return 1000 / scalars["isi"]
    return None
