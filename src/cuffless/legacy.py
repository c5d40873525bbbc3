"""Module addresses of earlier releases. They lead to where that code lies now."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_REGRESSORS = ("gaussian_process", "neighbours", "preset_svr", "trimmed_regression", "velocity_terms")
_HOOK = ("models.interface", "models.data", "models.undeclared", "models.intervals", "models.scaling")
_MOVED: dict[str, Sequence[str]] = {
    "evaluation.analyses.tracking": ("evaluation.analyses.trends",),
    "inference.conversion": ("models.regressors.conversion",),
    "integrations.dvc": (),
    **{
        f"integrations.dvc.{name}": (f"dvc_pipeline.{name}",)
        for name in ("configure", "files", "report", "stages", "study")
    },
    "models.calibrated_process": ("models.personal_gp.estimator",),
    "models.calibration": (*_HOOK, "features.readings"),
    "models.contract": _HOOK,
    **{f"models.{name}": (f"models.regressors.{name}",) for name in _REGRESSORS},
    **{f"models.{name}.adapter": (f"models.{name}.learner",) for name in ("regressors", "windows")},
    **{f"models.regressors.{name}": (f"models.{name}",) for name in ("offset", "scaling")},
    "pipeline.tracking": ("pipeline.mlflow_runs",),
    "signals.pairing.proof": ("signals.pairing.hypotheses",),
    "signals.pulse.damage": ("signals.pulse.artefacts",),
    "workflow": (),
    "workflow.stages": ("dvc_pipeline.stages",),
}
_RENAMED = {
    "Neighbours": "NearestNeighbours",
    "PersonalModel": "FittedModel",
    "Sizing": "ConformalScale",
    "Trial": "Backtest",
    "USUAL_HALF_WIDTH": "DEFAULT_HALF_WIDTH",
    "rehearse": "backtests",
}


class _OldAddresses(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package == "cuffless" and name in _MOVED:
            return ModuleSpec(fullname, self, is_package=not _MOVED[name])
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in _MOVED[module.__name__.partition(".")[2]]:
            names = vars(import_module(f"cuffless.{home}"))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("_")})
            vars(module).update({old: names[new] for old, new in _RENAMED.items() if new in names})


def install() -> None:
    sys.meta_path.append(_OldAddresses())
