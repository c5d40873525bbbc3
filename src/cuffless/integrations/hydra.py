"""All that is asked of Hydra: its grammar, its composition and its launchers. The last needs its internals."""

import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import yaml
from hydra import compose, initialize_config_dir, version
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from cuffless.common.errors import CufflessError

OUTPUT_KEYS = ("hydra.run.dir=", "hydra.sweep.dir=")
# Their values are names, which must not be read as numbers: record 1_1 is not record 11.
_NAME_KEYS = ("records", "tables", "ecg", "ppg", "abp", "name", "experiment")
_BARE_NUMBER = re.compile(r"""'[^']*'|"[^"]*"|(?<![^\s,\[])([-+.]?\d[\d_.eE+-]*)(?![^\s,\]])""")
_UNSUPPORTED = {
    r"hydra\.job\.chdir=(?i:(?!false$|null$))": "Paths are taken from the folder where you run. Use output=DIR.",
    r"hydra/sweeper=(?!basic$)|hydra\.sweeper\.params": "Sweep with -m and lists, as in seed=0,1.",
    r"hydra\.mode": "Sweep with -m.",
    r"hydra\.searchpath": "Name your own config folder with --config-dir.",
    r"hydra\.sweep\.subdir": "Each run's folder is named after its config, inside output=DIR.",
}


def is_for_hydra(word: str) -> bool:
    """Whether an override configures Hydra itself. One that cuffless cannot honour is refused."""
    for pattern, remedy in _UNSUPPORTED.items():
        if re.match(pattern, word.lstrip("+~")):
            raise CufflessError(f"Hydra's {word.partition('=')[0]} is not supported. {remedy}")
    return word.lstrip("+~").startswith(("hydra.", "hydra/"))


def parse_override(word: str, options: Callable[[str], list[str]]) -> tuple[str, Any, bool] | list[str]:
    """The key, the value and whether to delete it; or for a sweep, an override for each of its values.

    `options` gives those of a group, for `glob(...)`.
    """
    key, equals, text = word.partition("=")
    if key.rpartition(".")[2] in _NAME_KEYS and not key.lstrip("+").startswith("model") and "(" not in text:
        text = _BARE_NUMBER.sub(lambda found: f"'{found[1]}'" if found[1] else found[0], text)
    try:
        parsed = OverridesParser.create().parse_overrides([key + equals + text])[0]
        key = parsed.key_or_group
        if not parsed.is_sweep_override():
            return key, parsed.value(), parsed.is_delete()
        glob = parsed._value
        values = glob.filter(options(key)) if isinstance(glob, Glob) else parsed.sweep_string_iterator()
        return [f"{key}={value}" for value in values]
    except (HydraException, AssertionError) as error:
        raise CufflessError(
            f"Cannot read '{word}'. Write key=value, and quote a value with special characters: \"key='a (b)'\"."
        ) from error


def inside_hydra_program() -> bool:
    return GlobalHydra.instance().is_initialized() or HydraConfig.initialized()


def resolve(values: dict[str, Any], hydra: dict[str, Any], moments: dict[str, Any]) -> dict[str, Any]:
    """Fill in `${...}`, with Hydra's resolvers. `moments` keeps the answers of `now` from one call to the next."""

    def inline(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: inline(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(inline, value))
        return re.sub(r"(?<!\\)\$\{hydra:", "${hydra.", value) if isinstance(value, str) else value

    if not OmegaConf.has_resolver("now"):
        setup_globals()
    tree = OmegaConf.create({**inline(values), "hydra": hydra})
    OmegaConf.set_cache(tree, defaultdict(dict, moments))
    resolved: Any = OmegaConf.to_container(tree, resolve=True)
    moments.update(OmegaConf.get_cache(tree))
    del resolved["hydra"]
    return resolved


def read_yaml(path: Path) -> dict[str, Any]:
    """As Hydra reads a config file, except that names keep their spelling."""

    def with_names(value: Any, spelt: Any, is_name: bool = False) -> Any:
        if isinstance(value, dict) and isinstance(spelt, dict):
            return {key: with_names(item, spelt.get(key), key in _NAME_KEYS) for key, item in value.items()}
        if isinstance(value, list) and isinstance(spelt, list):
            return [with_names(*pair, is_name) for pair in zip(value, spelt, strict=True)]
        return spelt if is_name and spelt and type(value) in (int, float) else value

    with _naming_file(path):
        text = path.read_text("utf-8-sig")
        values: Any = OmegaConf.to_container(OmegaConf.create(text))
        return with_names(dict(values), yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)))


