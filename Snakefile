# Optimal HARQ designs over a grid of parameters, and the figures of the paper.
# Targets: sweep (the configured grid), paper, all (both, the default), verify.

import re

from snakemake.utils import min_version

from harq.pipeline import jobs
from harq.pipeline.jobs import log_of
from harq.pipeline.places import POINTS, SCRATCH
from harq.pipeline.run import Run

min_version("9.27")

# Reads config/config.yaml, or --configfile, and --config; a mistake in them stops here.
this = Run(workflow, config)


include: "workflow/sweep.smk"


if this.engine.is_first:

    include: "workflow/points.smk"
    include: "workflow/paper.smk"


rule all:
    default_target: not this.engine.module
    input:
        rules.sweep.input,
        rules.paper.input if this.engine.is_first else [],
    localrule: True


this.engine.keep_default_target()


onstart:
    this.start()


onsuccess:
    this.succeed(log)


onerror:
    this.fail(log)
