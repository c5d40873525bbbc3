"""A fitted model with its feature and signal settings: estimating a recording, saving and loading."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.common.settings import parse_settings
from cuffless.features.beat_table import tabulate_beats
from cuffless.features.definitions import Feature
from cuffless.features.settings import FeatureSettings
from cuffless.inference.builtin import find_model
from cuffless.inference.calibrating import (
    BEFORE_CALIBRATION,
    Cuff,
    arterial_rows,
    check_readings,
    keep_pressure,
    place_readings,
    readings_of,
    recorded_readings,
)
from cuffless.inference.model_file import (
    READ_ERRORS,
    damaged,
    is_model_file,
    read_model_file,
    write_model_file,
)
from cuffless.inference.model_inputs import ModelInputs
from cuffless.inference.next_reading import due_reasons, uncalibrated_changes, unexplained_changes
from cuffless.models.data import Beats, Calibration
from cuffless.models.estimating import Person, estimate_person
from cuffless.models.interface import FittedModel
from cuffless.records.record import Record
from cuffless.signals.settings import DEVICE_SETTINGS, BeatSettings

if TYPE_CHECKING:
    from cuffless.inference.live.stream import Stream

# The characters of each record's hash that a model keeps, to know it again.
FINGERPRINT = 12
_FEW_SUBJECTS = 10
_OFTEN_OUT_OF_RANGE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What `fit` and `load_model` return.

    `about` says how it was made: `model`, `protocol`, `dataset`, `subjects`, `rows`, `simulated`, `notes`,
    `custom_features`, `data_hash`, `record_hashes` and `versions`. Its `skill` has, for each target, the
    skill on held-out subjects who were calibrated with a reading every 30 minutes.
    """

    about: dict[str, Any]
    _preprocess: BeatSettings
    _features: FeatureSettings
    _targets: dict[str, FittedModel]

    def predict(
        self,
        record: Record,
        *,
        arterial: tuple[float, float] | None = None,
        cuff: Cuff | None = None,
        past_only: bool = False,
        live: bool = False,
        custom_features: Mapping[str, Feature] | None = None,
        **settings: Any,
    ) -> pd.DataFrame:
        """Estimate each beat's pressure in mmHg, with a 90% prediction interval. docs/predicting.md lists the columns.

        Args:
            arterial: Calibrate on the record's arterial pressure from `start` to `stop` seconds. No other part of
                that channel is ever read.
            cuff: Calibrate on cuff readings: a list of (seconds, sbp, dbp), a table with the columns `time`,
                `sbp` and `dbp`, or such a table's path. Without either calibration, `record.cuff` is used.
            past_only: Estimate each beat from earlier pressures only. Beats before the first get no estimate.
            live: Replay the record through `stream`, so that no estimate rests on later signals either.
            settings: The `preprocess` options, as for `extract_beats`. By default those that the model was fitted
                with, except the ones that describe a device, such as `ppg_delay`.
            custom_features: The function of each custom feature that the model was fitted with, by its name.

        What should lower your trust is raised as a UserWarning, and kept in `table.attrs["warnings"]`.

        Examples:
            >>> import cuffless
            >>> record = cuffless.simulate(minutes=2)
            >>> table = cuffless.load_model().predict(record, cuff=[(30, 124, 78)], past_only=True)
            >>> print(table.loc[table["usable"], "time"].min() > 30)
            True
        """
        self._check(record)
        if arterial is not None and cuff is not None:
            raise CufflessError("Calibrate on arterial pressure or on cuff readings, not on both. Drop one.")
        recorded = recorded_readings(record) if cuff is None and arterial is None else None
        cuff = cuff if recorded is None else recorded
        readings, unread, notes = (None, [], []) if cuff is None else check_readings(cuff, record)
        custom = self._custom(custom_features)
        engine = beat_settings(self, settings)
        if live:
            from cuffless.inference.live.replay import rates_of, replay

            table = replay(self._start_stream(rates_of(record), engine, custom, record), record, readings)
            table.attrs["warnings"][:0], table.attrs["notes"][:0] = [*self._warnings(record), *unread], notes
            return _with_warnings(table)
        beats = tabulate_beats(keep_pressure(record, arterial), engine, custom)
        inputs = ModelInputs.of(record, beats, self._features, engine.ppg_latency)
        rows, reasons = inputs.rows, inputs.reasons
        known, doubts = np.zeros(len(rows), bool), self._warnings(record)
        if readings is not None:
            try:
                readings, known, more = place_readings(
                    readings, beats, rows["time"].to_numpy(), record, past_only
                )
                notes += [f"No readings were given, so the record's own {len(readings)} were used."] * (
                    recorded is not None
                )
            except CufflessError as error:
                if recorded is None:
                    raise
                readings, more = None, [str(error)]
            doubts += unread + more
        if arterial is not None:
            known[arterial_rows(rows, record)] = True
        elif readings is None:
            doubts.append(
                "There is no calibration, so these estimates say little about this person's pressure. "
                "Give a cuff reading or a stretch of arterial pressure."
            )
        estimates = inputs.per_beat(self._estimate(inputs, known, readings, past_only))
        reasons[(reasons == "") & ~beats.index.isin(estimates.index)] = BEFORE_CALIBRATION
        if len(estimates) and (share := estimates["out_of_range"].mean()) > _OFTEN_OUT_OF_RANGE:
            doubts.append(
                f"In {share:.0%} of the beats the inputs lie outside the range that the model knows."
            )
        table = pd.DataFrame({"time": beats["time"], "usable": reasons == "", "reason": reasons})
        table = table.join(estimates).assign(calibration=inputs.row_of_beat.isin(rows.index[known]))
        table["simulated"] = record.simulated or self.about["simulated"]
        ends = (
            rows["time"][known].to_numpy()[-1:]
            if readings is None
            else readings["end"][readings["used"]].to_numpy()
        )
        changes = unexplained_changes(beats.attrs["sensor_changes"], readings)
        if past_only:
            due = due_reasons(table.loc[estimates.index], ends, changes, next(iter(self._targets)))
            table["reading_due"], table["reading_due_reason"] = (due != "").astype("boolean"), due
        doubts += uncalibrated_changes(changes, ends) if len(ends) else []
        table = table.join(beats.filter(["condition", "clock_time"]))
        table.attrs = {"warnings": doubts, "notes": [*notes, *beats.attrs["notes"]]}
        table.attrs["readings"] = [] if readings is None else readings.to_dict("records")
        return _with_warnings(table)

    def stream(
        self,
        ecg_fs: float | None,
        ppg_fs: float,
        *,
        custom_features: Mapping[str, Feature] | None = None,
        **settings: Any,
    ) -> "Stream":
        """Start to estimate from samples as they arrive, at these rates in Hz. docs/live.md shows how.

        `ecg_fs` is None for a model that needs no ECG. The other arguments are as for `predict`.

        Examples:
            >>> import cuffless
            >>> [signals] = cuffless.simulate(minutes=1).segments
            >>> stream = cuffless.load_model().stream(ecg_fs=250, ppg_fs=250)
            >>> stream.add_reading(30, 124, 78)
            >>> table = stream.push(ecg=signals.ecg[0].samples, ppg=signals.ppg.samples)
            >>> print(table["usable"].any(), stream.close()["time"].min() > table["time"].max())
            True True
        """
        if ecg_fs is None and self._features.needs_ecg:
            raise CufflessError(
                "This model needs an ECG. Give ecg_fs, or fit a model with features=ppg_only."
            )
        rates = {"ppg": ppg_fs} if ecg_fs is None else {"ecg": ecg_fs, "ppg": ppg_fs}
        stream = self._start_stream(
            rates, beat_settings(self, settings), self._custom(custom_features), Record(())
        )
        for text in self._warnings(Record(())):
            warnings.warn(text, stacklevel=2)
        return stream

    def _start_stream(
        self, rates: dict[str, float], settings: BeatSettings, custom: Mapping[str, Feature], known: Record
    ) -> "Stream":
        from cuffless.inference.live.stream import Stream

        if self._features.rows != "beat":
            raise CufflessError(
                f"The model {self.about['model']} cannot stream: it reads rows of the kind '{self._features.rows}', "
                "and a stream estimates single beats. Use `predict` on a whole recording, or the built-in model."
            )
        known = replace(known, segments=(), simulated=known.simulated or self.about["simulated"])
        return Stream(self._targets, self._features, settings, custom, rates, known)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model file. It replaces an older model, and no other file."""
        content = {
            "about": self.about,
            "preprocess": self._engine_settings,
            "features": self._features.model_dump(mode="json"),
            "targets": self._targets,
        }
        write_model_file(check_model_path(path), content)

    @property
    def _engine_settings(self) -> dict[str, Any]:
        return self._preprocess.model_dump(mode="json", exclude=set(DEVICE_SETTINGS))

    def __repr__(self) -> str:
        about = self.about
        data = f"{about['subjects']} {'simulated ' * about['simulated']}subjects of {about['dataset']}"
        return f"Model({about['model']} of protocol {about['protocol']}, fitted on {data})"

    def _check(self, record: Record) -> None:
        if not isinstance(record, Record):
            raise CufflessError("predict takes a Record. Make one with read_record or Record.from_arrays.")
        if not any(segment.ppg for segment in record.segments):
            raise CufflessError(f"{record.name} has no PPG. If it does, name the channel.")
        if self._features.needs_ecg and not any(segment.ecg for segment in record.segments):
            raise CufflessError(
                f"{record.name} has no ECG, which this model needs. Name the channel, "
                "or fit a model with features=ppg_only."
            )

    def _custom(self, given: Mapping[str, Feature] | None) -> dict[str, Feature]:
        custom = given or {}
        if absent := [name for name in self.about["custom_features"] if name not in custom]:
            raise CufflessError(
                f"The model uses the custom feature {', '.join(absent)}, and its file holds no code. Name the function "
                f"with --feature {absent[0]}=module.function, or in Python with custom_features."
            )
        return {name: custom[name] for name in self.about["custom_features"]}

    def _warnings(self, record: Record) -> list[str]:
        found = [f"{record.name} is simulated."] * record.simulated
        if self.about["simulated"]:
            found.append("The model was fitted on simulated data. Its estimates say nothing of real people.")
        if self.about["subjects"] < _FEW_SUBJECTS:
            found.append(
                f"The model was trained on few subjects ({self.about['subjects']}), so its prediction intervals may "
                "be too narrow for anyone else."
            )
        return found + skill_warnings(self.about)

    def _estimate(
        self, inputs: ModelInputs, known: np.ndarray, readings: pd.DataFrame | None, past_only: bool
    ) -> pd.DataFrame:
        """The rows that get an estimate. Unless there are readings, the `known` ones calibrate."""
        rows, columns, outside = inputs.rows, {}, np.zeros(len(known), bool)
        for target, model in self._targets.items():
            person = Person(inputs.read_by(model), None, past_only)
            if readings is not None:
                person = person._replace(known=readings_of(readings, target))
            elif known.any():
                person = person._replace(known=Calibration(person.beats, rows[target].to_numpy()).take(known))
            found = estimate_person(model, model.columns, person).columns()
            columns[target] = found["estimate"]
            columns |= {f"{target}_{side}": found[side] for side in ("lower", "upper")}
            outside |= found["out_of_range"].astype(bool)
        table = pd.DataFrame(columns, rows.index).round(2).assign(out_of_range=pd.array(outside, "boolean"))
        first = np.flatnonzero(known)[-1] + 1 if past_only and known.any() else 0
        return table.iloc[first if readings is None else 0 :].dropna(subset=list(self._targets))


def _with_warnings(table: pd.DataFrame) -> pd.DataFrame:
    for text in table.attrs["warnings"]:
        warnings.warn(text, stacklevel=3)
    return table


def skill_warnings(about: Mapping[str, Any]) -> list[str]:
    """A model of an earlier format does not know its skill."""
    if "skill" not in about:
        return []
    if not about["skill"]:
        return ["The model's skill is unknown, since it had too few subjects or rows to hold some out."]
    poor = [
        f"{target.upper()} (MAE {found['mae']:.1f} mmHg, against {found['baseline_mae']:.1f} without a sensor)"
        for target, found in about["skill"].items()
        if found["finding"] != "skill"
    ]
    warning = f"On held-out subjects the model showed no skill beyond chance for {' and '.join(poor)}."
    return [f"{warning} The cuff reading alone may serve as well."] * bool(poor)


def beat_settings(model: Model, changes: Mapping[str, Any]) -> BeatSettings:
    """Those that the model was fitted with, and the user's changes."""
    return parse_settings(BeatSettings, model._engine_settings | dict(changes))


