"""Windows, references and folds as plain files, for training elsewhere."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cuffless.common.errors import CufflessError
from cuffless.common.output_folder import check_output, output_folder
from cuffless.common.storage import write_table, write_yaml
from cuffless.config.schema import RunConfig
from cuffless.features.readings import beats_before
from cuffless.features.stored_windows import NUMBER, WindowFiles
from cuffless.models.windows.learner import blocks
from cuffless.pipeline.provenance import describe_run
from cuffless.pipeline.runner import Runner
from cuffless.records.record import DEMOGRAPHICS
from cuffless.splits.folds import EVERYONE


def export_windows(config: RunConfig, folder: Path) -> pd.DataFrame:
    """Write the files that docs/networks.md describes, and return the table of windows."""
    if not config.features.windows:
        raise CufflessError(
            f"features={config.features.name} has no windows. Use features=waveform or waveform_ppg."
        )
    check_output(folder)
    runner = Runner.of(config)
    rows, split = runner.output("features"), runner.output("split")
    known = [name for name in DEMOGRAPHICS if rows.table[name].notna().any()]
    table = rows.table[["subject", "record", "time", *known, *config.targets]].rename(
        columns={target: f"{target}_true" for target in config.targets}
    )
    table = table.assign(simulated=bool(rows.records["simulated"].any())).reset_index(names="window")
    folds = split.table[split.table["subgroup"] == EVERYONE].rename(
        columns={"role": "split", "row": "window"}
    )
    folds = (
        folds[["window", "fold", "split"]]
        .astype({"split": str})
        .join(table.drop(columns="window"), on="window")
    )
    folds = pd.concat([folds, *_calibration(split.readings, rows.table, table, folds)])
    windows: Any = WindowFiles(rows.records, config.features.window).of(rows.table)
    with output_folder(folder) as staging:
        with (staging / "windows.npy").open("wb") as stream:
            np.lib.format.write_array_header_1_0(
                stream, {"descr": NUMBER.str, "fortran_order": False, "shape": windows.shape}
            )
            stream.writelines(block.astype(NUMBER).tobytes() for block in blocks(windows))
        write_table(table, staging / "windows.csv")
        write_table(
            folds.assign(**{f"{target}_pred": np.nan for target in config.targets}), staging / "folds.csv"
        )
        write_table(
            split.records[["record", "subject", "used", "reason", "beats", "beats_used"]],
            staging / "records.csv",
        )
        write_yaml(describe_run(config, split.records, config.plugins), staging / "config.yaml")
    return table


def _calibration(
    readings: pd.DataFrame, rows: pd.DataFrame, table: pd.DataFrame, folds: pd.DataFrame
) -> list[pd.DataFrame]:
    """The windows within each cuff reading, in their subject's fold, with the reading as their pressure."""
    fold_of, parts = folds[folds["split"] == "test"].groupby("subject")["fold"].first(), []
    for reading in readings.to_dict("records"):
        if reading["subject"] in fold_of:
            clock = rows.loc[rows["subject"] == reading["subject"], "clock"]
            inside = clock.index[
                slice(*beats_before(clock.to_numpy(), reading["clock"], reading["window_s"]))
            ]
            pressures = {
                name: reading[name.removesuffix("_true")] for name in table if name.endswith("_true")
            }
            parts.append(
                table.loc[inside].assign(fold=fold_of[reading["subject"]], split="calibration", **pressures)
            )
    return parts
