"""Stored tables: versioned, written atomically, and safe to open in a spreadsheet."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from cuffless.common.errors import CufflessError
from cuffless.common.files import atomic_path, write_text

TABLE_FORMAT = 1
_VERSION_KEY = b"cuffless.format_version"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(table: pd.DataFrame, path: Path, *, scratch_copy: bool = False) -> None:
    """Write Parquet or CSV, by the suffix. The format version is metadata in one and a column in the other.

    A `scratch_copy` goes without the dictionaries and statistics that take most of the time for a wide table.
    """
    with atomic_path(path) as scratch:
        if path.suffix.lower() == ".parquet":
            arrow = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
            version = {_VERSION_KEY: str(TABLE_FORMAT).encode()}
            arrow = arrow.replace_schema_metadata({**arrow.schema.metadata, **version})
            pq.write_table(arrow, scratch, use_dictionary=not scratch_copy, write_statistics=not scratch_copy)
        else:
            stored = _defuse_formulas(table).assign(format_version=TABLE_FORMAT)
            stored.to_csv(scratch, index=False, float_format="%.10g", lineterminator="\n")


def write_yaml(values: Any, path: Path) -> None:
    write_text(path, yaml.safe_dump(values, sort_keys=False, allow_unicode=True))


def read_parquet(path: Path) -> pd.DataFrame:
    """Read a table that `write_table` wrote, refusing one from a later release."""
    with pq.ParquetFile(path) as file:
        arrow = file.read(use_threads=False)
    version = int((arrow.schema.metadata or {}).get(_VERSION_KEY, TABLE_FORMAT))
    if version > TABLE_FORMAT:
        raise CufflessError(
            f"{path} has table format {version}, and this release reads up to {TABLE_FORMAT}. Upgrade cuffless."
        )
    return arrow.to_pandas(use_threads=False)


def _defuse_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""

    def defuse(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell

    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe[name] = table[name].astype(object).map(defuse)
    return safe.rename(columns=defuse)