def check_model_path(path: str | PathLike[str]) -> Path:
    path = Path(path).expanduser()
    if path.exists() and not is_model_file(path) and (path.is_dir() or path.stat().st_size):
        raise CufflessError(
            f"{path} exists and is no cuffless model. Name another file, such as model.skops."
        )
    return path


def load_model(path: str | PathLike[str] | None = None) -> Model:
    """Open a file that `cuffless fit` or `Model.save` wrote. Nothing in the file is run or imported.

    Without a path, it is the latest built-in model. Give its name, such as "icu-1", to keep to that one.

    Examples:
        >>> import cuffless
        >>> cuffless.load_model("icu-1").about["dataset"]
        'challenge2015+uci'
    """
    path = find_model(path)
    content = read_model_file(path)
    try:
        preprocess, features = BeatSettings(**content["preprocess"]), FeatureSettings(**content["features"])
        model = Model(content["about"], preprocess, features, content["targets"])
        # Parts that do not fit together show now, and not halfway through a recording.
        repr(model)
        for fitted in model._targets.values():
            shape = features.window.shape if fitted.input_kind == "windows" else (len(fitted.columns),)
            beats = Beats(np.ones((2, *shape)), np.arange(2.0))
            fitted.estimate(beats, None)
            fitted.estimate(beats, Calibration(beats, np.ones(2)))
            fitted.estimate_from_readings(beats, Calibration(beats, np.ones(2), np.zeros(2)))
    except READ_ERRORS as error:
        raise damaged(path, error) from error
    return model
