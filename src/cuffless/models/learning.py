"""From a model's settings to its learner: the one place where kinds of model are told apart."""

from collections.abc import Iterator
from contextlib import contextmanager

from cuffless.common.errors import CufflessError
from cuffless.common.failures import describe_failure
from cuffless.common.plugins import import_object
from cuffless.models import undeclared
from cuffless.models.building import build_estimator
from cuffless.models.data import Cohort
from cuffless.models.interface import FittedModel, Learner
from cuffless.models.offset import OffsetLearner
from cuffless.models.recipe import Recipe
from cuffless.models.regressors.autoregressive import AutoregressiveLearner
from cuffless.models.regressors.learner import RegressorLearner
from cuffless.models.settings import ModelSettings
from cuffless.models.windows.learner import WindowLearner


def make_learner(recipe: Recipe) -> Learner:
    kind = import_object(recipe.model.estimator)
    learner: Learner
    if undeclared.has_earlier_hook(kind):
        learner = undeclared.CohortPlugin()
    elif isinstance(kind, type) and issubclass(kind, Learner):
        learner = build_estimator(recipe.model, recipe.target, recipe.seed)
    elif undeclared.input_kind(kind, recipe) == "windows":
        learner = WindowLearner()
    elif recipe.model.previous_pressure:
        learner = AutoregressiveLearner()
    else:
        learner = RegressorLearner()
    learner.recipe = recipe
    return OffsetLearner(learner) if recipe.for_new_people and learner.learns_from != "others" else learner


def learn(recipe: Recipe, cohort: Cohort) -> FittedModel:
    """The one way in which any model learns, in a run and in `cuffless fit`."""
    learner = make_learner(recipe)
    return learner.learn(learner.inputs(cohort))


@contextmanager
def naming_failures(model: str, place: str) -> Iterator[None]:
    try:
        yield
    except CufflessError:
        raise
    except (Exception, SystemExit) as error:  # A user's model may raise anything.
        raise CufflessError(
            f"{model} failed on {place}: {describe_failure(error)}. Change its settings, or pick another model=."
        ) from error


def as_saved(model: ModelSettings) -> ModelSettings:
    """A saved model is never given the measured pressure."""
    return model.model_copy(update={"previous_pressure": model.previous_pressure and "estimated"})
