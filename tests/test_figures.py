import io

import numpy as np
import pytest

from harq.figures import OVERVIEW
from harq.figures.style import styled
from harq.study.dataset import assemble
from harq.study.grid import read_grid
from harq.study.point import VARIABLES


def made_up(**axes):
    """A dataset of the right shape, without the cost of computing it."""
    grid = read_grid(axes)
    return assemble(
        grid,
        (
            {
                name: np.full(
                    point.K if v.by_attempt else (), 1 + point.scheme.startswith("vr") / 10
                )
                for name, v in VARIABLES.items()
            }
            for point in grid.points()
        ),
    )


GRIDS = {
    "one point": {"scheme": "vr-ir", "m": 1, "snr_db": 10, "K": 1},
    "only modulations": {
        "scheme": "fr-i",
        "m": 1,
        "snr_db": 0,
        "K": 2,
        "modulation": ["qpsk", "64qam"],
    },
    "thousands": {
        "m": [0.5, 1, 2, 4, 8, 16],
        "snr_db": range(20),
        "K": [1, 4],
        "rice_k": [0, 3],
        "max_outage": [1e-3, 1],
    },
}


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", OVERVIEW)
def test_an_overview_suits_any_grid(name, grid):
    with styled():
        figure = OVERVIEW[name](made_up(**GRIDS[grid]))
        figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert len(figure.axes) <= 20
    assert all(axes.lines or "No gain" in axes.texts[0].get_text() for axes in figure.axes)
    assert ("panels; the dataset has all" in figure.get_suptitle()) == (grid == "thousands")
    for legend in figure.legends:
        box = legend.get_window_extent()
        assert not any(box.overlaps(axes.get_window_extent()) for axes in figure.axes)


def test_the_gain_is_over_fixed_rate_with_the_same_combining():
    data = made_up(scheme=["fr-i", "fr-ir", "vr-ir", "vr-chase"], m=1, snr_db=[0, 10], K=2)
    ((curve,),) = (axes.lines for axes in OVERVIEW["gain"](data).axes)
    assert curve.get_label().startswith("VR-IR")
    assert list(curve.get_ydata()) == pytest.approx([10, 10])
