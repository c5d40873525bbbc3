"""From the signals that a reader found to a Record: units, the choice of channels, and gaps."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import abridge
from cuffless.common.notes import Aside
from cuffless.records.channels import NAME_BY_HAND, ROLES, NoWaveformError, PartOptions, ReadOptions
from cuffless.records.formats.pulse_likeness import has_pulses
from cuffless.records.record import MIN_RATE_HZ, Channel, Record, Segment, check_size
from cuffless.records.tables.header import fold

# A longer gap starts a new segment, so that it takes no memory.
LONGEST_KEPT_GAP_S = 10.0
_LONGEST_BRIDGE_S = 0.02
MMHG_PER_KPA = 760 / 101.325
_FACTORS = {
    "ecg": {"v": 1e3, "volt": 1e3, "volts": 1e3, "microvolts": 1e-3, "uv": 1e-3, "μv": 1e-3},
    "abp": {
        "kpa": MMHG_PER_KPA,
        "hpa": MMHG_PER_KPA / 10,
        "mbar": MMHG_PER_KPA / 10,
        "pa": MMHG_PER_KPA / 1000,
        "cmh2o": MMHG_PER_KPA * 0.0980665,
        "psi": MMHG_PER_KPA * 6.894757,
        "cmhg": 10.0,
    },
}
_ARTERIAL_MMHG = (35, 250)


@dataclass(frozen=True)
class Signal:
    """A channel as its file holds it. Each piece is a start, in samples from the record's, and its values."""

    name: str
    unit: str
    fs: float
    pieces: Sequence[tuple[int, NDArray]]


def build_segments(
    signals: Mapping[int, Signal], roles: Mapping[str, list[int]], source: Path, notes: list[str]
) -> list[Segment]:
    """Give each role its best signal, in our units. What is left out or converted is added to `notes`."""
    chosen: list[tuple[str, Signal]] = []
    for role, positions in _settle_roles(signals, roles, notes).items():
        sound = [
            _convert(signals[position], role, notes)
            for position in positions
            if position in signals and _is_sound(signals[position], role, source, notes)
        ]
        if role != "ecg" and len(sound) > 1:
            best = max(sound, key=_arterial_share if role == "abp" else _pulse_rank)
            others = abridge(signal.name for signal in sound if signal is not best)
            notes.append(f"{best.name} was taken for {role}, not {others}. Set {role} to choose another.")
            sound = [best]
        if role == "abp" and sound and (doubt := _doubt_pressure(sound[0])):
            notes.append(doubt)
        chosen += [(role, signal) for signal in sound]
    return _cut_at_gaps(chosen)


def _settle_roles(
    signals: Mapping[int, Signal], roles: Mapping[str, list[int]], notes: list[str]
) -> dict[str, list[int]]:
    """Where a name fits both an ECG lead and a PPG, the samples decide."""
    settled = dict(roles)
    for position in set(roles.get("ecg", ())) & set(roles.get("ppg", ())) & set(signals):
        pulsing = _pulse_rank(signals[position]) > 1
        settled["ecg" if pulsing else "ppg"] = [
            other for other in roles["ecg" if pulsing else "ppg"] if other != position
        ]
        notes += [f"{signals[position].name} was taken for a PPG, by its shape."] * pulsing
    return settled


def finish(
    segments: Sequence[Segment], path: Path, names: Sequence[str], options: ReadOptions, notes: list[str]
) -> Record:
    """The record, unless nothing of it is left. `names` are those of all the file's channels."""
    notes = list(dict.fromkeys(notes))
    if not segments:
        raise NoWaveformError(
            f"{path} holds no usable waveform. {' '.join(notes[:6]) or 'It has no samples.'} "
            "Export or download it again."
        )
    used = {channel.name: channel for segment in segments for channel in segment.channels}
    rates = {channel.fs for channel in used.values()}
    if options.fs and not any(np.isclose(options.fs, rate, rtol=1e-3) for rate in rates):
        notes.append(f"The file's own rate, {max(rates):g} Hz, was used and not fs={options.fs:g}.")
    said = " ".join(notes)
    spare = [
        n for n in names if n not in used and not re.search(rf"(?<!\w){re.escape(n)}(,| was| and)", said)
    ]
    kinds = (("ppg", "PPG"), ("abp", "arterial pressure"))
    lacking = [kind for role, kind in kinds if not any(getattr(segment, role) for segment in segments)]
    if spare and lacking:
        # What one of several files lacks may well be in another.
        opening = "" if isinstance(options, PartOptions) else f"No {' or '.join(lacking)} was found. "
        note = f"{opening}Left unused: {abridge(spare, 20)}. If waveforms are among them, {NAME_BY_HAND}."
        notes.append(
            note if "PPG" in lacking or not any(segment.ecg for segment in segments) else Aside(note)
        )
    return Record(tuple(segments), record_name(path), notes=tuple(notes))


