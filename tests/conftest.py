import gc
import math
import os

import pytest
from hypothesis import HealthCheck, settings

from harq.pipeline.worker import OBJECTS_PER_COLLECTION
from harq.pipeline.workers import ONE_THREAD

os.environ.update(ONE_THREAD)  # the tests already run in parallel
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # they start harq hundreds of times
gc.set_threshold(OBJECTS_PER_COLLECTION)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    return os.cpu_count() + 1  # tests of Slurm and of the page often wait


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Each worker starts on an equal slice. Begin the first with Slurm, which takes longest, and
    the others with the rest of the workflow, so that short tests fill the gaps at the end."""
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    if workers > 1:
        size = math.ceil(len(items) / workers)
        items.sort(key=lambda item: item.path.name != "test_slurm.py")
        # The test that traces calls stays late: tracing Numba's first compilation is slow.
        placed = "test_slurm", "test_fingerprints"
        long = [x for x in items if x.path.match("workflow/*") and x.path.stem not in placed]
        items[:] = [item for item in items if item not in long]
        for n in range(1, workers):
            items[n * size : n * size] = long[n - 1 :: workers - 1]
