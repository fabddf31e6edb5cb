from functools import cache

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import harq
from harq.report.figures import OVERVIEW
from harq.report.figures.design import beside_fixed_rate
from harq.report.figures.style import styled
from harq.study.dataset import assemble
from harq.study.grid import read_grid
from harq.study.point import VARIABLES
from tests.test_cli import invoke


def made_up(**axes):
    """A dataset of the right shape, without the cost of computing it."""
    grid = read_grid(axes)

    def values(point):
        if point.first_rate == 9:
            return {"feasible": False}
        sizes, value = {"attempt": point.K, "bound": 2, "level": 3}, 1 + ("vr" in point.scheme) / 10
        return {name: np.full([sizes[d] for d in v.dims], value) for name, v in VARIABLES.items()}

    return assemble(grid, map(values, grid.points()))


GRIDS = {
    "one point": {"scheme": "vr-ir", "m": 1, "snr_db": 10, "K": 1},
    "only modulations": {
        "scheme": "fr-i",
        "m": 1,
        "snr_db": 0,
        "K": 2,
        "modulation": ["qpsk", "64qam"],
    },
    "nothing feasible": {"scheme": "vr-ir", "m": 1, "snr_db": [0, 5], "K": 2, "first_rate": 9},
    "real links": {
        **{"scheme": ["fr-ir", "vr-ir"], "m": 1, "snr_db": 0, "K": 2, "modulation": "qpsk"},
        **{"packet_bits": 100, "code": ["ideal", "nr-ldpc"], "missed_nack": [0, 1e-3, 1e-2]},
        "max_symbols": [100, None],
    },
    "thousands": {
        "m": [0.5, 1, 2, 4, 8, 16],
        "snr_db": range(20),
        "K": [1, 4],
        "rice_k": [0, 3],
        "max_outage": [1e-3, 1],
    },
}


@cache
def dataset_of(grid):
    return made_up(**GRIDS[grid])


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("name", [name for name in OVERVIEW if name != "real-link"])
def test_an_overview_suits_any_grid(name, grid):
    with styled():
        figure = OVERVIEW[name](dataset_of(grid))
        FigureCanvasAgg(figure).draw()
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


@pytest.mark.parametrize("kind", ["png", "svg"])
def test_a_design_is_drawn_beside_the_fixed_rate_one(tmp_path, kind):
    command = "optimize --scheme vr-ir --snr-db 10 --K 3 --packet-bits 1000 --plot"
    assert invoke(f"{command} {tmp_path}/design.{kind}").exit_code == 0
    assert kind.encode() in (tmp_path / f"design.{kind}").read_bytes()[:200].lower()
    assert "must end in" in invoke(f"{command} {tmp_path}/design.doc").stderr


def test_the_picture_of_a_design_has_its_lengths_and_failures():
    pair = [harq.optimize(s, harq.Channel(10), 3, packet_bits=1000) for s in ("vr-ir", "fr-ir")]
    lengths, failures = beside_fixed_rate(*pair, {}).axes
    for design, bars, curve in zip(pair, lengths.containers, failures.lines, strict=True):
        assert list(bars.datavalues) == pytest.approx(design.symbols)
        assert list(curve.get_ydata()) == list(design.failure)
