"""Filling the HTML templates. A page is one file, with no script and nothing to fetch."""

import base64
import re
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from cuffless import __version__
from cuffless.evaluation import wording

MAX_TABLE_ROWS = 200
_ABBREVIATIONS = re.compile(r"\b(me|sd|mae|rmse|mse|bhs|aami|sbp|dbp|map|ptt|ppg|hr)\b")


def render_page(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(**context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cuffless.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "number": wording.number,
        "count_of": wording.count,
        "duration": wording.duration,
        "target_name": wording.target_name,
        "p_value": _p_value,
        "data_uri": lambda svg: f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}",
        "as_text": _as_text,
    }
    environment.tests["known"] = lambda value: not isinstance(value, jinja2.Undefined) and not pd.isna(value)
    environment.globals |= {"span": wording.span, "data_name": wording.data_name, "version": __version__}
    return environment


def _p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else wording.number(p, 3)


def _as_text(table: pd.DataFrame) -> dict[str, Any]:
    """Any table as headings and rows of text, with the number of rows left to its CSV file."""
    shown = table.head(MAX_TABLE_ROWS)
    return {
        "headings": [_heading(str(name)) for name in shown],
        "numeric": [pd.api.types.is_any_real_numeric_dtype(kind) for kind in shown.dtypes],
        "rows": list(zip(*(_cells(column) for _, column in shown.items()), strict=True)),
        "total": len(table),
    }


def _heading(name: str) -> str:
    name = name.replace("ieee1708", "IEEE 1708")
    words = _ABBREVIATIONS.sub(lambda found: found[0].upper(), name.replace("_", " "))
    return words if len(words.split(" ")[0]) == 1 else words[0].upper() + words[1:]


def _cells(column: pd.Series) -> list[str]:
    if column.name == "target":
        return [wording.target_name(str(target)) for target in column]
    if not pd.api.types.is_any_real_numeric_dtype(column):
        return [_cell(cell) for cell in column]
    if re.match(r"p($|_)", str(column.name)):
        return [_p_value(p) for p in column.astype(float)]
    values = column.dropna().astype(float)
    decimals = 0 if (values % 1 == 0).all() else 3 if values.abs().max() <= 1 else 2
    return [wording.number(cell, decimals) for cell in column]


def _cell(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    return wording.number(cell) if isinstance(cell, float) or cell is None or cell is pd.NA else str(cell)
