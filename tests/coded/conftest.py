import pytest

from harq.search.coded import loop


@pytest.fixture
def hurried(monkeypatch):
    """For a test that looks at no limit that is nearly met."""
    monkeypatch.setattr(loop, "CONFIRMING", 5000)
    monkeypatch.setattr(loop, "EXPLORING", 4)
