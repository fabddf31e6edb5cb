"""The min-sum decoder against a plain one, bit for bit, and against srsRAN's measurements."""

import numpy as np
import pytest

from harq.nr import min_sum
from harq.nr.block import LIFTINGS, PACKET_COLUMNS, CodeBlock
from harq.nr.decoders import DECODERS
from harq.nr.lanes import BYTE_LANES
from tests.nr import against_srsran as srsran
from tests.nr.words import decodes, encoded, noisy_words, soft_buffers


def plain_beliefs(block, rows, soft):
    """The beliefs after each iteration, in wide integers and one row at a time."""
    z, (starts, columns, shifts) = block.lifting, block.edges
    beliefs = np.clip(soft[:, : block.length].astype(int), -64, 64)
    beliefs[:, block.fillers] = 127
    messages = dict.fromkeys(rows, 0)
    while True:
        for row in rows:
            edges = slice(starts[row], starts[row + 1])
            places = columns[edges, None] * z + (np.arange(z) + shifts[edges, None]) % z
            old = beliefs[:, places]  # by word, edge and check
            certain = abs(old) > 120
            t = np.clip(np.where(certain, old, old - messages[row]), -120, 120)
            others = [np.delete(t, edge, axis=1) for edge in range(len(places))]
            sent = [np.sign(x).prod(axis=1) * (abs(x).min(axis=1) * 4 // 5) for x in others]
            messages[row] = np.stack(sent, axis=1)
            beliefs[:, places] = np.where(certain, old, made_certain(t + messages[row]))
        yield beliefs


def made_certain(beliefs):
    return np.where(abs(beliefs) > 120, 127 * np.sign(beliefs), beliefs)


@pytest.mark.parametrize("graph", [1, 2])
def test_every_belief_is_the_plain_decoders_at_every_lifting_size(graph):
    rng, saturated = np.random.default_rng(graph), 0
    for size in LIFTINGS:
        columns = PACKET_COLUMNS[graph] if graph == 1 or size > 64 else 6 if size <= 32 else 8
        block = CodeBlock(columns * size - rng.integers(3), graph)
        rows = (0, 1, 2, 3, *sorted(rng.choice(np.arange(4, 42), 4, replace=False).tolist()))
        layout, z = min_sum._layout(block, rows), block.lifting
        count = layout.together
        words = encoded(block, rng.integers(2, size=(count, block.bits), dtype=np.uint8))
        mean = rng.uniform(10, 70, (count, 1))
        llrs = (1 - 2.0 * words) * mean * rng.normal(1, 0.5, words.shape)
        soft = DECODERS["min-sum"].blank(block, count)
        soft[:, block.buffer] = np.clip(llrs, -120, 120)[:, block.buffer]

        # No word decodes to these, so that none ends early.
        wrong, right = (1 - words).view(np.int8), np.zeros(count, bool)
        held = min_sum._decode(layout, 3, soft, wrong, np.arange(count), right)
        held = held.reshape(len(layout.columns), -1)[:, :-BYTE_LANES].reshape(-1, count).T
        places = layout.columns[:, None] * z + (np.arange(z) + layout.shifts[:, None]) % z
        plain = plain_beliefs(block, rows, soft)
        expected = [next(plain) for _ in range(3)][-1][:, places.ravel()]
        assert np.array_equal(made_certain(held.astype(int)), expected), size
        saturated += np.sum(abs(expected) == 127) - count * len(words[0, block.fillers])
    assert saturated > 1000


@pytest.mark.parametrize(
    "case",
    [
        (12, 1, 30, [0], -3.0),
        (40, 2, 60, [0], 0.0),
        (272, 4, 100, [0, 3], 4.3),
        (1000, 6, 219, [0], 16.0),
    ],
)
def test_a_word_ends_when_the_plain_decoder_has_its_packet(case):
    words, received = noisy_words(case, 101)
    block, rows, soft = soft_buffers("min-sum", case, received)
    right, plain = np.zeros(len(words), bool), plain_beliefs(block, rows, soft)
    for iterations in range(1, 9):
        right |= (next(plain) * (1 - 2.0 * words[:, : block.length]) > 0)[:, : block.bits].all(1)
        assert np.array_equal(decodes("min-sum", iterations, words, block, rows, soft), right)
    assert 0.1 < right.mean() < 0.95


@pytest.mark.parametrize("point", srsran.TEN_PERCENT)
def test_one_block_in_ten_is_lost_within_a_tenth_of_a_db_of_srsran(point):
    packets = 2500 if point[0] == 1000 else 200
    better, worse = (
        srsran.block_errors(*point, srsran.TEN_PERCENT[point] + offset, packets)
        for offset in (srsran.WITHIN_DB, -srsran.WITHIN_DB)
    )
    assert better < 0.1 < worse


def test_the_outage_in_fading_is_srsrans():
    ours = srsran.outage("min-sum", 6, 30_000)
    assert ours == pytest.approx(srsran.OUTAGES[6], rel=srsran.WITHIN_SHARE)
