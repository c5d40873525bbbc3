"""Putting results into a folder whole, without touching anything else in it."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from cuffless.common.errors import CufflessError, abridge
from cuffless.common.files import write_text

MANIFEST = ".cuffless-files.json"
_STAGING_PREFIX = ".cuffless-partial-"
_MAIN_FILES = ("metrics.csv", "report.html", "predictions.parquet", "records.csv", "config.yaml")


def check_output(folder: Path) -> None:
    """Refuse, before any work, a folder in which results would overwrite a user's own files."""
    blocker = next((path for path in (folder, *folder.parents) if path.exists()), folder)
    if not blocker.is_dir():
        raise CufflessError(f"{blocker} is a file, so results cannot go into {folder}. Name a folder.")
    _refuse_clashes(folder, set(_MAIN_FILES))


def study_folder() -> Path:
    """The current folder; but in the temporary copy where DVC runs a queued experiment, the one that it copies."""
    here, root = Path.cwd(), Path(os.environ.get("DVC_ROOT", ".")).resolve()
    if not here.is_relative_to(copies := root / ".dvc" / "tmp" / "exps"):
        return here
    top = next(folder for folder in (here, *here.parents) if (folder / ".dvc").is_dir() or folder == copies)
    return root / here.relative_to(top)


def make_private_folder(folder: Path) -> None:
    """Create a folder that git ignores wherever it lies, as it will hold patient data."""
    if not (folder / ".gitignore").exists():
        write_text(folder / ".gitignore", "*\n")


@contextmanager
def output_folder(folder: Path) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, its files replace the results that `folder` held."""
    folder = folder.resolve()
    check_output(folder)
    home = folder if folder.exists() else folder.parent
    home.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(home)
    workspace = Path(tempfile.mkdtemp(prefix=_STAGING_PREFIX, dir=home))
    try:
        with FileLock(workspace / "in-use"):
            make_private_folder(workspace)
            staging = workspace / "files"
            staging.mkdir()
            yield staging
            _publish(staging, folder)
    finally:
        shutil.rmtree(workspace, ignore_errors=True)


def _publish(staging: Path, folder: Path) -> None:
    names = {path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file()}
    if not folder.exists():
        make_private_folder(staging)
        _write_manifest(staging, names)
        try:
            staging.rename(folder)
            return
        except OSError:
            if not folder.is_dir():  # Otherwise another run has just created it.
                raise
    if all(path.name.startswith(_STAGING_PREFIX) for path in folder.iterdir()):
        make_private_folder(folder)
    with FileLock(folder / ".cuffless-lock"):
        _refuse_clashes(folder, names)
        earlier = _owned(folder)
        _write_manifest(folder, earlier | names)
        # metrics.csv goes first and comes last, so that its presence vouches for the rest.
        for name in sorted(earlier, key=lambda name: name != "metrics.csv"):
            (folder / name).unlink(missing_ok=True)
        for name in sorted(names, key=lambda name: name == "metrics.csv"):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).replace(folder / name)
        _write_manifest(folder, names)


def _owned(folder: Path) -> set[str]:
    try:
        names = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (FileNotFoundError, json.JSONDecodeError):
        return set()
    return {name for name in names if not Path(name).is_absolute() and ".." not in Path(name).parts}


def _write_manifest(folder: Path, names: set[str]) -> None:
    write_text(folder / MANIFEST, json.dumps(sorted(names), indent=1))


def _refuse_clashes(folder: Path, names: set[str]) -> None:
    present = {name for name in names if (folder / name).exists()}
    if clashes := sorted(present - _owned(folder)):
        raise CufflessError(
            f"{folder} already holds {abridge(clashes)}, which cuffless did not write. "
            "Name another output folder, or move these files."
        )


def _remove_abandoned(home: Path) -> None:
    """Clear away what killed runs left. A live run holds its lock, and makes `files` only once it does."""
    for workspace in home.glob(f"{_STAGING_PREFIX}*"):
        try:
            if (workspace / "files").exists():
                with FileLock(workspace / "in-use", timeout=0):
                    shutil.rmtree(workspace, ignore_errors=True)
        except (Timeout, OSError):
            continue