def read_option(path: Path) -> tuple[dict[str, Any], list[str] | None]:
    """A config file's values, and the names in its defaults list, with `_self_` among them.

    There are no names if the file reaches into other groups or packages, which only Hydra can compose.
    """
    values, prefix = read_yaml(path), f"/{path.parent.name}/"
    if not isinstance(defaults := values.pop("defaults", None) or [], list):
        raise CufflessError(f"The defaults in {path} are not a list. Write them as [random_forest, _self_].")
    names = [
        str(name).removeprefix(prefix).removesuffix(".yaml").removesuffix("@_here_") for name in defaults
    ]
    if b"@package" in path.read_bytes() or not all(re.fullmatch(r"[^@/:{]+", name) for name in names):
        return values, None
    return values, list(dict.fromkeys([*names, "_self_"]))


def compose_option(study: Path, built_in: Path, group: str, name: str) -> dict[str, Any]:
    """The named file of a group with those that it builds on. A file in `study` wins."""
    quoted = f"file://{built_in}".replace("'", "\\'")
    overrides = [f"hydra.searchpath=['{quoted}']", f"+{group}@option='{name}'"]
    with _naming_file(study / group / f"{name}.yaml"), _separate_hydra():
        initialize_config_dir(str(study), version_base="1.3")
        composed: Any = OmegaConf.to_container(compose(overrides=overrides))
    return composed.get("option") or {}


@contextmanager
def _naming_file(path: Path) -> Iterator[None]:
    try:
        yield
    except RecursionError as error:
        raise CufflessError(f"{path} builds on itself. Correct its defaults.") from error
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, TypeError, OSError) as error:
        raise CufflessError(f"Cannot read {path}: {' '.join(str(error).split())} Mend the file.") from error


def launch(
    function: Callable[[Any], Any], jobs: Sequence[Any], overrides: Sequence[str], scratch: Path
) -> list[Any]:
    """Apply the function to each job under the launcher that `overrides` pick. Its files go into `scratch`."""
    from hydra._internal.hydra import Hydra
    from hydra._internal.utils import create_config_search_path

    logs = mkdtemp(prefix="launcher-", dir=scratch.resolve())
    # The jobs are composed already, so Hydra sweeps over their numbers.
    numbers = ",".join(map(str, range(len(jobs))))
    overrides = [f"+job={numbers}", f"hydra.sweep.dir='{logs}'", "hydra/job_logging=none", *overrides]
    try:
        with _separate_hydra():
            version.setbase("1.3")
            hydra = Hydra.create_main_hydra2("cuffless", create_config_search_path(None))
            batches = hydra.multirun(None, partial(_run_numbered, function, jobs), overrides)
    except HydraException as error:
        cause = " ".join(str(error).split("Config search path")[0].split())
        raise CufflessError(
            f"Hydra refused: {cause} The joblib and submitit launchers need cuffless[launchers]."
        ) from error
    outcomes = [returned.return_value for batch in batches for returned in batch]
    shutil.rmtree(logs, ignore_errors=True)
    return outcomes


def _run_numbered(function: Callable[[Any], Any], jobs: Sequence[Any], config: Any) -> Any:
    return function(jobs[config.job])


@contextmanager
def _separate_hydra() -> Iterator[None]:
    """Hydra keeps its state in singletons. Set aside those of the calling program, and give them back."""
    kinds = (GlobalHydra, HydraConfig, JobRuntime, version.VersionBase)
    theirs = {kind: Singleton._instances.pop(kind, None) for kind in kinds}
    try:
        yield
    finally:
        for kind, instance in theirs.items():
            Singleton._instances.pop(kind, None)
            if instance is not None:
                Singleton._instances[kind] = instance
