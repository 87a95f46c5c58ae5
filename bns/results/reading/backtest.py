"""The class through which a user reads the stored forecasts and scores of one backtest."""

from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from bns.provenance.stamp import STAMP_KEYS
from bns.results import backtest_frames
from bns.results.backtest_results import BacktestResults


class StoredBacktest:
    """The stored forecasts and scores of a backtest, which `open_results` returns.

    Returns are log returns, as fractions. A variance is that of one step, in the unit of a squared log return.

    Parameters
    ----------
    folder : str or path
        The backtest's folder.

    Examples
    --------
    >>> race = bns.open_results("results/race")
    >>> race
    <StoredBacktest race: ... series, ... models>
    >>> race.scores["qlike"].dims
    ('series', 'model', 'horizon')
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._results = BacktestResults(Path(folder).absolute())

    def __repr__(self) -> str:
        models = f"{len(self.models)} model{'s' * (len(self.models) > 1)}"
        return f"<StoredBacktest {self.name}: {len(self.series)} series, {models}>"

    @property
    def name(self) -> str:
        """The backtest's name in its config."""
        return self._results.backtest.name

    @property
    def folder(self) -> Path:
        """The path of the backtest's folder."""
        return self._results.folder

    @property
    def stamp(self) -> dict[str, str]:
        """The config_hash, seed and code_version that made the scores, and the backtest's name as scenario."""
        return {key: str(self._results.scores.attrs[key]) for key in STAMP_KEYS}

    @property
    def series(self) -> list[str]:
        """The names of the series, in the config's order."""
        return list(self._results.series)

    @property
    def models(self) -> list[str]:
        """The names of the models, in the config's order."""
        return list(self._results.models)

    @property
    def scores(self) -> xr.Dataset:
        """The cube of the scores and their tests. A score is NaN for a model that has no forecasts of its kind."""
        return self._results.scores.copy(deep=True)

    def forecasts(self, series: str) -> xr.Dataset:
        """Return the cube of all models' forecasts for one series, with the outcomes and each window's estimates.

        Parameters
        ----------
        series : str
            The name of the series.

        Returns
        -------
        Dataset
            Its `time` is the first step that is forecast, from the data before it.

        Examples
        --------
        >>> bns.open_results("results/race").forecasts("sp500")["quantile"].dims
        ('model', 'time', 'level')
        """
        return self._results.forecasts(series)

    def tidy_scores(self) -> pd.DataFrame:
        """Return the scores, with one row for each series, score, horizon or level, and model that has that score.

        Returns
        -------
        DataFrame
            series, score, horizon, level, model, the score's value and its number of steps. Then the reference, which
            is the config's first model with that score, the difference from it with its std_error and Diebold-Mariano
            dm_p_value, and the mcs_p_value of the model confidence set.

        Examples
        --------
        >>> rows = bns.open_results("results/race").tidy_scores()
        >>> table = rows.query("score == 'qlike'").pivot(index=["series", "model"], columns="horizon", values="value")
        >>> table.columns.tolist()
        [1.0, 5.0, 22.0]
        """
        return backtest_frames.scores_frame(self._results)

    def tidy_comparisons(self) -> pd.DataFrame:
        """Return the Diebold-Mariano tests, with one row for each score and each ordered pair of models.

        Returns
        -------
        DataFrame
            series, score, horizon, level, model, rival, the difference of the model's score less the rival's, its
            std_error, and the two-sided dm_p_value.

        Examples
        --------
        >>> list(bns.open_results("results/race").tidy_comparisons())[4:]
        ['model', 'rival', 'difference', 'std_error', 'dm_p_value']
        """
        return backtest_frames.comparisons_frame(self._results)

    def tidy_coverage(self) -> pd.DataFrame:
        """Return the violations of the value at risk, with one row for each series, level and model that has one.

        Returns
        -------
        DataFrame
            series, level, model, steps, the expected and the seen number of violations, and kupiec_p_value,
            independence_p_value and conditional_coverage_p_value.

        Examples
        --------
        >>> list(bns.open_results("results/race").tidy_coverage())[:7]
        ['series', 'level', 'model', 'steps', 'expected', 'violations', 'kupiec_p_value']
        """
        return backtest_frames.coverage_frame(self._results)

    def tidy_forecasts(self, series: str) -> pd.DataFrame:
        """Return the forecasts for one series, with one row for each model and step.

        Parameters
        ----------
        series : str
            The name of the series.

        Returns
        -------
        DataFrame
            model, time, the return x, log_density and pit. Each horizon has its outcome, variance and return_variance,
            and each level its quantile and shortfall, as in variance_5 and quantile_0.01.

        Examples
        --------
        >>> list(bns.open_results("results/race").tidy_forecasts("sp500"))[:6]
        ['model', 'time', 'x', 'log_density', 'pit', 'outcome_1']
        """
        return backtest_frames.forecasts_frame(self.forecasts(series))

    def tidy_estimates(self) -> pd.DataFrame:
        """Return the estimates of the windows, with one row for each series, model, window and parameter.

        Returns
        -------
        DataFrame
            series, model, window, window_start, window_end, whether it failed, any remark, parameter and estimate. A
            parameter that is no number, such as the law, stands under text. A window without an estimate has one row.

        Examples
        --------
        >>> list(bns.open_results("results/race").tidy_estimates())[-3:]
        ['parameter', 'estimate', 'text']
        """
        return backtest_frames.estimates_frame(self._results)
