"""One set of tests for every model, which `cuffless check` runs on a user's too."""

import re

import numpy as np
import pandas as pd
import pytest
from experiments import PROJECT, SMALL, configure, rows_of

import cuffless
from cuffless.cli import main
from cuffless.config.catalogue import Catalogue
from cuffless.config.checks import missing_extra
from cuffless.inference.model_file import read_model_file, write_model_file
from cuffless.models.conformance import TESTS, Trial
from cuffless.models.learning import make_learner
from cuffless.pipeline.fitting import cohort_of

# Features that suit every built-in model.
FEATURES = "features.columns=[pat_slope,pat_peak,log_pat_peak,pwv_slope,heart_rate,k_value]"
SPECIAL = {
    "resnet": ["protocol=waveform", "model.epochs=1"],
    "spectral_ridge": ["protocol=waveform"],
    "saved": ["protocol=recommended"],
}


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return f"cache={tmp_path_factory.mktemp('cache')}"


@pytest.mark.parametrize("name", Catalogue().choices("model"))
def test_a_built_in_model_keeps_the_contract_and_survives_its_file(name, cache, workplace):
    if name == "resnet" and (cause := missing_extra("deep")):
        pytest.skip(cause)
    words = SPECIAL.get(name, [FEATURES])
    config = configure(*SMALL, "dataset.simulator.minutes=1.5", cache, f"model={name}", *words)
    recipe, rows = config.recipe(name, "sbp"), rows_of(config)
    trial = Trial(recipe, cohort_of(config, make_learner(recipe), rows, rows.table, "sbp"))
    for test in TESTS:
        test(trial)
    write_model_file(workplace / "model", {"it": trial.model.state()})
    stored = read_model_file(workplace / "model")["it"]
    for known in (None, trial.calibration, trial.readings):
        assert np.array(trial.estimate(known, stored), float) == pytest.approx(
            np.array(trial.estimate(known), float), abs=1e-2, nan_ok=True
        )


@pytest.fixture
def example(workplace):
    """The manual's self-calibrating model, written out under a name that no other test has imported."""
    text = (PROJECT / "docs/extending.md").read_text()
    module = re.sub(r"\W", "_", workplace.name)

    def write(*edits):
        for name, content in re.findall(r"```\w+\n# (\S+/own_slope\.\w+)\n(.*?)```", text, re.DOTALL):
            for old, new in edits if name.endswith(".py") else ():
                assert old in content
                content = content.replace(old, new)
            path = workplace / name.replace("own_slope.py", f"{module}.py")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content.replace("own_slope.", f"{module}."))

    return write


def test_the_manuals_example_passes_and_beats_the_last_reading(example, cache):
    example()
    assert main(["check", "model=own_slope", cache, "parallel.workers=1"]) == 0
    words = [
        "run",
        *SMALL,
        cache,
        "variant=strict",
        "model=own_slope",
        "targets=sbp",
        "tracking.enabled=false",
    ]
    for split in ("one_reading", "time_order", "leave_one_subject_out"):
        assert main([*words, f"split={split}", f"output={split}"]) == 0
    mae = pd.read_csv("one_reading/metrics.csv").set_index("model")["mae"]
    assert mae["own_slope"] < mae["last_reading"]
    with pytest.raises(cuffless.CufflessError, match="own_slope cannot be saved"):
        cuffless.fit("model=own_slope", "dataset.path=never-read", output="model.skops")
    model = cuffless.fit(*SMALL, cache, "model=own_slope")
    with pytest.warns(UserWarning):
        table = model.predict(cuffless.simulate(minutes=1), cuff=[(30, 125, 80)])
    assert table.loc[table["calibration"], "sbp"].mean() == pytest.approx(125, abs=0.01)


@pytest.mark.parametrize(
    ("edit", "failure"),
    [
        (("class FittedSlope(FittedModel)", "class FittedSlope"), "is no FittedModel"),
        (("return Estimates.of(", "return Estimates.of(np.nan * "), "not finite"),
        (("if calibration is not None:", "if False:"), "higher moves it by 0.0"),
        (
            ("        return Estimates.of(", "        self.slope *= 1.1\n        return Estimates.of("),
            "for the next",
        ),
        (
            ("return FittedSlope(cohort.columns, ", "return FittedSlope(cohort.columns, np.random.rand() + "),
            "a second fit",
        ),
        (("        people = ", "        cohort.references[0] += 1\n        people = "), "in place"),
        (("if calibration is not None:", "if 1 / 0:"), "ZeroDivisionError"),
    ],
)
def test_check_names_what_a_model_does_wrong(example, cache, capsys, edit, failure):
    example(edit)
    assert main(["check", "model=own_slope", cache, "parallel.workers=1"]) == 1
    assert failure in capsys.readouterr().out


def test_a_learner_that_needs_no_calibration_is_shifted_to_meet_one(example, cache):
    example(
        ("needs_calibration = True", "needs_calibration = False"),
        ("if calibration is not None:", "if False:"),
    )
    assert main(["check", "model=own_slope", cache, "parallel.workers=1"]) == 0
