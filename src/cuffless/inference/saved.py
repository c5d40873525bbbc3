"""`model=saved`: a model file as a learner, so that a run can score it on other recordings."""

from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cuffless.common.errors import CufflessError
from cuffless.common.files import hash_file
from cuffless.inference.builtin import find_model
from cuffless.inference.model import FINGERPRINT, Model, load_model
from cuffless.models.data import Cohort
from cuffless.models.interface import FittedModel, InputKind
from cuffless.models.undeclared import WithEarlierHook

if TYPE_CHECKING:
    from cuffless.config.schema import RunConfig


class SavedModel(WithEarlierHook):
    """It learns nothing from the run. `sha256` ties cached results to the file's content, and is filled in."""

    def __init__(self, path: str | None = None, sha256: str = "") -> None:
        self.path, self.sha256 = path and str(path), sha256

    @cached_property
    def _model(self) -> Model:
        path = find_model(self.path)
        return _load_once(path, self.sha256) if self.sha256 else load_model(path)

    @property
    def input_kind(self) -> InputKind:  # type: ignore[override]
        return next(iter(self._model._targets.values())).input_kind

    def inputs(self, cohort: Cohort) -> Cohort:
        return cohort

    def learn(self, cohort: Cohort) -> FittedModel:
        return self._model._targets[cohort.target]

    def fixed_settings(self) -> dict[str, Any]:
        model, path = self._model, find_model(self.path)
        return {
            "preprocess": model._engine_settings,
            "features": model._features.model_dump(mode="json") | {"outliers": None},
            "targets": list(model._targets),
            "params": {"path": self.path or path.stem, "sha256": hash_file(path)},
        }

    def check(self, config: "RunConfig") -> None:
        super().check(config)
        targets = self._model._targets
        if absent := [target for target in config.targets if target not in targets]:
            raise CufflessError(f"it has not learnt {absent[0]}. Set targets=[{','.join(targets)}].")
        if not set(self._model._features.signal_columns) <= set(config.features.signal_columns):
            raise CufflessError("it needs the features that it was fitted with. Leave features as they are.")

    def check_storable(self, columns: list[str]) -> None:
        raise CufflessError("The saved model has been fitted already. Score it with `cuffless run`.")

    def warnings(self, dataset: str, data_hash: str, input_hashes: list[str]) -> list[str]:
        """Of records that the model was trained on, so far as its file can tell."""
        about = self._model.about
        warnings = ["The saved model was fitted on simulated data."] * about["simulated"]
        seen = sum(digest[:FINGERPRINT] in about.get("record_hashes", ()) for digest in input_hashes)
        if seen := len(input_hashes) if data_hash == about["data_hash"] else seen:
            warnings.append(
                f"The saved model learnt from {seen} of these {len(input_hashes)} records, which flatters it. "
                "Score it on other people."
            )
        elif dataset in about["dataset"].split("+") and dataset not in ("folder", "simulated"):
            warnings.append(
                f"The saved model learnt from other files of {dataset}, which may hold the same people."
            )
        return warnings


@lru_cache(maxsize=4)
def _load_once(path: Path, sha256: str) -> Model:
    if path.is_file() and hash_file(path) != sha256:
        raise CufflessError(f"{path} has changed since the run was set up. Run the command again.")
    return load_model(path)
