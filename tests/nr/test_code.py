"""The code against Sionna's stored results; ``against_sionna.py vectors`` made them."""

import subprocess
import sys

import numpy as np
import pytest

from harq.nr.block import LIFTINGS, PACKET_COLUMNS, CodeBlock, graph_for
from harq.nr.transceiver import Transceiver
from tests.nr import against_sionna as sionna
from tests.nr.words import decodes, encoded, noisy_words, soft_buffers

STORED = dict(np.load(sionna.VECTORS))


@pytest.mark.parametrize(("n", "case"), list(enumerate(sionna.ENCODED)))
def test_every_version_sends_sionnas_bits(n, case):
    packet = np.unpackbits(STORED[f"packet{n}"], count=case[0])[None]
    sent = sionna.our_bits(*case, packet, sionna.VERSIONS)
    assert np.array_equal(np.packbits(sent), STORED[f"sent{n}"])


@pytest.mark.parametrize(("n", "case"), list(enumerate(sionna.DECODED[:-1])))
def test_llrs_and_decisions_in_the_waterfall_are_sionnas(n, case):
    words, received = noisy_words(case, 400)
    right = decodes("sum-product", 20, words, *soft_buffers("sum-product", case, received))
    assert 0.02 < right.mean() < 0.98
    assert np.mean(right == STORED[f"right{n}"]) >= 0.995
    block, _, llrs = soft_buffers("sum-product", (*case[:3], case[3][:1], case[4]), received[:1])
    places = block.places(0, case[2], case[1]).T.ravel()[:240]
    expected = np.clip(STORED[f"llrs{n}"], -np.log(1e12), np.log(1e12))
    np.testing.assert_allclose(-llrs[0, places], expected, atol=2e-3, rtol=1e-3)


@pytest.mark.parametrize("graph", [1, 2])
def test_codewords_of_every_lifting_size_satisfy_every_check(graph):
    rng, seen = np.random.default_rng(0), set()
    for size in LIFTINGS:
        for columns in {PACKET_COLUMNS[graph], *[6, 8, 9] * (graph == 2)}:
            block = CodeBlock(columns * size - 1, graph)
            word = encoded(block, rng.integers(2, size=(1, block.bits), dtype=np.uint8))
            starts, places, shifts = block.edges
            z = block.lifting
            bits = word[0, places[:, None] * z + (np.arange(z) + shifts[:, None]) % z]
            assert not np.bitwise_xor.reduceat(bits, starts[:-1]).any()
            seen.add(z)
    assert len(seen) == 51


@pytest.mark.parametrize(
    ("bits", "coded", "graph"),
    [
        (308, 330, 2),
        (309, 330, 1),
        (670, 1000, 2),
        (671, 1000, 1),
        (3840, 5731, 1),
        (3840, 5732, 2),
    ],
)
def test_the_first_code_rate_chooses_the_graph(bits, coded, graph):
    assert graph_for(bits, coded) == graph
    assert graph_for(3841, 10**5) == 1


def test_304_bits_with_their_crc_fail_as_often_as_on_graph_2():
    """Sionna 2.2, told to use graph 2, lost 9.4% of 20,000 such words. Graph 1 loses 2.5%."""
    transceiver = Transceiver(304, 6, [55], [0], combines=True)
    lost = transceiver.play(np.full((8000, 1), 10**2.05), np.random.default_rng(0))
    assert lost.mean() == pytest.approx(0.094, abs=0.012)


def test_without_numba_the_error_names_the_extra():
    script = "import sys; sys.modules['numba'] = None; from harq.cli import main; main()"
    words = "evaluate --combining ir --snr-db 5 --modulation qpsk --code nr-ldpc --packet-bits 100"
    command = [sys.executable, "-c", script, *words.split(), "--symbols", "90"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2
    assert "[nr]" in result.stderr
