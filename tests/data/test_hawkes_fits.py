import numpy as np
import pandas as pd
import pytest
import yaml
from example_models import DT, EXCITED

import bns
from bns.cli.main import main
from bns.present import descriptions

PATH = bns.simulate(EXCITED, 1000, DT, seed=1)
OBSERVED = "data.csv --returns x --variance v --dt 1/250 --intervals model"


@pytest.fixture
def data(tmp_path):
    pd.DataFrame({"x": np.r_[np.nan, PATH.x], "v": PATH.v}).to_csv(tmp_path / "data.csv", index=False)


def test_the_json_and_a_report_give_the_test_of_phi_where_it_is_estimated(fit, data):
    result, expected = fit(f"{OBSERVED} --law hawkes"), bns.fit(PATH.x, PATH.v, DT, law="hawkes")
    assert result["estimates"] == pytest.approx(expected.params)
    assert result["excitation_test"] == pytest.approx(expected.excitation_test._asdict())
    assert descriptions.excitation(result)[-1].endswith("(p-value: < 0.001).")
    assert "where the model is Heston's" in descriptions.excitation(result | {"estimates": {"phi": 1.0}})[0]
    fixed, other = fit(f"{OBSERVED} --fixed phi=1"), fit(f"{OBSERVED} --law gamma")
    assert fixed["excitation_test"] is None and "excitation_test" not in other
    assert descriptions.excitation(fixed) == descriptions.excitation(other) == []


def test_a_fit_at_phi_one_gets_a_study_just_below_it(fit, data, tmp_path):
    fit(f"{OBSERVED} --fixed phi=1 --scenario mine.yaml")
    text = (tmp_path / "mine.yaml").read_text()
    assert yaml.safe_load(text)["scenarios"]["fitted-mine"]["parameters"]["phi"] == 0.995
    assert "The fit has phi = 1, and the paths have 0.995." in text


@pytest.mark.slow
def test_a_filter_of_hestons_model_speaks_of_no_jumps_of_the_price(fit, data, capsys):
    fixed = "--fixed phi=1,nu=1.4,alpha=80,lambda=6,beta=3,rho=-3"
    assert main(["fit", "data.csv", "--returns", "x", "--dt", "1/250", *fixed.split()]) == 0
    printed = capsys.readouterr().out
    assert "the variance's own moves make 57% of the returns' variance" in printed and "price's jumps" not in printed
    assert "In the long run it is 20.3%." in printed and " and 13.2%." in printed
