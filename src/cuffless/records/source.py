"""A record that has been found but not yet read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from cuffless.records.record import Record


@dataclass(frozen=True)
class Source:
    """A light handle on one record, which a worker process can be sent and then read.

    Attributes:
        name: Unique within the data set.
        subject: Records of one person share it. Where the data set has no ids it is the record's name.
        load: Reads the record. It must be picklable, and raises `CufflessError` if the record is unusable.
        files: Every existing file whose content `load` depends on.
        recipe: Whatever else decides the record that `load` returns, as text. Files and recipe key the cache.
        subject_known: False where `subject` is only a substitute, so that a split by subject may leak.
        group: The subject's group in the study, such as "healthy", if it is known.
    """

    name: str
    subject: str
    load: Callable[[], Record] = field(compare=False)
    files: tuple[Path, ...] = ()
    recipe: str = ""
    subject_known: bool = True
    group: str = ""
