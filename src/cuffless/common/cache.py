"""Keeping finished work, so that it is never done twice, within a limit on its size."""

import hashlib
import json
import sqlite3
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from cuffless.common.console import warn
from cuffless.common.output_folder import make_private_folder

_WAIT_FOR_OTHER_RUNS_S = 60
# Writing takes longer than many a fit, so results that come faster than this are written together.
_WRITE_EVERY_S = 0.2


class Result(NamedTuple):
    """Plain data, so that nothing in the cache is ever run: whatever JSON holds, and a vector of numbers."""

    notes: Any
    numbers: NDArray = np.empty(0)


def digest(*parts: Any) -> bytes:
    """A hash of the content of arrays, settings, plain values, and tuples or lists of these."""
    total = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, np.ndarray):
            total.update(b"%a%a" % (part.dtype.str, part.shape))
            total.update(np.ascontiguousarray(part).data)
        elif isinstance(part, tuple | list) and not all(isinstance(item, str) for item in part):
            total.update(b"%d(" % len(part))
            for item in part:
                add(item)
        else:
            total.update(
                (part.model_dump_json() if isinstance(part, BaseModel) else repr(part)).encode() + b"\0"
            )

    add(parts)
    return total.digest()


class ResultStore:
    """One SQLite file, which several runs may share. If it fails, the run goes on without it."""

    def __init__(self, path: Path, max_bytes: float) -> None:
        self._path, self._max_bytes = path, max_bytes
        self._database: sqlite3.Connection | None = None
        self._waiting: list[tuple] = []
        self._written = 0.0

    def __enter__(self) -> "ResultStore":
        make_private_folder(self._path.parent)
        with suppress(sqlite3.Error):
            self._database = sqlite3.connect(self._path, _WAIT_FOR_OTHER_RUNS_S, isolation_level=None)
        # These settings survive a killed process, which is all that a cache must.
        for pragma in ("auto_vacuum = full", "synchronous = off", "journal_mode = truncate"):
            self._execute(f"pragma {pragma}")
        self._execute(
            "create table if not exists results (key blob primary key, used real, notes text, numbers blob)"
        )
        return self

    def __exit__(self, *error: object) -> None:
        self._write()
        if (
            self._database
            and self._path.exists()
            and (excess := self._path.stat().st_size - self._max_bytes) > 0
        ):
            size = "length(notes) + length(numbers)"
            older = f"select key, sum({size}) over (order by used, rowid) - ({size}) as before from results"
            self._execute(
                f"delete from results where key in (select key from ({older}) where before < ?)", excess
            )
        self._close()

    def find(self, keys: list[bytes]) -> dict[bytes, Result]:
        self._write()
        found = {}
        for start in range(0, len(keys), 500):
            some = keys[start : start + 500]
            among = f"key in ({','.join('?' * len(some))})"
            for key, notes, numbers in self._execute(
                f"select key, notes, numbers from results where {among}", *some
            ):
                found[key] = Result(json.loads(notes), np.frombuffer(numbers))
            self._execute(f"update results set used = ? where {among}", time.time(), *some)
        return found

    def keep(self, key: bytes, result: Result) -> None:
        self._waiting.append(
            (key, time.time(), json.dumps(result.notes), result.numbers.astype(float).tobytes())
        )
        if time.monotonic() - self._written > _WRITE_EVERY_S:
            self._write()

    def _write(self) -> None:
        self._execute("begin")
        for row in self._waiting:
            self._execute("insert or replace into results values (?, ?, ?, ?)", *row)
        self._execute("commit")
        self._waiting, self._written = [], time.monotonic()

    def _close(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        try:
            return self._database.execute(statement, values).fetchall() if self._database else []
        except sqlite3.Error as error:
            warn(
                f"Finished fits cannot be kept in {self._path} ({error}). Free some space, or delete that file."
            )
            self._close()
            return []


def trim_folder(folder: Path, max_bytes: float, in_use: Collection[str]) -> None:
    """Delete the files that have gone unused longest, until the rest fit. Those whose stem is `in_use` stay."""
    files = []
    for path in folder.glob("[!.]*"):
        with suppress(OSError):  # Another run may be trimming too.
            files.append((path, path.stat()))
    excess = sum(status.st_size for _, status in files) - max_bytes
    for path, status in sorted(files, key=lambda file: file[1].st_mtime):
        if excess > 0 and path.stem not in in_use:
            path.unlink(missing_ok=True)
            excess -= status.st_size
