"""A user's own study: the project's pipeline around an installed package."""

import codecs
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from cuffless.common.code_hash import PACKAGE, hash_package, library_versions
from cuffless.common.errors import CufflessError
from cuffless.common.files import atomic_path, hash_file, write_text
from cuffless.common.output_folder import make_private_folder

_VERSIONS = "versions.txt"
_IGNORED = """# Only settings, code and notes may enter git, so that no recording or result does. Add yours as !*.R
*
!*/
!.gitignore
!.dvcignore
!.dvc/config
!*.yaml
!*.lock
!*.dvc
!*.py
!*.md
!*.toml
!Makefile
!/requirements.txt
!/versions.txt
/data/*
!/data/simulated/
/results/
/outputs/
/.cuffless/
/dvc_plots/
mlruns/
.venv/
"""
# The hashes of dvc.yaml as earlier releases wrote it. A study that has not edited its copy gets the new one.
_EARLIER_PIPELINES = ("e5065f632de33233", "206e85af779dc712")
_NOTES = {
    "data/simulated/README.md": "While `data` in `params.yaml` names this folder, `dvc repro` uses the simulator.\n",
    "conf/README.md": "Your own config, such as `model/NAME.yaml`. It wins over a built-in file.\n",
    **{f"conf/{group}/.gitignore": "" for group in ("model", "protocol")},
    "plugins/README.md": "Your own Python modules, which files in `conf/` can name.\n",
    ".dvcignore": "__pycache__\n.DS_Store\n",
}


def init_study(folder: Path) -> None:
    """Create what is missing and note the installed versions. A file that the user has edited stays as it is."""
    if folder.exists() and not folder.is_dir():
        raise CufflessError(f"{folder} is a file. Name a folder.")
    pipeline = {
        "dvc.yaml": _without_source(_template("dvc.yaml")),
        "params.yaml": _template("params.yaml"),
        "stage.py": _template("src/stage.py"),
    }
    versions = folder / _VERSIONS
    is_study = versions.is_file() and versions.read_bytes().startswith(b"# cuffless")
    if not is_study and (clashes := [name for name in (*pipeline, _VERSIONS) if (folder / name).exists()]):
        raise CufflessError(
            f"{folder} already holds {', '.join(clashes)}, but is no cuffless study. Name a new folder."
        )
    lines = (
        f"{name} {version}\n" for name, version in {**library_versions(), "code": hash_package()}.items()
    )
    write_text(
        versions,
        "# cuffless: after an upgrade, `cuffless init .` renews this, and DVC repeats the stages.\n"
        + "".join(lines),
    )
    if (folder / "dvc.yaml").is_file() and hash_file(folder / "dvc.yaml").startswith(_EARLIER_PIPELINES):
        write_text(folder / "dvc.yaml", pipeline["dvc.yaml"])
    for name, text in {**pipeline, **_NOTES}.items():
        if not (folder / name).exists():
            write_text(folder / name, text)
    rules = (folder / ".gitignore").read_bytes() if (folder / ".gitignore").exists() else b""
    if _IGNORED.splitlines()[0].encode() not in rules:
        with atomic_path(folder / ".gitignore") as scratch:  # Later rules win, so the user's follow ours.
            scratch.write_bytes(_IGNORED.encode() + b"\n" * bool(rules) + rules.removeprefix(codecs.BOM_UTF8))
    make_private_folder(folder / ".cuffless")
    write_text(folder / ".cuffless" / "python", sys.executable)
    if not (folder / ".dvc").exists():
        _start_dvc(folder)


def _template(name: str) -> str:
    """A wheel carries these files inside the package; a checkout has them at the top."""
    packaged = PACKAGE / "study" / Path(name).name
    return (packaged if packaged.exists() else PACKAGE.parents[1] / name).read_text("utf-8")


def _without_source(pipeline: str) -> str:
    """In a study the code is installed, so its version takes the place of its files."""
    pipeline = re.sub(r"^ +- src\b.*\n", "", pipeline, flags=re.MULTILINE)
    return pipeline.replace("src/stage.py", "stage.py").replace("constraints.txt", _VERSIONS)


def _start_dvc(folder: Path) -> None:
    os.environ["DVC_NO_ANALYTICS"] = "1"
    from dvc.repo import Repo

    has_git = bool(shutil.which("git"))
    if has_git and not (folder / ".git").exists():
        subprocess.run(["git", "init", "--quiet"], cwd=folder, check=True, capture_output=True)
    with Repo.init(str(folder.resolve()), no_scm=not has_git) as repo, repo.config.edit() as config:
        config["core"].update(analytics=False, check_update=False)
