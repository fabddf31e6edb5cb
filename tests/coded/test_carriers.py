"""Doppler, layers, the limited buffer and groups of PRBs."""

import json
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import harq
from harq.failure.formats import formats_for
from harq.link.grant import Grant
from harq.link.link import Link
from harq.nr.block import CodeBlock
from harq.nr.equalizer import sinr
from harq.nr.transport import limited_buffer
from harq.parameters.request import Request
from harq.parameters.schemes import SCHEMES
from harq.simulation.multipath import DelayLine
from harq.simulation.sampling import source_for
from harq.study.tables import grant_table
from tests.coded.links import QUICK, SMALL_GRANT, arguments, overlap
from tests.coded.test_evaluation import assert_agrees
from tests.reference import each_link
from tests.test_cli import invoke


@each_link("carriers")
def test_a_grant_agrees_with_srsrans_within_the_sampling_errors(row, link):
    design = harq.evaluate("ir", **arguments(row["link"]), **row["plan"], packets=2500)
    assert_agrees(design, row)
    for name in "tbs", "base_graph", "code_blocks":
        assert getattr(design, name) == row[name]


@pytest.mark.parametrize("snr_db", [-20, 10, 40])
@pytest.mark.parametrize(("antennas", "layers"), [(1, 1), (8, 1), (2, 2), (4, 3), (4, 4)])
def test_the_sinr_is_that_of_the_mmse_filter(antennas, layers, snr_db):
    rng = np.random.default_rng(0)
    taps = rng.normal(size=(5, antennas, layers, 3, 2)) @ [1, 1j] * 10 ** (snr_db / 20)
    responses = np.exp(2j * np.pi * rng.random((3, 19)))
    gains = np.einsum("prlt,ts->psrl", taps, responses)
    # The filter's rows are applied to each layer and to the noise, and their powers compared.
    rows = gains.conj().mT @ np.linalg.inv(gains @ gains.conj().mT + np.eye(antennas))
    heard = abs(rows @ gains) ** 2
    own = np.diagonal(heard, axis1=2, axis2=3)
    expected = own / (heard.sum(axis=3) - own + (abs(rows) ** 2).sum(axis=3))
    np.testing.assert_allclose(sinr(taps, responses), expected.mT, rtol=0.01, atol=1e-6)


@pytest.mark.parametrize("doppler_hz", [0, 15, 95, 3000])
@pytest.mark.parametrize("flat", [{"multipath": "tdlc300"}, {"m": 2}])
def test_attempts_are_correlated_as_clarkes_model_says(doppler_hz, flat):
    line = DelayLine(harq.Channel(7, doppler_hz=doppler_hz, round_trip_ms=5, **flat))
    snr = line.sinr_of_attempts(line.draw(np.random.default_rng(0), 30_000, 8), [1] * 8)[:, :, 0]
    assert (snr.mean(), snr.var()) == approx((10**0.7, 10**1.4 / flat.get("m", 1)), rel=0.04)
    angles = np.linspace(0, np.pi, 4001)[1::2]  # waves that arrive from all around
    turns = 2 * np.pi * doppler_hz * 0.005 * np.outer(np.arange(8), np.cos(angles))
    assert np.corrcoef(snr.T)[0] == approx(np.cos(turns).mean(axis=1) ** 2, abs=0.025)


@pytest.mark.parametrize(("antennas", "layers"), [(2, 2), (4, 3)])
def test_selected_paths_have_the_tail_of_zero_forcing(antennas, layers):
    """At a high SNR, a layer's SINR is that of zero forcing, whose law is a gamma law."""
    channel = harq.Channel(35, antennas=antennas)
    source = source_for(channel, Grant(20, (1, 1, 1), mcs_table=4, layers=layers))
    taps, weights = source.draw(np.random.default_rng(1), 30_000)
    first = DelayLine(channel, layers).sinr_of_attempts(taps, [1] * 3)[:, :, 0] * layers / 10**3.5
    for share, within in (0.5, 0.05), (0.1, 0.15), (0.03, 0.3):
        below = np.cumprod(first < stats.gamma(antennas - layers + 1).ppf(share), axis=1)
        assert weights @ below / len(weights) == approx(share ** np.arange(1, 4), rel=within)


