"""The sender, the channel and the soft buffer against plain NumPy, and the rules of delivery."""

import numpy as np
import pytest
from scipy import special, stats

from harq.nr.block import CodeBlock
from harq.nr.decoders import DECODERS
from harq.nr.lanes import LANES
from harq.nr.noise import fill_with_noise
from harq.nr.pam import points
from harq.nr.share import Share, gains_for
from harq.nr.transceiver import Transceiver
from harq.nr.transport import TransportBlock
from harq.parameters.errors import InputError
from tests.nr.words import add, encoded, labels

THREE = TransportBlock(CodeBlock(120, 2), 3)
CLEAR = 1e3


def noise(seed, count):
    values = np.empty(count, np.float32)
    fill_with_noise(values, np.uint64(seed))
    return values


def test_the_noise_is_white_and_gaussian_into_its_tails():
    x = np.concatenate([noise(seed, 2**16) for seed in range(64)]).astype(float)
    edges = np.linspace(-4.5, 4.5, 91)
    expected = len(x) * np.diff(stats.norm.cdf([-np.inf, *edges, np.inf]))
    assert stats.chisquare(np.bincount(np.searchsorted(edges, x)), expected).pvalue > 0.01
    for series in x, x**2:
        for lag in 1, 2, LANES, 2 * LANES, 2**16:
            assert abs(np.corrcoef(series[lag:], series[:-lag])[0, 1]) < 4 / len(x) ** 0.5


