"""The choices for `split.kind`."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from cuffless.common.errors import unknown_choice
from cuffless.common.settings import parse_settings
from cuffless.splits.across_subjects import RowKFold, SubjectKFold
from cuffless.splits.by_condition import ByCondition
from cuffless.splits.folds import Split
from cuffless.splits.with_cuff import OneReading, PeriodicCuff
from cuffless.splits.within_subject import Holdout, UnitKFold, Windows

SPLITS: dict[str, type[Split]] = {
    "holdout": Holdout,
    "unit_kfold": UnitKFold,
    "windows": Windows,
    "by_condition": ByCondition,
    "row_kfold": RowKFold,
    "subject_kfold": SubjectKFold,
    "one_reading": OneReading,
    "periodic_cuff": PeriodicCuff,
}


def parse_split(values: Mapping[str, Any]) -> Split:
    if values.get("kind") not in SPLITS:
        raise unknown_choice("split.kind", values.get("kind"), SPLITS)
    return parse_settings(SPLITS[values["kind"]], values, "split")


AnySplit = Annotated[SerializeAsAny[Split], BeforeValidator(parse_split)]