@pytest.mark.parametrize(
    "flat",
    [
        {"layers": 2, "snr_db": 9, "doppler_hz": 20, "snr_error_db": 3, "missed_nack": 0.01},
        {"layers": 2, "snr_db": 14, "multipath": "tdld30", "correlation": 1, "prb_symbols": 150},
        {"layers": 3, "antennas": 4, "multipath": "flat", "rice_k": 1, "decoder": "sum-product"},
        {"multipath": "flat", "m": 2, "doppler_hz": 30, "round_trip_ms": 8},
    ],
)
def test_weighted_sampling_agrees_with_plain_packets(flat):
    options = arguments(SMALL_GRANT | QUICK | flat) | {
        "mcs": 12,
        "prbs": [1, 1, 0],
        "packets": 5000,
    }
    assert overlap(harq.evaluate("ir", **options), harq.simulate("ir", **options, seed=1))


def test_the_capacity_of_two_layers_is_telatars():
    def density(x):  # of an eigenvalue of a 2 × 2 channel
        return (1 + special.laguerre(1)(x) ** 2) * np.exp(-x) / 2

    capacity = 2 * integrate.quad(lambda x: np.log2(1 + 100 / 2 * x) * density(x), 0, np.inf)[0]
    link = arguments(SMALL_GRANT | QUICK | {"snr_db": 20, "layers": 2})
    design = harq.evaluate("ir", **link, mcs=20, prbs=[1], packets=100)
    assert design.throughput / (1 - design.residual_throughput) == approx(capacity, rel=1e-3)


