"""Composing one run's config: defaults, then the protocol, its variant and its scale, then the user's overrides."""

import copy
import re
from collections.abc import Mapping, Sequence
from functools import cache, reduce
from pathlib import Path
from typing import Any

from omegaconf.errors import OmegaConfBaseException

from cuffless.common.console import warn
from cuffless.common.errors import CufflessError, unknown_choice
from cuffless.common.settings import parse_settings
from cuffless.common.user_code import load_user_code
from cuffless.config.catalogue import Catalogue
from cuffless.config.checks import check_config, learner_of, missing_extra, naming_model
from cuffless.config.overrides import PATH_KEYS, Override, expand_overrides
from cuffless.config.schema import Protocol, RunConfig
from cuffless.integrations.hydra import resolve
from cuffless.models.settings import ModelSettings, in_one_spelling

_PARTS = ("dataset", "preprocess", "features", "split", "parallel")
_CHOICES = ("protocol", "variant", "scale", "model", *_PARTS)
_SCALES = ("quick", "standard", "paper")
Layer = dict[str, Any]


class UnworkableConfigError(CufflessError):
    """All of its options exist, but together they cannot run."""

    def __init__(self, message: str, config: RunConfig) -> None:
        super().__init__(message)
        self.config = config


def compose_runs(
    words: Sequence[str], config_dir: Path | None = None, multirun: bool = False
) -> list[RunConfig]:
    """Every run that the command line asks for, checked. Nothing has been read or computed yet."""
    catalogue = Catalogue(config_dir)
    return [compose_run(overrides, catalogue) for overrides in expand_overrides(words, catalogue, multirun)]


def compose_run(overrides: Sequence[Override], catalogue: Catalogue, number: int = 0) -> RunConfig:
    """`number` is the run's place in its sweep."""
    chosen = {override.key: override.value for override in overrides if override.key in _CHOICES}
    if any(override.key == "dataset.path" and override.value for override in overrides):
        chosen.setdefault("dataset", "folder")
    config, layers, scale = _protocol_layers(catalogue, chosen)
    for layer in (*layers, scale):
        settings = {key: value for key, value in layer.items() if key not in (*_PARTS, "models")}
        described = {key: settings.pop(key) for key in Protocol.model_fields if key in settings}
        config = _merge(_merge(config, settings), {"protocol": described})
    for group in _PARTS:
        config[group] = _compose_part(catalogue, group, [config, *layers, scale], chosen.get(group))
    config["preprocess"].pop("name")
    config["models"] = _compose_models(catalogue, [*layers, scale], chosen.get("model"))
    if "model" not in chosen:
        _drop_uninstalled(config)
    # What `${hydra:...}` can refer to.
    choices = {group: config[group].get("name") for group in ("protocol", *_PARTS)} | chosen
    job = {"name": "cuffless", "num": number, "override_dirname": ",".join(sorted(o.text for o in overrides))}
    hydra = {"runtime": {"cwd": str(Path.cwd()), "choices": choices}, "job": job}

    def parse(params: Mapping[str, Layer]) -> RunConfig:
        values = _resolve(_with_overrides(config, overrides, params), _as_text(hydra), catalogue)
        return parse_settings(RunConfig, {**values, "overrides": [override.text for override in overrides]})

    parsed, pinned = parse({}), {}
    try:
        load_user_code(parsed.named_code, parsed.plugins)
        for name in parsed.models:
            # Such as a saved model, which is scored on beats and features that are made as they were for its fit.
            with naming_model(name):
                fixed = _as_text(learner_of(parsed, name).fixed_settings())
            if fixed:
                pinned[name] = fixed.pop("params", {})
                config |= {group: values for group, values in fixed.items() if group not in chosen}
        parsed = parse(pinned) if pinned else parsed
        check_config(parsed)
    except CufflessError as error:
        raise UnworkableConfigError(str(error), parsed) from error
    return parsed


