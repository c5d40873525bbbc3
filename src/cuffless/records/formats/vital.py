"""VitalDB's .vital files: waveform tracks, and the monitor's cuff readings."""

import gzip
import io
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.channels import ReadOptions, assign_roles
from cuffless.records.failures import import_extra, reading
from cuffless.records.formats.assembly import LONGEST_KEPT_GAP_S, Signal, build_segments, finish
from cuffless.records.formats.held_cuff import cuff_column, new_readings
from cuffless.records.record import Record, check_size

_WAVE, _NUMBER = 1, 2
_TRACK_INFO, _SAMPLES = 0, 1
_PACKET_START_BYTES = 4096
# Packets are stamped on arrival. One that comes this close to where the last ended continues it.
_JITTER_S = 0.02


def read_vital(path: Path, options: ReadOptions) -> Record:
    vitaldb = import_extra("vitaldb", "vital", path)
    with reading(path, "a .vital file"):
        packets, whole = _count_packets(path)
        notes = [f"{path.name} is truncated, and was read up to the cut."] * (not whole)
        # The library prints its errors. It would fetch a URL or a case number, which an absolute path is not.
        with redirect_stdout(io.StringIO()) as printed:
            file = vitaldb.VitalFile(str(path.absolute()))
        if printed.getvalue():
            notes.append(f"{path.name} was read up to a fault ({printed.getvalue().strip()}).")
        notes += _losses(packets, whole, file.trks)
        waves = {name: t for name, t in file.trks.items() if t.type == _WAVE and t.srate > 0 and t.recs}
        names, tracks = list(waves), list(waves.values())
        if not waves and notes:
            raise CufflessError(f"{path} holds no waveform. {' '.join(notes)} Export or download it again.")
        roles = assign_roles(names, options, path)
        wanted = {index for found in roles.values() for index in found}
        origin = min(packet["dt"] for index in wanted for packet in tracks[index].recs)
        signals = {index: _to_signal(names[index], tracks[index], origin, path) for index in wanted}
        cuff = _cuff_readings(file.trks, origin)
    record = finish(build_segments(signals, roles, path, notes), path, names, options, notes)
    return replace(record, cuff=cuff, start_clock=origin - 60 * file.dgmt, utc_offset=-60.0 * file.dgmt)


def _count_packets(path: Path) -> tuple[Counter[str], bool]:
    """The packets that the file holds for each wave or number track, and whether it is whole.

    The library passes in silence over a wrong signature, a cut end, an unknown sample format, a damaged packet
    and all that follows an oversized one.
    """
    names: dict[bytes, str] = {}
    counts: Counter[str] = Counter()
    with gzip.open(path) as stream:
        if stream.read(4) != b"VITA":
            raise CufflessError(f"{path} is not a .vital file. Export or download it again.")
        try:
            stream.read(int.from_bytes(stream.read(6)[4:], "little"))
            while opening := stream.read(5):
                length = int.from_bytes(opening[1:], "little")
                body = stream.read(min(length, _PACKET_START_BYTES))
                if opening[0] == _TRACK_INFO and body[2:3] in (bytes([_WAVE]), bytes([_NUMBER])):
                    names[body[:2]] = body[8:][: int.from_bytes(body[4:8], "little")].decode(errors="ignore")
                    counts[names[body[:2]]] += 0
                elif opening[0] == _SAMPLES and body[10:12] in names:
                    counts[names[body[10:12]]] += 1
                if len(opening) < 5 or (len(body) < length and _skip(stream, length - len(body))):
                    return counts, False
        except EOFError:
            return counts, False
    return counts, True


def _skip(stream: gzip.GzipFile, length: int) -> int:
    """How many bytes were missing."""
    return stream.tell() + length - stream.seek(length, io.SEEK_CUR)


def _losses(packets: Counter[str], whole: bool, tracks: dict[str, Any]) -> list[str]:
    read: Counter[str] = Counter()
    for track in tracks.values():
        read[track.name] += len(track.recs) * (track.type != _WAVE or track.srate > 0)
    # A packed file stores track after track, so a cut loses the last ones whole.
    dropped = [name for name, count in packets.items() if not read[name] and (count or not whole)]
    short = [
        f"{name} ({read[name]} of {count} packets)"
        for name, count in packets.items()
        if 0 < read[name] < count
    ]
    return [
        f"These tracks {what}: {abridge(names, 20)}."
        for what, names in (("cannot be read, and were left out", dropped), ("were read only in part", short))
        if names
    ]


def _to_signal(name: str, track: Any, origin: float, path: Path) -> Signal:
    runs: list[tuple[int, list]] = []
    end = -np.inf
    for packet in sorted(track.recs, key=lambda packet: packet["dt"]):
        start = round((packet["dt"] - origin) * track.srate)
        if abs(start - end) > max(1, _JITTER_S * track.srate):
            runs.append((start, []))
            end = start
        runs[-1][1].append(packet["val"])
        end += len(packet["val"])
    check_size(f"{path}, {name}", end, track.srate)
    pieces = []
    for start, packets in runs:
        stored = np.concatenate(packets)
        for first, last in _present_spans(stored, track.srate):
            values = np.where(_is_missing(stored[first:last]), np.nan, stored[first:last].astype(np.float64))
            if stored.dtype.kind != "f":
                values = values * track.gain + track.offset
            pieces.append((start + first, values))
    return Signal(name, track.unit, track.srate, pieces)


def _is_missing(stored: NDArray) -> NDArray[np.bool_]:
    """A packed file fills its gaps with NaN, or with the integer type's outermost value."""
    if stored.dtype.kind == "f":
        return ~(np.abs(stored) < 4e9)
    limits = np.iinfo(stored.dtype)
    return stored == (limits.min if stored.dtype.kind == "i" else limits.max)


def _present_spans(stored: NDArray, fs: float) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(~_is_missing(stored), prepend=False, append=False))
    firsts, lasts = edges[::2], edges[1::2]
    apart = firsts[1:] - lasts[:-1] > LONGEST_KEPT_GAP_S * fs
    return list(zip([*firsts[:1], *firsts[1:][apart]], [*lasts[:-1][apart], *lasts[-1:]], strict=True))


def _cuff_readings(tracks: dict[str, Any], origin: float) -> pd.DataFrame | None:
    columns: dict[str, pd.DataFrame] = {}
    for name, track in tracks.items():
        if track.type == _NUMBER and track.recs and (target := cuff_column(name)):
            values = {packet["dt"] - origin: float(packet["val"]) for packet in track.recs}
            columns.setdefault(
                target, pd.Series(values, name=target).rename_axis("time").sort_index().reset_index()
            )
    if len(columns) < 2:
        return None
    both = pd.merge_asof(
        columns["sbp"], columns["dbp"], on="time", direction="nearest", tolerance=1.0
    ).dropna()
    return new_readings(*(both[name].to_numpy() for name in ("time", "sbp", "dbp")))
