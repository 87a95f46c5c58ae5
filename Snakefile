# A config lists analyses of several kinds, such as scenarios and datasets. Each kind has a rules file of its own.
# The rules in study.smk then make each analysis's report and manifest, and the index and manifest of the whole run.

import os
import re

from snakemake.utils import min_version

from bns.present import catalog
from bns.provenance.receipts import TOP
from bns.results import file_names
from bns.workflow import plans
from bns.workflow.analyses.kinds import KINDS
from bns.workflow.run import Run, step_command, untracked

min_version("9.27")

RUN = Run.start(workflow, config)
RESULTS = RUN.output
ENVIRONMENT = str(RUN.conda_file)
STEP = step_command()  # Rules take it as a param, since in a user's module a `shell` string cannot see a global.


report: "workflow/captions/workflow.rst"


include: "workflow/rules/common.smk"


# It names the intermediate files too, since Snakemake would not make one again while the later files are there.
rule all:
    input:
        every_result,
        [RESULTS / name for name in (*RUN.overviews, "manifest.json")],
        every_batch,
    localrule: True
    message:
        f"Done. Open {RESULTS / 'index.html'}"


for kind in KINDS:

    include: f"workflow/rules/{kind}.smk"


include: "workflow/rules/precision.smk"
include: "workflow/rules/study.smk"
