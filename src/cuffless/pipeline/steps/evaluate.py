"""Step 5: from estimates to metrics and the papers' tables."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from cuffless.common.errors import UnsuitableDataError
from cuffless.config.checks import learner_of
from cuffless.config.schema import RunConfig
from cuffless.evaluation.analyses import ANALYSES, Evidence
from cuffless.evaluation.assessment import Assessment, assess
from cuffless.evaluation.headline import choose_headline
from cuffless.evaluation.results import Results
from cuffless.pipeline.machine import MACHINE_KEYS, Machine
from cuffless.pipeline.provenance import describe_run
from cuffless.pipeline.remarks import order_warnings, run_notes, run_warnings, why_untestable
from cuffless.splits.folds import EVERYONE
from cuffless.splits.with_cuff import CuffSplit

if TYPE_CHECKING:
    from cuffless.pipeline.steps import features, split, sweep

INPUTS = ("features", "split", "sweep")
StepSettings = RunConfig
Output = Assessment
_DEFAULT_SEGMENT_S = 300
_RECORD_COLUMNS = [
    *("record", "subject", "used", "reason", "beats", "beats_used", "simulated", "arrival_time"),
    *("sawtooth_height", "sawtooth_period", "beats_edited"),
]


def pick_settings(config: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in config.items() if key not in MACHINE_KEYS}


def run(
    config: RunConfig, machine: Machine, rows: "features.Output", folds: "split.Output", fits: "sweep.Output"
) -> Assessment:
    validation = fits.validation
    chosen = {
        target: choose_headline(
            config.contenders, validation[validation["target"] == target], config.paper_model
        )
        for target in config.targets
    }
    headline = {str(target): model for target, (model, _) in chosen.items()}
    evidence = Evidence(
        rows.table,
        [name for name in rows.columns["name"] if name in config.features.signal_columns],
        config.targets,
        fits.predictions,
        fits.validation,
        fits.subgroup_predictions,
        fits.facts,
        config.contenders,
        headline,
        config.features.paper_names,
        getattr(config.split, "segment_s", None) or _DEFAULT_SEGMENT_S,
        folds.table[folds.table["subgroup"] == EVERYONE],
        rows.stage_counts,
        [paper.model, *paper.other_models] if (paper := config.protocol.paper) else [],
        folds.records[folds.records["used"]],
    )
    records, dataset = folds.records, config.dataset
    provenance = describe_run(config, records, machine.plugins)
    learners = {name: learner_of(config, name) for name in config.models}
    analyses = dict.fromkeys(
        [
            *config.protocol.analyses,
            *["trend_and_beats"] * (isinstance(config.split, CuffSplit) and "lead_s" not in rows.table),
        ]
    )
    tuned = fits.facts[(fits.facts["kind"] == "tuned") & (fits.facts["subgroup"] == EVERYONE)]
    results = Results(
        predictions=fits.predictions,
        headline=headline,
        headline_reason=chosen[config.targets[0]][1],
        protocol=config.protocol.name,
        variant=config.variant,
        dataset=dataset.name,
        title=config.protocol.title,
        split_description=config.split.describe(),
        dataset_credit=" ".join(
            filter(None, [dataset.citation, dataset.licence and f"Licence: {dataset.licence}."])
        ),
        simulated=bool(records["simulated"].any()),
        warnings=run_warnings(config, learners, records[records["used"]], provenance["data_hash"])
        + order_warnings(config.split, folds),
        notes=run_notes(config, learners, folds),
        paper=config.protocol.paper,
        tables=[table for name in analyses if (table := ANALYSES[name](evidence))],
        records=records[_RECORD_COLUMNS].assign(notes=records["notes"].map(" ".join)),
        set_aside=folds.set_aside,
        provenance=provenance,
        untestable=why_untestable(config, records[records["used"]]),
        tuned={model: list(rows["name"]) for model, rows in tuned.groupby("model")},
        grading=config.grading,
        groups=_groups(config.grading.by, fits.predictions, records) if config.grading.by else None,
    )
    return assess(results)


def _groups(by: str, predictions: pd.DataFrame, records: pd.DataFrame) -> pd.Series:
    people = records.assign(
        sex=records["sex"].map({1: "male", -1: "female"}),
        bmi=records["weight"] / (records["height"] / 100) ** 2,
    )
    if by in predictions:
        return predictions[by]
    if by in people and people[by].replace("", None).notna().any():
        return predictions["record"].map(people.set_index("record")[by])
    raise UnsuitableDataError(
        f"grading.by={by}: no test row has a {by}. Give it in the study's tables, or drop that."
    )
