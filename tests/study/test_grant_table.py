"""The table that a scheduler loads."""

import numpy as np
import pytest

import harq
from harq.study.dataset import assemble
from harq.study.grid import read_grid
from harq.study.tables import grant_table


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
