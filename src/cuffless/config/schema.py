"""The typed config of one run."""

from typing import Any, Literal

from pydantic import Field, field_validator

from cuffless.common.parallel import ParallelSettings
from cuffless.common.settings import Settings
from cuffless.evaluation.results import Paper
from cuffless.evaluation.settings import GradingSettings
from cuffless.features.rows import PERSONAL_COLUMNS
from cuffless.features.settings import FeatureSettings
from cuffless.models.building import named_code
from cuffless.models.recipe import Recipe
from cuffless.models.settings import ModelSettings, Target, TrainingSettings
from cuffless.records.datasets import DatasetSettings
from cuffless.signals.settings import BeatSettings
from cuffless.splits.kinds import AnySplit
from cuffless.splits.subgroups import Subgroup


class Protocol(Settings):
    """What a protocol says of itself, once its choices have been made."""

    name: str
    title: str = ""
    """The report's heading."""
    paper: Paper | None = None
    """The paper that it reproduces, if any."""
    analyses: list[str] = []
    """Further tables for the report, by name."""
    subgroups: dict[str, Subgroup] = {}
    """Named groups of subjects within which the experiment is repeated."""
    variants: list[str]
    """In a protocol's file, a layer of settings for each variant. The first is the default."""
    scale_note: str = ""
    left_out: str = ""


class Tracking(Settings):
    enabled: bool = True
    """Whether to log to MLflow."""
    experiment: str = Field(default="cuffless", min_length=1)
    """The name of the MLflow experiment."""


class RunConfig(Settings):
    """All of a run's settings. `overrides` is what the user typed."""

    protocol: Protocol
    variant: Literal["published", "strict"]
    """As the paper did it, or without leaks. By default the protocol's first."""
    scale: Literal["quick", "standard", "paper"]
    """`quick` has smaller simulated cohorts and searches. `paper` simulates a cohort of the paper's size."""
    seed: int = Field(ge=0, lt=2**32)
    """Seeds splits and models, not the simulator."""
    targets: list[Target] = Field(min_length=1)
    """The pressures to estimate."""
    dataset: DatasetSettings
    preprocess: BeatSettings
    custom_features: dict[str, str]
    """Your own features, as `{name: module.function}`."""
    features: FeatureSettings
    split: AnySplit
    models: dict[str, ModelSettings] = Field(min_length=1)
    training: TrainingSettings
    grading: GradingSettings = GradingSettings()
    parallel: ParallelSettings = ParallelSettings()
    tracking: Tracking
    output: str | None
    """The folder for the results; by default one in `outputs/`. With `-m`, the folder that holds each run's."""
    cache: str = ".cuffless"
    """Where beat tables and finished fits are kept."""
    cache_gb: float = Field(default=4, ge=0)
    """The most that the cache keeps: half for beat tables and windows, and half for fits."""
    plugins: str | None = None
    """The folder of your own Python modules."""
    overrides: list[str]

    @field_validator("targets", mode="before")
    @classmethod
    def _each_once(cls, values: Any) -> Any:
        return list(dict.fromkeys(map(str, values))) if isinstance(values, list) else [values]

    def experiment(self) -> dict[str, Any]:
        """The part that decides the results: not where they go, or who computes them."""
        return self.model_dump(
            mode="json",
            exclude={"parallel", "tracking", "output", "cache", "cache_gb", "plugins", "overrides"},
        )

    def recipe(self, model: str, target: str) -> Recipe:
        """For a fit that is to serve new people, with either kind of calibration."""
        has_windows = bool(self.features.windows)
        return Recipe(self.models[model], target, self.seed, has_windows, selection=self.training.selection)

    @property
    def named_code(self) -> list[str]:
        """The dotted name of everything that the config calls."""
        models = (name for model in self.models.values() for name in named_code(model))
        return [*self.custom_features.values(), *self.dataset.named_code, *models]

    @property
    def model_columns(self) -> list[str]:
        return self.features.signal_columns + PERSONAL_COLUMNS * self.features.demographics

    @property
    def paper_model(self) -> str | None:
        return self.protocol.paper.model if self.protocol.paper else None

    @property
    def contenders(self) -> list[str]:
        """The models that compete to be the winner."""
        return [name for name, model in self.models.items() if model.contender] or list(self.models)

    @property
    def changes(self) -> list[str]:
        """The overrides that depart from the protocol, leaving out the choice of data, model and seed."""
        groups = (
            "preprocess",
            "features",
            "split",
            "training",
            "targets",
            "custom_features",
            "models",
            "model.",
        )
        changes = (text for text in self.overrides if text.lstrip("+~").startswith(groups))
        return [text for text in changes if ".path=" not in text]
