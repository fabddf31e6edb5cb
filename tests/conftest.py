import os

from hypothesis import HealthCheck, settings

from harq.pipeline.workers import ONE_THREAD

os.environ.update(ONE_THREAD)  # the tests already run in parallel
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # they start harq hundreds of times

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
    return os.cpu_count() + 1  # the Slurm tests mostly wait


def pytest_collection_modifyitems(items):
    """One worker waits for Slurm from the start, and the short tests fill the gaps at the end."""
    items.sort(
        key=lambda item: (item.path.name != "test_slurm.py", "workflow" not in item.path.parts)
    )
