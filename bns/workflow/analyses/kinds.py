"""The table of the kinds of analysis. A kind is one subclass of `AnalysisJobs`, and one file in workflow/rules."""

from pathlib import Path

from bns.workflow.analyses.analysis_jobs import AnalysisJobs
from bns.workflow.analyses.dataset_jobs import DatasetJobs
from bns.workflow.analyses.scenario_jobs import ScenarioJobs
from bns.workflow.config.load import Study

# A key names the kind's section in configs and manifests, and its rules file.
KINDS: dict[str, type[AnalysisJobs]] = {"scenarios": ScenarioJobs, "datasets": DatasetJobs}


def analyses_of(study: Study, output: Path) -> dict[str, AnalysisJobs]:
    """Return the analyses of all kinds that the configs ask for, by name."""
    return {analysis.name: analysis for kind in KINDS.values() for analysis in kind.from_study(study, output)}
