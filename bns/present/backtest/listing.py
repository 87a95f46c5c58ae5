"""Describe a backtest on the index page."""

from collections.abc import Sequence

from bns.present.backtest import findings, wording
from bns.present.index import Listing
from bns.results.backtest_results import BacktestResults


def backtest_listing(results: BacktestResults, files: Sequence[str]) -> Listing:
    backtest, winners = results.backtest, findings.winners(results)
    return Listing(
        backtest.name,
        (backtest.description, wording.overview(backtest)),
        results.warnings,
        files,
        findings=[*winners, *findings.coverage(results), *findings.concerns(results)],
        main_findings=winners,
    )
