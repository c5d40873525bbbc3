"""From what a user says of a recording's pressure to the beats that calibrate a model."""

import re
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError, abridge
from cuffless.features.inflation_leads import inflation_leads
from cuffless.features.readings import PRESSURES, READING_S, with_mean_pressure
from cuffless.models.estimating import Readings, reading_spans
from cuffless.records.cuff import place_cuff
from cuffless.records.layouts.study_tables import read_study_table
from cuffless.records.moments import is_near
from cuffless.records.record import Record, Segment

Cuff: TypeAlias = pd.DataFrame | Iterable[tuple[float | None, float, float]] | str | PathLike[str]

BEFORE_CALIBRATION = "before the first calibration"
_MIN_ARTERIAL_BEATS = 10
_SBP_MMHG, _DBP_MMHG = (35, 320), (15, 250)


def keep_pressure(record: Record, stretch: tuple[float, float] | None) -> Record:
    """The record with no pressure outside the stretch, so that none of it can reach an estimate."""
    if stretch is None:
        return replace(record, segments=tuple(replace(segment, abp=None) for segment in record.segments))
    try:
        start, stop = map(float, stretch)
    except (TypeError, ValueError) as error:
        raise CufflessError(f"arterial must be (start, stop) in seconds, not {stretch!r}.") from error
    if not 0 <= start < min(stop, record.duration):
        raise CufflessError(
            f"The stretch from {start:g} to {stop:g} s is not in {record.name}, which lasts {record.duration:.0f} s. "
            "Give its start and then its end, in seconds from the record's start."
        )
    if not any(segment.abp for segment in record.segments):
        raise CufflessError(
            f"{record.name} has no arterial pressure to calibrate on. Name its channel, or give cuff readings."
        )

    def masked(segment: Segment) -> Segment:
        if segment.abp is None:
            return segment
        time = segment.start + np.arange(len(segment.abp.samples)) / segment.abp.fs
        samples = np.where((time >= start) & (time <= stop), segment.abp.samples, np.nan)
        return replace(segment, abp=replace(segment.abp, samples=samples))

    return replace(record, segments=tuple(map(masked, record.segments)))


def arterial_rows(rows: pd.DataFrame, record: Record) -> NDArray:
    """The positions of the rows with a reference. They come from a record that `keep_pressure` has cut."""
    positions = np.flatnonzero(rows[PRESSURES].notna().all(axis=1))
    if len(positions) < _MIN_ARTERIAL_BEATS:
        raise CufflessError(
            f"In that stretch of {record.name}, {len(positions)} beats have both usable signals and a sound arterial "
            f"pressure, and calibration needs {_MIN_ARTERIAL_BEATS}. Pick a longer or cleaner stretch; "
            "`cuffless beats` shows which beats are good."
        )
    return positions


def check_readings(cuff: Cuff, record: Record) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The readings as `time`, `sbp`, `dbp` and `map`; warnings; and notes. A reading may lack its time."""
    warnings: list[str] = []
    notes: list[str] = []
    if isinstance(cuff, str | PathLike):
        cuff, warnings, notes = _read_readings(Path(cuff).expanduser(), record)
    try:
        if isinstance(cuff, pd.DataFrame):
            readings = cuff.reindex(columns=["time", "sbp", "dbp", "map"]).astype(float)
        else:
            readings = pd.DataFrame(
                [(time, sbp, dbp) for time, sbp, dbp in cuff], columns=["time", "sbp", "dbp"]
            )
            readings = readings.astype(float)
    except (TypeError, ValueError) as error:
        raise CufflessError(
            "cuff must be a list of (seconds, sbp, dbp), a table with the columns time, sbp and dbp, or its path."
        ) from error
    if readings.empty:
        raise CufflessError(
            "There is no cuff reading in what was given. Give one, or leave the readings out."
        )
    for time, sbp, dbp in readings[["time", "sbp", "dbp"]].to_numpy():
        if fault := _fault(time, sbp, dbp, record):
            raise CufflessError(
                f"The cuff reading {spell_reading(time, sbp, dbp)} {fault}. Correct or remove it."
            )
    times = np.unique(readings["time"].dropna())
    if len(times) > 1 and np.median(np.diff(times)) < READING_S and times[-1] <= record.duration / 50:
        warnings.append(
            f"All cuff readings lie within the first {times[-1]:g} s. If those times are minutes, give seconds."
        )
    return with_mean_pressure(readings.reset_index(drop=True)), warnings, notes


def recorded_readings(record: Record) -> pd.DataFrame | None:
    """Those of the record's own readings that are possible pressures and lie near it."""
    if record.cuff is None:
        return None
    sound = [
        not _fault(time, sbp, dbp, record)
        for time, sbp, dbp in record.cuff[["time", "sbp", "dbp"]].to_numpy(float)
    ]
    return record.cuff[sound] if any(sound) else None


