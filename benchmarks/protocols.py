"""Run the five protocols on real recordings, and renew their figures in the README and docs/protocols/.

    CUFFLESS_DATA=DIR python benchmarks/protocols.py

Runs go to outputs/protocols/. Finished fits are in the cache, so a repeat is quick.
"""

import os
import time
from pathlib import Path

import pandas as pd
from pages import markdown, renew

import cuffless
from cuffless.config.composition import compose_runs
from cuffless.features.rhythm import PREMATURE, beat_types
from cuffless.pipeline.experiment import Outcome, run_experiment
from cuffless.pipeline.jobs import plan_jobs
from cuffless.records.datasets import find_sources
from cuffless.report.comparison import SUMMARIES
from cuffless.report.overview import draw_side_by_side, side_by_side

PROJECT, DATA, OUTPUT = (
    Path(__file__).parents[1],
    Path(os.environ["CUFFLESS_DATA"]),
    Path("outputs/protocols"),
)
VARIANTS = ("published", "strict")
MIN_PREMATURE_SHARE = 0.05
# The closest data that we have to each paper's.
DATASETS = {
    "liu2020": "challenge2015-arrhythmias",
    "liu2021": "challenge2015",
    "he2016": "mimic1+mimic4wdb",
    "wang2014": "mimic1",
    "sanuki2017": "challenge2015",
}
TASKS = {
    "liu2020": "The next minute, in an irregular rhythm",
    "he2016": "The next hour, in intensive care",
    "wang2014": "The next two minutes, from arrival time",
    "liu2021": "A new person, without calibration",
    "sanuki2017": "A new person, from wave velocity",
}


def public(name):
    return [f"dataset={name}", f"dataset.path={DATA / name}"]


def dataset(name):
    return compose_runs(public(name))[0].dataset


def long_records(_):
    return [source for name in ("mimic1", "mimic4wdb") for source in find_sources(dataset(name))]


def has_arrhythmia(source):
    try:
        return (beat_types(cuffless.extract_beats(source.load())) == PREMATURE).mean() >= MIN_PREMATURE_SHARE
    except cuffless.CufflessError:
        return False


def data_words(name):
    if name == "mimic1+mimic4wdb":
        credit = " ".join(f"{data.citation} ({data.licence})" for data in map(dataset, name.split("+")))
        return [
            "dataset=folder",
            "dataset.layout=protocols.long_records",
            f"dataset.name={name}",
            f'dataset.citation="{credit}"',
        ]
    if name == "challenge2015-arrhythmias":
        records = [source.name for source in find_sources(dataset("challenge2015")) if has_arrhythmia(source)]
        return [*public("challenge2015"), f"dataset.name={name}", f"dataset.records=[{','.join(records)}]"]
    return public(name)


def run(name, *words):
    start = time.perf_counter()
    [job] = plan_jobs([*words, f"output={OUTPUT / name}", "tracking.enabled=false"], None, False)
    if not isinstance(outcome := run_experiment(job), Outcome):
        raise outcome
    print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
    return job.folder


def pair(rows, column):
    return " / ".join(value if isinstance(value, str) else f"{value:.1f}" for value in rows[column])


def headline_table(table):
    lines = []
    for protocol, rows in table.groupby("protocol", sort=False):
        first = rows.iloc[0]
        skill = " / ".join(
            f"{row.strict_skill:+.2f}" + "\\*" * (row.strict_finding == "skill") for row in rows.itertuples()
        )
        names = ("paper", "published_text", "published_baseline_text", "strict_text", "strict_baseline_text")
        lines.append(
            [
                f"[{protocol}]({protocol}.md), {first['measure'].upper()}",
                f"{first['dataset']} ({first['strict_subjects']})",
                *(pair(rows, name) for name in names),
                "not testable" if first["strict_finding"] == "not testable" else skill,
            ]
        )
    header = [
        "Protocol",
        "Our data (subjects)",
        "Paper, its own data",
        "As published",
        "No sensor",
        "Strict",
        "No sensor",
    ]
    return markdown([*header, "Strict skill"], lines)


def plain_table():
    """The MAE of SBP, pooled, of each paper's own model."""
    lines = []
    for protocol, task in TASKS.items():
        cells = []
        for variant in VARIANTS:
            model = compose_runs([f"protocol={protocol}", f"variant={variant}"])[0].protocol.paper.model
            scores = pd.read_csv(OUTPUT / f"{protocol}-{variant}/metrics.csv")
            [row] = scores[(scores["model"] == model) & (scores["target"] == "sbp")].itertuples()
            cells.append(f"{row.mae:.1f} ({row.baseline_mae:.1f})")
        answer = {"skill": "Yes", "not testable": "These data cannot tell"}.get(row.finding, "Not shown")
        answer += ", in these people" * (row.finding == "skill" and row.subjects < 5)
        lines.append([f"[{protocol}](docs/protocols/{protocol}.md)", task, row.subjects, *cells, answer])
    header = [
        "Paper",
        "What it estimates",
        "People",
        "Tested as published",
        "Tested strictly",
        "Do the signals help?",
    ]
    return markdown(header, lines)


def paper_section(paper):
    figures = [
        [
            f"Headline, {target.upper()}",
            ", ".join(
                f"{name.replace('_', ' ').upper()} {value}"
                for name, value in stated.items()
                if name != "subjects"
            ),
        ]
        for target, stated in paper.figures.items()
    ]
    parts = [
        f"{paper.citation}\n\nCohort: {paper.cohort}\n\nNot reproduced: {paper.not_reproduced}",
        markdown(["The paper's figures (mmHg, %)", ""], [*figures, *paper.further_figures.items()]),
        "## Assumptions\n\n" + "\n".join(f"- {text}" for text in paper.assumptions),
        "## Departures\n\n" + "\n".join(f"- {text}" for text in paper.departures),
    ]
    return "\n\n".join(parts)


