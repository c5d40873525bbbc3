"""An edit to a user's code is never served from the cache, wherever that code lies."""

import os

import pandas as pd
import pytest
from experiments import CUFFLESS, SMALL, command

from cuffless.common.user_code import load_user_code


def test_a_custom_feature_outside_plugins_is_computed_again_after_an_edit(workplace):
    (workplace / "elsewhere").mkdir()
    words = [*CUFFLESS, "run", *SMALL, "model=linear", "targets=sbp", "tracking.enabled=false", "output=out"]
    words += ["custom_features={mine:far_lab.mine}", "features.columns=[mine]"]
    errors = []
    for body in ("p.foot - p.r_peak", "p.interval"):
        (workplace / "elsewhere/far_lab.py").write_text(f"def mine(p):\n    return {body}\n")
        command(*words, env={**os.environ, "PYTHONPATH": "elsewhere"})
        errors.append(pd.read_csv("out/metrics.csv")["mae"][0])
    assert errors[1] > 1.1 * errors[0]


@pytest.mark.parametrize("edited", ["{0}/first.py", "{0}/second.py", "{0}/__init__.py", "{0}_helper.py"])
def test_the_hash_follows_imports_and_nothing_else(tmp_path, monkeypatch, edited):
    name = tmp_path.name
    files = {
        f"{name}/__init__.py": "",
        f"{name}/first.py": "import json, numpy\nfrom . import second\ndef feature(): pass\n",
        f"{name}/second.py": f"def late():\n    import {name}_helper, not_installed\n",
        f"{name}_helper.py": "",
        "unrelated.py": "",
    }
    (tmp_path / name).mkdir()
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)

    def hash_after_editing(file):
        (tmp_path / file).write_text(files[file] + "# edited\n")
        return load_user_code([f"{name}.first.feature"], None)

    before = load_user_code([f"{name}.first.feature"], None)
    assert hash_after_editing("unrelated.py") == before != hash_after_editing(edited.format(name))
