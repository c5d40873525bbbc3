"""Rows of text, as a serial port writes them, to samples."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from cuffless.common.errors import CufflessError
from cuffless.records.channels import NoWaveformError, ReadOptions, assign_roles, conventional_role
from cuffless.records.record import SIMULATED_TITLE
from cuffless.records.tables.values import MISSING

_SOURCE = "Standard input"
_LOOKAHEAD = 20  # Lines: enough for a device's greeting, and for a first row that was cut.
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


class RowReader:
    """Iterating gives the values of `signals` in each row. `garbled` counts the rows that gave NaN instead."""

    def __init__(self, lines: Iterable[str], options: ReadOptions) -> None:
        self._lines = enumerate((line.strip("\r\n\0\ufeff") for line in lines), 1)
        head = list(
            islice(((number, line) for number, line in self._lines if _has_content(line)), _LOOKAHEAD)
        )
        self.simulated = any(SIMULATED_TITLE in line for _, line in head)
        if not head:
            raise CufflessError(
                f"{_SOURCE} has no rows. Pipe rows of ECG and PPG into the command, or add < FILE."
            )
        later = [line for _, line in head[len(head) // 2 :]]
        self._separator = next(
            (mark for mark in "\t;," if 2 * sum(mark in line for line in later) > len(later)), None
        )
        self._width = Counter(len(self._cells(line)) for line in later).most_common(1)[0][0]
        header = next((row for row, (_, line) in enumerate(head) if self._is_header(line, options)), None)
        self.notes: list[str] = []
        self.garbled, self.first_garbled = 0, 0
        self._columns = self._find_columns(None if header is None else self._cells(head[header][1]), options)
        self._head, self.signals = head[0 if header is None else header + 1 :], list(self._columns)

    def __iter__(self) -> Iterator[list[float]]:
        positions = list(self._columns.values())
        for number, line in chain(self._head, self._lines):
            if not _has_content(line):
                continue
            cells = self._cells(line)
            try:
                if len(cells) != self._width:
                    raise ValueError
                yield [_to_number(cells[position]) for position in positions]
            except ValueError:
                self.garbled, self.first_garbled = self.garbled + 1, self.first_garbled or number
                yield [math.nan] * len(positions)

    def _cells(self, line: str) -> list[str]:
        return [cell.strip(' "') for cell in line.split(self._separator)]

    def _is_header(self, line: str, options: ReadOptions) -> bool:
        cells = self._cells(line)
        known = any(conventional_role(cell) or cell in (options.ecg, options.ppg) for cell in cells)
        return known and len(cells) == self._width and not any(map(_NUMBER.fullmatch, cells))

    def _find_columns(self, names: list[str] | None, options: ReadOptions) -> dict[str, int]:
        if names is None and not (options.ecg or options.ppg) and self._width <= 2:
            names = ["ECG", "PPG"][-self._width :]
            self.notes.append(
                f"The rows have no header, so their columns were taken as {' and '.join(names)}."
            )
        names = names or [f"column {number}" for number in range(1, self._width + 1)]
        try:
            roles = assign_roles(names, options, _SOURCE)
        except NoWaveformError:
            roles = {"ppg": []}
        if not roles["ppg"]:
            raise CufflessError(
                f"{_SOURCE} has the columns {', '.join(names)}, and none is known as a PPG. Name the signals with "
                "--ecg and --ppg, by their names or their positions from 1."
            )
        return {role: roles[role][0] for role in ("ecg", "ppg") if roles[role]}


def _has_content(line: str) -> bool:
    return bool(line.strip(" ")) and not line.startswith("# ")


def _to_number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan if cell.lower() in MISSING else float(cell.replace(",", ".").replace("−", "-"))
