"""The files through which DVC's stages pass settings and tables to each other."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import yaml

from cuffless.common.console import warn
from cuffless.common.errors import UnsuitableDataError
from cuffless.common.files import write_text
from cuffless.common.storage import read_parquet, write_table
from cuffless.features.stored_windows import SUFFIX
from cuffless.pipeline.runner import PER_VARIANT

RESULTS = Path("results")
SKIPPED = "skipped.txt"
# Tables that an earlier release left without this mark are computed again, not read.
_LAYOUT = "layout-3"


def config_file(protocol: str, stage: str) -> Path:
    """A stage depends on this file alone, so it repeats only when its own settings change."""
    return RESULTS / "config" / protocol / f"{stage}.yaml"


def read_config(protocol: str, stage: str) -> Any:
    return yaml.load(
        config_file(protocol, stage).read_text("utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    )


def stage_folder(protocol: str, stage: str, variant: str = "") -> Path:
    return RESULTS / stage / protocol / (variant if stage in PER_VARIANT else "")


def save_output(output: Any, folder: Path) -> None:
    """Store a step's named tuple of tables, and the beat tables if it has a `folder` of them."""
    tables = output._asdict()
    write_text(folder / _LAYOUT, "")
    if cache := tables.pop("folder", None):
        # Cache keys change with the code. Plain names let DVC see when the beats themselves have not.
        files = [name and f"{number:05d}.parquet" for number, name in enumerate(output.records["file"])]
        for cached, name in zip(output.records["file"], files, strict=True):
            for suffix in (".parquet", SUFFIX) if name else ():
                if (source := (cache / cached).with_suffix(suffix)).exists():
                    shutil.copyfile(source, (folder / name).with_suffix(suffix))
        tables["records"] = output.records.assign(file=files)
    for name, table in tables.items():
        write_table(table, folder / f"{name}.parquet")


def load_output(protocol: str, variant: str, stage: str) -> Any:
    """What `save_output` stored, if anything; or pass on the reason why that stage had to give up."""
    folder = stage_folder(protocol, stage, variant)
    if (folder / SKIPPED).exists():
        raise UnsuitableDataError((folder / SKIPPED).read_text("utf-8"))
    if not (folder / _LAYOUT).exists():
        return None
    # Not as the step's own class, whose module may import much that the next stage has no use for.
    tables = {path.stem: read_parquet(path) for path in folder.glob("[a-z]*.parquet")}
    return SimpleNamespace(folder=folder, **tables)


def keep_seconds(cache: Path, folder: Path, seconds: dict[str, float]) -> None:
    """How long a stage took is no result, and so lies in the cache."""
    write_text(cache / folder / "seconds.json", json.dumps(seconds))


def kept_seconds(cache: Path, folder: Path) -> dict[str, float]:
    path = cache / folder / "seconds.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


@contextmanager
def skipping_unsuitable(folder: Path) -> Iterator[None]:
    """Other protocols or variants may well suit these recordings, so the pipeline goes on and the report says why."""
    try:
        yield
    except UnsuitableDataError as error:
        warn(f"Skipping {folder}. {error}")
        write_text(folder / SKIPPED, str(error))