def plain_llrs(received, gains, each):
    """By word, bit of the symbol and symbol."""
    x = points(each).astype(float)
    logs = -((received[..., None] - gains[:, None, :, None] * x) ** 2) / 2
    masks = [np.arange(len(x)) >> bit & 1 == 0 for bit in range(max(each // 2, 1))[::-1]]
    llrs = [
        special.logsumexp(logs[..., m], -1) - special.logsumexp(logs[..., ~m], -1) for m in masks
    ]
    return np.concatenate(llrs, axis=1)


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("each", [1, 2, 4, 6, 8, 10])
def test_the_soft_buffer_gets_the_exact_llrs_of_what_was_sent(name, each):
    rng, decoder = np.random.default_rng(each), DECODERS[name]
    for case in range(12):
        block = CodeBlock(int(rng.integers(12, 400)), int(rng.integers(1, 3)))
        symbols, version, first = (int(rng.integers(n)) for n in (300, 4, 500))
        symbols, which = symbols + 1, np.array([3, 0, 2])
        snr = 2.0**each * 10 ** rng.uniform(-2, 1.5, (4, rng.choice([1, 5, 12, 48, 600])))
        scrambler = rng.integers(2, size=(each * (case % 2), 900), dtype=np.uint8)
        words = encoded(block, rng.integers(2, size=(4, block.bits), dtype=np.uint8))
        soft = decoder.blank(block, 4)
        soft[:, block.buffer] = rng.integers(-25, 25, (4, len(block.buffer)))
        expected = soft[which]
        Share(block, each, symbols, version).send(
            words,
            soft,
            which,
            first=first,
            gains=gains_for(snr, each),
            scrambler=scrambler,
            decoder=decoder,
            rng=np.random.default_rng(case),
        )

        places, numbers = block.places(version, symbols, each), first + np.arange(symbols)
        flips = np.stack([scrambler[:, n + numbers] for n in which]) if case % 2 else 0
        gains = np.sqrt(2 * snr[which][:, numbers % snr.shape[1]])
        received = gains[:, None] * points(each)[labels(words[which][:, places] ^ flips)]
        seeds = np.random.default_rng(case).integers(2**64, size=3, dtype=np.uint64)
        for y, seed in zip(received, seeds, strict=True):
            y += noise(seed, -(-symbols // LANES) * 2 * LANES).reshape(2, -1)[: len(y), :symbols]
        llrs = plain_llrs(received, gains, each) * (1 - 2.0 * flips)
        add(decoder, expected, places, llrs * decoder.steps(each))
        if name == "min-sum":  # an LLR halfway between two steps may go to either
            assert np.abs(soft[which].astype(int) - expected).max() <= 1
            assert np.sum(soft[which] != expected) <= 3
        else:
            np.testing.assert_allclose(soft[which], expected, atol=2e-3)


def play(transceiver, snr, seed=0, **options):
    return transceiver.play(np.asarray(snr, float), np.random.default_rng(seed), **options)


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("combines", [True, False])
def test_a_packet_is_delivered_when_its_last_code_block_is(name, combines):
    """Each block has its own subcarriers, which are clear or silent, in every possible way."""
    clear = (np.arange(2**9)[:, None] >> np.arange(9) & 1).reshape(-1, 3, 3).astype(bool)
    first_clear = np.where(clear.any(axis=1), clear.argmax(axis=1), 3)
    transceiver = Transceiver(THREE, 4, [181] * 3, [0] * 3, combines, name)
    snr = CLEAR * np.repeat(clear, [60, 60, 61], axis=2)
    assert np.array_equal(play(transceiver, snr, subcarriers=[181] * 3), first_clear.max(axis=1))
    if not combines:
        everywhere = np.full((len(clear), 3), CLEAR)
        assert np.array_equal(play(transceiver, everywhere, hopeless=~clear), first_clear.max(1))


def test_symbols_wrap_round_each_attempts_own_subcarriers():
    snr = np.zeros((5, 2, 48))
    snr[:, :, :12] = CLEAR
    transceiver = Transceiver(THREE, 2, [288, 288], [0, 0], False)
    assert (play(transceiver, snr, subcarriers=[48, 12]) == 1).all()
    assert (play(transceiver, snr, subcarriers=[12, 48]) == 0).all()


@pytest.mark.parametrize("name", DECODERS)
def test_a_hopeless_attempt_fails_but_is_kept(name):
    transceiver = Transceiver(THREE, 2, [300] * 3, [0, 2, 3], True, name)
    hopeless = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 1, 1]], bool)
    assert play(transceiver, [[CLEAR, 0, 0]] * 4, hopeless=hopeless).tolist() == [0, 1, 2, 3]


def test_code_blocks_fail_independently():
    snr = np.full((6000, 3), 1.1)
    one = Transceiver(TransportBlock(THREE.block), 2, [100, 40, 40], [0, 2, 3], True, "min-sum", 6)
    three = Transceiver(THREE, 2, [300, 120, 120], [0, 2, 3], True, "min-sum", 6)
    delivered = [np.mean(play(x, snr)[:, None] <= [1, 2], axis=0) for x in (one, three)]
    assert 0.3 < delivered[0][0] < delivered[0][1] < 0.99
    np.testing.assert_allclose(delivered[1], delivered[0] ** 3, atol=0.03)


@pytest.mark.parametrize("name", DECODERS)
@pytest.mark.parametrize("each", [2, 10])
def test_no_packets_no_symbols_and_extreme_snrs(name, each):
    transceiver = Transceiver(THREE, each, [600 // each, 0, 2], [0, 2, 3], True, name, 100)
    assert play(transceiver, np.empty((0, 3))).shape == (0,)
    snr = np.array([0, 1e-300, 1e6, 1e300, np.inf])[:, None].repeat(3, axis=1)
    assert play(transceiver, snr).tolist() == [3, 3, 0, 0, 0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"decoder": "viterbi"}, "sum-product, min-sum"),
        ({"iterations": 0}, "1 to 100"),
        ({"iterations": 101}, "1 to 100"),
    ],
)
def test_an_unknown_receiver_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        Transceiver(100, 2, [100], [0], True, **options)


@pytest.mark.parametrize(
    ("shape", "subcarriers"), [((1, 2), None), ((1, 1, 12), None), ((1, 1, 12), [24])]
)
def test_snrs_that_do_not_fit_the_attempts_are_refused(shape, subcarriers):
    with pytest.raises(ValueError, match="subcarriers"):
        play(Transceiver(100, 2, [100], [0], True), np.ones(shape), subcarriers=subcarriers)


def test_sum_product_gains_with_its_iterations():
    snr = np.full((400, 1), 10**0.2)
    lost = [
        play(Transceiver(400, 2, [400], [0], True, iterations=n), snr).mean() for n in (1, 8, 50)
    ]
    assert lost[0] == 1
    assert 0.9 > lost[1] > 3 * lost[2]


def test_a_scrambler_makes_the_repeats_of_a_bit_unrelated():
    """With 64-QAM on half a buffer's length of symbols, a dimension carries one bit three times.
    Unscrambled, that would be the levels 3 and −7 alone, and five times fewer losses."""
    transport, snr = TransportBlock(CodeBlock(100, 2)), np.full((1000, 1), 10**-0.5)
    half = len(transport.block.buffer) // 2
    lost = [play(Transceiver(transport, 6, [n], [0], True), snr).mean() for n in (half, half + 3)]
    assert lost[0] > 0.8 * lost[1] > 0.1