def place_readings(
    readings: pd.DataFrame, beats: pd.DataFrame, time: NDArray, record: Record, past_only: bool
) -> tuple[pd.DataFrame, NDArray, list[str]]:
    """The readings in time order, each with its `end` and `lead_s`; which of the rows at `time` they stand for; and
    warnings."""
    warnings, covered = [], np.zeros(len(time), bool)
    if readings["time"].isna().any():
        warnings.append("A cuff reading without a time is taken to belong to the first usable beats.")
    ends = readings["time"].fillna(time[0] + READING_S).clip(upper=record.duration).clip(lower=READING_S)
    readings = readings.assign(end=ends).sort_values("end", kind="stable")
    readings["lead_s"] = inflation_leads(beats, readings["end"].to_numpy())
    first, last = reading_spans(time, readings_of(readings, "sbp"), past_only)
    for span in zip(first, last, strict=True):
        covered[slice(*span)] = True
    if lost := [
        spell_reading(*reading) for reading in readings.loc[first == last, ["time", "sbp", "dbp"]].to_numpy()
    ]:
        where = f"in the {2 * READING_S:g} s before" if past_only else f"within {READING_S:g} s of"
        cause = f"{record.name} has too few usable beats {where} {abridge(lost, 4)}"
        if not covered.any():
            raise CufflessError(
                f"{cause}. Check the time, or give a reading from where the signals are clean."
            )
        warnings.append(f"{cause}, which the calibration leaves out.")
    return readings.assign(used=first < last), covered, warnings


def readings_of(placed: pd.DataFrame, target: str) -> Readings:
    return Readings(placed["end"].to_numpy(), placed[target].to_numpy(), lead_s=placed["lead_s"].to_numpy())


def parse_cuff(words: list[str]) -> Path | list[tuple[float | None, float, float]] | None:
    """What `--cuff` gives: one table, or readings."""
    if len(words) == 1 and Path(words[0]).expanduser().is_file():
        return Path(words[0])
    return parse_readings(words) or None


def parse_readings(words: list[str]) -> list[tuple[float | None, float, float]]:
    """Readings that are written as SBP/DBP@SECONDS."""
    readings, number = [], r"\s*(-?\d+(?:\.\d*)?)\s*"
    for word in words:
        if not (found := re.fullmatch(rf"{number}/{number}(?:@{number}s?)?", word)):
            raise CufflessError(
                f"Cannot read the cuff reading {word}. Write each as SBP/DBP@SECONDS, such as 120/80@30, "
                "or name one table of readings that exists."
            )
        readings.append((float(found[3]) if found[3] else None, float(found[1]), float(found[2])))
    return readings


def _read_readings(path: Path, record: Record) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The readings, warnings and notes. A table of several people or records gives this record its own rows."""
    rows = [row for row in read_study_table(path) if row.reading or not row.demographics]
    for key, names in (("record", {record.name}), ("subject", {record.subject, record.name})):
        owners = {getattr(row, key) for row in rows} - {None}
        if len(owners) > 1:
            if not owners & names:
                raise CufflessError(
                    f"{path} has readings of {abridge(sorted(owners), 4)}, and none of {record.name}. "
                    "Keep only the rows of this recording."
                )
            rows = [row for row in rows if getattr(row, key) in {*names, None}]
    readings = [row.reading for row in rows if row.reading]
    blank = [row.place for row in rows if not row.reading]
    warnings = [f"Rows without a pressure are left out: {abridge(blank, 4)}."] * bool(blank)
    if rows and rows[0].unused_columns:
        warnings.append(
            f"No column of {path.name} was taken for the readings' time. If one of {abridge(rows[0].unused_columns)} "
            "holds it, call that column time."
        )
    # A diary's clock times may span other days. Seconds that lie far outside count from the wrong moment.
    for sbp, dbp, moment in readings:
        if moment.counts_seconds and (fault := _fault(moment.time, sbp, dbp, record)):
            raise CufflessError(
                f"{moment.place}: the cuff reading {spell_reading(moment.time, sbp, dbp)} {fault}. "
                "Correct or remove it."
            )
    notes: list[str] = []
    placed = place_cuff(readings, record, notes) if readings else pd.DataFrame()
    if placed is None:
        raise CufflessError(
            f"No reading of {path} lies within {record.name}. {' '.join(notes)} Check the date and the time zone."
        )
    return placed, warnings, notes


def pressure_fault(sbp: float, dbp: float) -> str:
    if np.isnan([sbp, dbp]).any():
        return "lacks its sbp or its dbp"
    if dbp >= sbp:
        return "has a diastolic pressure that is not below the systolic"
    if not (_SBP_MMHG[0] <= sbp <= _SBP_MMHG[1] and _DBP_MMHG[0] <= dbp <= _DBP_MMHG[1]):
        return "is no blood pressure in mmHg"
    return ""


def _fault(time: float, sbp: float, dbp: float, record: Record) -> str:
    if fault := pressure_fault(sbp, dbp):
        return fault
    if not np.isnan(time) and not is_near(time, record):
        file_clock = f" and not from the file's own {record.start_time:g} s" if record.start_time else ""
        return (
            f"lies over 5 min outside {record.name}, which lasts {record.duration:.0f} s. "
            f"Times count from 0 at its first sample{file_clock}"
        )
    return ""


def spell_reading(time: float, sbp: float, dbp: float) -> str:
    return f"{sbp:g}/{dbp:g}" + ("" if np.isnan(time) else f" at {round(time, 1):g} s")
