# Optimal HARQ designs over a grid of parameters, and the figures of the paper.
# Targets: sweep (the configured grid), paper, all (both, the default), verify.

from snakemake.utils import min_version

from harq.pipeline import jobs
from harq.pipeline.run import POINTS, RESULTS, Run

min_version("9.27")

# Reads config/config.yaml, or --configfile, and --config; a mistake in them stops here.
this = Run(workflow)


include: "workflow/points.smk"
include: "workflow/sweep.smk"
include: "workflow/paper.smk"


rule all:
    default_target: True
    input:
        rules.sweep.input,
        rules.paper.input,
    localrule: True


onstart:
    this.start()


onerror:
    jobs.report_failures(RESULTS, this.began)
