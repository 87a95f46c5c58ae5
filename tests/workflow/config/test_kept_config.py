"""The config that an analysis keeps asks for just that analysis, wherever the user's own files were."""

import json
from pathlib import Path

import pytest
import yaml
from configs import scenario
from hypothesis import given
from hypothesis import strategies as st
from market import TABLE

from bns.workflow.config.document import Quoted, parse_document
from bns.workflow.config.extract import as_yaml
from bns.workflow.config.load import load_study
from bns.workflow.planned_inputs import planned_inputs
from bns.workflow.settings import Settings

PLAIN = st.sampled_from(["010", "1e-3", "no", "1/250", "1,000", "mine:fit", "Adj Close", "2024-01-02", "-0.1", "λ"])
VALUES = st.recursive(
    st.none() | PLAIN | st.text(" \t\n\r\0\x85\ufeff\"'\\#:,-{[*&!1aλ").map(Quoted),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(PLAIN | st.just("null"), inner, max_size=3),
)


@given(VALUES)
def test_written_contents_read_back_with_their_spelling_and_their_quotes(value):
    def typed(value):
        if isinstance(value, dict):
            return [(key, typed(item)) for key, item in value.items()]
        return list(map(typed, value)) if isinstance(value, list) else (type(value), value)

    assert typed(parse_document(Path("config.yaml"), as_yaml({"key": value})).content) == typed({"key": value})


def kept_copy(jobs):
    """Write the inputs of an analysis, and load them for the same results folder."""
    for name, contents in planned_inputs(jobs).items():
        (file := jobs.folder / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(contents)
    (again,) = load_study([jobs.folder / "inputs/config.yaml"]).jobs(jobs.folder.parent).values()
    return again


def test_each_kept_config_gives_the_same_analysis_and_keeps_itself(tmp_path):
    (study := tmp_path / "study").mkdir()
    (tmp_path / "my.mplstyle").write_text("# The journal's\nfont.size: 9\n")
    (study / "labels.py").write_text("")
    cell = {"cell_type": "code", "source": "import labels", "metadata": {}, "outputs": [{"text": str(tmp_path)}]}
    (tmp_path / "own.ipynb").write_text(json.dumps({"cells": [cell]}))
    TABLE.to_csv(tmp_path / "prices.csv", index=False)
    data, shared = {"file": "../prices.csv", "price": "Close"}, scenario(notebook="../own.ipynb")
    race = {"series": {"p": data | {"file": "prices.csv"}}, "models": ["garch-t"], "window": 300}
    content = {
        "seed": 1,
        "style": {"file": str(tmp_path / "my.mplstyle")},
        "scenarios": {"a": shared, "b": shared},  # YAML writes the second as an alias.
        "datasets": {"fit": data | {"law": ["gamma", "ig"]}, "fit-more": data},
        "backtests": {"race": race | {"data_folder": str(tmp_path)}},
    }
    (study / "config.yaml").write_text(yaml.safe_dump(content))
    analyses = load_study([study / "config.yaml"], seed="5").jobs(tmp_path / "scratch/results")
    assert len(analyses) == 6
    for jobs in analyses.values():
        again, files = kept_copy(jobs), planned_inputs(jobs)
        assert (again.name, again.config_hash, again.style) == (jobs.name, jobs.config_hash, jobs.style)
        assert again.plan()["section"].get("notebook") == jobs.plan()["section"].get("notebook")
        assert planned_inputs(again) == files and not any(bytes(tmp_path) in each for each in files.values())
        assert files["my.mplstyle"].startswith(b"# The journal's") and ("labels.py" in files) == (
            jobs.name in ("a", "b")
        )


@pytest.mark.parametrize("own_keys", ["", "threshold: 3\n"])
def test_a_config_of_one_analysis_is_kept_as_it_is_unless_it_has_a_module_s_keys(tmp_path, own_keys):
    text = f"# My study\n{yaml.safe_dump({'seed': 1, 'scenarios': {'a': scenario()}})}"
    (tmp_path / "config.yaml").write_text(own_keys + text)
    jobs = Settings((tmp_path / "config.yaml",), tmp_path, is_module=True).load().jobs(tmp_path / "results")["a"]
    assert kept_copy(jobs).config_hash == jobs.config_hash
    assert (planned_inputs(jobs)["config.yaml"] == text.encode()) == (not own_keys)
