"""The names that people give to the columns of a table of estimates, and to the values in them."""

from collections.abc import Iterable

from cuffless.common.errors import CufflessError, abridge
from cuffless.evaluation.wording import UNSPECIFIED
from cuffless.records.tables.header import fold, split_unit


def _meanings(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in (meaning, *words.split())}


def look_up(text: str, meanings: dict[str, str]) -> str | None:
    """What a name or value means, whatever its case, punctuation or unit."""
    plain = {fold(word): meaning for word, meaning in meanings.items()}
    return plain.get(fold(text)) or plain.get(fold(split_unit(text)[0]))


COLUMNS = _meanings(
    subject="subject_id patient patient_id participant participant_id person person_id",
    reference="ref true truth y_true ground_truth actual",
    estimate="est estimated prediction predicted pred y_pred y_hat",
    target="bp_type",
    model="model_name method algorithm",
    split="role set subset partition",
    time="t timestamp datetime date",
    record="recording record_id",
    fold="cv_fold",
    lower="lower_bound",
    upper="upper_bound",
    train="training is_train is_training",
    calibration="is_calibration",
    sex="gender",
    **dict.fromkeys(("age", "height", "weight", "clock", "condition", "headline", "simulated"), ""),
    **dict.fromkeys(("since_calibration", "calibration_pressure"), ""),
)
TARGETS = _meanings(
    sbp="sys systolic systolic_bp systolic_pressure systolic_blood_pressure",
    dbp="dia diastolic diastolic_bp diastolic_pressure diastolic_blood_pressure",
    map="mbp mean mean_bp mean_pressure mean_arterial_pressure",
    **{UNSPECIFIED: ""},
)
SPLITS = _meanings(
    train="training fit",
    calibration="calibrate calib cal",
    validation="val valid dev",
    test="testing holdout held_out eval evaluation",
)
TRUTHS = _meanings(true="1 yes y t", false="0 no n f")
PRESSURES = ("reference", "estimate", "lower", "upper")
# A table may instead have a pair of columns for each target, such as `sbp_true` and `sbp_pred`.
_PER_TARGET = {
    name: f"{target} {column}"
    for first, target in TARGETS.items()
    for second, column in COLUMNS.items()
    if column in PRESSURES
    for name in (f"{first}_{second}", f"{second}_{first}")
}


def find_columns(names: Iterable[str], source: str) -> dict[str, str]:
    """From our name for each column, such as `subject` or `sbp estimate`, to the table's. Ours wins a tie."""
    candidates: dict[str, list[str]] = {}
    for name in names:
        if meaning := look_up(name, COLUMNS) or look_up(name, _PER_TARGET):
            candidates.setdefault(meaning, []).append(name)
    found = {}
    for meaning, alike in candidates.items():
        best = [name for name in alike if fold(name) == fold(meaning)] or alike
        if len(best) > 1 or any(name.endswith(")") and " (#" in name for name in alike):
            raise CufflessError(
                f"{source}: several columns could be '{meaning}': {abridge(alike)}. Keep one."
            )
        found[meaning] = best[0]
    return found
