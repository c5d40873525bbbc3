"""The jobs of a cross-validation. Each holds all that a worker gets, so no model can see a test reference."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffless.common.cache import Result
from cuffless.models.data import Cohort
from cuffless.models.estimating import Person, estimate_person
from cuffless.models.learning import learn, naming_failures
from cuffless.models.recipe import Recipe
from cuffless.models.regressors.learner import RegressorLearner
from cuffless.models.selection.filters import select_features
from cuffless.models.selection.inner_folds import InnerFolds
from cuffless.models.settings import Selection


class Fit(NamedTuple):
    """Learn from a cohort, and estimate the `wanted` beats of each of some people."""

    recipe: Recipe
    cohort: Cohort
    people: list[Person]
    wanted: list[NDArray | slice]

    def run(self) -> Result:
        """What was learnt; and the fields of `Estimates`, end to end."""
        model = learn(self.recipe, self.cohort)
        parts = (
            np.array(estimate_person(model, self.cohort.columns, person), float) for person in self.people
        )
        found = np.hstack([part[:, rows] for part, rows in zip(parts, self.wanted, strict=True)])
        has_intervals = not np.isnan(found[1]).all()
        if not np.isfinite(found if has_intervals else found[0]).all():
            raise ValueError("some of its estimates are not finite")
        facts = [(kind, name, float(f"{value:.6g}")) for kind, name, value in model.facts]
        return Result(facts, found.ravel() if has_intervals else found[0])


class Ranking(NamedTuple):
    """Choose the features that all models share."""

    selection: Selection
    seed: int
    cohort: Cohort

    def run(self) -> Result:
        return Result(select_features(self.selection, self.seed, self.cohort))


class Tuning(NamedTuple):
    """Choose one model's features and settings on given folds."""

    recipe: Recipe
    cohort: Cohort
    folds: InnerFolds

    def run(self) -> Result:
        learner = RegressorLearner()
        learner.recipe = self.recipe
        choices = learner.fit(self.cohort, self.recipe.choices, self.folds).choices
        return Result({"terms": choices.terms, "tuned": choices.tuned})


Job = Fit | Ranking | Tuning


def run_labelled(labelled: tuple[str, str, Job]) -> Result:
    """The model's name and the place serve only to word a failure."""
    name, place, job = labelled
    with naming_failures(name, place):
        return job.run()