def record_name(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def join_segments(segments: Sequence[Segment]) -> Segment:
    """One segment from back-to-back ones that have the same channels."""
    first = segments[0]
    if len(segments) == 1:
        return first

    def join(parts: Iterable[Channel | None]) -> Channel | None:
        present = [part for part in parts if part]
        return replace(present[0], samples=np.concatenate([p.samples for p in present])) if present else None

    leads = (join(segment.ecg[lead] for segment in segments) for lead in range(len(first.ecg)))
    return Segment(
        first.start,
        tuple(lead for lead in leads if lead),
        *(join(getattr(segment, role) for segment in segments) for role in ("ppg", "abp", "temperature")),
    )


def bridge(samples: NDArray[np.float64], fs: float) -> int:
    """Interpolate, in place, across holes of at most 20 ms or one sample. Returns the number filled."""
    missing = np.isnan(samples)
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    short = (lengths <= max(1, _LONGEST_BRIDGE_S * fs)) & (edges[:, 0] > 0) & (edges[:, 1] < len(samples))
    holes = np.flatnonzero(missing)[np.repeat(short, lengths)]
    if len(holes):
        rims = np.unique(edges[short] - (1, 0))
        samples[holes] = np.interp(holes, rims, samples[rims])
    return len(holes)


def _is_sound(signal: Signal, role: str, source: Path, notes: list[str]) -> bool:
    check_size(f"{source}, {signal.name}", sum(len(values) for _, values in signal.pieces), signal.fs)
    if role in ROLES and signal.fs < MIN_RATE_HZ:
        notes.append(f"{signal.name} was left out: at {signal.fs:.3g} Hz it is a trend, not a waveform.")
    elif not any(np.isfinite(values).any() for _, values in signal.pieces):
        notes.append(f"{signal.name} was left out where all its samples are missing.")
    else:
        return True
    return False


def _convert(signal: Signal, role: str, notes: list[str]) -> Signal:
    unit = fold(signal.unit)
    factor, offset = _FACTORS.get(role, {}).get(unit, 1.0), 0.0
    if role == "temperature" and unit in ("f", "degf"):
        factor, offset = 5 / 9, -160 / 9
    if factor == 1:
        return signal
    target = {"ecg": "mV", "abp": "mmHg", "temperature": "°C"}[role]
    notes.append(Aside(f"{signal.name} was converted from {signal.unit} to {target}."))
    with np.errstate(over="ignore"):
        pieces = [(start, values * factor + offset) for start, values in signal.pieces]
    return replace(signal, unit=target, pieces=pieces)


def _some_values(signal: Signal) -> NDArray:
    step = 1 + sum(len(values) for _, values in signal.pieces) // 20_000
    return np.concatenate([values[::step] for _, values in signal.pieces])


def _arterial_share(signal: Signal) -> float:
    """Rounded, so that the name decides between two good lines. A line called IBP may lie in a vein."""
    values = _some_values(signal)
    return round(float(np.mean((values > _ARTERIAL_MMHG[0]) & (values < _ARTERIAL_MMHG[1]))) * 4)


def _pulse_rank(signal: Signal) -> float:
    """0 for a constant, 1 for a signal that varies, and 2 for one with pulses."""
    values, longest = _some_values(signal), max((values for _, values in signal.pieces), key=len)
    return (len(np.unique(values[np.isfinite(values)])) > 1) * (1 + has_pulses(longest, signal.fs))


def _doubt_pressure(signal: Signal) -> str | None:
    values = _some_values(signal)
    values = values[np.isfinite(values)]
    if fold(signal.unit) == "mmhg" or not len(values):
        return None
    middle = np.sort(values)[len(values) // 2]
    if _ARTERIAL_MMHG[0] < middle < _ARTERIAL_MMHG[1]:
        return None
    return (
        f"{signal.name} was read as mmHg, but its median of {middle:.3g} is not an arterial pressure. "
        f"Calibrate it, or state its unit as in '{signal.name} (kPa)'."
    )


def _cut_at_gaps(chosen: list[tuple[str, Signal]]) -> list[Segment]:
    spans: list[list[float]] = []
    for start, end in sorted(
        (first / signal.fs, (first + len(values)) / signal.fs)
        for role, signal in chosen
        if role in ROLES
        for first, values in signal.pieces
    ):
        if spans and start - spans[-1][1] <= LONGEST_KEPT_GAP_S:
            spans[-1][1] = max(spans[-1][1], end)
        else:
            spans.append([start, end])
    starts = np.array([start for start, _ in spans])
    found: list[dict[str, list[Channel]]] = [{} for _ in spans]
    for role, signal in chosen if spans else ():
        members: dict[int, list[tuple[int, NDArray]]] = {}
        homes = np.searchsorted(starts, [first / signal.fs for first, _ in signal.pieces], "right") - 1
        for home, piece in zip(homes, signal.pieces, strict=True):
            members.setdefault(max(home, 0), []).append(piece)
        for home, pieces in members.items():
            samples = _lay_out(pieces, *(round(time * signal.fs) for time in spans[home]))
            if np.isfinite(samples).any():
                found[home].setdefault(role, []).append(Channel(signal.name, samples, float(signal.fs)))
    return [
        Segment(
            float(start),
            tuple(channels.get("ecg", ())),
            *(channels[role][0] if role in channels else None for role in ("ppg", "abp", "temperature")),
        )
        for start, channels in zip(starts, found, strict=True)
        if any(role in channels for role in ROLES)
    ]


def _lay_out(pieces: list[tuple[int, NDArray]], begin: int, end: int) -> NDArray[np.float64]:
    if len(pieces) == 1 and pieces[0][0] == begin and len(pieces[0][1]) == end - begin:
        samples = np.require(pieces[0][1], np.float64, ["C", "W"])
    else:
        samples = np.full(end - begin, np.nan)
        for first, values in pieces:
            inside = values[max(0, begin - first) : max(0, end - first)]
            samples[max(0, first - begin) :][: len(inside)] = inside
    samples[np.isinf(samples)] = np.nan
    return samples
