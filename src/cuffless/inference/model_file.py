"""The model file: a skops archive of one JSON text and some arrays of numbers. It can name no code.

Files of every format must keep opening. To add a field to a class in `_KINDS`, or an option to the saved settings,
raise `MODEL_FORMAT` and give it a default that leaves older models as they were.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError, abridge
from cuffless.common.files import atomic_path
from cuffless.inference import format_1
from cuffless.models.intervals import ConformalScale, KnownRange
from cuffless.models.offset import OffsetModel
from cuffless.models.personal_gp.kernel import BeatKernel
from cuffless.models.personal_gp.population_level import PopulationLevel
from cuffless.models.personal_gp.prior import CohortPrior, Response
from cuffless.models.regressors.plain import (
    Affine,
    Feedback,
    KernelSum,
    Linear,
    NeighbourMean,
    PlainPipeline,
    Trees,
)
from cuffless.models.tracking.beat_response import BeatResponse
from cuffless.models.tracking.level import LevelModel
from cuffless.models.tracking.manoeuvre import Manoeuvre
from cuffless.models.tracking.pat_rule import FittedRule
from cuffless.models.tracking.tracker import Tracker
from cuffless.models.windows.learner import WindowModel
from cuffless.models.windows.network_weights import Convolution, NetworkWeights
from cuffless.models.windows.spectral_weights import SpectralWeights

MODEL_FORMAT = 3
_MARK = "cuffless model"
_LARGEST_BYTES = 2_000_000_000
# Nothing else is ever read, and a file that holds more is refused as not ours.
_TRUSTED = {
    ("DictNode", "builtins", "dict"),
    ("ListNode", "builtins", "list"),
    ("JsonNode", "builtins", "str"),
    ("TypeNode", "builtins", "str"),
    ("CachedNode", "builtins", "str"),
    ("NdArrayNode", "numpy", "ndarray"),
}
_KINDS: dict[str, Any] = {
    "affine": Affine,
    "beat_kernel": BeatKernel,
    "beat_response": BeatResponse,
    "cohort_prior": CohortPrior,
    "convolution": Convolution,
    "feedback": Feedback,
    "kernel_sum": KernelSum,
    "known_range": KnownRange,
    "level": LevelModel,
    "linear": Linear,
    "neighbours": NeighbourMean,
    "manoeuvre": Manoeuvre,
    "network": NetworkWeights,
    "pat_rule": FittedRule,
    "pipeline": PlainPipeline,
    "population_level": PopulationLevel,
    "response": Response,
    "shifted_model": OffsetModel,
    "sizing": ConformalScale,
    "spectral": SpectralWeights,
    "tracker": Tracker,
    "trees": Trees,
    "window_model": WindowModel,
}
_NAMES = {kind: name for name, kind in _KINDS.items()} | {format_1.Format1Prior: "cohort_prior"}
_READERS = _KINDS | {"cohort_prior": format_1.read_prior}
# Fields that a file names otherwise than the code does.
_STORED_AS = {
    ("beat_kernel", "amplitude"): "likeness",
    ("beat_response", "within_sd"): "usual",
    ("cohort_prior", "within_sd"): "usual",
    ("cohort_prior", "typical_variance"): "usual_variance",
    ("level", "noise_gate"): "caution",
    ("level", "saturation"): "most",
    ("level", "min_sd"): "least_sd",
    ("response", "scale"): "sizing",
}
_READ_AS = {(kind, stored): name for (kind, name), stored in _STORED_AS.items()}
READ_ERRORS = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    RuntimeError,
    TypeError,
    ValueError,
    OSError,
)


def write_model_file(path: Path, content: Mapping[str, Any]) -> None:
    import skops.io  # It imports all of scikit-learn, so reading does without it.

    arrays: dict[str, NDArray] = {}
    description = json.dumps(
        {"format": _MARK, "format_version": MODEL_FORMAT, "content": _pack(content, arrays)}
    )
    with atomic_path(path) as scratch:
        skops.io.dump(
            {"description": description, "arrays": arrays}, scratch, compression=zipfile.ZIP_DEFLATED
        )


def read_model_file(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise CufflessError(
            f"{path}: {error.strerror}. Name a model file that `cuffless fit` wrote."
        ) from error
    if not data.startswith(b"PK"):
        raise _foreign(path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "schema.json" not in archive.namelist():
            raise _foreign(path)
        if sum(member.file_size for member in archive.infolist()) > _LARGEST_BYTES:
            raise ValueError("it unpacks to more than 2 GB")
        schema = json.loads(archive.read("schema.json"))
        description = _read_description(path, schema)
        if strangers := {".".join(map(str, node[1:])) for node in _node_types(schema) - _TRUSTED}:
            raise CufflessError(
                f"{path} holds types that no cuffless model has ({abridge(sorted(strangers), 3)}), and was not "
                "loaded. Fit the model again with `cuffless fit`."
            )
        arrays = {
            key: np.lib.format.read_array(io.BytesIO(archive.read(node["file"])), allow_pickle=False)
            for key, node in schema["content"]["arrays"]["content"].items()
        }
        content = dict(_unpack(description["content"], arrays))
        format_1.complete_settings(content.get("preprocess", {}))
        return content
    except CufflessError:
        raise
    except (*READ_ERRORS, zipfile.BadZipFile, zlib.error) as error:
        raise damaged(path, error) from error


def is_model_file(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _MARK.encode() in archive.read("schema.json")
    except (*READ_ERRORS, zipfile.BadZipFile, zlib.error):
        return False


def damaged(path: Path, error: Exception) -> CufflessError:
    cause = (str(error).splitlines() or [type(error).__name__])[0][:120].rstrip(".")
    return CufflessError(f"{path} is damaged ({cause}). Copy it again, or fit the model again.")


def _foreign(path: Path) -> CufflessError:
    return CufflessError(f"{path} is not a cuffless model. Name a file that `cuffless fit` wrote.")


def _read_description(path: Path, schema: Any) -> dict[str, Any]:
    """Before anything else, so that a later format is recognised whatever it holds."""
    try:
        description = json.loads(json.loads(schema["content"]["description"]["content"]))
        mark, version = description["format"], description["format_version"]
    except (LookupError, TypeError, ValueError):
        raise _foreign(path) from None
    if mark != _MARK:
        raise _foreign(path)
    if version > MODEL_FORMAT:
        raise CufflessError(
            f"{path} has model format {version}, and this release reads up to {MODEL_FORMAT}. Upgrade cuffless."
        )
    return description


def _node_types(node: Any) -> set[tuple[Any, ...]]:
    keys, found = ("__loader__", "__module__", "__class__"), set()
    if isinstance(node, dict):
        if any(key in node for key in keys):
            found.add(tuple(node.get(key) for key in keys))
        node = list(node.values())
    return found.union(*map(_node_types, node)) if isinstance(node, list) else found


def _pack(value: Any, arrays: dict[str, NDArray]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[key := str(len(arrays))] = value.copy()
        return {"array": key}
    if type(value) in _NAMES:
        kind, names = _NAMES[type(value)], [field.name for field in fields(value)]
        parts = {_STORED_AS.get((kind, name), name): _pack(getattr(value, name), arrays) for name in names}
        return {"kind": kind, "fields": parts}
    if isinstance(value, Mapping):
        return {"items": {key: _pack(item, arrays) for key, item in value.items()}}
    if isinstance(value, list):
        return [_pack(item, arrays) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise CufflessError(
        f"{type(value).__name__} cannot be saved: a model file holds numbers and no code. Grade it with "
        "`cuffless run`, or pick another model=."
    )


def _unpack(value: Any, arrays: Mapping[str, NDArray]) -> Any:
    if isinstance(value, list):
        return [_unpack(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "kind" not in value:
        return {key: _unpack(item, arrays) for key, item in value["items"].items()}
    kind, parts = value["kind"], value["fields"].items()
    return _READERS[kind](**{_READ_AS.get((kind, key), key): _unpack(item, arrays) for key, item in parts})
