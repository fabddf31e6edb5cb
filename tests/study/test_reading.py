"""Configurations that were pasted, or indented with a stray tab."""

import pytest

from harq.study.reading import read_yaml


def test_the_fence_around_pasted_text_is_ignored(tmp_path):
    (tmp_path / "a.yaml").write_text("```yaml\ngrid: {K: 2}\n```\n")
    assert read_yaml(tmp_path / "a.yaml") == {"grid": {"K": "2"}}


def test_a_tab_that_breaks_the_nesting_is_named(tmp_path):
    (tmp_path / "a.yaml").write_text("designs:\n  mine:\n\tcombining: ir\n    rho: [1]\n")
    with pytest.raises(ValueError, match=r"line 4, .* A tab was taken as one level"):
        read_yaml(tmp_path / "a.yaml")
