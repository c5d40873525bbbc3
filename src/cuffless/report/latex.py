"""The table of models and baselines, for a manuscript."""

import re

import pandas as pd

from cuffless.evaluation.wording import number, span, target_name

_SPELT = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_SPELT |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "−": "$-$", "–": "--"}
_HEADER = r"""Target & Model & ME $\pm$ SD & MAE & BHS & MAE & BHS & Skill (95\% CI) \\"""


def metrics_as_latex(metrics: pd.DataFrame) -> str:
    """A table that needs the package booktabs."""
    main = metrics[metrics["headline"]].iloc[0]
    caption = (
        f"{'SIMULATED DATA. ' * bool(main['simulated'])}Errors in mmHg on {main['n']:,} test rows of "
        f"{main['subjects']:,} subjects. Balanced figures weigh each subject the same. Baselines use no sensor. "
        "Skill is 1 − MAE / the best baseline's MAE."
    )
    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering\small",
        rf"\caption{{{_escape(caption)}}}",
    ]
    lines += [r"\begin{tabular}{llrrcrcr}", r"\toprule"]
    lines += [
        r"& & \multicolumn{3}{c}{Pooled} & \multicolumn{2}{c}{Balanced} & \\",
        r"\cmidrule(lr){3-5}\cmidrule(lr){6-7}",
        _HEADER,
    ]
    for target, rows in metrics.groupby("target", sort=False):
        lines.append(r"\midrule")
        for row in rows.itertuples():
            interval = "" if row.baseline else span(row.skill_low, row.skill_high)
            cells = [
                target_name(target),
                row.model + " (baseline)" * row.baseline,
                number(row.me),
                number(row.sd),
            ]
            cells += [number(row.mae), row.bhs, number(row.balanced_mae), row.balanced_bhs]
            target_cell, model, me, sd, *rest = map(
                _escape, [*cells, number(row.skill) + f" ({interval})" * bool(interval)]
            )
            model = rf"\textbf{{{model}}}" if row.headline else model
            lines.append(" & ".join([target_cell, model, rf"{me} $\pm$ {sd}", *rest]) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _escape(text: str) -> str:
    plain = " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())
    return "".join(_SPELT.get(mark) or "\\" * (mark in "&%$#_{}") + mark for mark in plain)
