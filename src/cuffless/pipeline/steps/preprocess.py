"""Step 1: from recordings to beat tables, one record at a time, cached by content."""

import functools
import json
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cuffless.common.cache import trim_folder
from cuffless.common.code_hash import hash_package, library_versions
from cuffless.common.errors import AnnotationError, CufflessError
from cuffless.common.files import atomic_path, hash_file, hash_text, write_text
from cuffless.common.output_folder import make_private_folder
from cuffless.common.plugins import import_object
from cuffless.common.settings import Settings
from cuffless.common.storage import write_table
from cuffless.common.user_code import load_user_code
from cuffless.features.readings import PRESSURES
from cuffless.features.settings import WindowSettings, window_settings
from cuffless.features.stored_windows import NUMBER, SUFFIX
from cuffless.pipeline.machine import Machine
from cuffless.records.datasets import DatasetSettings, find_sources
from cuffless.records.record import DEMOGRAPHICS, Record
from cuffless.records.source import Source
from cuffless.records.starts import Start, order_by_time, place_in_time, rank_names
from cuffless.signals.settings import BeatSettings

INPUTS = ()


class StepSettings(Settings):
    dataset: DatasetSettings
    preprocess: BeatSettings
    custom_features: dict[str, str]
    windows: WindowSettings | None = None


class Output(NamedTuple):
    """
    Attributes:
        records: A row for every input. Where its `reason` is empty, `file` names its beat table in `folder`,
            and any windows lie beside it.
            `offset` is its start on its subject's clock, and a subject's rows are in that order.
            `order_guessed` is true where only the names gave that order.
        cuff: Every cuff reading: `record`, `time` and the pressures.
    """

    records: pd.DataFrame
    cuff: pd.DataFrame
    folder: Path


def pick_settings(config: dict[str, Any]) -> dict[str, Any]:
    return {key: config[key] for key in ("dataset", "preprocess", "custom_features")} | window_settings(
        config
    )


def run(settings: StepSettings, machine: Machine) -> Output:
    dataset = settings.dataset
    user_code = load_user_code([*settings.custom_features.values(), *dataset.named_code], machine.plugins)
    sources = find_sources(dataset, _align_by_rhythm)
    ranks = rank_names([source.name for source in sources], dataset.order)
    sources.sort(key=lambda source: (_natural(source.subject), ranks[source.name], _natural(source.name)))
    code = hash_text(
        hash_package("records", "signals", "features", "pipeline/steps/preprocess.py"),
        user_code,
        *library_versions().values(),
    )
    make_private_folder(machine.cache)
    finder = _BeatFinder(settings, code, (machine.cache / "beats").resolve())
    hasher = functools.cache(hash_file)  # Thousands of records may lie in one large file.
    digests, summaries = map(list, zip(*(finder.look_up(source, hasher) for source in sources), strict=True))
    missing = [number for number, summary in enumerate(summaries) if summary is None]
    if missing:
        import_module("cuffless.features.beat_table")  # Once here, and not in each forked worker.
    description = f"Finding the beats of {len(missing)} of {len(sources)} records"
    found = machine.workers.map(
        description, finder, ((sources[n], digests[n]) for n in missing), len(missing)
    )
    for number, summary in zip(missing, found, strict=True):
        summaries[number] = summary
    lines, cuff = [], []
    for source, digest, summary in zip(sources, digests, summaries, strict=True):
        line = {
            "record": source.name,
            "subject": source.subject,
            "subject_known": source.subject_known,
            "group": source.group,
            "input_hash": digest,
        }
        line |= _UNREAD | summary
        cuff += [{"record": source.name, **reading} for reading in line.pop("cuff")]
        line["reason"], *line["notes"] = (
            _without_folder(text, dataset) for text in (line["reason"], *line["notes"])
        )
        lines.append(line)
    trim_folder(finder.folder, machine.cache_bytes, {Path(line["file"]).stem for line in lines})
    readings = pd.DataFrame(cuff, columns=["record", "time", *PRESSURES])
    types = {"record": "str", **dict.fromkeys(["time", *PRESSURES], float)}
    return Output(pd.DataFrame(_in_time_order(lines, ranks)), readings.astype(types), finder.folder)


def _align_by_rhythm(devices: list[Record]) -> list[Record]:
    from cuffless.signals.alignment import align_by_rhythm  # Few data sets need it.

    return align_by_rhythm(devices)


