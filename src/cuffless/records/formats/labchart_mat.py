"""LabChart's MATLAB exports: one vector for all channels and blocks, or a matrix for each block."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.records.channels import ReadOptions, assign_roles
from cuffless.records.events import marks_table
from cuffless.records.failures import reading
from cuffless.records.formats.assembly import Signal, build_segments, finish
from cuffless.records.record import Record
from cuffless.records.tables.times import DAY_S
from cuffless.records.timeline import read_blocks

_MATLAB_DAY_OF_1970 = 719_529


class _Block(NamedTuple):
    names: list[str]
    signals: dict[int, Signal]
    start_clock: float | None
    notes: list[str]
    marks: list[tuple[float, None, str]]


def is_labchart(variables: dict[str, Any]) -> bool:
    names = variables.keys()
    return {"data", "datastart", "dataend", "titles", "samplerate"} <= names or (
        {"data_block1", "titles_block1"} <= names
    )


def read_labchart(variables: dict[str, Any], path: Path, options: ReadOptions) -> Record:
    def read(block: _Block) -> Record:
        roles, notes = assign_roles(block.names, options, path), block.notes
        record = finish(build_segments(block.signals, roles, path, notes), path, block.names, options, notes)
        return replace(record, start_clock=block.start_clock, events=marks_table(block.marks))

    with reading(path, "a LabChart export"):
        vector = "datastart" in variables
        blocks = list(_cut_vector(variables, path) if vector else _matrices(variables, path, options.fs))
    return read_blocks(blocks, read, path)


def _texts(value: Any) -> list[str]:
    return [str(text).strip(" \0") for text in np.atleast_1d(value)]


def _cut_vector(variables: dict[str, Any], path: Path) -> Iterator[_Block]:
    """Each matrix has a row a channel and a column a block. Positions count from 1, and -1 marks an empty one."""
    names, data = _texts(variables["titles"]), np.ravel(variables["data"])
    units = _texts(variables.get("unittext", ""))

    def matrix(name: str, default: float = 0) -> NDArray:
        values = variables.get(name, np.full(np.shape(variables["datastart"]), default))
        return np.reshape(values, (len(names), -1)).astype(np.float64)

    firsts, lasts, unit_numbers = (
        matrix(name).astype(int) for name in ("datastart", "dataend", "unittextmap")
    )
    rates, scales, offsets = matrix("samplerate"), matrix("scaleunits", 1), matrix("scaleoffset")
    if lasts.max() > len(data):
        raise CufflessError(f"{path} holds {len(data)} of its {lasts.max()} samples. Export it again.")
    days = np.ravel(variables.get("blocktimes", np.zeros(firsts.shape[1])))
    for block, day in enumerate(days):
        signals = {}
        for channel in np.flatnonzero(firsts[:, block] > 0).tolist():
            at = (channel, block)
            values = (data[firsts[at] - 1 : lasts[at]].astype(np.float64) + offsets[at]) * scales[at]
            unit = units[unit_numbers[at] - 1] if 0 < unit_numbers[at] <= len(units) else ""
            signals[channel] = Signal(names[channel], unit, float(rates[at]), [(0, values)])
        notes = [
            f"{names[channel]} begins between two of its samples, so its times are uncertain by up to one sample."
            for channel in signals
            if matrix("firstsampleoffset")[channel, block]
        ]
        yield _Block(
            names,
            signals,
            float(day - _MATLAB_DAY_OF_1970) * DAY_S if day > 0 else None,
            notes,
            _comments(variables, block),
        )


def _comments(variables: dict[str, Any], block: int) -> list[tuple[float, None, str]]:
    """A row of `com` has a comment's channel, block, tick, kind and row in `comtext`."""
    if not np.size(variables.get("com", ())) or "tickrate" not in variables:
        return []
    texts, rate = _texts(variables.get("comtext", "")), float(np.ravel(variables["tickrate"])[block])
    rows = np.reshape(variables["com"], (-1, 5)).astype(np.int64).tolist()
    return [
        (tick / rate, None, texts[text - 1])
        for _, home, tick, _, text in rows
        if home == block + 1 and 0 < text <= len(texts)
    ]


def _matrices(variables: dict[str, Any], path: Path, given_rate: float | None) -> Iterator[_Block]:
    numbers = sorted(int(found[1]) for name in variables if (found := re.fullmatch(r"data_block(\d+)", name)))
    for number in numbers:
        names = _texts(variables[f"titles_block{number}"])
        rows = np.reshape(variables[f"data_block{number}"], (len(names), -1)).astype(np.float64)
        if (scale := variables.get(f"scale_block{number}")) is not None:
            scale = np.reshape(scale, (len(names), 2))
            rows = scale[:, :1] * (rows + scale[:, 1:])
        ticks = np.ravel(variables.get(f"ticktimes_block{number}", ()))
        fs = float(f"{(len(ticks) - 1) / (ticks[-1] - ticks[0]):.7g}") if len(ticks) > 1 else given_rate
        if not fs:
            raise CufflessError(f"{path} has no times for block {number}. Export it with them, or give fs.")
        units = [*_texts(variables.get(f"units_block{number}", "")), *[""] * len(names)]
        signals = {n: Signal(names[n], units[n], fs, [(0, row)]) for n, row in enumerate(rows)}
        places, texts = (
            np.ravel(variables.get(f"comtick_block{number}", ())),
            variables.get(f"comtext_block{number}", ""),
        )
        yield _Block(
            names,
            signals,
            None,
            [],
            [(tick / fs, None, text) for tick, text in zip(places, _texts(texts), strict=False)],
        )
