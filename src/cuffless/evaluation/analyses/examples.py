"""The papers' figures of single subjects. Examples are picked by a stated rank of their error, never by eye."""

import json

import numpy as np
import pandas as pd

from cuffless.evaluation.analyses.evidence import Evidence, with_errors
from cuffless.evaluation.metrics import summarise_errors
from cuffless.evaluation.results import Chart, PaperTable

_MAX_POINTS, _MAX_DOTS = 200, 1000
_MIN_ROWS = 10


def median_subject_scatter(evidence: Evidence) -> PaperTable:
    rows, caption = _median_subject(evidence)
    chart = Chart("scatter", "reference", "estimate", "Reference (mmHg)", "Estimate (mmHg)", identity=True)
    table = rows[["target", "subject", "reference", "estimate"]]
    return PaperTable(
        "median_subject_scatter", "One subject: estimate against reference", caption, table, chart
    )


def median_subject_agreement(evidence: Evidence) -> PaperTable:
    rows, caption = _median_subject(evidence)
    caption += " The lines are ME and ME ± 1.96 SD."
    lines = ("me", "lower_limit", "upper_limit")
    chart = Chart(
        "scatter", "mean", "error", "Mean of the two (mmHg)", "Estimate − reference (mmHg)", levels=lines
    )
    table = rows.assign(mean=(rows["reference"] + rows["estimate"]) / 2)[
        ["target", "subject", "mean", "error", *lines]
    ]
    return PaperTable(
        "median_subject_agreement",
        "One subject: Bland–Altman plot",
        caption,
        table,
        chart,
    )


def best_and_worst_subject(evidence: Evidence) -> PaperTable:
    target = evidence.targets[0]
    ranked = _ranked(evidence, target, "subject")
    parts = [
        _over_time(evidence, target, "subject", ranked[place]).assign(
            panel=f"{target.upper()}, {rank}: {ranked[place]}"
        )
        for rank, place in (("best", 0), ("worst", -1))[: len(ranked)]
    ]
    return _lines("best_and_worst_subject", "The best and the worst subject", "Subjects are ranked", parts)


def median_pair(evidence: Evidence) -> PaperTable:
    parts = []
    for target in evidence.targets:
        ranked = _ranked(evidence, target, "fold")
        parts.append(
            _over_time(evidence, target, "fold", ranked[len(ranked) // 2]).assign(panel=target.upper())
        )
    return _lines("median_pair", "One test window", "It is the median of the windows, ranked", parts)


def signals_at_each_step(evidence: Evidence) -> PaperTable | None:
    shown = (
        evidence.records[evidence.records["signal_steps"] != ""] if "signal_steps" in evidence.records else []
    )
    if not len(shown):
        return None
    record, parts = next(pd.DataFrame(shown).itertuples()), []
    for signal, steps in json.loads(record.signal_steps).items():
        time, peaks = steps["time"], steps["peaks"]
        series = {
            "As recorded": (time, steps["recorded"]),
            "Without its drift": (time, steps["filtered"]),
            "Peaks found": (peaks, np.interp(peaks, time, steps["filtered"])),
        }
        parts += [
            pd.DataFrame({"signal": signal, "step": step, "time": x, "value": y})
            for step, (x, y) in series.items()
        ]
    return PaperTable(
        "signals_at_each_step",
        "The signals at each step",
        f"Six seconds from the middle of {record.record}: as recorded, and after the wavelet has removed the drift, "
        "with the peaks that were found. Pressures are read from the recorded signal.",
        pd.concat(parts),
        Chart("signals", "time", "value", "Time (s)", "", series="step"),
    )


def _ranked(evidence: Evidence, target: str, key: str) -> pd.Index:
    """By the MAE of the paper's model, among those with enough rows to show anything."""
    rows = evidence.paper_predictions
    errors = with_errors(rows[rows["target"] == target]).groupby(key)["absolute"].agg(["mean", "size"])
    enough = errors["size"] >= min(_MIN_ROWS, errors["size"].median())
    return errors[enough].sort_values("mean", kind="stable").index


def _median_subject(evidence: Evidence) -> tuple[pd.DataFrame, str]:
    ranked, rows = _ranked(evidence, evidence.targets[0], "subject"), evidence.paper_predictions
    parts, found = [], []
    for target, errors in with_errors(rows[rows["subject"] == ranked[len(ranked) // 2]]).groupby(
        "target", sort=False
    ):
        score = summarise_errors(errors)
        me, reach = score["me"], 1.96 * score["sd"]
        parts.append(
            errors.iloc[:: -(-len(errors) // _MAX_DOTS)].assign(
                me=me, lower_limit=me - reach, upper_limit=me + reach
            )
        )
        inside = score["within_limits"]
        found.append(
            f" {target.upper()}: r {score['r']:.2f}, {me:.2f} ± {score['sd']:.2f} mmHg, {inside:.0f}% within limits."
        )
    first = parts[0].iloc[0]
    who = f"{first['model']} on {first['subject']}, the subject with the median {first['target'].upper()} error."
    return pd.concat(parts), who + "".join(found)


def _over_time(evidence: Evidence, target: str, key: str, value: object) -> pd.DataFrame:
    rows = evidence.predictions
    rows = rows[(rows["target"] == target) & (rows[key] == value)]
    wide = rows.pivot_table("estimate", "clock", "model")
    models = [name for name in evidence.drawn_models if name in wide] or list(evidence.contenders[:3])
    wide = pd.concat([rows.groupby("clock")["reference"].mean(), wide[models]], axis=1).reset_index()
    means = wide.groupby(np.arange(len(wide)) // -(-len(wide) // _MAX_POINTS)).mean()
    means["minutes"] = (means.pop("clock") - wide["clock"].iloc[0]) / 60
    return means.melt("minutes", var_name="series", value_name="pressure")


def _lines(name: str, title: str, ranking: str, parts: list[pd.DataFrame]) -> PaperTable:
    return PaperTable(
        name,
        f"{title}, by several models",
        f"{ranking} by the MAE of the paper's model. Rows are averaged, to at most {_MAX_POINTS} points.",
        pd.concat(parts)[["panel", "series", "minutes", "pressure"]],
        Chart("lines", "minutes", "pressure", "Time from the first test row (min)", "mmHg", series="series"),
    )
