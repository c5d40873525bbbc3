"""From a model's settings to an estimator that has yet to learn."""

import copy
import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from cuffless.common.errors import CufflessError, unknown_choice
from cuffless.common.plugins import import_object
from cuffless.models.interface import Learner
from cuffless.models.settings import ModelSettings

_FOR_HYDRA = ("_convert_", "_recursive_")


def build_estimator(
    model: ModelSettings, target: str, seed: int, extra: Mapping[str, Any] | None = None
) -> Any:
    """The bare estimator, seeded, on one thread: the work fans out over folds instead."""
    by_target: Mapping[Any, dict[str, Any]] = model.target_params
    params = {**model.params, **by_target.get(target, {}), **(extra or {})}
    return copy.deepcopy(_prototype(import_object(model.estimator), json.dumps(params), seed))


def check_regressor(estimator: Any) -> None:
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise CufflessError(
            f"{type(estimator).__name__} is no regressor: it needs the methods fit and predict, or must be a "
            "subclass of cuffless.models.Learner."
        )


def check_arguments(estimator: Any) -> None:
    """Refuse a wrong value now, and not after the beats have been found."""
    if hasattr(estimator, "check_params"):
        estimator.check_params()
    nested = estimator.get_params().values() if hasattr(estimator, "get_params") else ()
    for part in (estimator, *nested):
        if getattr(getattr(part, "fit", None), "__module__", "").startswith("sklearn."):
            try:
                # scikit-learn checks its arguments before its data, with an error that is of both kinds.
                copy.deepcopy(part).fit(None, None)
            except Exception as error:
                if isinstance(error, ValueError) and isinstance(error, TypeError):
                    raise CufflessError(str(error)) from error


def named_code(model: ModelSettings) -> Iterator[str]:
    """The dotted name of everything that the model's settings call."""

    def within(value: Any) -> Iterator[str]:
        if isinstance(value, Mapping):
            keys = ("_target_", "path") if str(value.get("_target_")).startswith("hydra.") else ("_target_",)
            yield from (value[key] for key in keys if key in value)
        if isinstance(value, Mapping | list):
            for item in value.values() if isinstance(value, Mapping) else value:
                yield from within(item)

    yield from filter(None, (model.estimator, model.transform))
    yield from within(model.model_dump())


@lru_cache(maxsize=256)
def _prototype(kind: Any, arguments: str, seed: int) -> Any:
    """Built once, since inspecting an estimator costs more than many a small fit."""
    params = {key: value for key, value in json.loads(arguments).items() if key not in _FOR_HYDRA}
    params = _instantiate(params) if '"_target_"' in arguments else params
    estimator, later = _construct(kind, params.pop("_args_", []), params)
    if not hasattr(estimator, "get_params"):
        if isinstance(estimator, Learner) and hasattr(estimator, "random_state"):
            estimator.random_state = params.get("random_state", seed)
        return estimator
    valid, ours = estimator.get_params(), {"random_state": seed, "n_jobs": 1}
    for name in later:
        if name not in valid:
            raise unknown_choice(
                f"option, or parameter of {kind.__name__},", name, [*valid, *ModelSettings.model_fields]
            )
    unset = {
        name: ours[last]
        for name, value in valid.items()
        if (last := name.rpartition("__")[2]) in ours
        and name not in params
        and (name == last or value is None)
    }
    return estimator.set_params(**unset, **later)


def _construct(kind: Any, positional: list[Any], params: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The estimator, and the arguments that are left to `set_params`, which can name a misspelt one."""
    if not positional and hasattr(kind, "set_params"):
        try:
            return kind(), params
        except TypeError:
            pass  # It has an argument without a default.
    direct = {name: value for name, value in params.items() if "__" not in name}
    try:
        try:
            return kind(*positional, **params), {}
        except TypeError:
            return kind(*positional, **direct), {name: params[name] for name in params.keys() - direct.keys()}
    except TypeError as error:
        raise CufflessError(f"Cannot build {kind.__name__}: {error}. Correct its arguments.") from error


def _instantiate(params: dict[str, Any]) -> dict[str, Any]:
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    try:
        return dict(instantiate({"params": params}, _convert_="all")["params"])
    except InstantiationException as error:
        raise CufflessError(
            f"{' '.join(str(error).split())}. Correct that _target_ or its arguments."
        ) from error
