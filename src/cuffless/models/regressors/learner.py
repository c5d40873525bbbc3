"""A scikit-learn regressor as a learner: pick, fill in and scale its features, tune it, and fit it."""

import copy
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.plugins import import_object
from cuffless.models.building import build_estimator, check_regressor
from cuffless.models.data import Beats, Calibration, Cohort, Estimates, pick_values, spaced
from cuffless.models.interface import Fact, FittedModel, Learner
from cuffless.models.recipe import Choices
from cuffless.models.regressors.lean_trees import with_lean_trees
from cuffless.models.scaling import Scaler
from cuffless.models.selection.filters import select_features
from cuffless.models.selection.inner_folds import InnerFolds, inner_folds
from cuffless.models.selection.search import search_grid, select_forward
from cuffless.models.undeclared import as_input

if TYPE_CHECKING:
    from cuffless.config.schema import RunConfig

# For a model of a whole cohort. The cost of kernel methods, and the size of a forest, grow steeply with the rows.
_MAX_ROWS, _MAX_TUNING_ROWS = 10_000, 1500
_PROBE_ROWS = 100  # Enough for any regressor's default settings.


@dataclass(frozen=True, eq=False)
class FittedRegressor(FittedModel):
    """`columns` are scaled and transformed, and of the result the estimator gets `terms`. `cohort` is what it saw."""

    columns: list[str]
    scaler: Scaler | None
    transform: Any
    terms: list[str]
    estimator: Any
    choices: Choices
    cohort: Cohort

    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        return Estimates.of(self.predict(self.prepare(beats.values)))

    def prepare(self, values: NDArray) -> NDArray:
        values, names = self.scaler.transform(values) if self.scaler else values, self.columns
        if self.transform:
            values, names = _named(self.transform.transform(pd.DataFrame(values, columns=names)))
        return pick_values(values, names, self.terms)

    def predict(self, prepared: NDArray) -> NDArray:
        estimates = self.estimator.predict(as_input(self.estimator, prepared, self.terms))
        return np.asarray(estimates, float).reshape(len(prepared))

    @cached_property
    def facts(self) -> list[Fact]:  # type: ignore[override]
        """The features, importances, coefficients and settings."""
        estimator, facts = self.estimator, [("selected", name, 1.0) for name in self.terms]
        for kind, attribute in (("importance", "feature_importances_"), ("coefficient", "coef_")):
            # A tree that never splits has no importances to normalise.
            with np.errstate(invalid="ignore"):
                values = np.ravel(getattr(estimator, attribute, []))
            if len(values) == len(self.terms):
                facts += [(kind, name, float(value)) for name, value in zip(self.terms, values, strict=True)]
        if hasattr(estimator, "coef_") and hasattr(estimator, "intercept_"):
            facts.append(("coefficient", "intercept", float(np.ravel(estimator.intercept_)[0])))
        facts += [("tuned", f"{name}={value}", 1.0) for name, value in (self.choices.tuned or {}).items()]
        return facts + [("score", name, score) for name, score in (self.choices.scores or {}).items()]

    def state(self) -> FittedModel:
        from cuffless.models.regressors.conversion import plain_pipeline

        return plain_pipeline(self)


class RegressorLearner(Learner):
    needs_calibration, storable = False, True
    _max_rows: int | None = None

    @property
    def takes_selection(self) -> bool:  # type: ignore[override]
        return self.recipe.model.columns is None

    def inputs(self, cohort: Cohort) -> Cohort:
        """All of it, since the protocol's selection comes before the model's `exclude`."""
        return cohort

    def learn(self, cohort: Cohort) -> FittedRegressor:
        choices = self._with_selection(cohort)
        if self._max_rows:
            cohort = cohort.take(spaced(len(cohort.clock), self._max_rows))
        return self.fit(cohort, choices)

    def for_refitting(self, cohort: Cohort) -> Learner:
        learner, choices, model = copy.copy(self), self._with_selection(cohort), self.recipe.model
        if model.search or model.forward_selection:
            choices = self.fit(cohort.take(spaced(len(cohort.clock), _MAX_TUNING_ROWS)), choices).choices
        learner.recipe, learner._max_rows = self.recipe._replace(choices=choices), _MAX_ROWS
        return learner

    def fit(self, cohort: Cohort, choices: Choices, folds: InnerFolds | None = None) -> FittedRegressor:
        """`folds` replaces the inner folds of forward selection and of the grid search."""
        model, transform = self.recipe.model, None
        columns = model.pick_columns(choices.selected or cohort.columns)
        rows = cohort.only(columns)
        # The shared scaler does not know the features that only this model asked for.
        if model.scale and choices.scaler and np.shape(choices.scaler)[1] == len(cohort.columns):
            scaler = Scaler(*pick_values(np.array(choices.scaler), cohort.columns, columns))
        else:
            scaler = Scaler.fit(rows.values, model.scale)
        rows = rows._replace(values=scaler.transform(rows.values))
        if model.transform:
            transform = import_object(model.transform)()
            transform.fit(rows.frame(), rows.references)
            values, names = _named(transform.transform(rows.frame()))
            rows = rows._replace(values=values, columns=names)
        if (forward := model.forward_selection) and choices.terms is None:
            parts = folds or inner_folds(rows.subjects, forward.folds)
            choices = choices._replace(
                terms=select_forward(self._build(forward.params), rows, parts, forward)
            )
        rows = rows.only(choices.terms or rows.columns)
        if (search := model.search) and choices.tuned is None:
            parts = folds or inner_folds(rows.subjects, search.folds)
            choices = choices._replace(tuned=search_grid(self._build, rows, parts, search))
        estimator = with_lean_trees(self._build(choices.tuned))
        estimator.fit(as_input(estimator, rows.values, rows.columns, rows.subjects), rows.references)
        return FittedRegressor(columns, scaler, transform, rows.columns, estimator, choices, cohort)

    def check(self, config: "RunConfig") -> None:
        check_regressor(self._build())

    def check_storable(self, columns: list[str]) -> None:
        """By trying it on a few made-up rows. If those do not suit it, only the real fit can tell."""
        inputs = pd.DataFrame(
            np.random.default_rng(0).normal(size=(_PROBE_ROWS, len(columns))), columns=columns
        )
        references, clock = 100 + 10 * inputs[columns[0]].to_numpy(), np.arange(float(_PROBE_ROWS))
        cohort, fitted = Cohort.of(inputs.set_axis([0] * _PROBE_ROWS), references, clock), None
        with warnings.catch_warnings(action="ignore"):
            with suppress(ValueError, TypeError, LookupError):
                fitted = self.fit(cohort, Choices(terms=[], tuned={}))
            if fitted:
                fitted.state()

    def fit_notes(self, rows: int) -> list[str]:
        return [f"It was fitted on an even sample of {_MAX_ROWS:,} rows."] if rows > _MAX_ROWS else []

    def _build(self, arguments: dict[str, Any] | None = None) -> Any:
        return build_estimator(self.recipe.model, self.recipe.target, self.recipe.seed, arguments)

    def _with_selection(self, cohort: Cohort) -> Choices:
        recipe = self.recipe
        if not self.takes_selection:
            return recipe.choices._replace(selected=None, scores=None)
        if recipe.selection and recipe.choices.selected is None:
            return recipe.choices._replace(**select_features(recipe.selection, recipe.seed, cohort))
        return recipe.choices


def _named(transformed: Any) -> tuple[NDArray, list[str]]:
    table = pd.DataFrame(transformed)
    return table.to_numpy(float), list(map(str, table))
