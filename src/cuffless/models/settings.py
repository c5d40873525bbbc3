"""How a model is declared, and how all of a protocol's models are trained."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any, Literal

from pydantic import Field, model_validator

from cuffless.common.settings import Settings

Target = Literal["sbp", "dbp", "map"]
# The library that each optional part of the installation brings.
EXTRAS = {"deep": "torch"}


class Search(Settings):
    """A grid search within the training rows: by subject if there are several, else by blocks of time."""

    grid: dict[str, list[Any]]
    """The values to try for each of the estimator's arguments."""
    folds: int = Field(default=5, ge=2)
    """The number of inner folds."""
    params: dict[str, Any] = {}
    """Cheaper arguments that hold only during the search, such as fewer trees."""


class ForwardSelection(Settings):
    """Greedy selection: add the feature that lowers the cross-validated RMSE most."""

    max_features: int = Field(default=6, ge=1)
    """The most features to choose."""
    tolerance: float = Field(default=0.01, ge=0)
    """Stop when the RMSE falls by less than this share of itself."""
    folds: int = Field(default=5, ge=2)
    """The number of inner folds."""
    keep: list[str] = []
    """Features that are always in."""
    params: dict[str, Any] = {}
    """Cheaper arguments that hold only during the selection."""


class ModelSettings(Settings):
    """One model. Write `model.KEY` after picking one model, or `models.NAME.KEY` for one of several."""

    estimator: str
    """The estimator's dotted name. `_target_` is Hydra's spelling of it."""
    params: dict[str, Any] = {}
    """Its arguments, which may also stand beside `_target_`. `random_state` is the seed."""
    target_params: dict[Target, dict[str, Any]] = {}
    """Arguments for one target, such as `{dbp: {max_features: 3}}`."""
    calibration: Literal["auto", "personal", "pooled", "offset"] = "auto"
    """For a regressor: a model for each person, one for everyone, or one that each person's calibration shifts.
    `auto` is `offset` with cuff readings and in `cuffless fit`, and otherwise learns from the fold's training rows."""
    reads: Literal["auto", "features", "windows"] = "auto"
    """What the estimator gets where a row is a window. `auto` is its `input_kind`, if it declares one. Otherwise it is
    the features for a model that names `columns` or is a regressor of scikit-learn or XGBoost, and else the windows."""
    extra: Literal["deep"] | None = None
    """The optional part of the installation that it needs. Without that, a protocol runs its other models."""
    columns: list[str] | None = None
    """Use just these features, bypassing selection."""
    exclude: list[str] = []
    """Leave these features out. `*` matches anything."""
    needs: list[str] = []
    """Refuse to run without these features."""
    transform: str | None = None
    """The dotted name of a transformer that follows scaling."""
    scale: bool = False
    """Standardise the features."""
    search: Search | None = None
    """A grid search. An argument that you override is no longer searched."""
    forward_selection: ForwardSelection | None = None
    """A greedy choice of features, before the search."""
    previous_pressure: Literal["measured", "estimated"] | None = None
    """Adds the previous row's pressure as an input, for the regression of wang2014."""
    contender: bool = True
    """`false` keeps the model out of the choice of winner."""
    note: str = ""
    """A sentence for the report."""

    @property
    def regressor_steps(self) -> list[str]:
        """Those of the options in use that only a regressor on features can take."""
        steps = ("scale", "search", "forward_selection", "transform", "previous_pressure")
        return [step for step in steps if getattr(self, step)]

    def pick_columns(self, offered: Iterable[str]) -> list[str]:
        """The features that `columns` and `exclude` leave it."""
        names = self.columns or offered
        return [name for name in names if not any(fnmatchcase(name, pattern) for pattern in self.exclude)]

    @model_validator(mode="before")
    @classmethod
    def _read_either_spelling(cls, values: Any) -> Any:
        return in_one_spelling(values) if isinstance(values, Mapping) else values


def in_one_spelling(model: Mapping[str, Any]) -> dict[str, Any]:
    """Turn Hydra's `_target_` and the arguments beside it into `estimator` and `params`, which win over them."""
    settings = {key: value for key, value in model.items() if key in ModelSettings.model_fields}
    if "_target_" in model and isinstance(settings.get("estimator"), Mapping):
        del settings["estimator"]  # It is the argument of that name, as of BaggingRegressor.
    beside = {key: value for key, value in model.items() if key not in settings}
    if "_target_" in beside:
        settings.setdefault("estimator", beside.pop("_target_"))
    if beside and isinstance(params := settings.get("params", {}), Mapping):
        settings["params"] = {**beside, **params}
    return settings


class Selection(Settings):
    """A choice of features that all models share."""

    method: Literal["correlation", "forest_ranking"]
    """By correlation with the target (liu2021), or by a forest on each feature alone (he2016)."""
    min_correlation: float = Field(default=0.1, ge=0, lt=1)
    """For `correlation`: the least |r| that keeps a feature."""
    top: int = Field(default=10, ge=1)
    """For `forest_ranking`: how many features to keep."""
    max_correlation: float = Field(default=0.85, gt=0, le=1)
    """For `forest_ranking`: of features that correlate more than this, only the best stays."""


class TrainingSettings(Settings):
    """Which rows each step may learn from: the `fold`'s training rows, or `all`, which leaks."""

    selection: Selection | None = None
    """A choice of features that all models share."""
    outliers_on: Literal["fold", "all"] = "fold"
    """For the outlier rule. With `all` it removes test rows too."""
    select_on: Literal["fold", "pool", "all"] = "fold"
    """For the selection. `pool` adds a sample of other subjects' training rows, and of the subject's earlier ones."""
    scale_on: Literal["fold", "all"] = "fold"
    """For standardising."""
    tune_on: Literal["fold", "all"] = "fold"
    """For searches and forward selection."""
