"""Write docs/reference.md from the commands' help and the settings' own descriptions. `make docs` runs this."""

import argparse
import inspect
import json
from pathlib import Path
from typing import Literal, get_args, get_origin

import yaml

from cuffless.cli import build_parser
from cuffless.common.settings import Settings
from cuffless.config.groups import BUILT_IN, GROUPS, choices
from cuffless.config.schema import RunConfig
from cuffless.evaluation.analyses import ANALYSES
from cuffless.models.settings import ModelSettings
from cuffless.splits.kinds import SPLITS

PAGE = Path(__file__).parents[1] / "docs/reference.md"
INTRODUCTION = """# Commands and options

<!-- Written by scripts/write_reference.py. Edit the descriptions in the source, and run `make docs`. -->

An override such as `split=time_order` picks a file from `conf/`, and one such as `split.train=0.5` changes a value.
[Running experiments](workflow.md#overrides) says which wins. A protocol or a chosen file may set other defaults than
those below, and `cuffless run --cfg job` prints what a run would use."""


def table(header, lines):
    rows = [header, ["---"] * len(header), *lines]
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in row) + " |" for row in rows
    )


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def nested(annotation):
    inner = (
        kind
        for kind in (annotation, *get_args(annotation))
        if inspect.isclass(kind) and issubclass(kind, Settings)
    )
    return next(inner, None)


def values(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [value for inner in get_args(annotation) for value in values(inner)]


def options(kind, prefix="", defaults=None):
    for name, field in kind.model_fields.items():
        inner = nested(field.annotation)
        if field.description:
            default = (defaults or {}).get(
                name, None if field.is_required() else field.get_default(call_default_factory=True)
            )
            shown = (
                "" if default in (None, "", [], {}) or inner else f"`{json.dumps(default)}`".replace('"', "")
            )
            allowed = f" Choices: {listed(choices)}." if (choices := values(field.annotation)) else ""
            yield f"`{prefix}{name}`", shown, field.description + allowed
        if inner and prefix:
            yield from options(inner, f"{prefix}{name}." + "NAME." * (get_origin(field.annotation) is dict))


def commands():
    [action] = (found for found in build_parser()._actions if isinstance(found, argparse._SubParsersAction))
    for name, parser in action.choices.items():
        flags = [
            (
                f"`{' '.join(filter(None, [', '.join(option.option_strings), option.metavar])) or option.dest}`",
                option.help or "",
            )
            for option in parser._actions
            if option.dest != "help"
        ]
        yield f"### `cuffless {name}`\n\n{parser.description}\n\n{table(['Argument', 'Meaning'], flags)}"


def groups():
    header, defaults = (
        ["Key", "Default", "Meaning"],
        yaml.safe_load((BUILT_IN / "config.yaml").read_text("utf-8")),
    )
    yield table(header, options(RunConfig, defaults=defaults))
    for name in (
        "protocol",
        "dataset",
        "preprocess",
        "features",
        "split",
        "model",
        "training",
        "grading",
        "parallel",
        "tracking",
    ):
        yield f"### `{name}`"
        if name in GROUPS:
            yield f"Built-in files: {listed(choices(name, BUILT_IN))}."
        if name == "split":
            for kind, split in SPLITS.items():
                yield f"With `kind: {kind}`:"
                yield table(header, (line for line in options(split, "split.") if line[0] != "`split.kind`"))
        else:
            kind = ModelSettings if name == "model" else RunConfig.model_fields[name].annotation
            yield inspect.getdoc(kind).split("\n\n")[0] if name == "model" else ""
            yield table(header, options(kind, f"{name}."))
        if name == "protocol":
            yield f"The analyses are {listed(ANALYSES)}."


def reference():
    return (
        "\n\n".join(filter(None, [INTRODUCTION, "## Commands", *commands(), "## Config", *groups()])) + "\n"
    )


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
