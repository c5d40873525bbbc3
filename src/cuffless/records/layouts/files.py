"""Walking a folder for files that could be recordings."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from cuffless.records import edits
from cuffless.records.formats import format_of
from cuffless.records.formats.wfdb_header import Outline, numerics_files, outline_header
from cuffless.records.record import MIN_RATE_HZ

T = TypeVar("T")
_PAPERWORK = re.compile(
    r"(read_?me|licen[cs]e|sha\d+sums|md5sums|changelog|changes|notes?|citation|requirements|robots)\b.*",
    re.IGNORECASE,
)
_NOT_DATA = ("__MACOSX", "__pycache__")
_log = logging.getLogger(__name__)


class Surroundings:
    """Looks around a file, and remembers what it saw for the length of one listing."""

    def __init__(self) -> None:
        self._seen: dict[tuple[object, ...], Any] = {}

    def once(self, function: Callable[..., T], *arguments: object) -> T:
        key = (function, *arguments)
        if key not in self._seen:
            self._seen[key] = function(*arguments)
        return self._seen[key]

    def outline(self, header: Path) -> Outline:
        return self.once(outline_header, header)

    def find(self, path: Path, pattern: str, levels: int = 2) -> Path | None:
        """The nearest file with a matching name, beside `path` or in the folders just above it."""
        matches = (self.once(_match_in, folder, pattern) for folder in path.parents[:levels])
        return next(filter(None, matches), None)


def find_files(root: Path, around: Surroundings, deep: bool = True) -> list[Path]:
    """Supported files, if `deep` at any depth, without edits and those that are only a part of a WFDB record."""
    if root.is_file():
        return [root]
    files = [file for file in _walk(root, deep) if format_of(file) and not _PAPERWORK.fullmatch(file.name)]
    files = [file for file in files if not file.name.endswith(edits.SUFFIX)]
    headers = {file for file in files if file.suffix == ".hea"}
    parts = set()
    for header in headers:
        outline = around.outline(header)
        parts |= {header.with_name(name) for name in outline.members if name != header.name}
        parts |= {header.with_suffix(".mat"), *numerics_files(header)}
        numerics = header.stem.endswith("n") and (outline.fs or MIN_RATE_HZ) < MIN_RATE_HZ
        if numerics or header.stem.endswith("_layout"):
            parts.add(header)
    return [file for file in files if file not in parts]


def _walk(root: Path, deep: bool) -> Iterator[Path]:
    """Each folder once, and by its own name rather than a link's where it has both."""
    visited: set[Path] = set()
    above = set(root.resolve().parents)
    folders = [root]
    links: list[Path] = []
    while folders or links:
        folder = folders.pop() if folders else links.pop(0)
        if (real := folder.resolve()) in visited or real in above:
            continue
        visited.add(real)
        try:
            with os.scandir(folder) as listing:
                children = sorted(listing, key=lambda child: child.name)
        except OSError as error:
            _log.warning("%s was passed over: %s.", folder, error.strerror)
            continue
        if {"report.html", "records.csv"} <= {child.name for child in children} and folder != root:
            continue  # The output of an earlier run.
        for child in children:
            if child.name.startswith((".", "~$")) or child.name in _NOT_DATA:
                continue
            if os.path.isdir(child):  # noqa: PTH112  (unlike its peers, false for a link to itself)
                (links if child.is_symlink() else folders).extend([Path(child)] * deep)
            elif child.is_symlink() or child.is_file():
                yield Path(child)


def _match_in(folder: Path, pattern: str) -> Path | None:
    try:
        return min(
            (f for f in folder.iterdir() if re.fullmatch(pattern, f.name, re.IGNORECASE)), default=None
        )
    except OSError:
        return None