def _with_overrides(config: Layer, overrides: Sequence[Override], params: Mapping[str, Layer]) -> Layer:
    """`params` has arguments for some of the models, which win over the overrides."""
    config = copy.deepcopy(config)
    for override in overrides:
        if override.key not in _CHOICES:
            _apply(config, override)
    for model in config["models"].values():
        search = model.get("search") if isinstance(model, dict) else None
        if isinstance(search, dict) and search.get("grid") == {}:
            del model["search"]
    return _merge(config, {"models": {name: {"params": params[name]} for name in params}})


def _as_text(value: Any) -> Any:
    """Escape each `${`, so that what a file holds is never resolved."""
    if isinstance(value, dict):
        return {key: _as_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_text, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def _protocol_layers(catalogue: Catalogue, chosen: Mapping[str, Any]) -> tuple[Layer, list[Layer], Layer]:
    """The defaults with the protocol's description; the protocol's own and its variant's layer; its scale's."""
    config = reduce(_merge, catalogue.defaults())
    name = str(chosen.get("protocol", config["protocol"]))
    protocol = reduce(_merge, catalogue.layers("protocol", name))
    variants, scales = protocol.pop("variants", None) or {"strict": {}}, protocol.pop("scales", None) or {}
    variant = str(chosen.get("variant", next(iter(variants))))
    size = str(chosen.get("scale", config["scale"]))
    if variant not in variants:
        raise unknown_choice(f"variant of {name}", variant, variants)
    for named in (size, *scales):
        if named not in _SCALES:
            raise unknown_choice("scale", named, _SCALES)
    scale = scales.get(size) or {}
    description = {"name": name, "variants": list(variants), "scale_note": scale.pop("note", "")}
    return (
        config | {"protocol": description, "variant": variant, "scale": size},
        [protocol, variants[variant] or {}],
        scale,
    )


def _compose_part(catalogue: Catalogue, group: str, layers: Sequence[Layer], chosen: Any) -> Layer:
    """A protocol's adjustments to a part hold only while that part is the one in use."""
    part: Layer = {}
    for value in (layer[group] for layer in layers if layer.get(group)):
        value = value if isinstance(value, dict) else {"name": value}
        part = _merge(part, value) if value.get("name", part.get("name")) == part.get("name") else value
    if chosen is not None and chosen != part.get("name"):
        part = {"name": str(chosen)}
    if "name" not in part:
        raise CufflessError(
            f"The protocol names no {group}. Choose one of: {', '.join(catalogue.choices(group))}."
        )
    return reduce(_merge, [*catalogue.layers(group, part["name"]), part])


def _compose_models(catalogue: Catalogue, layers: Sequence[Layer], chosen: Any) -> Layer:
    """A list says which models run. A mapping adjusts models, and adds those that are not there yet."""
    adjustments: list[Layer] = []
    names: list[str] = []
    for models in [*(layer.get("models") or {} for layer in layers), {} if chosen is None else chosen]:
        if isinstance(models, dict):
            adjustments.append(models)
            names += [name for name in models if name not in names]
        else:
            names = list(map(str, models if isinstance(models, list) else [models]))

    def compose(name: str) -> Layer:
        changes = (models.get(name) or {} for models in adjustments)
        return reduce(_adjust_model, [*catalogue.layers("model", name), *changes], {})

    return {name: compose(name) for name in names}


def _adjust_model(model: Layer, changes: Layer) -> Layer:
    """An argument that a later file or a protocol sets wins, as an override does, over an inherited search."""
    model, changes = copy.deepcopy(model), in_one_spelling(changes)
    _settle_params(model, changes.get("params"))
    return _merge(model, changes)


def _drop_uninstalled(config: Layer) -> None:
    """A protocol runs those of its models that can, and says how to get the others."""
    for name, model in list(config["models"].items()):
        if len(config["models"]) > 1 and (cause := missing_extra(model.get("extra"))):
            del config["models"][name]
            config["protocol"]["left_out"] = f"model={name} was left out: {cause}"


def _apply(config: Layer, override: Override) -> None:
    *path, last = override.key.split(".")
    if override.key == "models":
        given = override.value
        if override.delete or not isinstance(given, dict):
            raise CufflessError(f"'{override.text}' leaves no model. Name some, as in model=[linear,knn].")
        for name, values in given.items():
            if not isinstance(values or {}, dict):
                raise CufflessError(
                    f"'{override.text}' gives {name} no settings. Write models.{name}.KEY=VALUE."
                )
            config["models"][name] = _adjust_model(config["models"].get(name, {}), values or {})
        return
    if path[:1] == ["model"]:
        if len(config["models"]) > 1:
            raise CufflessError(
                f"'{override.text}' needs one model. Add model=NAME, or write models.NAME in place of model."
            )
        path = ["models", *config["models"], *path[1:]]
    if path[:1] == ["models"] and (name := [*path, last][1]) not in config["models"]:
        raise unknown_choice("model of this run", name, config["models"])
    if path[:1] == ["models"] and len(path) > 1:
        *path, last = [*path[:2], *_setting_of_model(*path[2:], last)]
    elif path == ["models"] and isinstance(override.value, dict):
        override = override._replace(value=in_one_spelling(override.value))
    node: Any = config
    for key in path:
        if isinstance(node, list) and key.isdigit() and int(key) < len(node):  # Such as a step of a Pipeline.
            node = node[int(key)]
        elif isinstance(node, dict):
            if node.get(key) is None:
                node[key] = {}
            node = node[key]
    if not isinstance(node, dict):
        raise CufflessError(f"'{override.text}': {path[-1]} is a value, and has no options beneath it.")
    if override.delete:
        if last not in node:
            raise unknown_choice("option to delete", last, node)
        del node[last]
    else:
        node[last] = _merge({last: node.get(last)}, {last: override.value})[last]
        if path[:1] == ["models"] and [*path, last][2:3] == ["params"]:
            _settle_params(config["models"][path[1]], [last] if len(path) > 2 else override.value)


def _setting_of_model(first: str, *rest: str) -> list[str]:
    """Hydra's `_target_`, and an argument beside it, under the names that `in_one_spelling` gives them."""
    if first in ModelSettings.model_fields:
        return [first, *rest]
    return ["estimator"] if first == "_target_" else ["params", first, *rest]


def _settle_params(model: Layer, names: Any) -> None:
    """A parameter that the user sets is no longer searched, nor set for single targets."""
    grid = (model.get("search") or {}).get("grid", {})
    for holder in (grid, *(model.get("target_params") or {}).values()):
        for name in names if isinstance(names, list | dict) else ():
            holder.pop(name, None)


def _resolve(config: Layer, hydra: Layer, catalogue: Catalogue) -> Layer:
    """Fill in `${...}`, as in output=runs/${protocol.name}. A path that does not resolve is taken as it is."""
    places = [tuple(key.split(".")) for key in PATH_KEYS]
    holders = {place: reduce(dict.__getitem__, place[:-1], config) for place in places}
    paths = {
        place: holder.pop(place[-1])
        for place, holder in holders.items()
        if "${" in str(holder.get(place[-1]))
    }
    try:
        resolved = resolve(config, hydra, catalogue.moments)
    except OmegaConfBaseException as error:
        raise CufflessError(
            f"The config does not resolve: {str(error).splitlines()[0]}. Check each ${{...}}."
        ) from error
    for place, text in paths.items():
        try:
            text = str(resolve(config | {"path": text}, hydra, catalogue.moments)["path"])
        except OmegaConfBaseException as error:
            if not Path(text).exists():
                _warn_once(
                    f"{text} does not resolve ({str(error).splitlines()[0]}), so it is taken as it is."
                )
        reduce(dict.__getitem__, place[:-1], resolved)[place[-1]] = text
    return resolved


_warn_once = cache(warn)


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Layer:
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merge(merged[key], value) if nested else value
    return merged
