"""Plain ``snakemake``, without a target, in a folder whose Snakefile uses the packaged one."""

import re

import pytest
import yaml

from harq.pipeline.launch import OWN_SNAKEFILE

#: The Snakefile that ``harq init`` wrote in release f33d6a7, without its comment.
RELEASED = "import harq\n\n\ninclude: harq.SNAKEFILE\n"
MINE = "rule mine:\n    output: touch('mine.txt')\n"
MODULE = """
import harq

module designs:
    snakefile: {}
    config: dict(grid=dict(scheme="fr-ir", m=1, K=2))

use rule * from designs as our_*
"""
SNAKEFILES = {
    "after init": (OWN_SNAKEFILE, "all"),
    "released, with a rule below": (RELEASED + MINE, "all"),
    "a default of the user's": (RELEASED + MINE + "    default_target: True\n", "mine"),
    "a rule above": (MINE + RELEASED, "mine"),
    "a module": (MODULE.format("harq.SNAKEFILE"), "our_all"),
    "a module that includes ours": (MODULE.format("'released.smk'"), "our_all"),
}


@pytest.mark.parametrize(("snakefile", "target"), SNAKEFILES.values(), ids=SNAKEFILES)
def test_the_default_target_is_planned(project, tmp_path, snakefile, target):
    one_point = {"scheme": "fr-ir", "m": 1, "snr_db": 0, "K": 2}
    paper = project / "config/paper.yaml"
    paper.write_text(str(dict.fromkeys(yaml.safe_load(paper.read_text("utf-8")), one_point)))
    package, project.folder = project.folder, tmp_path
    (project / "released.smk").write_text(RELEASED)
    (project / "config").mkdir()
    project.grid()
    (project / "Snakefile").write_text(snakefile)

    output = project.run("--dry-run", PYTHONPATH=str(package))
    planned = re.findall(r"^(?:local)?rule (\w+):", output, re.M)
    assert planned[-1] == target
    assert ("results/paper/report.html" in output) == (target != "mine")
    assert ("results/sweep/report.html" in output) == (target != "mine")
