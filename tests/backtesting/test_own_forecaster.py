"""A user's own forecaster, and what becomes of a window without an estimate."""

import numpy as np
import pytest
from races import EWMA, forecasts, load_race, write_race
from scipy import stats

import bns


def race_of(folder, source, **keys):
    (folder / "mine.py").write_text(source)
    return write_race(folder, **{"models": ["mine:Ewma"]} | keys)


def test_its_distribution_gives_the_density_and_the_tails(tmp_path):
    model = {"method": "mine:Ewma", "name": "slow", "options": {"decay": 0.97}}
    config = race_of(tmp_path, EWMA, models=[model], refit="never")
    cube, x = forecasts(config)["a"].sel(model="slow").isel(time=-1), load_race(config).series["a"].x
    variance = np.average(x[:-1] ** 2, weights=0.97 ** np.arange(399)[::-1])
    mean, scale, levels = x[:300].mean(), np.sqrt(variance / 2), cube["level"].values
    t = stats.t.ppf(levels, 4)
    assert cube["return_variance"].values == pytest.approx(variance)
    assert cube["log_density"] == pytest.approx(stats.t.logpdf(x[-1], 4, mean, scale))
    assert cube["quantile"].values == pytest.approx(mean + scale * t)
    assert cube["shortfall"].values == pytest.approx(
        mean - scale * stats.t.pdf(t, 4) * (4 + t**2) / 3 / levels, rel=1e-7
    )


COUNTING = """
import bns
class Ewma:
    def fit(self, x, v):
        if len(x) in (300, 340, 360):
            raise bns.EstimationError("an unlucky length")
        return {"length": len(x)}
    def forecast(self, parameters, x, v, steps):
        return {"realised": [parameters["length"] + 2 * step for step in range(steps)]}
"""


def test_a_window_without_an_estimate_keeps_the_last_parameters(tmp_path):
    cube = forecasts(race_of(tmp_path, COUNTING, expanding=True, refit=20))["a"].isel(model=0)
    assert cube["failed"].values.tolist() == [True, False, True, True, False]
    assert "an unlucky length" in cube["remark"].values[2]
    expected = np.repeat([np.nan, 320, 320, 320, 380], 20)
    assert cube["variance"].values == pytest.approx(np.column_stack([expected, expected + 4]), nan_ok=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{"mean": np.nanmean(x)}', '{"model": self}', "must return a dict of numbers, arrays or text"),
        ('{"mean": np.nanmean(x)}', "None", "must return a dict"),
        ('"variance": variance', '"varaince": variance', "unknown key 'varaince'. Did you mean 'variance'?"),
        ('"variance": variance', '"variance": -variance', "must be positive and finite, not -"),
        ('"variance": variance', '"variance": [variance] * 2', "one number, or one for each of 5 steps"),
        ("stats.t(4, ", "(4, ", "must have the methods logpdf, cdf and ppf"),
        ("stats.t(4, ", "stats.t(-4, ", "gives NaN or infinite values"),
        ("x = x[~np.isnan(x)]", "raise SystemExit(0)", r"called sys.exit\(0\) in forecast"),
        ("v, steps)", "steps)", r"forecast\(self, parameters, x, v, steps\). In forecast"),
        ("decay=0.94", "decay", "cannot be made from its `options`"),
        ("class Ewma:", "def Ewma():", "must be a class with the methods"),
    ],
)
def test_a_breach_of_the_contract_is_named(tmp_path, old, new, message):
    with pytest.raises(bns.BNSError, match=message):
        forecasts(race_of(tmp_path, EWMA.replace(old, new), window=390))


def test_its_own_exception_keeps_its_traceback(tmp_path):
    with pytest.raises(AttributeError, match="fit must return all that it needs"):
        forecasts(race_of(tmp_path, EWMA.replace('parameters["mean"]', "self.mean")))
