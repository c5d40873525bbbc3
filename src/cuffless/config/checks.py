"""Refusing, before any work starts, a combination that cannot work."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from cuffless.common.errors import CufflessError, unknown_choice
from cuffless.common.plugins import import_object
from cuffless.config.schema import RunConfig
from cuffless.evaluation.analyses import ANALYSES
from cuffless.features.definitions import FEATURES
from cuffless.features.derived import RHYTHM, check_feature, is_feature
from cuffless.features.rows import PERSONAL_COLUMNS
from cuffless.models.baselines import BASELINES
from cuffless.models.building import build_estimator, check_arguments
from cuffless.models.interface import Learner
from cuffless.models.learning import make_learner
from cuffless.models.settings import EXTRAS
from cuffless.splits.with_cuff import CuffSplit

_GROUPINGS = ("condition", "subject", "record", "fold", "beat_type", "group", *PERSONAL_COLUMNS)


def check_config(config: RunConfig) -> None:
    _check_features(config)
    for name in config.models:
        with naming_model(name):
            _check_model(name, learner_of(config, name), config)
    if config.variant == "strict":
        _check_strict(config)
    for name in config.protocol.analyses:
        if name not in ANALYSES:
            raise unknown_choice("analysis", name, ANALYSES)
    if (by := config.grading.by) and by not in _GROUPINGS:
        raise unknown_choice("grading.by", by, _GROUPINGS)
    if config.dataset.simulator and config.dataset.path:
        raise CufflessError(
            f"dataset={config.dataset.name} is simulated, and reads no dataset.path. Use dataset=folder."
        )
    if (config.parallel.backend == "dask") != bool(config.parallel.address):
        raise CufflessError(
            "parallel=dask and parallel.address=tcp://HOST:PORT go together. Give both, or neither."
        )


@contextmanager
def naming_model(name: str) -> Iterator[None]:
    try:
        yield
    except CufflessError as error:
        raise CufflessError(f"model={name}: {error}") from error


def learner_of(config: RunConfig, name: str) -> Learner:
    """The model as this run's split uses it."""
    if cause := missing_extra(config.models[name].extra):
        raise CufflessError(cause)
    kind = "readings" if isinstance(config.split, CuffSplit) else "beats"
    return make_learner(config.recipe(name, config.targets[0])._replace(calibrations=(kind,)))


def missing_extra(extra: str | None) -> str:
    if extra not in EXTRAS or find_spec(EXTRAS[extra]):
        return ""
    return f"it needs {EXTRAS[extra]}, from the extra '{extra}'. Install cuffless[{extra}]."


def _check_features(config: RunConfig) -> None:
    if not config.features.signal_columns:
        raise CufflessError("features.columns is empty. List at least one feature.")
    for name, function in config.custom_features.items():
        if is_feature(name, [*FEATURES, *_RESERVED]) or name.startswith("ppg_"):
            raise CufflessError(
                f"custom_features.{name} would replace a built-in column. Give it another name."
            )
        import_object(function)
    for name in config.features.computed_columns:
        check_feature(name, [*FEATURES, "temperature", *config.custom_features])


_RESERVED = {
    *("time", "usable", "reason", "sbp", "dbp", "map", "reference_reason", "delay_certain", "delay_step"),
    *("sawtooth", "temperature", "segment", "beat_type"),
    *("subject", "record", "clock", "beats", "window", "window_time", "previous_pressure", *PERSONAL_COLUMNS),
}


def _check_model(name: str, learner: Learner, config: RunConfig) -> None:
    model, available = config.models[name], config.model_columns
    if name in BASELINES:
        raise CufflessError("that is a baseline's name. Give the model another.")
    if learner.input_kind == "windows" and not config.features.windows:
        raise CufflessError("it reads windows of signal. Use protocol=waveform, or features=waveform.")
    named = [*(name for name in model.columns or [] if name not in RHYTHM), *model.needs]
    if absent := [column for column in named if column not in available]:
        raise CufflessError(
            f"it needs {', '.join(absent)}, which features={config.features.name} lacks. "
            f"Add it to features.columns or to features.optional, as in features.optional=[{','.join(absent)}]."
            " Or pick another model=."
        )
    for pattern in model.exclude:
        if "*" not in pattern:
            check_feature(pattern, [*FEATURES, "temperature", *config.custom_features, *PERSONAL_COLUMNS])
    if not model.pick_columns(available):
        raise CufflessError("it excludes every feature. Pick another model= or features=.")
    if model.needs and config.training.selection:
        raise CufflessError(
            f"the protocol's selection may drop {', '.join(model.needs)}. Set training.selection=null."
        )
    training = config.training
    if model.forward_selection and training.selection and training.tune_on == "all" != training.select_on:
        raise CufflessError(
            "it selects on all rows, after a selection that differs by fold. Set training.select_on=all."
        )
    if model.calibration == "personal" and (isinstance(config.split, CuffSplit) or not config.split.personal):
        raise CufflessError(
            f"calibration=personal needs each subject's own training rows, which split={config.split.name} does not "
            "give. Use calibration=offset, or a split within subjects."
        )
    learner.check(config)
    if model.transform:
        import_object(model.transform)
    trials = [{}, *([model.forward_selection.params] if model.forward_selection else [])]
    if search := model.search:
        trials += [search.params | {key: value} for key, values in search.grid.items() for value in values]
    for target in config.targets:
        for arguments in trials:
            check_arguments(build_estimator(model, target, config.seed, arguments))


def _check_strict(config: RunConfig) -> None:
    training = config.training.model_dump()
    leaks = [
        f"training.{key}=all shows a step the test rows" for key, value in training.items() if value == "all"
    ]
    if config.split.leaks:
        leaks.append(f"split={config.split.name} mixes a subject's test rows among their training rows")
    leaks += [
        f"model={name} is given the measured pressure of test rows"
        for name in config.models
        if learner_of(config, name).input_kind == "features_and_reference"
    ]
    if leaks:
        way_out = (
            "Use variant=published, or drop that."
            if "published" in config.protocol.variants
            else "Drop that."
        )
        raise CufflessError(f"variant=strict allows no leak, but {'; and '.join(leaks)}. {way_out}")
