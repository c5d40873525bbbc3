"""Turning a fitted regressor into the bare arrays that a model file can hold."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.ensemble import AdaBoostRegressor, GradientBoostingRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline
from sklearn.svm import SVR

from cuffless.common.errors import CufflessError
from cuffless.models.data import Beats, spaced
from cuffless.models.regressors.gaussian_process import GaussianProcess
from cuffless.models.regressors.plain import (
    Affine,
    Feedback,
    KernelSum,
    Linear,
    NeighbourMean,
    PlainPipeline,
    PlainRegressor,
    Trees,
)
from cuffless.models.regressors.preset_svr import PresetSVR
from cuffless.models.regressors.trimmed_regression import TrimmedRegression
from cuffless.models.regressors.velocity_terms import VelocityTerms
from cuffless.models.scaling import Scaler
from cuffless.models.undeclared import as_input

if TYPE_CHECKING:
    from cuffless.models.regressors.learner import FittedRegressor

_CHECKED_ROWS = 300  # Enough to reach most leaves of a tree.
_TOLERANCE_MMHG = 0.01  # The rounding of the estimates that `predict` gives.


def plain_pipeline(fitted: "FittedRegressor") -> PlainPipeline:
    if fitted.transform is not None and type(fitted.transform) is not VelocityTerms:
        raise _unstorable(fitted.transform)
    prepared = fitted.prepare(fitted.cohort.only(fitted.columns).values.astype(float))
    inputs = as_input(fitted.estimator, prepared, fitted.terms)
    return _verified(fitted, fitted.terms, _plain(fitted.estimator, inputs, fitted.cohort.references))


def plain_feedback(fitted: "FittedRegressor") -> PlainPipeline:
    if not isinstance(model := fitted.estimator, TrimmedRegression):
        raise _unstorable(model)
    return _verified(
        fitted, fitted.columns, Feedback(model.coef_, model.intercept_, model.centre_, model.limits_)
    )


def _verified(fitted: "FittedRegressor", terms: list[str], regressor: PlainRegressor | None) -> PlainPipeline:
    """The regressor is refused unless its arrays give the same estimates."""
    if regressor:
        rows = fitted.cohort.only(fitted.columns)
        beats = Beats(rows.values.astype(float), rows.clock)
        scaler = fitted.scaler or Scaler.fit(beats.values, standardise=False)
        plain = PlainPipeline(fitted.columns, *scaler, bool(fitted.transform), terms, regressor)
        sample = beats.take(spaced(len(rows.clock), _CHECKED_ROWS))
        gaps = plain.estimate(sample, None).estimate - fitted.estimate(sample, None).estimate
        if (np.abs(gaps) < _TOLERANCE_MMHG).all():
            return plain
    raise _unstorable(fitted.estimator)


def _unstorable(estimator: Any) -> CufflessError:
    parts = [step for _, step in estimator.steps] if isinstance(estimator, Pipeline) else [estimator]
    name = " with ".join(type(part).__name__ for part in parts)
    return CufflessError(
        f"{name} cannot be saved: a model file holds numbers and no code. It can hold the built-in models, linear "
        "models, decision trees, random forests, extra trees, AdaBoostRegressor, GradientBoostingRegressor, "
        "XGBRegressor, SVR and nearest neighbours, also behind a scaler or PCA. Pick one of those with model=."
    )


def _plain(model: Any, inputs: Any, pressures: NDArray) -> PlainRegressor | None:
    """None for a model of no known family."""
    model, values = model.svr_ if isinstance(model, PresetSVR) else model, np.asarray(inputs, float)
    if isinstance(model, Pipeline):
        return _plain_steps(model, inputs, pressures)
    if isinstance(model, SVR):
        gammas = {"auto": 1 / values.shape[1], "scale": 1 / (values.shape[1] * values.var() or 1)}
        parameters = {
            "gamma": float(gammas.get(model.gamma, model.gamma)),
            "degree": model.degree,
            "coef0": model.coef0,
        }
        weights, intercept = model.dual_coef_[0], float(model.intercept_[0])
        return KernelSum(model.support_vectors_, weights, intercept, model.kernel, parameters)
    if isinstance(model, GaussianProcess):
        parameters = {"length": model.length_scale_, "shape": model.shape_}
        return KernelSum(model.inputs_ + model.centre_, model.weights_, model.mean_, model.kernel, parameters)
    if isinstance(model, KNeighborsRegressor):
        return NeighbourMean(values, pressures, model.n_neighbors, model.weights, model.p)
    if trees := _plain_trees(model):
        # Boosting starts from a constant, which each library keeps in a place of its own.
        start = model.predict(inputs[:1]) - trees.predict(values[:1])
        return replace(trees, intercept=float(start[0]))
    if hasattr(model, "coef_") and hasattr(model, "intercept_"):
        return Linear(
            np.ravel(model.coef_), float(np.ravel(model.intercept_)[0]), getattr(model, "limits_", None)
        )
    return None


def _plain_steps(pipeline: Pipeline, inputs: pd.DataFrame, pressures: NDArray) -> PlainRegressor | None:
    """The steps before the last are taken to be linear, which the final check bears out or not."""
    if len(pipeline) == 1:
        return _plain(pipeline[-1], inputs, pressures)
    corners = pd.DataFrame(np.eye(inputs.shape[1] + 1, inputs.shape[1], -1), columns=inputs.columns)
    images = np.asarray(pipeline[:-1].transform(corners), float)
    regressor = _plain(pipeline[-1], pipeline[:-1].transform(inputs), pressures)
    return regressor and Affine(images[1:] - images[0], images[0], regressor)


def _plain_trees(model: Any) -> Trees | None:
    if hasattr(model, "get_booster"):
        booster = json.loads(model.get_booster().save_raw("json"))["learner"]["gradient_booster"]
        parts = [_xgboost_nodes(tree) for tree in booster.get("model", {}).get("trees", [])]
        weights = np.ones(len(parts))
    else:
        members: Any = getattr(model, "estimators_", [model])
        members = members[:, 0] if isinstance(model, GradientBoostingRegressor) else members
        trees = [member.tree_ for member in members if hasattr(member, "tree_")]
        parts = [(t.feature, t.threshold, t.children_left, t.children_right, t.value[:, 0, 0]) for t in trees]
        weights = np.ones(len(parts)) * getattr(model, "learning_rate", 1 / max(len(parts), 1))
    if not parts:
        return None
    sizes = [len(part[0]) for part in parts]
    roots = np.cumsum([0, *sizes[:-1]])
    feature, threshold, left, right, value = map(np.concatenate, zip(*parts, strict=True))
    left, right = (
        np.where(children < 0, -1, children + roots.repeat(sizes)).astype(np.int32)
        for children in (left, right)
    )
    if median := isinstance(model, AdaBoostRegressor):
        weights = model.estimator_weights_[: len(parts)]
    value = np.where(left < 0, value, 0)
    return Trees(roots, feature.astype(np.int32), threshold, left, right, value, weights, 0.0, median)


def _xgboost_nodes(tree: dict[str, Any]) -> tuple[NDArray, ...]:
    """XGBoost goes left below its threshold, not at it, and keeps a leaf's value in the threshold's place."""
    conditions = np.array(tree["split_conditions"], np.float32)
    feature, left, right = (
        np.array(tree[key]) for key in ("split_indices", "left_children", "right_children")
    )
    return feature, np.nextafter(conditions, np.float32(-np.inf)), left, right, conditions
