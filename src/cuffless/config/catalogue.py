"""The options of each config group: a study's own files first, then the built-in ones."""

import copy
from functools import cache
from pathlib import Path
from typing import Any

from cuffless.common.errors import CufflessError, unknown_choice
from cuffless.config.groups import BUILT_IN, choices
from cuffless.integrations.hydra import compose_option, inside_hydra_program, read_option, read_yaml


class Catalogue:
    def __init__(self, study_folder: Path | None = None) -> None:
        if study_folder and not study_folder.is_dir():
            raise CufflessError(f"--config-dir {study_folder} is not a folder. Check the path.")
        # In a user's own Hydra program, conf/ is that program's.
        study_folder = study_folder or (BUILT_IN if inside_hydra_program() else Path("conf"))
        self._folder = study_folder.resolve() if study_folder.is_dir() else BUILT_IN
        self._layers = cache(self._expand)
        # What each `${now:...}` gave, so that all runs of one command agree.
        self.moments: dict[str, Any] = {}

    def choices(self, group: str) -> list[str]:
        return choices(group, self._folder)

    def defaults(self) -> list[dict[str, Any]]:
        """The built-in config.yaml, then the study's own if it has one."""
        layers = []
        for path in dict.fromkeys(folder / "config.yaml" for folder in (BUILT_IN, self._folder)):
            layers.append(read_yaml(path) if path.exists() else {})
            for key in layers[-1].keys() & {"defaults", "hydra"}:
                raise CufflessError(
                    f"{path} has Hydra's key '{key}', which cuffless does not support there. Write choices as "
                    "`protocol: liu2021`. If the file is another program's, name your own folder with --config-dir."
                )
        return layers

    def layers(self, group: str, name: str) -> list[dict[str, Any]]:
        """An option's file and those that it builds on, in the order in which they are to be merged."""
        if name not in self.choices(group):
            raise unknown_choice(group, name, self.choices(group))
        return copy.deepcopy(self._layers(group, name))

    def _expand(self, group: str, name: str, users: tuple[Path, ...] = ()) -> list[dict[str, Any]]:
        """A study's file that names itself builds on the built-in file that it replaces."""
        paths = [folder / group / f"{name}.yaml" for folder in (self._folder, BUILT_IN)]
        if not (found := [path for path in paths if path.exists() and path not in users]):
            cause = "which leads back to it" if set(paths) & set(users) else "and there is no such file"
            raise CufflessError(f"{users[-1]} builds on {group}/{name}.yaml, {cause}. Correct its defaults.")
        values, bases = read_option(found[0])
        if bases is None:
            return [compose_option(self._folder, BUILT_IN, group, name)]
        parts = (
            [values] if base == "_self_" else self._expand(group, base, (*users, found[0])) for base in bases
        )
        return [layer for part in parts for layer in part]
