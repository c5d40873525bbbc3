"""The short tables that end a command."""

from collections.abc import Mapping, Sequence

import pandas as pd
from rich import box
from rich.table import Table

from cuffless.common.console import console
from cuffless.evaluation.verdict import verdicts
from cuffless.evaluation.wording import number, target_name

_MAX_GROUPS = 12
_SIMULATED = "SIMULATED DATA: these figures show that the workflow runs, and say nothing of accuracy."


def print_metrics(
    metrics: pd.DataFrame,
    simulated: bool = False,
    warnings: Sequence[str] = (),
    groups: Mapping[str, pd.DataFrame] = {},
) -> None:
    """One run's models and baselines, with the verdict. Of baselines that come to the same, the first is shown."""
    title = ", ".join(
        f"{key} {name}"
        for key, name in metrics[["protocol", "variant", "dataset"]].fillna("").iloc[0].items()
        if name
    )
    unequal = bool(metrics["unequal_rows"].any())
    table = _table(title, ["Target", "Model"], [*["Balanced"] * unequal, "MAE", "ME±SD", "BHS", "Skill"])
    for target, lines in metrics.groupby("target", sort=False):
        repeats = lines["baseline"] & lines.duplicated(["baseline", "n", "me", "sd", "mae"])
        for line in lines[~repeats].itertuples():
            name = line.model + (" *" if line.headline else " (no sensor)" if line.baseline else "")
            figures = f"{line.mae:.2f}", f"{line.me:.1f}±{line.sd:.1f}", line.bhs, _signed(line.skill)
            table.add_row(
                target_name(target),
                name,
                *[f"{line.balanced_mae:.2f} {line.balanced_bhs}"] * unequal,
                *figures,
                style="bold" if line.headline else "dim" if line.baseline else "",
            )
        table.add_section()
    out = console()
    out.print(table)
    out.print("Errors are in mmHg. * marks the main model. Skill is 1 - MAE / the best baseline's MAE.")
    if unequal:
        out.print(
            "Balanced is the MAE and BHS grade with each subject weighing the same. The rest pools all rows."
        )
    for name, scores in groups.items():
        out.print(_group_table(name, scores))
    for sentence in [
        *verdicts(metrics),
        *(f"Caution: {warning}" for warning in warnings),
        *[_SIMULATED] * simulated,
    ]:
        out.print(sentence)


def print_headlines(metrics: pd.DataFrame) -> None:
    """One line for each of several runs and targets."""
    table = _table("MAE in mmHg", ["Protocol", "Variant", "Target"], ["Model", "No sensor", "BHS", "Skill"])
    for (protocol, variant, target), lines in metrics.groupby(["protocol", "variant", "target"], sort=False):
        best, model = lines.loc[lines["baseline"], "mae"].min(), lines[lines["headline"]].iloc[0]
        table.add_row(
            protocol,
            variant,
            target_name(target),
            f"{model['mae']:.2f}",
            f"{best:.2f}",
            model["bhs"],
            _signed(model["skill"]) + ("*" if model["skill_low"] > 0 else " "),
        )
    console().print(table)
    console().print(
        "* The 95% confidence interval of skill lies above zero. Without it, the lead may be chance."
    )
    if metrics["simulated"].any():
        console().print(_SIMULATED)


def _group_table(name: str, scores: pd.DataFrame) -> Table:
    title = f"The main model by {name}" + f" (the first {_MAX_GROUPS} groups)" * (
        scores["group"].nunique() > _MAX_GROUPS
    )
    last = scores[scores["model"] == "last_reading"].set_index(["target", "group"])["mae"]
    rivals = [*["Last reading"] * bool(len(last)), "Best baseline"]
    table = _table(title, ["Target", name.capitalize()], ["Rows", "MAE", *rivals, "Skill", "Coverage"])
    table.caption = "Only groups with test rows are shown. Each has its own best baseline."
    table.caption_justify = "left"
    for line in scores[scores["headline"]].groupby("target", sort=False).head(_MAX_GROUPS).itertuples():
        errors = [line.mae, *[last.get((line.target, line.group))] * bool(len(last)), line.baseline_mae]
        figures = f"{line.n:,}", *map(number, errors), _signed(line.skill)
        coverage = number(line.coverage, 0) + "%" * bool(pd.notna(line.coverage))
        table.add_row(target_name(line.target), line.group, *figures, coverage)
    return table


def _table(title: str, labels: Sequence[str], figures: Sequence[str]) -> Table:
    table = Table(*labels, title=title, box=box.SIMPLE_HEAD, title_justify="left", collapse_padding=True)
    for name in figures:
        table.add_column(name, justify="right")
    return table


def _signed(value: float) -> str:
    return f"{value:+.2f}" if pd.notna(value) else "n/a"
