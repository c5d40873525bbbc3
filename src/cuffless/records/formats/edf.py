"""EDF, EDF+ and BDF files, with the gaps of a discontinuous recording."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.records.channels import ReadOptions, assign_roles
from cuffless.records.events import marks_table
from cuffless.records.failures import import_extra, reading
from cuffless.records.formats.assembly import Signal, build_segments, finish
from cuffless.records.record import Record, check_size


def read_edf(path: Path, options: ReadOptions) -> Record:
    edfio = import_extra("edfio", "edf", path)
    with reading(path, "EDF") as caught:
        read = edfio.read_bdf if path.suffix.lower() == ".bdf" else edfio.read_edf
        edf = read(path, header_encoding="latin-1")
        names = [signal.label.strip() for signal in edf.signals]
        roles = assign_roles(names, options, path)
        onsets = _onsets(edf, path)
        breaks = np.flatnonzero(~np.isclose(np.diff(onsets), edf.data_record_duration, rtol=0, atol=1e-4)) + 1
        signals = {}
        for index in {index for found in roles.values() for index in found}:
            signal = edf.signals[index]
            fs = signal.sampling_frequency
            check_size(str(path), (onsets.max(initial=0) + edf.data_record_duration) * fs, fs)
            blocks = np.split(np.array(signal.data), breaks * signal.samples_per_data_record)
            starts = [0, *(round(onset * fs) for onset in onsets[breaks])]
            signals[index] = Signal(
                names[index], signal.physical_dimension, fs, list(zip(starts, blocks, strict=True))
            )
    notes = [f"{path.name}: {warning.message}" for warning in caught if warning.category is UserWarning]
    if len(breaks):
        notes.append(f"The recording is discontinuous: it has {len(breaks) + 1} parts.")
    try:
        with reading(path, "EDF+ annotations"):
            marks = marks_table(edf.annotations)
    except CufflessError:
        marks = None
        notes.append("Its annotations cannot be read, and were left out.")
    record = finish(build_segments(signals, roles, path, notes), path, names, options, notes)
    return replace(record, start_clock=_start_clock(edf), events=marks)


def _onsets(edf: Any, path: Path) -> NDArray[np.float64]:
    """The start of each data record, in seconds from the first."""
    if not edf.reserved.endswith("+D") or not edf.num_data_records:
        return np.arange(edf.num_data_records) * edf.data_record_duration
    # edfio tells whether there are gaps, but not where. Each record's annotations open with its time.
    onsets = np.array([float(re.split(b"[\x14\x15]", block)[0]) for block in _annotation_blocks(edf, path)])
    return onsets - onsets[0]


def _annotation_blocks(edf: Any, path: Path) -> list[bytes]:
    """The first annotation signal's bytes in each data record, found as the EDF+ specification lays them out."""
    content = np.memmap(path, np.uint8, "r")
    header = content[: edf.bytes_in_header_record].tobytes()
    count, sample_bytes = int(header[252:256]), 3 if path.suffix.lower() == ".bdf" else 2
    labels = np.frombuffer(header, "S16", count, 256)
    sizes = np.frombuffer(header, "S8", count, 256 + 216 * count).astype(int) * sample_bytes
    channel = [label.strip()[1:] for label in labels].index(b"DF Annotations")
    records = content[len(header) :][: edf.num_data_records * sizes.sum()].reshape(-1, sizes.sum())
    return [block.tobytes() for block in np.array(records[:, sizes[:channel].sum() :][:, : sizes[channel]])]


def _start_clock(edf: Any) -> float | None:
    day = date(1970, 1, 1)
    with suppress(ValueError):  # Anonymised or malformed.
        day = edf.startdate
    with suppress(ValueError, IndexError):
        return datetime.combine(day, edf.starttime, UTC).timestamp()
    return None
