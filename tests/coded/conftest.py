import pytest

from harq.search.coded import loop
from harq.simulation import closed_loop, estimate


@pytest.fixture
def hurried(monkeypatch):
    """For a test that looks at no limit that is nearly met."""
    monkeypatch.setattr(loop, "CONFIRMING", 5000)
    monkeypatch.setattr(loop, "EXPLORING", 4)


@pytest.fixture
def few_packets(monkeypatch):
    """For a sweep or the page's command, which take the default number of packets."""
    monkeypatch.setattr(estimate.affordable, "__defaults__", (400,))
    monkeypatch.setattr(closed_loop, "MOST_GROWTH", 1)
    monkeypatch.setattr(closed_loop, "CONTROL_DRAWS", 2048)
