"""Where the workflow and its results live."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
#: A wheel carries the repository's Snakefile, rules, profiles and configuration in this folder.
HOME = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parent
#: The path to give Snakemake's ``module``.
SNAKEFILE = str(HOME / "Snakefile")

RESULTS = Path("results")
POINTS = RESULTS / "points"
#: In a sweep's folder: its dataset, and the grid of its latest run.
DATASET_FILE, PLAN_FILE = "sweep.nc", ".plan.json"
#: What a run needs only while it lasts.
SCRATCH = Path(".snakemake", "harq")
