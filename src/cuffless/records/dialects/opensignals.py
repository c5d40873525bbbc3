"""OpenSignals' text format, of BITalino and biosignalsplux: a line of JSON describes each device's columns."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.records.dialects.block import Block, name_rows, read_clock, read_rows
from cuffless.records.tables.values import parse_numbers


def recognises(head: str, path: Path) -> bool:
    return bool(re.search(r'(?m)^"?# OpenSignals Text File Format', head))


def read(text: str, path: Path) -> Iterator[Block]:
    header, _, body = text.partition("# EndOfHeader")
    try:
        described = json.JSONDecoder().raw_decode(header[header.index("{") :])[0]
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        names = [name for device in devices for name in _column_names(device)]
        [rate] = {float(device["sampling rate"]) for device in devices}
        clock = read_clock(f"{devices[0].get('date')} {devices[0].get('time')}")
        bits = _counter_bits(devices[0])
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise CufflessError(
            f"{path}: the OpenSignals header does not give the columns and one sampling rate ({error!r}). "
            "Use the file as OpenSignals saved it."
        ) from error
    rows = read_rows(body.partition("\n")[2], path, header.count("\n") + 1)
    table = name_rows(rows, names, rate=rate)
    if "nSeq" in table and (places := _count_samples(parse_numbers(table, "nSeq")[0], bits)) is not None:
        table["time (s)"] = places / rate
        table.attrs["units"]["time (s)"] = "s"
        # So that even one lost row is believed.
        table.attrs["rate"], table.attrs["title"] = None, f"fs = {rate}"
    yield Block(table, clock)


def _column_names(device: dict[str, Any]) -> list[str]:
    """The analogue channels come last, each with its sensor: `A2 (ECG)`."""
    columns, sensors = device["column"], device.get("sensor", [])
    digital = len(columns) - len(sensors)
    analogue = zip(columns[digital:], sensors, strict=True)
    return [*map(str, columns[:digital]), *(f"{column} ({sensor})" for column, sensor in analogue)]


def _counter_bits(device: dict[str, Any]) -> int:
    """BITalino lists a resolution for every column, and biosignalsplux only for the analogue ones."""
    resolutions = device.get("resolution", [])
    return min(int(resolutions[0]), 32) if len(resolutions) == len(device["column"]) else 16


def _count_samples(counter: NDArray, bits: int) -> NDArray | None:
    """Each row's sample number, if the radio link lost some. The counter runs round."""
    steps = np.diff(counter) % 2**bits
    if not np.isfinite(steps).all() or (steps == 1).all() or np.mean(steps == 1) < 0.9:
        return None
    return np.append(0, np.cumsum(steps))
