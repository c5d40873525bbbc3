"""Adding rows to an edits file, and taking them back, without touching what else it holds."""

import codecs
import csv
import io
import os
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.common.files import atomic_path
from cuffless.common.storage import FORMULA_STARTS
from cuffless.records.edits import COLUMNS, column_of, read_edits
from cuffless.records.tables.cells import read_cells
from cuffless.records.tables.header import load_table
from cuffless.records.tables.times import seconds_in_unit

_UTF_16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


class EditsFile:
    """`rows` is as `Record.edits`, for a record that lasts `duration` seconds."""

    def __init__(self, path: Path, duration: float) -> None:
        self.path, self._duration = path, duration
        self._versions = [self._on_disk()]
        self.rows = read_edits(path, duration)

    @property
    def changed_on_disk(self) -> bool:
        return self._on_disk() != self._versions[-1]

    @property
    def writable(self) -> bool:
        try:
            TemporaryFile(dir=self.path.parent).close()
        except OSError:
            return False
        return not self.path.exists() or os.access(self.path, os.W_OK)

    def append(self, action: str, start: float, stop: float | None, note: str) -> None:
        self._check_unchanged()
        content = self._versions[-1] or f"{','.join(COLUMNS)}\n".encode()
        with TemporaryDirectory() as folder:
            trial = Path(folder, self.path.name)
            trial.write_bytes(content)
            content += _spell_row(
                trial, content, dict(zip(COLUMNS, (action, start, stop, note), strict=True))
            )
            trial.write_bytes(content)
            try:
                rows = read_edits(trial, self._duration)
            except CufflessError:
                rows = None
        if rows is None or rows["action"].iloc[-1] != action or abs(rows["start"].iloc[-1] - start) > 0.01:
            raise CufflessError(
                f"{self.path.name} has a layout that cannot take this edit. Give it the columns {', '.join(COLUMNS)}."
            )
        self._save(content)
        self._versions.append(content)
        self.rows = rows

    def undo(self) -> pd.Series:
        """Take back the last row that was added here, and return it."""
        self._check_unchanged()
        if len(self._versions) < 2 or self.rows is None:
            raise CufflessError(
                f"There is nothing to undo. To take back an earlier edit, delete its row in {self.path.name}."
            )
        self._save(self._versions[-2])
        self._versions.pop()
        undone, self.rows = self.rows.iloc[-1], read_edits(self.path, self._duration)
        return undone

    def _on_disk(self) -> bytes | None:
        return self.path.read_bytes() if self.path.is_file() else None

    def _check_unchanged(self) -> None:
        if self.changed_on_disk:
            raise CufflessError(
                f"{self.path.name} has changed on disk, so nothing was saved. Reload the page to read it."
            )

    def _save(self, content: bytes | None) -> None:
        try:
            if not self.writable:
                raise PermissionError(0, "It is read-only")
            if content is None:
                self.path.unlink()
                return
            with atomic_path(self.path.resolve()) as scratch:
                scratch.write_bytes(content)
        except OSError as error:
            raise CufflessError(
                f"{self.path.name} cannot be saved: {error.strerror}. Review a copy of the folder."
            ) from error


def _spell_row(file: Path, content: bytes, values: dict[str, object]) -> bytes:
    """With the file's own columns, units, separator, decimal mark, line ends and encoding."""

    def is_name(cell: str) -> bool:
        return bool(column_of(cell))

    table, separator = load_table(file, is_name), read_cells(file, is_name).separator or ","
    cells = []
    for name in table:
        value = values.get(column_of(name) or "")
        if isinstance(value, float | int):
            factor = seconds_in_unit(table.attrs["units"][name], name) or 1
            value = f"{round(value, 3) / factor:.10g}".replace(
                ".", "," if table.attrs["decimal"] == "," else "."
            )
        cells.append(f"'{value}" if str(value).startswith(FORMULA_STARTS) else value)
    encoding = _UTF_16.get(content[:2], "utf-8")
    ending = "\r\n" if "\r".encode(encoding) in content else "\n"
    text = io.StringIO("" if content.endswith("\n".encode(encoding)) else ending, newline="")
    text.seek(0, io.SEEK_END)
    csv.writer(text, delimiter=separator, lineterminator=ending).writerow(cells)
    return text.getvalue().encode(encoding)
