"""The picture of one design."""

import io
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.special import ndtr

import harq
from harq.link.grant import Grant
from harq.report.figures.design import beside_fixed_rate
from harq.report.figures.style import styled
from tests.test_cli import invoke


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


def drawn(*designs, **limits):
    with styled():
        figure = beside_fixed_rate(*designs, limits)
        figure.savefig(io.BytesIO(), dpi=30)
    return figure


def test_a_design_on_a_model_is_titled_with_the_model():
    def failure(rho, mean_rate, table):
        return ndtr((1 / np.cumsum(rho) - mean_rate) / 0.05)

    design = harq.optimize("vr-ir", partial(failure, mean_rate=0.6, table="a"), 2)
    figure = drawn(design, None, max_outage=0.1)
    assert figure.get_suptitle().startswith("model = failure")
    assert list(figure.axes[0].containers[0].datavalues) == list(design.rho)


def test_a_rule_is_drawn_in_prbs_with_its_target_and_sizes():
    channel = harq.Channel(50, m=np.inf, doppler_hz=10)
    with pytest.warns(UserWarning, match="cannot be reached"):
        design = harq.evaluate(
            "ir",
            channel=channel,
            code=harq.NrLdpc(mcs_table=1, decoder="min-sum"),
            feedback=harq.Feedback(cqi_period_ms=10),
            target_bler=0.45,
            retx_sizes=[0.5],
            payload_bytes=300,
            packets=256,
        )
    figure = drawn(replace(design, scheme="vr-ir"), None)
    # At 50 dB every packet has MCS 28, whose 3 PRBs carry a TBS of 2408 bits.
    assert list(figure.axes[0].containers[0].datavalues) == [3, 2]
    assert figure.axes[0].get_ylabel() == "Length (PRBs at the most used MCS)"
    assert "target 45% (not reached: 0%), sizes 0.5;" in figure.legends[0].get_texts()[0].get_text()
    assert "CQI every 10 ms" in figure.get_suptitle()


def granted(scheme, mcs, prbs):
    """A made-up design, in which no packet was lost."""
    grant, failure = Grant(mcs, prbs, payload_bytes=900), np.array([0.6, 0.1, 0])
    return harq.Design(
        combining="ir",
        scheme=scheme,
        channel=harq.Channel(12, modulation=grant.modulation, antennas=2, multipath="tdlc300"),
        code=harq.NrLdpc(mcs_table=1),
        grant=grant,
        packet_bits=grant.bits,
        rho=grant.symbols / grant.bits,
        failure=failure,
        failure_error=failure / 10,
        failure_interval=np.column_stack([0.9 * failure, 1.1 * failure + 1e-3]),
        outage_interval=(0, 1e-3),
        accurate=True,
    )


def test_a_grant_is_drawn_in_prbs_with_its_mcs():
    figure = drawn(granted("vr-ir", 22, (13, 2, 4)), granted("fr-ir", 21, (14, 14, 14)))
    lengths, failures = figure.axes
    assert [list(bars.datavalues) for bars in lengths.containers] == [[13, 2, 4], [14, 14, 14]]
    assert lengths.get_ylabel() == "Length (PRBs)"
    assert "MCS 22 (64-QAM), TBS 7296 bits" in figure.legends[0].get_texts()[0].get_text()
    assert figure.legends[0].get_texts()[0].get_text().endswith("outage below 1.0e-03")
    assert "900 bytes" in figure.get_suptitle()
    assert "$m$" not in figure.get_suptitle()
    bounds = [line for line in failures.lines if line.get_label() == "Upper bound"]
    assert [line.get_xydata().tolist() for line in bounds] == [[[3, 1e-3]]] * 2
