import numpy as np
import pytest
from example_models import Z
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bns.montecarlo import columns
from bns.montecarlo.performance import MEASURES, correlations, performance_measures
from bns.numerics import selection

TRUTH = 3.0


def correlation(first, second):
    return tuple(correlations([first, second])[0, 1])


def study(rng, size):
    """Skewed estimates, their standard errors, and a second estimator's on the same paths."""
    shared = rng.gamma(8, size=size) / 3
    return shared + 0.4, rng.uniform(0.6, 1.2, size), 0.8 * shared + rng.normal(1, 0.6, size)


@given(st.integers(0, 10**6), st.sampled_from([0, 0.1, 0.7]))
def test_measures_follow_the_textbook_with_failures_among_them(seed, failure_rate):
    rng = np.random.default_rng(seed)
    estimates, errors, reference = study(rng, 200)
    failed = rng.random(200) < failure_rate
    estimates[failed] = errors[failed] = reference[::9] = np.nan
    found = performance_measures(estimates, errors, TRUTH, 0.9, reference)

    kept, se, m = estimates[~failed], errors[~failed], (~failed).sum()
    squares, both = (kept - TRUTH) ** 2, ~np.isnan(estimates + reference)
    hits = np.sum(np.abs(kept - TRUTH) <= stats.norm.isf(0.025) * se)
    sd, plugin, rmse = np.std(kept, ddof=1), np.sqrt(np.mean(se**2)), np.sqrt(squares.mean())
    with_errors = {
        "mean_estimate": (kept.mean(), stats.sem(kept)),
        "interval_length": (2 * stats.norm.isf(0.025) * se.mean(), 2 * stats.norm.isf(0.025) * stats.sem(se)),
        "bias": (kept.mean() - TRUTH, sd / np.sqrt(m)),
        "empirical_sd": (sd, sd / 2 * np.sqrt(stats.kurtosis(kept) / m + 2 / (m - 1))),
        "plugin_sd": (plugin, np.sqrt(np.var(se**2, ddof=1) / (4 * m * plugin**2))),
        "rmse": (rmse, stats.sem(squares) / (2 * rmse)),
        "coverage": (hits / m, np.sqrt(hits * (m - hits) / m**3)),
        "coverage_of_all": (hits / 200, np.sqrt(hits * (200 - hits) / 200**3)),
    }
    plain = {
        "sd_ratio": sd / 0.9,
        "plugin_ratio": plugin / 0.9,
        "median_bias": np.median(kept) - TRUTH,
        "robust_sd": stats.iqr(kept, scale="normal"),
        "robust_sd_ratio": stats.iqr(kept, scale="normal") / 0.9,
        "median_plugin_sd": np.median(se),
        "median_plugin_ratio": np.median(se) / 0.9,
        "median_absolute_error": np.median(np.abs(kept - TRUTH)),
        "skewness": stats.skew(kept),
        "rmse_ratio": np.linalg.norm(estimates[both] - TRUTH) / np.linalg.norm(reference[both] - TRUTH),
    }
    assert {*with_errors, *plain} == set(MEASURES)
    counts = dict.fromkeys(MEASURES, m) | {"coverage_of_all": 200, "rmse_ratio": both.sum()}
    assert {name: each.replications for name, each in found.items()} == counts
    for name, pair in with_errors.items():
        assert found[name][:2] == pytest.approx(pair), name
    assert {name: found[name][0] for name in plain} == pytest.approx(plain)
    assert correlation(estimates, reference)[0] == pytest.approx(np.corrcoef(estimates[both], reference[both])[0, 1])


@given(st.integers(0, 10**6), st.sampled_from([0, 0.1, 0.9]))
def test_measures_in_pieces_are_those_of_the_whole(seed, failure_rate):
    rng = np.random.default_rng(seed)
    estimates, errors, reference = study(rng, 400)
    estimates[rng.random(400) < failure_rate] = estimates[:45] = errors[::7] = reference[::9] = np.nan

    def measures():
        return performance_measures(estimates, errors, TRUTH, 0.9, reference) | {"r": correlation(estimates, reference)}

    whole = measures()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(columns, "ROWS_AT_A_TIME", 37)
        patch.setattr(selection, "MOST_KEPT", 100)
        in_pieces = measures()
    for name, expected in whole.items():
        assert in_pieces[name] == (expected if "median" in name else pytest.approx(expected, rel=1e-11)), name


def test_the_error_of_the_skewness_is_that_of_its_influence_function():
    estimates, errors, reference = study(np.random.default_rng(3), 500)
    z, skew = stats.zscore(estimates), stats.skew(estimates)
    found = performance_measures(estimates, errors, TRUTH, 0.9, reference)["skewness"]
    assert found.mcse == pytest.approx(stats.sem(z**3 - 3 * z - 1.5 * skew * z**2))


