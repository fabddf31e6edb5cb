"""A grid may name more axes than netCDF (32) or NumPy (64) allows dimensions."""

import io

import pandas as pd
import pytest
import xarray as xr

import harq
from harq.parameters.table import DEFAULTS
from harq.report.figures import OVERVIEW
from harq.report.figures.style import styled
from harq.report.page import render
from harq.report.page.commands import commands_of
from harq.study import verification
from harq.study.dataset import assemble
from harq.study.grid import read_grid
from harq.study.tables import as_csv, attempt_table, grant_table, point_table
from tests.report import datasets
from tests.report.test_figures import drawn
from tests.workflow.conftest import DATASET

LINK = {"scheme": ["fr-ir", "vr-ir"], "m": 1, "snr_db": [0, 10], "K": 2}
FEW = LINK | {"antennas": 2, "missed_nack": [0, 0.01], "deadline": 1, "max_late": 0.5}
OWN = [f"weight_{n}" for n in range(70)]
MODEL = f"""
import numpy as np

def failure(rho, {", ".join(f"{name}=0.0" for name in OWN)}, gain=1.0):
    return np.exp(-(gain + {" + ".join(OWN)}) * np.cumsum(rho) ** 2)
"""


def with_defaults(axes, count=None):
    """The axes, and other parameters at their defaults: all, or up to ``count`` axes."""
    others = [(name, value) for name, value in DEFAULTS.items() if name not in axes]
    return axes | dict(others[: count and count - len(axes)])


def test_a_grid_that_names_every_parameter_has_the_results_of_one_that_does_not(project):
    axes = {name: str(x) if x == float("inf") else x for name, x in with_defaults(FEW).items()}
    project.grid(**axes)
    wanted = ["sweep.csv", "report.html", "figures/late.png"]
    output = project.run("verify", *(f"results/sweep/{name}" for name in wanted))
    assert "agree in all 40 comparisons" in output  # which takes the two antennas
    plain = harq.sweep(**FEW)
    few = plain.squeeze(["antennas", "deadline", "max_late"])
    folder = project / "results/sweep"
    stored = [project.dataset(engine="h5netcdf"), harq.load(folder)]
    (project / DATASET).unlink()
    for data in *stored, harq.load(folder), harq.sweep(**axes):
        xr.testing.assert_equal(data[[*few]], few)
        assert all("--antennas 2" in command for command in commands_of(data))

    table, expected = pd.read_csv(folder / "sweep.csv"), point_table(plain)
    assert set(DEFAULTS) <= set(table)
    pd.testing.assert_frame_equal(
        table[expected.columns], pd.read_csv(io.StringIO(as_csv(expected)))
    )


@pytest.mark.parametrize(
    ("more", "most"), [({}, 31), ({"scheme": "ar-ir"}, 30)], ids=["attempt", "attempt and level"]
)
def test_every_axis_stays_a_dimension_while_the_file_can_hold_it(tmp_path, more, most):
    for count, dims in (most, most), (most + 1, 4):
        grid = read_grid(with_defaults(LINK | more, count))
        data = assemble(grid, [None] * grid.size)
        assert data.throughput.ndim == dims
        data.to_netcdf(tmp_path / "sweep.nc")
        xr.testing.assert_equal(harq.load(tmp_path / "sweep.nc"), data)


def test_a_model_may_have_more_parameters_than_an_array_has_dimensions(tmp_path):
    (tmp_path / "own.py").write_text(MODEL)
    common = {"model": f"{tmp_path}/own.py:failure", "scheme": "fr-ir", "K": 2}
    data = harq.sweep(**common, **dict.fromkeys(OWN, 0.1), gain=[1, 2])
    assert data.throughput.dims == ("scheme", "K", "gain")
    same = harq.sweep(**common, gain=[8, 9])
    assert data.throughput.values == pytest.approx(same.throughput.values)

    data.to_netcdf(tmp_path / "sweep.nc")
    data = harq.load(tmp_path / "sweep.nc")
    assert (attempt_table(data)[OWN] == 0.1).all(axis=None)
    assert list(verification.compare(data).agrees) == [True] * 10
    assert '"name": "weight_69"' in render(data, "wide")
    assert "weight_69 = 0.1" in drawn("throughput", data).get_suptitle()


def test_the_table_of_grants_has_the_axes_that_are_no_dimensions():
    few = {"scheme": "vr-ir", "m": 1, "snr_db": [0, 10], "K": 1, "mcs_table": 2, "first_prbs": 9}
    found = [{"feasible": 1, "throughput": eta, "mcs": mcs} for eta, mcs in [(0.5, 3), (0.4, 2)]]
    wide = with_defaults(few | {"code": "nr-ldpc"})
    table, expected = (grant_table(assemble(read_grid(axes), found)) for axes in (wide, few))
    assert list(table.mcs) == [3, 3]
    pd.testing.assert_frame_equal(table[expected.columns], expected)


@pytest.mark.parametrize("name", ["grants", "redundancy"])
def test_a_figure_names_the_axes_that_are_no_dimensions(name):
    data = datasets.grants().assign_attrs(grid='{"antennas": [2], "mcs_table": [1]}')
    with styled():
        figure = OVERVIEW[name](data.squeeze(["antennas", "mcs_table"]))
    assert "antennas = 2, MCS table 1" in figure.get_suptitle()
