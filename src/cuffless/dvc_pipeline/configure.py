"""The `configure` stage: from params.yaml and conf/ to one resolved file for each protocol and stage."""

from pathlib import Path
from typing import Any

import yaml
from pydantic import Field

from cuffless.common.console import warn
from cuffless.common.errors import CufflessError, abridge, unknown_choice
from cuffless.common.files import write_text
from cuffless.common.output_folder import study_folder
from cuffless.common.settings import Settings, parse_settings
from cuffless.common.storage import write_yaml
from cuffless.common.user_code import active_code
from cuffless.config.catalogue import Catalogue
from cuffless.config.composition import compose_run
from cuffless.config.overrides import expand_overrides
from cuffless.config.schema import RunConfig
from cuffless.dvc_pipeline.files import RESULTS, config_file
from cuffless.pipeline.machine import MACHINE_KEYS
from cuffless.pipeline.runner import PER_VARIANT, STEPS, load_step

SIMULATED = Path("data/simulated")


class Params(Settings):
    """params.yaml, which describes each key."""

    data: str
    dataset: str
    protocols: list[str] = Field(min_length=1)
    scale: str
    seed: int
    overrides: list[str]
    protocol_overrides: dict[str, list[str]]


def configure() -> None:
    params = parse_settings(Params, yaml.safe_load(Path("params.yaml").read_text("utf-8-sig")))
    _link_inputs(params)
    catalogue = Catalogue()
    for protocol in params.protocol_overrides:
        if protocol not in catalogue.choices("protocol"):
            raise unknown_choice("protocol in protocol_overrides", protocol, catalogue.choices("protocol"))
    for protocol in params.protocols:
        for stage, values in _stage_settings(_compose_variants(params, protocol, catalogue)).items():
            write_yaml(values, config_file(protocol, stage))
    inside = Path("plugins").resolve()
    if outside := [path for path, _ in active_code().modules.values() if not path.is_relative_to(inside)]:
        warn(
            f"DVC watches only plugins/, and will not notice an edit to {abridge(outside, 3)}. "
            "Move that code there, or use `dvc repro --force` after editing it."
        )


def _link_inputs(params: Params) -> None:
    """The copy in which DVC runs a queued experiment has only what git has, so link the recordings and models.

    Git ignores the file written last, so that such a copy lacks it, and DVC runs this stage there.
    """
    words = [*params.overrides, *(word for words in params.protocol_overrides.values() for word in words)]
    for path in map(Path, [params.data, *(word.partition("=")[2] for word in words if ".path=" in word)]):
        if not path.exists() and (original := study_folder() / path).exists():
            path.unlink(missing_ok=True)  # A relative link leads nowhere from the copy.
            path.parent.mkdir(parents=True, exist_ok=True)
            path.symlink_to(original.resolve())
    write_text(RESULTS / "linked.txt", "The recordings can be reached from this folder.\n")


def _compose_variants(params: Params, protocol: str, catalogue: Catalogue) -> list[RunConfig]:
    words = [f"protocol={protocol}", f"scale={params.scale}", f"seed={params.seed}"]
    if Path(params.data) != SIMULATED:
        words += [f"dataset={params.dataset}", f"dataset.path={params.data}"]
    elif params.dataset != "folder":
        raise CufflessError(
            f"params.yaml has dataset: {params.dataset}, but data is still {SIMULATED}. Set data to its folder."
        )
    words += params.overrides + params.protocol_overrides.get(protocol, [])

    def compose(*more: str) -> RunConfig:
        return compose_run(expand_overrides([*words, *more], catalogue, multirun=False)[0], catalogue)

    first = compose()
    if first.dataset.path not in (None, params.data):
        raise CufflessError(
            "DVC watches only the folder under data in params.yaml. Set that, not dataset.path."
        )
    if any(word.startswith("variant=") for word in words):
        return [first]
    return [first, *(compose(f"variant={variant}") for variant in first.protocol.variants[1:])]


def _stage_settings(configs: list[RunConfig]) -> dict[str, Any]:
    variants = {config.variant: config.model_dump(mode="json") for config in configs}
    first, *others = variants.values()
    for key in ("dataset", "preprocess", "features"):
        if any(other[key] != first[key] for other in others):
            raise CufflessError(
                f"The variants of {configs[0].protocol.name} differ in {key}. They must share it."
            )
    settings = {"machine": {key: first[key] for key in MACHINE_KEYS}}
    for name in STEPS:
        pick = load_step(name).pick_settings
        settings[name] = (
            {variant: pick(values) for variant, values in variants.items()}
            if name in PER_VARIANT
            else pick(first)
        )
    return settings
