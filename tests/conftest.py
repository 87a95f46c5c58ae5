import json
import shlex

import pytest
from hypothesis import HealthCheck, settings

from bns import environment
from bns.cli.main import main

environment.prepare()
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def fit(capsys, tmp_path, monkeypatch):
    """`bns fit` in an empty folder. It returns the JSON, or the message of a refusal."""
    monkeypatch.chdir(tmp_path)

    def fit(arguments):
        status = main(["fit", *shlex.split(arguments), "--json"])
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return fit
