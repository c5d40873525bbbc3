"""The adapter for plugins that are no `Learner`, and so declare nothing.

Those are other libraries' estimators, and classes with `learn_from_cohort(inputs, references, clock, target)`,
the hook of version 0.1. That gets a table indexed by subject, and returns an object with `columns` and `estimate`.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.models.building import build_estimator
from cuffless.models.data import Beats, Calibration, Cohort, Estimates
from cuffless.models.interface import FittedModel, Learner
from cuffless.models.recipe import Recipe

# These libraries' regressors read a matrix, and make no use of its columns' names.
_TABULAR_LIBRARIES = ("sklearn.", "xgboost.", "cuffless.")
_WRAPPERS = ("sklearn.pipeline", "sklearn.compose")


def input_kind(kind: Any, recipe: Recipe) -> str:
    """What an estimator with `fit` and `predict` is given. The option `reads` describes the rule."""
    model, module = recipe.model, kind.__module__
    if model.reads != "auto":
        return model.reads
    is_tabular = module.startswith(_TABULAR_LIBRARIES) and not module.startswith(_WRAPPERS)
    likely = "windows" if recipe.has_windows and not (is_tabular or model.columns) else "features"
    return getattr(kind, "input_kind", likely)


def as_input(estimator: Any, values: NDArray, columns: list[str], subjects: NDArray | None = None) -> Any:
    """A table with the features' names, indexed by subject; or the bare array, which is faster, where that will do."""
    wraps = any(hasattr(estimator, name) for name in ("steps", "regressor", "named_estimators"))
    if type(estimator).__module__.startswith(_TABULAR_LIBRARIES) and not wraps:
        return values
    index = pd.Index(np.zeros(len(values), int) if subjects is None else subjects, name="subject")
    return pd.DataFrame(values, index, columns, copy=False)


class WithEarlierHook(Learner):
    """A built-in learner whose `learn_from_cohort` users may call, or override."""

    storable = True

    def learn_from_cohort(
        self, inputs: pd.DataFrame, references: NDArray, clock: NDArray, target: str
    ) -> Any:
        return self.learn(Cohort.of(inputs, references, clock, target))


def has_earlier_hook(kind: Any) -> bool:
    return getattr(kind, "learn_from_cohort", None) not in (None, WithEarlierHook.learn_from_cohort)


class CohortPlugin(Learner):
    storable = True  # It may return one of our models.

    def learn(self, cohort: Cohort) -> FittedModel:
        plugin = build_estimator(self.recipe.model, self.recipe.target, self.recipe.seed)
        model = plugin.learn_from_cohort(cohort.frame(), cohort.references, cohort.clock, cohort.target)
        return model if isinstance(model, FittedModel) else PluginModel(model)


class PluginModel(FittedModel):
    def __init__(self, model: Any) -> None:
        self._model, self.columns, self.facts = model, model.columns, getattr(model, "facts", ())

    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        return Estimates(*self._model.estimate(beats, calibration))


def people(inputs: pd.DataFrame, references: NDArray, clock: NDArray) -> list[Calibration]:
    """Each subject's rows, from the arguments of `learn_from_cohort`."""
    return Cohort.of(inputs, references, clock).people()
