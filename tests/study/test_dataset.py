import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import harq
from harq.study import verification
from harq.study.tables import attempt_table, point_table

DIMS = ("scheme", "m", "snr_db", "K")
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def data():
    return harq.sweep(scheme=["vr-ir", "fr-chase"], m=[1], snr_db=[10, 0], K=[4, 2])


def test_the_schema(data):
    for name in (
        "throughput",
        "residual_throughput",
        "outage",
        "mean_attempts",
        "throughput_error",
    ):
        assert data[name].dims == DIMS
    for name in ("rho", "rho_normalized", "rate", "failure", "failure_error"):
        assert data[name].dims == (*DIMS, "attempt")
        assert (data[name].isnull() == (data.attempt > data.K)).all()
    assert data.capacity.dims == ("m", "snr_db")
    assert (list(data.snr_db), list(data.K), data.K.dtype.kind) == ([0, 10], [2, 4], "i")
    for variable in data.variables.values():
        assert variable.attrs["long_name"]
        assert ("units" in variable.attrs) == (variable.dtype.kind != "U")
    assert (data.schema_version, data.harq_version) == (1, harq.__version__)
    assert json.loads(data.grid)["K"] == [2, 4]


def test_each_value_sits_at_its_own_coordinates(data):
    # From reference/optima.jsonl and reference/capacity.jsonl.
    assert data.throughput.sel(scheme="vr-ir", m=1, snr_db=0, K=4) == pytest.approx(0.61955197)
    assert data.throughput.sel(scheme="fr-chase", m=1, snr_db=10, K=2) == pytest.approx(1.69890837)
    assert data.capacity.sel(m=1, snr_db=10) == pytest.approx(2.906514808)


def test_optional_axes_are_dimensions_only_when_named():
    data = harq.sweep(
        scheme="fr-ir",
        m=1,
        snr_db=10,
        K=2,
        modulation=["16qam", "gaussian"],
        max_outage=[None, 0.01],
    )
    assert data.throughput.dims == (*DIMS, "modulation", "max_outage")
    assert data.capacity.dims == ("m", "snr_db", "modulation")
    # From reference/links.jsonl and reference/capped.jsonl.
    assert data.capacity.sel(modulation="16qam").item() == pytest.approx(2.59352401)
    assert data.throughput.sel(modulation="gaussian", max_outage=0.01).item() == pytest.approx(
        1.26984037
    )


@pytest.mark.parametrize("hash_seed", ["1", "4"])
def test_every_process_puts_the_coordinates_in_the_same_order(hash_seed):
    script = (
        "from harq.study import dataset, grid\n"
        "one = grid.read_grid({'scheme': 'ar-ir', 'm': 1, 'snr_db': 0, 'K': 2})\n"
        "print(*dataset.assemble(one, [None]).coords)"
    )
    environment = os.environ | {"PYTHONHASHSEED": hash_seed}
    names = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert names.split()[-2:] == ["attempt", "level"]


def test_a_misspelt_axis_is_refused():
    with pytest.raises(ValueError, match="did you mean 'snr_db'"):
        harq.sweep(snr=10)


def test_the_tables_have_a_row_for_each_observation(data):
    points, attempts = point_table(data), attempt_table(data)
    assert (len(points), len(attempts)) == (8, 4 * (2 + 4))
    assert not points.isna().any(axis=None)
    assert not attempts.isna().any(axis=None)
    last = attempts.query("attempt == K").merge(points)
    assert list(last.failure) == list(last.outage)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_a_stored_result_of_schema_1_opens_whole_and_agrees_with_today(engine):
    stored = xr.load_dataset(STORED / "schema-1.nc", engine=engine)
    today = harq.sweep(**json.loads(stored.grid))
    assert stored.schema_version == 1
    for name, variable in stored.variables.items():
        assert today[name].dims == variable.dims
        assert variable.dtype.kind in "UO" or today[name].units == variable.attrs["units"]
    np.testing.assert_allclose(today.throughput, stored.throughput, rtol=1e-6)
    np.testing.assert_allclose(today.rho, stored.rho, rtol=1e-2)


def test_simulation_agrees_with_a_correct_dataset(data):
    table = verification.compare(data, "vr-ir")
    assert len(table) == 2 * (2 + 3) + 2 * (4 + 3)
    assert table.agrees.all()


@pytest.mark.parametrize(
    ("name", "quantity"),
    [("failure", "failure_1"), ("throughput", "throughput"), ("mean_attempts", "mean_attempts")],
)
def test_simulation_catches_an_error_of_three_percent(data, name, quantity):
    wrong = data.copy(deep=True)
    wrong[name].loc[{"scheme": "vr-ir", "snr_db": 10, "K": 2}] *= 1.03
    caught = verification.compare(wrong, "vr-ir").query("not agrees")
    assert quantity in set(caught.quantity)
    assert set(zip(caught.snr_db, caught.K, strict=True)) == {(10, 2)}
