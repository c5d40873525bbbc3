"""The config's groups, and the files that offer their options. `--help` reads this, so it imports nothing heavy."""

from pathlib import Path

GROUPS = ("protocol", "dataset", "preprocess", "features", "split", "model", "parallel")
_PACKAGE = Path(__file__).parents[1]
# A wheel carries conf/ inside the package; a checkout has it at the top.
BUILT_IN = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"


def choices(group: str, study_folder: Path) -> list[str]:
    return sorted(
        {path.stem for folder in (study_folder, BUILT_IN) for path in (folder / group).glob("*.yaml")}
    )
