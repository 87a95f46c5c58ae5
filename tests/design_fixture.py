import pytest
from configs import scenario, write_config

from bns.study.config.load import load_study


@pytest.fixture
def design(tmp_path):
    def design(name="a", seed=7, **changes):
        return load_study([write_config(tmp_path, seed=seed, **{name: scenario(**changes)})]).entries[name].scenario

    return design