def test_each_monte_carlo_error_is_the_spread_over_repeated_studies():
    rng, repeats, rows = np.random.default_rng(1), 400, []
    for _ in range(repeats):
        estimates, errors, reference = study(rng, 4000)
        rows.append(
            performance_measures(estimates, errors, TRUTH, 0.9, reference) | {"r": correlation(estimates, reference)}
        )
    for name in rows[0]:
        found, stated = np.array([row[name][:2] for row in rows]).T
        assert abs(np.sqrt(np.mean(stated**2)) / found.std(ddof=1) - 1) < Z / np.sqrt(2 * repeats), name


def test_when_all_fail_only_the_coverage_of_all_is_a_number():
    nothing = np.full(5, np.nan)
    found = performance_measures(nothing, nothing, TRUTH, 0.9, nothing)
    assert {name: value for name, (value, _, _) in found.items() if not np.isnan(value)} == {"coverage_of_all": 0}


def test_an_exact_estimator_has_no_spread_and_no_coverage():
    found = performance_measures(np.full(9, TRUTH), np.zeros(9), TRUTH, 0.0, np.arange(9.0))
    assert found["rmse"] == found["empirical_sd"] == found["rmse_ratio"] == (0, 0, 9)
    assert np.isnan([found[name][0] for name in ("coverage", "sd_ratio", "skewness")]).all()


@pytest.mark.parametrize("none", [np.nan, np.inf, -1.0])
def test_a_replication_without_a_standard_error_is_no_miss_and_no_hit(none):
    estimates, errors, reference = study(np.random.default_rng(2), 200)
    alone = performance_measures(estimates[80:], errors[80:], TRUTH, 0.9, reference[80:])
    errors[:80] = none
    found = performance_measures(estimates, errors, TRUTH, 0.9, reference)
    for name in ("coverage", "plugin_sd", "plugin_ratio", "median_plugin_sd"):
        assert found[name] == alone[name] and found[name].replications == 120
    assert found["bias"].replications == 200
    assert found["coverage_of_all"].value == pytest.approx(0.6 * alone["coverage"].value)


def test_given_bounds_decide_the_coverage():
    bounds = np.array([2, 2.9, 3.1, np.nan]), np.array([4, 9, 4, np.nan])
    assert performance_measures(np.full(4, 3.5), np.ones(4), TRUTH, 1, np.ones(4), bounds)["coverage"][::2] == (
        2 / 3,
        3,
    )


def test_the_length_is_that_of_the_given_intervals_within_the_limits_and_infinite_if_one_is_unbounded():
    def length(upper, **options):
        bounds = np.array([2, 2.5, np.nan]), np.array([4, upper, np.nan])
        return performance_measures(np.ones(3), np.ones(3), TRUTH, 1, np.ones(3), bounds, **options)["interval_length"]

    assert length(6.5) == (3, 1, 2)
    assert length(np.inf) == pytest.approx((np.inf, np.nan, 2), nan_ok=True)
    assert length(np.inf, limits=(3, 6)) == (2, 1, 2)


def test_without_a_true_value_only_the_measures_that_need_one_are_missing():
    estimates, errors, reference = study(np.random.default_rng(4), 200)
    estimates[::5] = errors[::7] = np.nan
    known, unknown = (performance_measures(estimates, errors, truth, 0.9, reference) for truth in (TRUTH, np.nan))
    missing = {"bias", "rmse", "coverage", "coverage_of_all", "median_bias", "median_absolute_error", "rmse_ratio"}
    for name, measure in known.items():
        expected = (np.nan, np.nan, measure.replications) if name in missing else measure
        assert unknown[name] == pytest.approx(expected, nan_ok=True), name
    rounded = 0.3 + 1e-16 * (np.arange(9) % 4)
    assert np.isnan(performance_measures(rounded, np.zeros(9), np.nan, np.nan, rounded)["skewness"].value)


@pytest.mark.parametrize("size", [3, 8, 1000])
def test_a_correlation_is_exact_with_itself_and_never_beyond_one(size):
    for values in np.random.default_rng(1).normal(5, 2, (50, size)):
        assert correlation(values, values) == (1, 0)
        assert correlation(values, -values) == (-1, 0)
        assert correlation(values, 3 * values + 1)[0] <= 1


def test_a_correlation_that_overflows_is_no_number():
    values = np.random.default_rng(1).normal(size=9)
    assert np.isnan(correlation(1e200 * values, values)).all()
