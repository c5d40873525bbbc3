"""Running every model through the folds. Here it is decided which rows each step may see."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from cuffless.common.cache import Result
from cuffless.evaluation.estimate_table import EstimateTable
from cuffless.evaluation.fits import Fit, Job, Ranking, Tuning
from cuffless.evaluation.fold_baselines import fold_baselines
from cuffless.evaluation.fold_rows import FoldRows
from cuffless.models.data import Calibration, Cohort, Estimates, spaced
from cuffless.models.estimating import Person, reading_spans
from cuffless.models.interface import Learner
from cuffless.models.learning import make_learner
from cuffless.models.recipe import Choices, Recipe
from cuffless.models.scaling import Scaler
from cuffless.models.settings import ModelSettings, TrainingSettings
from cuffless.splits.folds import Fold, Positions

# A ranking on a pool sees an even sample of this size, so that its cost does not grow with the cohort.
MAX_POOLED_ROWS = 40_000


class Task(NamedTuple):
    """A job that is made only when needed, since all of them together may not fit into memory."""

    model: str
    place: str
    make: Callable[[], Job]


class Fits(NamedTuple):
    """Estimates of the test rows and of the validation rows, and what each fit learnt."""

    predictions: pd.DataFrame
    validation: pd.DataFrame
    facts: pd.DataFrame


class _Plan(NamedTuple):
    """The rows that one fit learns from, and for each fold that it serves, the sorted rows to estimate."""

    train: Positions
    wanted: dict[int, Positions]


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """`work` does tasks, here or elsewhere, and gives their results in order."""

    rows: FoldRows
    models: Mapping[str, ModelSettings]
    training: TrainingSettings
    targets: Sequence[str]
    seed: int
    work: Callable[[str, Sequence[Task]], Iterable[Result]]

    @cached_property
    def _learners(self) -> dict[str, Learner]:
        kind = "readings" if self.rows.has_readings else "beats"
        shared = self.targets[0], self.seed, self.rows.has_windows, (kind,), self.training.selection
        return {name: make_learner(Recipe(model, *shared)) for name, model in self.models.items()}

    def run(self) -> Fits:
        choices, tasks, cells = self._choose_beforehand(), [], []
        for name, learner in self._learners.items():
            plans = list(self._plans(learner))
            for target in self.targets:
                for plan in plans:
                    number = next(iter(plan.wanted))
                    recipe = learner.recipe._replace(target=target, choices=choices(name, target, number))
                    place = f"fold {number}" if len(plan.wanted) == 1 else "the other subjects"
                    tasks.append(Task(name, place, partial(self._fit, learner, recipe, plan)))
                    cells.append((name, target, plan))
        label = ", ".join(self.models) if len(self.models) < 3 else f"{len(self.models)} models"
        estimates, facts = EstimateTable(self.rows), []
        for (name, target, plan), result in zip(cells, self.work(f"Fitting {label}", tasks), strict=True):
            left = result.numbers.reshape(-1, sum(map(len, plan.wanted.values())))
            for number, wanted in plan.wanted.items():
                found, left = left[:, : len(wanted)], left[:, len(wanted) :]
                columns = Estimates(*found).columns() if len(found) > 1 else {"estimate": found[0]}
                estimates.add(name, target, number, wanted, columns)
                facts += [(target, number, name, *fact) for fact in result.notes]
        leaks = any(learner.input_kind == "features_and_reference" for learner in self._learners.values())
        for target in self.targets:
            for name, number, values in fold_baselines(self.rows, target, with_previous=leaks):
                estimates.add(name, target, number, self.rows.folds[number].test, {"estimate": values})
        return Fits(
            *estimates.tables(),
            pd.DataFrame(facts, columns=["target", "fold", "model", "kind", "name", "value"]),
        )

    def _plans(self, learner: Learner) -> Iterator[_Plan]:
        rows, folds = self.rows, self.rows.folds
        wanted = [np.sort(np.concatenate([fold.test, fold.validation])) for fold in folds]
        # A split with cuff readings trains on other people anyway.
        source = "fold" if rows.has_readings else learner.learns_from
        if source == "others":
            for train, numbers in rows.others():
                yield _Plan(train, {number: wanted[number] for number in numbers})
        elif source == "subject":
            for number, fold in enumerate(folds):
                for part in rows.per_subject(wanted[number]):
                    yield _Plan(rows.training_of(fold, rows.subjects[part[0]]), {number: part})
        else:
            plan = None
            for number, fold in enumerate(folds):
                train = rows.pool(fold) if source == "pool" else fold.train
                if not (plan and np.array_equal(plan.train, train)):
                    plan = _Plan(train, {})
                    yield plan
                plan.wanted[number] = wanted[number]

    def _fit(self, learner: Learner, recipe: Recipe, plan: _Plan) -> Fit:
        target = recipe.target
        rows = self.rows.as_input(learner.input_kind, target, recipe.model.columns or ())
        if len(plan.train):
            cohort = rows.cohort(plan.train, target, np.concatenate(list(plan.wanted.values())))
        else:
            cohort = _first_reading(rows, plan, target)
        fit = Fit(recipe, cohort, [], [])
        for number, wanted in plan.wanted.items():
            for part in rows.per_subject(wanted) if learner.needs_calibration else [wanted]:
                subject, known = rows.subjects[part[0]], None
                if rows.has_readings:
                    everything, positions = rows.all_beats(subject)
                    fit.people.append(Person(everything, rows.readings(subject, target), past_only=True))
                    fit.wanted.append(np.flatnonzero(np.isin(positions, part)))
                    continue
                if learner.needs_calibration and len(train := rows.training_of(rows.folds[number], subject)):
                    known = Calibration(rows.beats(train), rows.references(target)[train])
                fit.people.append(Person(rows.beats(part), known))
                fit.wanted.append(slice(None))
        return fit

    def _choose_beforehand(self) -> Callable[[str, str, int], Choices]:
        """For a model, target and fold: the selection that models share, and the leaks of a published protocol."""
        rows, training = self.rows, self.training
        selected, scaler = self._select(), None
        tuned: dict[tuple[str, str], dict] = {}
        everything = self._all_rows() if "all" in (training.scale_on, training.tune_on) else np.empty(0, int)
        if training.scale_on == "all":
            scaler = Scaler.fit(rows.values[everything], standardise=True)

        def choices(name: str, target: str, number: int) -> Choices:
            shared = {}
            if training.select_on == "all":
                shared = selected.get((target, 0), {})
            elif (
                self._learners[name].learns_from == "fold"
            ):  # Any other selects on the rows that it is given.
                shared = selected.get((target, number), {})
            return Choices(**shared, scaler=scaler, **tuned.get((name, target), {}))

        def tuning(name: str, target: str) -> Tuning:
            outer = [
                (np.searchsorted(everything, fold.train), np.searchsorted(everything, fold.test))
                for fold in rows.folds
            ]
            made = choices(name, target, 0) if training.select_on == "all" else Choices(scaler=scaler)
            recipe = Recipe(self.models[name], target, self.seed, choices=made)
            return Tuning(recipe, rows.cohort(everything, target), outer)

        if training.tune_on == "all":
            names = [name for name, model in self.models.items() if model.search or model.forward_selection]
            keys = [(name, target) for name in names for target in self.targets]
            tasks = [Task(name, "all rows", partial(tuning, name, target)) for name, target in keys]
            tuned = dict(
                zip(keys, [result.notes for result in self.work("Tuning on all rows", tasks)], strict=True)
            )
        return choices

    def _select(self) -> dict[tuple[str, int], dict]:
        """For each target and fold, or with `select_on=all` for fold 0 alone."""
        selection, select_on = self.training.selection, self.training.select_on
        takers = [learner for learner in self._learners.values() if learner.takes_selection]
        if not selection or not any(select_on == "all" or taker.learns_from == "fold" for taker in takers):
            return {}

        def ranking(fold: Fold, target: str) -> Ranking:
            positions = self._all_rows() if select_on == "all" else fold.train
            if select_on == "pool":
                positions = self.rows.pool(fold)
                positions = positions[spaced(len(positions), MAX_POOLED_ROWS)]
            return Ranking(selection, self.seed, self.rows.cohort(positions, target))

        folds = self.rows.folds[: 1 if select_on == "all" else None]
        keys = [(target, number) for target in self.targets for number in range(len(folds))]
        tasks = [
            Task("feature selection", f"fold {n}", partial(ranking, folds[n], target)) for target, n in keys
        ]
        return dict(
            zip(keys, [result.notes for result in self.work("Selecting features", tasks)], strict=True)
        )

    def _all_rows(self) -> Positions:
        return np.unique(np.concatenate([fold.rows for fold in self.rows.folds]))


def _first_reading(rows: FoldRows, plan: _Plan, target: str) -> Cohort:
    """All that there is to learn from where the data set has one subject."""
    subject = rows.subjects[next(iter(plan.wanted.values()))[0]]
    beats, readings = rows.all_beats(subject)[0], rows.readings(subject, target)
    first, last = reading_spans(beats.clock, readings, past_only=True)
    values, clock = beats.take(slice(first[0], last[0]))
    references = np.full(len(clock), readings.pressures[0])
    return Cohort(values, rows.columns, np.zeros(len(clock), int), references, clock, target, references)
