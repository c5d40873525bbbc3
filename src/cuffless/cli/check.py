"""Test that a model behaves as the commands `run`, `fit` and `predict` require."""

import argparse
import traceback

from cuffless.cli.overrides import add_overrides
from cuffless.common.errors import CufflessError

_SMALL_COHORT = ("dataset.simulator.subjects=4", "dataset.simulator.minutes=3")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_overrides(parser, "as for run; without dataset.path, the subjects are simulated")
    parser.epilog = "Example: cuffless check model=mine"


def execute(args: argparse.Namespace) -> None:
    from cuffless.common.console import console
    from cuffless.config.composition import compose_runs
    from cuffless.models.conformance import TESTS, ContractError, Trial
    from cuffless.models.learning import make_learner
    from cuffless.pipeline.fitting import cohort_of
    from cuffless.pipeline.runner import Runner

    small = () if any(word.startswith("dataset") for word in args.overrides) else _SMALL_COHORT
    [config] = compose_runs([*small, *args.overrides], args.config_dir)
    rows, failed = Runner.of(config).output("features"), set()
    sizes = rows.table.groupby("subject", sort=False).size()
    if len(sizes) < 2 or sizes.iloc[-1] < 6:
        raise CufflessError("The tests need two subjects, and six rows of the last. Use longer recordings.")
    for name in config.models:
        recipe = config.recipe(name, config.targets[0])
        trial = Trial(recipe, cohort_of(config, make_learner(recipe), rows, rows.table, recipe.target))
        for test in TESTS:
            outcome = "passed"
            try:
                test(trial)
            except Exception as error:  # A user's model may raise anything.
                cause = f"{error}." if isinstance(error, ContractError) else traceback.format_exc(limit=-1)
                outcome = f"FAILED: {cause}"
                failed.add(name)
            console().print(f"{name} {test.__name__.replace('_', ' ')}: {outcome}")
            if name in failed and test in TESTS[:2]:  # The others build on these.
                break
    if failed:
        raise CufflessError(
            f"The contract is broken by {', '.join(sorted(failed))}. docs/extending.md describes it."
        )
