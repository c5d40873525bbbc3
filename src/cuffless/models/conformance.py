"""The tests that every model must pass, built-in or not. `cuffless check` runs them."""

import copy
import pickle
from collections.abc import Callable
from functools import cached_property
from typing import get_args

import numpy as np

from cuffless.models.data import Calibration, Cohort, Estimates
from cuffless.models.estimating import Person, Readings, estimate_person
from cuffless.models.interface import FittedModel, InputKind
from cuffless.models.learning import learn, make_learner
from cuffless.models.recipe import Recipe

_SHIFT_MMHG = 20.0  # Far beyond any rounding, and within what a person's pressure does.


class ContractError(Exception):
    """A model breaks the contract. The message says how."""


class Trial:
    """A model that learnt from all but the cohort's last subject, and is calibrated on that one's first third."""

    def __init__(self, recipe: Recipe, cohort: Cohort) -> None:
        self.recipe, self.learner = recipe, make_learner(recipe)
        self.cohort = cohort.take(np.flatnonzero(cohort.subjects != cohort.subjects[-1]))
        self.beats, references, _ = person = cohort.people()[-1]
        third = len(references) // 3
        self.calibration = person.take(slice(third))
        self.readings = Readings(
            self.beats.clock[[third, 2 * third]], references[[third, 2 * third]], fewest_rows=1
        )

    @cached_property
    def model(self) -> FittedModel:
        return learn(self.recipe, copy.deepcopy(self.cohort))

    def estimate(self, known: Calibration | Readings | None, model: FittedModel | None = None) -> Estimates:
        person = Person(self.beats, known, past_only=isinstance(known, Readings))
        return estimate_person(model or self.model, self.cohort.columns, copy.deepcopy(person))


def declares_what_it_reads(trial: Trial) -> None:
    kind, model = trial.learner.input_kind, trial.model
    _require(kind in get_args(InputKind), f'its input_kind is {kind!r}, and not "features" or "windows"')
    _require(
        isinstance(model, FittedModel), f"learn returns a {type(model).__name__}, which is no FittedModel"
    )
    _require(model.input_kind == kind, f"its fitted model needs input_kind = {kind!r} too")
    _require(isinstance(getattr(model, "columns", None), list), "its fitted model has no list `columns`")


def estimates_every_beat(trial: Trial) -> None:
    for known, case in ((None, "without a calibration"), (trial.calibration, "with a calibration")):
        found, count = trial.estimate(known), len(trial.beats.clock)
        _require(isinstance(found, Estimates), f"{case}, estimate returns no Estimates")
        _require(
            all(np.shape(part) == (count,) for part in found), f"{case}, it lacks one value for each beat"
        )
        _require(np.isfinite(found.estimate).all(), f"{case}, some estimates are not finite")
        _require(
            (found.half_width >= 0).all() or np.isnan(found.half_width).all(),
            f"{case}, half_width is invalid",
        )


def follows_its_calibration(trial: Trial) -> None:
    if trial.recipe.model.calibration == "pooled":
        return
    beats, readings = trial.calibration, trial.readings
    for known, raised in (
        (beats, beats._replace(references=beats.references + _SHIFT_MMHG)),
        (readings, readings._replace(pressures=readings.pressures + _SHIFT_MMHG)),
    ):
        moved = np.nanmean(trial.estimate(raised).estimate - trial.estimate(known).estimate)
        _require(
            moved > _SHIFT_MMHG / 2, f"a calibration {_SHIFT_MMHG:g} mmHg higher moves it by {moved:.1f} mmHg"
        )


def uses_no_later_reading(trial: Trial) -> None:
    readings = trial.readings
    changed = trial.estimate(readings._replace(pressures=readings.pressures + np.array([0, _SHIFT_MMHG])))
    earlier = trial.beats.clock < readings.clock[1]
    same = _agree(changed.estimate[earlier], trial.estimate(readings).estimate[earlier])
    _require(same, "a reading changes the estimates before it")


def remembers_no_person(trial: Trial) -> None:
    first = trial.estimate(trial.calibration), trial.estimate(None)
    trial.estimate(trial.calibration._replace(references=trial.calibration.references + _SHIFT_MMHG))
    again = trial.estimate(None), trial.estimate(trial.calibration)
    _require(_agree(first, again[::-1]), "estimating one person changes its estimates for the next")


def repeats_with_its_seed(trial: Trial) -> None:
    cohort = copy.deepcopy(trial.cohort)
    again = trial.estimate(trial.calibration, learn(trial.recipe, cohort))
    _require(_agree(again, trial.estimate(trial.calibration)), "a second fit differs. Use random_state")
    unchanged = _agree(cohort.values, trial.cohort.values) and _agree(
        cohort.references, trial.cohort.references
    )
    _require(unchanged, "learn changes its cohort in place")


def reaches_a_worker(trial: Trial) -> None:
    again = trial.estimate(trial.calibration, pickle.loads(pickle.dumps(trial.model)))
    _require(_agree(again, trial.estimate(trial.calibration)), "its estimates change when it is pickled")


TESTS: tuple[Callable[[Trial], None], ...] = (
    declares_what_it_reads,
    estimates_every_beat,
    follows_its_calibration,
    uses_no_later_reading,
    remembers_no_person,
    repeats_with_its_seed,
    reaches_a_worker,
)


def _agree(one: object, other: object) -> bool:
    return np.allclose(np.asarray(one, float), np.asarray(other, float), rtol=0, atol=1e-6, equal_nan=True)


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ContractError(fault)
