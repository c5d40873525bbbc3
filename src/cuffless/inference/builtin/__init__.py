"""The fitted models that come with the package. A file here never changes: a new model gets a new name."""

from os import PathLike
from pathlib import Path

LATEST = "icu-2"
_FOLDER = Path(__file__).parent


def find_model(name: str | PathLike[str] | None) -> Path:
    """A file of that name if there is one, or else a built-in model; by default the latest."""
    if name and Path(name).expanduser().is_file():
        return Path(name).expanduser()
    builtin = {path.stem: path for path in _FOLDER.glob("*.skops")}
    return builtin.get(str(name or LATEST)) or Path(name or LATEST).expanduser()
