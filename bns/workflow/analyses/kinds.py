"""The table of the kinds of analysis. A kind is one subclass of `AnalysisJobs`, and one file in workflow/rules."""

from bns.workflow.analyses.analysis_jobs import AnalysisJobs
from bns.workflow.analyses.backtest_jobs import BacktestJobs
from bns.workflow.analyses.dataset_jobs import DatasetJobs
from bns.workflow.analyses.scenario_jobs import ScenarioJobs

# The readers of results cannot import the workflow, so bns/provenance/kinds.py names each kind's files of estimates.
KINDS: dict[str, type[AnalysisJobs]] = {each.kind: each for each in (ScenarioJobs, DatasetJobs, BacktestJobs)}
