"""The source uses the field's words, and only `make_learner` asks what kind a model is."""

import ast
import re

from experiments import PROJECT

SOURCES = sorted((PROJECT / "src").rglob("*.py"))
JARGON = re.compile(
    r"(^|_)(own|jury|hear|convinces|proven|soundness|damage|oddness|unrest|kinship|enrol|news|misfit|bends?"
    r"|lopsidedness|swing|usual|missed|held(?!_out)|caution|most(?!_common)|knots)(_|$)",
    re.IGNORECASE,
)


def test_no_name_is_private_jargon():
    found = {
        f"{path.name}: {name}"
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text()))
        for name in (getattr(node, field, None) for field in ("id", "arg", "attr", "name"))
        if isinstance(name, str) and JARGON.search(name)
    }
    assert found == set()


def test_only_the_adapter_and_make_learner_tell_kinds_of_model_apart():
    kinds = re.compile(r"ndim [>=]+ 2|is_saved|\.previous_pressure|\.learn_from_cohort|\"tracker\", None")
    models = [path for path in SOURCES if "records" not in path.parts and "signals" not in path.parts]
    asking = {path.name for path in models if kinds.search(path.read_text())}
    assert asking == {"learning.py", "undeclared.py", "autoregressive.py"}
