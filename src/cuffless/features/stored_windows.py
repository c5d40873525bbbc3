"""Windows of signal that stay on disk until they are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.cache import digest
from cuffless.features.settings import WindowSettings

# A record's windows lie in one file, as bare little-endian numbers of single precision.
SUFFIX, NUMBER = ".windows", np.dtype("<f4")


@dataclass(frozen=True, eq=False, repr=False)
class StoredWindows:
    """It is indexed like an array of windows × channels × samples, and `np.asarray` reads it.

    Attributes:
        files, hashes: Each record's file, and the hash of its content.
        addresses: For each window, the number of its file and its place there.
        stored_shape, channels: Of a window in a file, and which of its channels are meant.
    """

    files: NDArray
    hashes: NDArray
    addresses: NDArray
    stored_shape: tuple[int, int]
    channels: tuple[int, ...]
    ndim = 3

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self), len(self.channels), self.stored_shape[1]

    def __len__(self) -> int:
        return len(self.addresses)

    def __getitem__(self, key: Any) -> Any:
        rows, channels = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(rows, int | np.integer):
            return np.asarray(self[[rows], channels])[0]
        return replace(
            self, addresses=self.addresses[rows], channels=tuple(np.array(self.channels)[channels].tolist())
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray:
        windows = np.empty(self.shape, dtype or np.float32)
        size = NUMBER.itemsize * int(np.prod(self.stored_shape))
        files, places = self.addresses.T
        for file, rows in pd.Series(files).groupby(files).indices.items():
            with Path(self.files[file]).open("rb") as stream:
                for row in rows:
                    stream.seek(size * places[row])
                    windows[row] = np.frombuffer(stream.read(size), NUMBER).reshape(self.stored_shape)[
                        list(self.channels)
                    ]
        return windows

    def __repr__(self) -> str:
        """By content and not by path, since the cache of fits is keyed on it."""
        files, numbers = np.unique(self.addresses[:, 0], return_inverse=True)
        key = digest(list(self.hashes[files]), numbers, self.addresses[:, 1], self.channels)
        return f"StoredWindows({self.shape}, {key.hex()})"


class WindowFiles(NamedTuple):
    """`records` has each `record` with its `window_file` and `window_hash`."""

    records: pd.DataFrame
    settings: WindowSettings

    def of(self, rows: pd.DataFrame) -> StoredWindows:
        """The windows of rows that have a `record` and a `window`."""
        addresses = np.column_stack(
            [pd.Index(self.records["record"]).get_indexer(rows["record"]), rows["window"]]
        )
        files, hashes = (self.records[name].to_numpy(object) for name in ("window_file", "window_hash"))
        shape = self.settings.shape
        return StoredWindows(files, hashes, addresses.astype(int), shape, tuple(range(shape[0])))


def join_rows(parts: Sequence[Any]) -> Any:
    """`np.concatenate`, which leaves stored windows on disk."""
    if isinstance(parts[0], StoredWindows):
        return replace(parts[0], addresses=np.concatenate([part.addresses for part in parts]))
    return np.concatenate(parts)
