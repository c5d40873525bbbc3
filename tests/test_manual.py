"""The docs and notebooks say what the product does."""

import doctest
import os
import re
import shlex
from importlib.util import find_spec
from typing import get_args

import nbformat
import pytest
import write_reference
from experiments import PROJECT, configure
from nbclient import NotebookClient

import cuffless
from cuffless.cli import build_parser
from cuffless.common.settings import Settings
from cuffless.config.composition import compose_runs
from cuffless.config.schema import RunConfig
from cuffless.inference.model import Model
from cuffless.splits.kinds import SPLITS

PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/**/*.md"))]
INTERNAL = {"name", "overrides", "scale_note", "left_out"}
GROUPS = {
    "protocol",
    "dataset",
    "preprocess",
    "features",
    "split",
    "models",
    "training",
    "grading",
    "parallel",
    "tracking",
}


def options(kind):
    for name, field in kind.model_fields.items():
        yield name, field.description
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, Settings):
                yield from options(inner)


def test_every_option_is_described_and_used():
    found = [option for kind in (RunConfig, *SPLITS.values()) for option in options(kind)]
    assert {key for key, description in found if not description} - INTERNAL - GROUPS == set()
    source = "".join(
        path.read_text() for path in PROJECT.glob("src/cuffless/**/*") if path.suffix in (".py", ".html")
    )
    assert {key for key, _ in found if not re.search(rf'[."]{key}\b', source)} == set()


def test_the_reference_is_what_make_docs_would_write(workplace):
    assert write_reference.PAGE.read_text("utf-8") == write_reference.reference()


@pytest.mark.filterwarnings("ignore:.*is simulated")
@pytest.mark.parametrize(
    "name", [*sorted({*cuffless.__all__} - {"CufflessError", "Record"}), "from_arrays", "predict"]
)
def test_each_public_function_has_an_example_that_runs(name, workplace, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    function = getattr({"from_arrays": cuffless.Record, "predict": Model}.get(name, cuffless), name)
    example = doctest.DocTestParser().get_doctest(
        function.__doc__, dict(function.__globals__), name, None, None
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(PROJECT)))
def test_a_pages_links_lead_somewhere_and_its_commands_compose(page, workplace):
    text = page.read_text()
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", text)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
    for name, content in re.findall(r"```\w+\n# ((?:conf|plugins)/\S+)\n(.*?)```", text, re.DOTALL):
        (workplace / name).parent.mkdir(parents=True, exist_ok=True)
        (workplace / name).write_text(content)
    for line in re.findall(
        r"^ *cuffless (\w.*)",
        "\n".join(re.findall(r"```sh\n(.*?)```", text.replace("\\\n", ""), re.DOTALL)),
        re.MULTILINE,
    ):
        args = build_parser().parse_args(shlex.split(line.partition(" < ")[0], comments=True))
        if args.command == "run" and "model=saved" not in args.overrides:
            assert compose_runs(args.overrides, multirun=args.multirun)


@pytest.mark.parametrize("page", sorted(PROJECT.glob("docs/protocols/*20*.md")), ids=lambda page: page.stem)
def test_a_protocols_page_lists_each_assumption_and_departure(page):
    paper = configure(f"protocol={page.stem}").protocol.paper
    assert [text for text in (*paper.assumptions, *paper.departures) if text not in page.read_text()] == []


@pytest.mark.parametrize("path", sorted(PROJECT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_stored_without_outputs_and_runs(path, workplace, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    if "`deep`" in notebook.cells[0].source and not find_spec("skorch"):
        pytest.skip("needs the extra 'deep'")
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setenv("IPYTHONDIR", os.fspath(workplace / "ipython"))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": workplace}}).execute()
    assert notebook.cells[-1].outputs