def test_the_limited_buffer_has_the_size_and_the_starts_of_the_standard():
    # The largest transport block of a 100 MHz carrier with four layers of 256-QAM.
    assert limited_buffer(2, 273, 4) == limited_buffer(2, 218, 4) == 1.5 * 1_277_992
    assert limited_buffer(1, 32, 1) < limited_buffer(1, 33, 1) == limited_buffer(3, 66, 1)
    block = Grant(23, (51,), 2, lbrm_layers=1, max_prbs=51).transport.block
    assert (block.lifting, block.kept) == (352, 3 * 75_792 // (2 * 6))
    assert len(block.buffer) == block.kept - (22 * 352 - block.bits)
    assert block.lowest_rate == block.bits / len(block.buffer)
    starts = [block.buffer[block.start(version)] / 352 - 2 for version in range(4)]
    assert starts == [0, 13, 26, 45]  # ⌊(0, 17, 33, 56) × 18948/23232⌋
    roomy = Grant(10, (51,), 2, lbrm_layers=1, max_prbs=51).transport.block
    assert np.array_equal(roomy.buffer, CodeBlock(roomy.bits, roomy.graph).buffer)


@pytest.mark.usefixtures("hurried")
@pytest.mark.parametrize(
    ("scheme", "size"),
    [
        ("vr-ir", {"first_prbs": 7}),
        ("vr-ir", {"payload_bytes": 90}),
        ("fr-ir", {"payload_bytes": 90}),
    ],
)
def test_a_search_chooses_whole_groups_or_the_whole_carrier(scheme, size):
    link = arguments(SMALL_GRANT | QUICK | {"doppler_hz": 10, "layers": 2, "lbrm_layers": 2})
    design = harq.optimize(scheme, K=3, max_prbs=7, rbg_size=4, max_outage=0.02, **size, **link)
    assert set(design.prbs) <= {0, 4, 7}
    assert design.outage_interval[1] <= 0.02


def test_a_search_is_offered_just_the_blocks_that_fit_the_buffer():
    flat = {"snr_db": 50, "antennas": 4, "layers": 2, "lbrm_layers": 1, "max_prbs": 32}
    link = arguments(SMALL_GRANT | QUICK | flat) | {"prbs": [32], "packets": 32}
    request = Request(SCHEMES["fr-ir"], 1, first_prbs=32, max_prbs=32)
    highest = formats_for(request, Link(link["channel"], code=link["code"]))[0].choice
    assert harq.simulate("ir", mcs=highest, **link).outage == 0
    with pytest.raises(ValueError, match="does not fit the limited buffer"):
        harq.simulate("ir", mcs=highest + 1, **link)


@pytest.mark.usefixtures("few_packets")
def test_a_named_design_keeps_its_layers():
    designs = {"two": {"mcs": 9, "prbs": [2], "layers": 2}, "any": {"mcs": 9, "prbs": [2]}}
    axes = SMALL_GRANT | QUICK | {"snr_db": 50, "K": 1, "layers": [1, 2], "rbg_size": [2, 4]}
    whole = harq.sweep(designs=designs, scheme=list(designs), **axes)
    data = whole.squeeze()
    assert data.tbs.sel(rbg_size=2).values.tolist() == [[768, 768], [384, 768]]
    assert data.feasible.all(["scheme", "layers"]).values.tolist() == [True, False]
    assert (data.capacity > 20).values.tolist() == [[True, True], [False, True]]
    table = grant_table(whole.sel(rbg_size=[2]))
    assert list(table.layers) == [2, 2, 1, 2]


GRANT = "evaluate --snr-db 9 --decoder min-sum --packets 32 --mcs 4"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            f"{GRANT} --prbs 2 --layers 3 --antennas 2",
            "layers = 3 is not allowed with antennas = 2",
        ),
        (f"{GRANT} --prbs 2 --layers 2 --antennas 2 --m 2", "m = 2 is not allowed with layers = 2"),
        (f"{GRANT} --prbs 2 --doppler-hz 9 --correlation 0.5", "not allowed with doppler_hz = 9"),
        (f"{GRANT} --prbs 2 --doppler-hz 9 --m 1.5", "m = 1.5 is not allowed with doppler_hz"),
        (f"{GRANT} --prbs 2 --doppler-hz 9 --fading expon", "doppler_hz = 9 is not allowed with"),
        (f"{GRANT} --prbs 2 --round-trip-ms 8", "round_trip_ms = 8 needs doppler_hz"),
        (f"{GRANT} --prbs 20,60 --max-prbs 51", "does not fit a carrier of max_prbs = 51"),
        ("evaluate --combining ir --snr-db 9 --rho 1 --doppler-hz 9", "needs a 5G grant"),
        ("simulate --combining ir --snr-db 9 --rho 1 --rbg-size 2", "needs a 5G grant"),
        (
            "optimize --scheme vr-ir --K 2 --snr-db 9 --mcs-table 1 --first-prbs 8 --granularity 4",
            "give rbg_size",
        ),
        (
            "optimize --scheme vr-ir --K 2 --snr-db 9 --mcs-table 1 --payload-bytes 9000 "
            "--layers 4 --antennas 4 --lbrm-layers 1 --max-prbs 32",
            "does not fit the limited buffer of lbrm_layers = 1",
        ),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(command, message):
    result = invoke(command)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--prbs 2 --subcarrier-spacing 17", "subcarrier_spacing = 17 is not one of"),
        ("--prbs 275 --subcarrier-spacing 960", "275 PRBs is wider than the 148"),
        ("--prbs 2 --subcarrier-spacing 15 --max-prbs 272", "max_prbs = 272 is wider than the 270"),
        ("--prbs 2 --prb-symbols 168", "no room for reference signals"),
        ("--prbs 3,3 --rbg-size 3", "rbg_size = 3 is not one of"),
        ("--prbs 13,4 --rbg-size 4", "13 PRBs is no multiple of rbg_size = 4"),
        ("--prbs 270 --subcarrier-spacing 15 --prb-symbols 162 --doppler-hz 9 Hz", None),
        ("--prbs 12,4,51 --rbg-size 4 --max-prbs 51 --doppler-hz 9 --round-trip-ms 2 ms", None),
    ],
)
def test_a_carrier_that_5g_does_not_have_runs_with_a_warning(options, message):
    with warnings.catch_warnings(action="default"):
        result = invoke(f"{GRANT} {options} --json")
    assert json.loads(result.stdout)["mcs"] == 4
    assert message in result.stderr if message else not result.stderr


@pytest.mark.usefixtures("few_packets")
def test_a_named_grant_that_does_not_fit_one_carrier_is_marked_there():
    designs, axes = {"x": {"mcs": 4, "prbs": [2, 8]}}, SMALL_GRANT | QUICK | {"lbrm_layers": 1}
    data = harq.sweep(designs=designs, scheme="x", K=2, max_prbs=[4, 10], **axes).squeeze()
    assert list(data.feasible) == list(data.throughput.notnull()) == [0, 1]
    with pytest.raises(ValueError, match="does not fit a carrier"):
        harq.sweep(designs=designs, scheme="x", K=2, max_prbs=[4, 6], **axes)
