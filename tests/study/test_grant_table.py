"""The table that a scheduler loads."""

import io

import numpy as np
import pandas as pd
import pytest

import harq
from harq.study.dataset import assemble
from harq.study.grid import read_grid
from harq.study.tables import as_csv, grant_table
from tests.report import datasets


def test_a_row_has_the_grant_in_a_schedulers_units():
    designs = {"mine": {"mcs": 19, "prbs": [1, 2]}}
    data = harq.sweep(designs=designs, scheme="mine", m="inf", snr_db=30, K=3, decoder="min-sum")
    (row,) = grant_table(data).to_dict("records")
    # TS 38.214: MCS 19 is 64-QAM at 517/1024, so 144 symbols hold 436 bits, quantised to 432.
    assert (row["status"], row["mcs"], row["modulation"], row["tbs"]) == (
        "feasible",
        19,
        "64qam",
        432,
    )
    attempts = [[row[f"{name}_{k}"] for name in ("prbs", "rv", "mcs_field")] for k in (1, 2, 3)]
    assert attempts == [[1, 0, 19], [2, 2, 31], [0, None, None]]
    assert row["throughput_low"] <= row["throughput"] == pytest.approx(3, rel=1e-3)


def test_a_grant_is_carried_up_to_where_the_search_did_worse_and_says_so():
    def found(throughput, mcs):
        if not throughput > 0:
            return {"feasible": throughput, "resolved": throughput == 0, "reason": "why"}
        return {"feasible": 1, "throughput": throughput, "mcs": mcs, "prbs": [mcs]}

    axes = {"scheme": "vr-ir", "m": 1, "K": 1, "mcs_table": 1, "payload_bytes": [10, 20]}
    curves = [0, 1.0, 0.9, np.nan, 1.2], [np.nan, 0, 0.5, 0.6, 0.7]
    results = [found(curve[n], 10 * c + n) for n in range(5) for c, curve in enumerate(curves)]
    table = grant_table(assemble(read_grid(axes | {"snr_db": range(5)}), results))
    assert list(table.snr_db) == [0, 1, 2, 3, 4] * 2
    statuses = ["infeasible", *["feasible"] * 4, "unresolved", "infeasible", *["feasible"] * 3]
    assert list(table.status) == statuses
    sent = table.query("status == 'feasible'")
    assert list(sent.throughput) == [1, 1, 1, 1.2, 0.5, 0.6, 0.7]
    assert list(sent.measured_at_snr_db) == [1, 1, 1, 4, 2, 3, 4]
    assert list(sent.mcs) == list(sent.prbs_1) == [1, 1, 1, 4, 12, 13, 14]
    assert set(sent.reason) == {""}


def written(data):
    """The cells of the file."""
    return pd.read_csv(io.StringIO(as_csv(grant_table(data))), dtype=str, keep_default_na=False)


@pytest.mark.parametrize(
    ("design", "reports", "taken_from"),
    [
        ({"scheme": "vr-ir"}, "none", 0),
        ({"scheme": "vr-ir"}, 10, 10),
        ({"scheme": "vr-ir", "snr_db": 5}, "none", 10),
        ({"mcs": 3, "prbs": [9]}, "none", 10),
    ],
)
def test_only_a_grant_that_is_searched_at_each_snr_is_carried_up(design, reports, taken_from):
    axes = {"scheme": "mine", "m": 1, "snr_db": [0, 10], "K": 1, "mcs_table": 1, "doppler_hz": 10}
    axes |= {"cqi_period_ms": reports} | ({"first_prbs": 9} if "scheme" in design else {})
    found = {0: 0.5, 10: 0.4}
    results = [{"feasible": 1, "throughput": throughput} for throughput in found.values()]
    table = grant_table(assemble(read_grid(axes, designs={"mine": design}), results))
    assert list(table.throughput) == [0.5, found[taken_from]]


def test_a_rules_row_has_what_to_set_and_no_column_is_empty():
    table = written(datasets.rules())
    row = table.query("scheme == 'vr-ir' and snr_db == '10.0' and doppler_hz == '10.0'").iloc[0]
    assert row["status":"prbs_4"].to_dict() == {
        "status": "feasible",
        "target_bler": "0.45",
        "target_reached": "1",
        **{"retx_size_2": "0.15", "retx_size_3": "0.35", "retx_size_4": "0.0"},
        **{"prbs_1": "51", "rv_1": "0", "prbs_2": "8", "rv_2": "2"},
        **{"prbs_3": "18", "rv_3": "3", "prbs_4": "0"},
    }
    assert set(table.query("snr_db == '20.0'").target_reached) == {"0"}
    assert (table != "").any().all()
    assert set(written(datasets.rules(payload_bytes=[900])).prbs_at_mcs) == {"12"}


def test_a_sweep_of_grants_and_rules_has_the_columns_of_both():
    axes = {"scheme": "vr-ir", "m": 1, "snr_db": [0, 10], "K": 2, "mcs_table": 1, "first_prbs": 9}
    axes |= {"doppler_hz": 10, "cqi_period_ms": [10, "none"]}
    rule = {"target_bler": 0.4, "retx_sizes": [np.nan, 1 / 3], "mcs_share": np.eye(29)[7]}
    results = [
        {"feasible": 1, "throughput": throughput, "prbs": [9, 3]} | plan
        for throughput in (0.5, 0.4)
        for plan in (rule, {"mcs": 3})
    ]
    table = written(assemble(read_grid(axes), results))
    assert list(table.target_bler) == ["0.4", "0.4", "", ""]
    assert list(table.mcs) == ["", "", "3", "3"]
    assert list(table.throughput) == ["0.5", "0.4", "0.5", "0.5"]
    assert float(table.retx_size_2[0]) == 1 / 3


def test_figures_have_four_digits_and_their_intervals_are_rounded_outwards():
    data = datasets.rules(snr_db=[1.23456789])
    data.throughput[...], data.throughput_interval[...] = 2.71828, [2.70099, 2.73001]
    data.outage[...], data.outage_interval[...] = 1.23456e-5, [0, 0.1]
    row = written(data).iloc[0]
    assert list(row["throughput":"throughput_high"]) == ["2.718", "2.7", "2.731"]
    assert list(row["outage":"outage_high"]) == ["1.235e-05", "0.0", "0.1"]
    assert row.snr_db == "1.23456789"


def test_a_row_has_the_payload_that_was_played():
    designs = {"own": {"mcs": 9, "prbs": [9], "payload_bytes": 20}, "any": {"mcs": 9, "prbs": [9]}}
    axes = {"scheme": list(designs), "m": 1, "snr_db": 0, "K": 1, "payload_bytes": [10, "none"]}
    table = grant_table(assemble(read_grid(axes, designs=designs), [None] * 4))
    assert list(table.payload_bytes) == [10, 20, 10, np.inf]