def results_section(folders, papers):
    metrics = {variant: pd.read_csv(folder / "metrics.csv") for variant, folder in folders.items()}
    names = pd.concat(metrics.values()).drop_duplicates("model").sort_values("baseline", kind="stable")
    lines = [
        [f"`{model}`" + " (no sensor)" * baseline]
        + [
            " / ".join(f"{mae:.2f}" for mae in scores.loc[scores["model"] == model, "mae"]) or ""
            for scores in metrics.values()
        ]
        for model, baseline in zip(names["model"], names["baseline"], strict=True)
    ]
    headlines = [scores[scores["model"] == papers[variant].model] for variant, scores in metrics.items()]
    lines += [
        ["The paper's model", *(" / ".join(dict.fromkeys(scores["model"])) for scores in headlines)],
        [
            "Its ME±SD",
            *(
                " / ".join(f"{row.me:.1f}±{row.sd:.1f}" for row in scores.itertuples())
                for scores in headlines
            ),
        ],
        ["Its BHS grade", *(" / ".join(scores["bhs"]) for scores in headlines)],
        [
            "Its skill (95% confidence interval)",
            *(
                " / ".join(
                    "not testable"
                    if r.finding == "not testable"
                    else f"{r.skill:.2f} ({r.skill_low:.2f} to {r.skill_high:.2f})"
                    for r in scores.itertuples()
                )
                for scores in headlines
            ),
        ],
        [
            "Subjects; test rows",
            *(f"{scores['subjects'].iloc[0]}; {scores['n'].iloc[0]:,}" for scores in headlines),
        ],
    ]
    if (paper := papers["published"]).summary != "pooled":
        cells = (" / ".join(scores["as_paper_text"].astype(str)) for scores in headlines)
        lines.append([f"Its {paper.measure_of('sbp').upper()}, {SUMMARIES[paper.summary]}", *cells])
    return markdown([f"MAE in mmHg, {' / '.join(headlines[0]['target'].str.upper())}", *metrics], lines)


def screen_section(folder):
    table = (
        pd.read_csv(folder / "tables/screen_by_beat_type.csv")
        .drop(columns="format_version")
        .round()
        .convert_dtypes()
    )
    return markdown(["Beats", "Found", *table.columns[2:]], table.to_numpy().tolist())


def rhythm_section(words):
    """liu2020's forest beside one that sees the R–R intervals alone."""
    lines = []
    for variant in VARIANTS:
        folder = run(
            f"liu2020-rhythm-{variant}", *words, f"variant={variant}", "model=[random_forest,rhythm_only]"
        )
        scores = pd.read_csv(folder / "metrics.csv").query("not baseline")
        for model, rows in scores.groupby("model", sort=False):
            lines.append(
                [variant, f"`{model}`", pair(rows, "mae"), " / ".join(f"{s:.2f}" for s in rows["skill"])]
            )
    return markdown(["Variant", "Model", "MAE in mmHg, SBP / DBP", "Skill"], lines)


def unclipped_section():
    """wang2014 strict with and without the limits on its inputs, also on short records with many artefacts."""
    lines = []
    for name in (DATASETS["wang2014"], "challenge2015"):
        for clipped in (True, False):
            words = [
                "protocol=wang2014",
                "variant=strict",
                "model=previous_estimate",
                f"model.hold_to_range={clipped}",
            ]
            folder = run(f"wang2014-{name}-{'clipped' if clipped else 'unclipped'}", *words, *public(name))
            scores = pd.read_csv(folder / "metrics.csv").query("headline")
            estimates = pd.read_parquet(folder / "predictions.parquet").query("headline")["estimate"]
            lines.append(
                [
                    name,
                    "clipped" if clipped else "unclipped",
                    pair(scores, "sd"),
                    pair(scores, "mae"),
                    pair(scores, "baseline_mae"),
                    f"{estimates.min():.0f} to {estimates.max():.0f}",
                ]
            )
    return markdown(["Data", "Inputs", "SD", "MAE", "Best baseline's MAE", "All estimates"], lines)


def main():
    everything = []
    for protocol, name in DATASETS.items():
        words, page = (
            [f"protocol={protocol}", *data_words(name)],
            PROJECT / "docs/protocols" / f"{protocol}.md",
        )
        folders = {
            variant: run(f"{protocol}-{variant}", *words, f"variant={variant}") for variant in VARIANTS
        }
        papers = {
            variant: compose_runs([words[0], f"variant={variant}"])[0].protocol.paper for variant in VARIANTS
        }
        renew(page, "paper", paper_section(papers["published"]))
        renew(page, "results", results_section(folders, papers))
        if protocol == "liu2020":
            renew(page, "screen", screen_section(folders["published"]))
            renew(page, "rhythm", rhythm_section(words))
        if protocol == "wang2014":
            renew(page, "unclipped", unclipped_section())
        everything += folders.values()
    table = side_by_side(everything)
    renew(PROJECT / "README.md", "results", plain_table())
    renew(PROJECT / "docs/protocols/README.md", "results", headline_table(table))
    draw_side_by_side(table, PROJECT / "docs/protocols/side-by-side.svg")


if __name__ == "__main__":
    main()
