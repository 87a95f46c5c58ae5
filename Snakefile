# config → simulate → estimate → aggregate → summarise → figures, tables → report → seal → index → manifest

import os
import re
from pathlib import Path

from snakemake.utils import min_version

from bns.present import catalog, layout
from bns.study.record.receipts import TOP
from bns.wiring.run import Run

min_version("9.27")

RUN = Run.start(workflow, config)
SMALL_JOB = {"mem_mb": 500, "runtime": 10}


report: "workflow/captions/workflow.rst"


wildcard_constraints:
    scenario="|".join(map(re.escape, RUN.folders)),
    key="[0-9a-f]{12}",
    span=r"\d+-\d+",


rule all:
    input:
        RUN.targets,
    localrule: True
    message:
        "Done. Open " + RUN.path("index.html")


include: "workflow/rules/replicate.smk"
include: "workflow/rules/cubes.smk"
include: "workflow/rules/present.smk"
include: "workflow/rules/datasets.smk"
include: "workflow/rules/study.smk"
