"""A quick look at a WFDB header, for listing thousands of records without the wfdb library."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple


class Outline(NamedTuple):
    """`members` are the files that the header names: headers of segments, or signal files."""

    members: tuple[str, ...] = ()
    comments: str = ""
    fs: float | None = None


def outline_header(path: Path) -> Outline:
    """Never fails: a damaged header has an empty outline, and reading the record says what is wrong."""
    try:
        lines = [line.strip() for line in path.read_bytes().decode("ascii", "ignore").splitlines()]
    except OSError:
        return Outline()
    fields = [line.split() for line in lines if line and not line.startswith("#")]
    if not fields:
        return Outline()
    suffix = ".hea" if "/" in fields[0][0] else ""
    names = (line[0] + suffix for line in fields[1:] if re.fullmatch(r"[-\w]+(\.\w+)?", line[0]))
    rate = re.match(r"\d+\.?\d*", "".join(fields[0][2:3]))
    comments = "\n".join(line.lstrip("# ") for line in lines if line.startswith("#"))
    return Outline(tuple(dict.fromkeys(names)), comments, float(rate[0]) if rate else None)


def numerics_files(header: Path) -> list[Path]:
    """Where MIMIC keeps a monitor's numbers beside a waveform record: a table in MIMIC-IV, a record in MIMIC-III."""
    return [header.with_name(f"{header.stem}n{suffix}") for suffix in (".csv.gz", ".csv", ".hea")]


def mended_header(path: Path) -> str | None:
    """The header with a record line as the specification has it, if its own is not so but can be understood."""
    lines = [line.strip() for line in path.read_bytes().decode("ascii", "ignore").splitlines()]
    record, *signals = [line for line in lines if line and not line.startswith("#")] or [""]
    if len(fields := record.split()) < 2:
        return None
    name = re.sub(r"(?<=\w)\.(?=\w)", "_", fields[0])
    time = [field for field in fields[4:] if re.fullmatch(r"\d\d?(:\d\d?){1,2}(\.\d+)?", field)][:1]
    dates = [date for field in fields[4:] if (date := _as_wfdb_date(field))][:1]
    mended = [name, *fields[1:4], *time, *dates * len(time)]
    return None if mended == fields else "\n".join([" ".join(mended), *signals])


def _as_wfdb_date(field: str) -> str | None:
    for pattern in ("%d/%m/%Y", "%d-%b-%Y", "%d-%m-%Y", "%d.%m.%Y", "%Y-%m-%d", "%Y/%m/%d"):
        with suppress(ValueError):
            date = datetime.strptime(field, pattern)
            return field if pattern == "%d/%m/%Y" else f"{date:%d/%m/%Y}"
    return None


def record_files(header: Path) -> tuple[Path, ...]:
    """The header and every existing file that reading its record opens."""
    files = [header, header.with_suffix(".atr")]
    for member in [*map(header.with_name, outline_header(header).members), *numerics_files(header)]:
        files.append(member)
        if member.suffix == ".hea":
            files += map(header.with_name, outline_header(member).members)
    return tuple(file for file in dict.fromkeys(files) if file.is_file())
