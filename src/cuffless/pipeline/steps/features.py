"""Step 2: from beat tables to one table of the rows that the models see."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError, UnsuitableDataError, abridge
from cuffless.common.storage import read_parquet
from cuffless.features.inflation_leads import inflation_leads
from cuffless.features.readings import with_mean_pressure
from cuffless.features.rows import PERSONAL_COLUMNS, RecordRows, make_rows
from cuffless.features.same_recording import merge_same_recordings
from cuffless.features.settings import FeatureSettings
from cuffless.features.stored_windows import SUFFIX
from cuffless.pipeline.machine import Machine
from cuffless.records.record import DEMOGRAPHICS

if TYPE_CHECKING:
    from cuffless.pipeline.steps import preprocess

INPUTS = ("preprocess",)
StepSettings = FeatureSettings


class Output(NamedTuple):
    """
    Attributes:
        table: `subject`, `record`, `time`, `clock`, `beats`, references and features, sorted by subject and clock.
            `clock` runs along a subject's records, at their true distance where their times tell it.
        unreferenced: The same for usable beats that have no reference.
        cuff: The timed cuff readings that are no row's reference, each with its `subject`, `clock` and `lead_s`.
        columns: The `name` of each feature that the models get.
        records: Every input, with a `reason` where it gave no row.
        set_aside: The number of `beats` lost, by `step` and `reason`.
        notes: Each substitution, as `text`.
        stage_counts: The number of `beats` of each `beat_type` at each `stage` of the quality checks.
    """

    table: pd.DataFrame
    unreferenced: pd.DataFrame
    cuff: pd.DataFrame
    columns: pd.DataFrame
    records: pd.DataFrame
    set_aside: pd.DataFrame
    notes: pd.DataFrame
    stage_counts: pd.DataFrame


def pick_settings(config: dict[str, Any]) -> dict[str, Any]:
    return config["features"]


def run(settings: FeatureSettings, machine: Machine, beats: "preprocess.Output") -> Output:
    records, notes = beats.records, []
    if (records["reason"] != "").all():
        raise CufflessError(f"No record could be read. {_commonest_reasons(records)}")
    cuff = dict(list(beats.cuff.groupby("record")))
    records = records.assign(cuff_readings=[len(cuff.get(name, ())) for name in records["record"]])
    asked, settings = settings, settle_rows(records, settings)
    if settings != asked:
        notes.append("No record has arterial pressure, so a row is a cuff reading, with the beats before it.")
    records["reason"] = [line["reason"] or _lack(line, settings) for line in records.to_dict("records")]
    if settings.windows:
        records["window_file"] = [
            name and str((beats.folder / name).with_suffix(SUFFIX)) for name in records["file"]
        ]
    lines = records[records["reason"] == ""].to_dict("index")
    jobs = ((line, cuff.get(line["record"])) for line in lines.values())
    work = partial(_rows_of_record, beats.folder, asked, settings)
    found = dict(zip(lines, machine.workers.map("Building features", work, jobs, len(lines)), strict=True))
    for number, rows in found.items():
        if rows.table.empty:
            records.loc[number, "reason"] = _why_no_rows(rows.set_aside)
    if (records["reason"] != "").all():
        raise UnsuitableDataError(f"No record gave a usable row. {_commonest_reasons(records)}")
    records, merged, said = merge_same_recordings(
        records, {n: rows for n, rows in found.items() if len(rows.table)}
    )
    found, notes, used = found | merged, notes + said, records[records["reason"] == ""]
    used = used.iloc[np.lexsort((used["offset"], pd.factorize(used["subject"])[0]))]
    table = _on_one_clock({number: found[number].table for number in used.index}, records)
    unreferenced = _on_one_clock({number: found[number].unreferenced for number in used.index}, records)
    given = {number: found[number].cuff for number in used.index if settings.rows != "reading"}
    readings = {number: part.dropna(subset="time") for number, part in given.items() if part is not None}
    readings = readings or {used.index[0]: beats.cuff[:0].assign(lead_s=0.0)}
    wanted = settings.signal_columns + (PERSONAL_COLUMNS if settings.demographics else [])
    columns = [name for name in wanted if table[name].notna().any()]
    if not set(columns) & set(settings.signal_columns):
        raise UnsuitableDataError("No record has any of the features. Pick another features=.")
    notes += _substitutes(table, used, settings, [name for name in wanted if name not in columns])
    if early := sum(int((rows.cuff["lead_s"] > 0).sum()) for rows in found.values() if rows.cuff is not None):
        notes.append(
            f"The pulses are lost, late or excluded just before {early} cuff readings, as under a cuff on the PPG's "
            "arm. Each of those is paired with the beats before that stretch."
        )
    by_cuff = table["record"].isin(cuff).sum()
    if settings.rows == "reading" and (unused := _count_readings(beats.cuff, used) - by_cuff) > 0:
        notes.append(
            f"{unused} cuff readings of the records used have too few usable beats before them, and gave no row."
        )
    set_aside = sum((rows.set_aside for rows in found.values()), Counter[tuple[str, str]]())
    stage_counts = sum((found[number].stage_counts for number in used.index), Counter[tuple[str, str]]())
    return Output(
        table,
        unreferenced,
        with_mean_pressure(_on_one_clock(readings, records)).sort_values("clock", kind="stable"),
        pd.DataFrame({"name": columns}),
        records,
        pd.DataFrame(
            [(*key, count) for key, count in sorted(set_aside.items())], columns=["step", "reason", "beats"]
        ),
        pd.DataFrame({"text": notes}, dtype="str"),
        pd.DataFrame(
            [(*key, count) for key, count in sorted(stage_counts.items())],
            columns=["beat_type", "stage", "beats"],
        ),
    )


def settle_rows(records: pd.DataFrame, settings: FeatureSettings) -> FeatureSettings:
    """Where the only references are cuff readings, a row is a reading."""
    cuff_only = records["cuff_readings"].any() and not records["has_pressure"].any()
    if cuff_only and settings.windows:
        raise UnsuitableDataError(
            "Windows need arterial pressure as their reference, and no record has it. Pick other features=."
        )
    return settings.model_copy(update={"rows": "reading"}) if cuff_only else settings


def _rows_of_record(
    folder: Path,
    asked: FeatureSettings,
    settings: FeatureSettings,
    job: tuple[dict[str, Any], pd.DataFrame | None],
) -> RecordRows:
    line, cuff = job
    demographics = {name: line[name] for name in DEMOGRAPHICS if pd.notna(line[name])}
    beats = read_parquet(folder / line["file"])
    rows = make_rows(beats, settings, demographics, cuff)
    if asked.rows != "beat" or settings.rows == "beat":
        return rows
    # A model of single beats is scored at the readings, and runs through all beats between them as `predict` does.
    table = rows.table.assign(lead_s=inflation_leads(beats, rows.table["time"].to_numpy()))
    return rows._replace(
        table=table, unreferenced=make_rows(beats, asked, demographics, each_beat=True).table
    )


def _on_one_clock(parts: dict[int, pd.DataFrame], records: pd.DataFrame) -> pd.DataFrame:
    """One table from those of single records, by their number, with `subject`, `record` and `clock`."""
    table = pd.concat(parts.values(), ignore_index=True)
    table = table.fillna({name: "" for name in ("condition", "clock_time") if name in table})
    owner = pd.Index(parts).repeat([len(part) for part in parts.values()])
    owners = {name: records[name].array.take(owner) for name in ("subject", "record")}
    return table.assign(**owners, clock=table["time"] + records["offset"].to_numpy()[owner])


def _lack(line: dict[str, Any], settings: FeatureSettings) -> str:
    if not line["has_ppg"]:
        return "It has no PPG. If it does, name the channel with dataset.ppg=NAME."
    if not line["has_ecg"] and settings.needs_ecg:
        need, remedy = (
            ("the windows", "features=waveform_ppg")
            if settings.windows
            else ("arrival times", "protocol=ppg_only")
        )
        return f"It has no ECG, which {need} need. Use {remedy}, or name it with dataset.ecg=NAME."
    if not line["has_pressure"] and not line["cuff_readings"]:
        return "It has no reference. Name the arterial pressure with dataset.abp=NAME, or add cuff readings."
    if not line["has_pressure"] and settings.rows != "reading":
        return "It has cuff readings but no arterial pressure. Use features.rows=reading."
    return ""


def _why_no_rows(lost: Counter[tuple[str, str]]) -> str:
    if not lost:
        return "No beat was found in it."
    if unreferenced := Counter(
        {reason: beats for (step, reason), beats in lost.items() if step == "reference"}
    ):
        return f"No usable row: usable beats lack a reference. Commonest cause: {unreferenced.most_common(1)[0][0]}."
    (step, reason), beats = lost.most_common(1)[0]
    return f"No usable row. Commonest cause ({step}): {reason}, in {beats / lost.total():.0%} of its beats."


def _commonest_reasons(records: pd.DataFrame) -> str:
    groups = sorted(records.groupby("reason")["record"], key=lambda group: -len(group[1]))
    return " ".join(
        f"{names.iloc[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {why}"
        for why, names in groups[:3]
    )


def _substitutes(
    table: pd.DataFrame, used: pd.DataFrame, settings: FeatureSettings, absent: list[str]
) -> list[str]:
    notes = []
    if absent:
        notes.append(f"No record has {', '.join(absent)}, so the models go without.")
    optional = settings.optional + (PERSONAL_COLUMNS if settings.demographics else [])
    shares = {name: table[name].isna().mean() for name in optional if name not in absent}
    if gaps := [f"{name} ({share:.0%})" for name, share in shares.items() if share >= 0.005]:
        notes.append(f"Missing in some rows, where the median is used: {abridge(gaps)}.")
    if "intensity_ratio" in settings.signal_columns and (count := int(used["lacks_dc"].sum())):
        notes.append(
            f"In {count} of {len(used)} records the PPG has no DC component, so intensity_ratio is approximate."
        )
    if any(name.startswith("pwv_") for name in settings.signal_columns) and table["height"].isna().any():
        count = table.loc[table["height"].isna(), "subject"].nunique()
        notes.append(
            f"{count} subjects have no height, so wave velocities take {settings.default_height_cm:g} cm for them."
        )
    if settings.rows == "reading" and (count := int((used["cuff_readings"] == 0).sum())):
        notes.append(
            f"{count} records have no cuff readings. The mean of {settings.reading_window_s:g} s of arterial beats, "
            f"every {settings.reading_interval_s:g} s, is used instead."
        )
    if used["subject"].duplicated().any():
        notes.append(
            "Where a subject has several records, those whose times continue keep their distance in time. "
            "The others are taken to follow each other in the order of dataset.order, or else of their names."
        )
        if "condition" not in table:
            notes.append("No record has conditions. If each file is one, set dataset.condition_from=file.")
    return notes


def _count_readings(cuff: pd.DataFrame, used: pd.DataFrame) -> int:
    """A reading just outside one of a subject's records, and in or near another, counts once."""
    cuff = cuff.merge(used[["record", "subject", "duration"]])
    cuff = cuff.assign(outside=(cuff["time"] < 0) | (cuff["time"] > cuff["duration"])).sort_values("outside")
    return int((~(cuff["outside"] & cuff.duplicated(["subject", "sbp", "dbp"]))).sum())
