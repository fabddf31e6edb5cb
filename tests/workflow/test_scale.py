"""Work that must not grow faster than the grid. It is counted, not timed."""

import re

from tests.workflow.conftest import DATASET, REAL

#: Appended to the Snakefile, this counts how often the scheduler looks at a job.
COUNTER = """
import atexit, collections, snakemake.dag, snakemake.jobs
looks = collections.Counter()
def counted(owner, name):
    plain = getattr(owner, name)
    setattr(owner, name, lambda *arguments: looks.update([name]) or plain(*arguments))
counted(snakemake.jobs.Job, "reset_params_and_resources")
counted(snakemake.dag.DAG, "finished")
atexit.register(lambda: print("looks:", *looks.values()))
"""


def test_300_points_take_a_few_looks_each_and_merge_with_few_open_files(project):
    project.append("Snakefile", COUNTER)
    project.grid(scheme="fr-i", K=1, snr_db={"start": 0, "stop": 29.9, "step": 0.1})
    few_files = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh"]
    output = project.run(DATASET, "-c2", prefix=few_files, **REAL)
    assert project.dataset().throughput.count() == 300
    looks = [int(count) for count in re.search("looks: (.*)", output)[1].split()]
    assert len(looks) == 2
    assert max(looks) < 30 * 300  # a look at every waiting job would be 150 for each point