@dataclass(frozen=True)
class _BeatFinder:
    settings: StepSettings
    code: str
    folder: Path

    def look_up(self, source: Source, hasher: Callable[[Path], str]) -> tuple[str, dict[str, Any] | None]:
        """The hash of the source's input, and its summary if its beats are in the cache."""
        try:
            digest = hash_text(*map(hasher, source.files), source.recipe)
        except OSError as error:
            return "", {"reason": f"{Path(error.filename).name} cannot be read: {error.strerror}."}
        table = self._table_path(source, digest)
        try:
            for path in (
                table,
                table.with_suffix(".json"),
                *[table.with_suffix(SUFFIX)] * bool(self.settings.windows),
            ):
                os.utime(path)  # The cache drops what has gone unused longest.
            return digest, json.loads(table.with_suffix(".json").read_text("utf-8"))
        except (OSError, json.JSONDecodeError):
            return digest, None

    def __call__(self, job: tuple[Source, str]) -> dict[str, Any]:
        from cuffless.features.beat_table import tabulate_beats
        from cuffless.features.signal_steps import signal_steps
        from cuffless.features.window_cutting import cut_windows

        source, digest = job
        try:
            record = source.load()
        except AnnotationError:
            raise
        except CufflessError as error:
            return {"reason": str(error)}
        custom = {name: import_object(function) for name, function in self.settings.custom_features.items()}
        beats = tabulate_beats(record, self.settings.preprocess, custom)
        table = self._table_path(source, digest)
        summary = {**_summarise(record, beats), "file": table.name}
        if self.settings.preprocess.detector == "window_maximum":
            summary["signal_steps"] = signal_steps(record, beats)
        if self.settings.windows:
            windows, beats = cut_windows(
                record, beats, self.settings.windows, self.settings.preprocess.ppg_latency
            )
            with atomic_path(table.with_suffix(SUFFIX)) as scratch:
                windows.astype(NUMBER).tofile(scratch)
            summary["window_hash"] = hash_file(table.with_suffix(SUFFIX))
        write_table(beats, table, scratch_copy=True)
        write_text(table.with_suffix(".json"), json.dumps(summary))
        return summary

    def _table_path(self, source: Source, digest: str) -> Path:
        settings = self.settings.model_dump_json(exclude={"dataset"})
        return self.folder / f"{hash_text(source.name, digest, settings, self.code)[:32]}.parquet"


_UNREAD = {
    "reason": "",
    "file": "",
    "window_hash": "",
    "beats": 0,
    "beats_edited": 0,
    "duration": 0.0,
    "start": (None, None),
    "simulated": False,
    "has_ecg": False,
    "has_ppg": False,
    "has_pressure": False,
    "lacks_dc": False,
    **dict.fromkeys([*DEMOGRAPHICS, "arrival_time", "delay_certain"], float("nan")),
    **dict.fromkeys(["sawtooth_height", "sawtooth_period"], float("nan")),
    "signal_steps": "",
    "cuff": [],
    "notes": [],
}


def _summarise(record: Record, beats: pd.DataFrame) -> dict[str, Any]:
    paired, teeth = beats["usable"] & beats["pat_slope"].notna(), beats.attrs["sawtooth"]
    cuff = pd.DataFrame() if record.cuff is None else record.cuff.filter(["time", *PRESSURES]).astype(float)
    return {
        "beats": len(beats),
        "beats_edited": beats.attrs["edited_beats"],
        "duration": record.duration,
        "start": (record.start_clock, record.start_time),
        "simulated": record.simulated,
        "has_ecg": any(segment.ecg for segment in record.segments),
        "has_ppg": any(segment.ppg for segment in record.segments),
        "has_pressure": any(segment.abp for segment in record.segments),
        **{name: float(value) for name, value in record.demographics.items() if name in DEMOGRAPHICS},
        "arrival_time": round(float(beats["pat_slope"][paired].median()), 4),
        "delay_certain": round(float(beats["delay_certain"][paired].mean()), 4),
        **{f"sawtooth_{name}": round(teeth[name], 4) for name in ("height", "period") if teeth},
        "lacks_dc": bool((beats["dc_level"] < 1.5 * beats["amplitude"])[beats["usable"]].mean() > 0.5),
        "cuff": cuff.to_dict("records"),
        "notes": beats.attrs["notes"],
    }


def _in_time_order(lines: list[dict[str, Any]], ranks: dict[str, float]) -> list[dict[str, Any]]:
    """Give each line its `offset` in place of its `start`, whose date could tell who was recorded."""
    ordered = []
    for _, group in groupby(lines, lambda line: line["subject"]):
        starts = [(line, Start._make((*line.pop("start"), line["duration"]))) for line in group]
        read = {line["record"]: start for line, start in starts if start.duration}
        offsets = dict(zip(read, place_in_time(list(read.values())), strict=True))
        given = len({ranks[name] for name in read} - {math.inf}) == len(read)
        guessed = len(read) > 1 and not given and not order_by_time(list(read.values()))
        placed = [
            line | {"offset": offsets.get(line["record"], 0.0), "order_guessed": guessed}
            for line, _ in starts
        ]
        ordered += sorted(placed, key=lambda line: line["offset"])
    return ordered


def _without_folder(text: str, dataset: DatasetSettings) -> str:
    """Reports are passed on, and where the recordings lie on this machine may say who is in them."""
    if not dataset.path:
        return text
    root = Path(dataset.path).expanduser()
    root = root if root.is_dir() else root.parent
    for folder in {root.resolve(), root.absolute()} - {Path(os.sep)}:
        text = text.replace(f"{folder}{os.sep}", "")
    return text


def _natural(name: str) -> tuple[list[Any], str]:
    """Sort day2 before day10: a subject's records follow each other in this order, unless their times tell."""
    return [int(part) if number % 2 else part for number, part in enumerate(re.split(r"(\d+)", name))], name
