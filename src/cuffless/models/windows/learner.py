"""Any estimator with `fit` and `predict` on windows × channels × samples, as a learner."""

import inspect
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.models.building import build_estimator, check_regressor
from cuffless.models.data import Beats, Calibration, Cohort, Estimates
from cuffless.models.interface import FittedModel, Learner

if TYPE_CHECKING:
    from cuffless.config.schema import RunConfig

_BLOCK_WINDOWS = 256  # About 1 MB of signal at a time.


@dataclass(frozen=True, eq=False)
class WindowModel(FittedModel):
    """`columns` names the channels."""

    columns: list[str]
    estimator: Any
    input_kind = "windows"

    def __post_init__(self) -> None:
        curves = getattr(self.estimator, "learning_curves_", {})
        facts = [(name, str(epoch), value) for name in curves for epoch, value in enumerate(curves[name], 1)]
        vars(self).update(
            learning_curves=curves, facts=facts, held_out=getattr(self.estimator, "held_out_", ())
        )

    def estimate(self, beats: Beats, calibration: Calibration | None) -> Estimates:
        parts = [np.reshape(self.estimator.predict(block), len(block)) for block in blocks(beats.values)]
        return Estimates.of(np.concatenate(parts, dtype=float))

    def state(self) -> FittedModel:
        return replace(self, estimator=getattr(self.estimator, "weights_", self.estimator))


class WindowLearner(Learner):
    """An estimator whose `reads_batches` is true gets windows that it reads from disk as it needs them; any other
    gets one array. If its `fit` takes `groups`, that is a number for each window's subject."""

    input_kind = "windows"
    needs_calibration, storable = False, True

    def inputs(self, cohort: Cohort) -> Cohort:
        return cohort

    def learn(self, cohort: Cohort) -> WindowModel:
        estimator, windows, pressures = self._build(), cohort.values, cohort.references.astype(np.float32)
        if not getattr(estimator, "reads_batches", False):
            windows = np.asarray(windows, np.float32)
        groups = (
            {"groups": cohort.subjects} if "groups" in inspect.signature(estimator.fit).parameters else {}
        )
        if "torch" in sys.modules:  # For an estimator that has no random_state.
            sys.modules["torch"].manual_seed(self.recipe.seed)
        if "skorch" in sys.modules and isinstance(estimator, sys.modules["skorch"].NeuralNet):
            # Its loss would silently broadcast a column of estimates against a row of pressures.
            pressures = pressures.reshape(-1, *estimator.initialize().predict(windows[:2]).shape[1:])
        estimator.fit(windows, pressures, **groups)
        return WindowModel(cohort.columns, estimator)

    def check(self, config: "RunConfig") -> None:
        check_regressor(self._build())
        if steps := self.recipe.model.regressor_steps:
            raise CufflessError(
                f"it reads windows, which take no {' or '.join(steps)}. Drop that, or set reads=features."
            )

    def check_storable(self, columns: list[str]) -> None:
        if not getattr(self._build(), "has_plain_weights", False):
            raise CufflessError(
                f"{self.recipe.model.estimator} cannot be saved: a model file holds numbers and no code. Of models "
                "that read windows, it can hold resnet and spectral_ridge. Grade yours with `cuffless run`, and save "
                "it your own way."
            )

    def _build(self) -> Any:
        return build_estimator(self.recipe.model, self.recipe.target, self.recipe.seed)


def blocks(windows: NDArray) -> Iterator[NDArray]:
    for start in range(0, len(windows), _BLOCK_WINDOWS):
        yield np.asarray(windows[start : start + _BLOCK_WINDOWS], np.float32)


def standardised(windows: NDArray) -> NDArray:
    """Each channel of each window with mean 0 and SD 1, so that a sensor's gain and offset play no part."""
    centred = windows - windows.mean(axis=2, keepdims=True)
    return centred / np.maximum(centred.std(axis=2, keepdims=True), 1e-30)
