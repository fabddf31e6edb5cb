"""Transport blocks against the standards' own examples, and their rules at the edges."""

import pytest

from harq.nr.block import LONGEST, CodeBlock
from harq.nr.transport import (
    MCS_TABLES,
    Mcs,
    TransportBlock,
    retransmission_mcs,
    segment,
    transport_block_size,
)
from harq.parameters.errors import InputError


@pytest.mark.parametrize(
    ("prbs", "size", "count"), [(25, 9992, 2), (106, 42016, 5), (270, 108552, 13)]
)
def test_the_reference_channels_of_ts_38_521_4(prbs, size, count):
    """Annex A.2.2.1.1: MCS 19 of table 1, with 132 symbols a PRB."""
    mcs = MCS_TABLES[1][19]
    assert transport_block_size(mcs, prbs, 132) == size
    assert segment(size, mcs.rate).code_blocks == count


@pytest.mark.parametrize(
    ("room", "rate", "size"),
    [
        (1, 0.5, 24),
        (31, 0.5, 24),
        (200, 0.5, 208),
        (3824, 0.5, 3824),
        (3825, 0.5, 3840),
        (3825, 0.25, 3848),  # two code blocks of whole bytes
        (3895, 0.5, 3840),
        (3896, 0.5, 3904),  # (3896 − 24)/64 = 60.5, and ties go up
        (8343, 0.5, 8192),
        (8344, 0.5, 8456),  # 32.5 steps of 256
    ],
)
def test_sizes_at_the_edges_of_the_formula(room, rate, size):
    assert transport_block_size(Mcs(round(1 / rate), rate), room, 1) == size


def test_a_size_counts_at_most_156_symbols_a_prb():
    sizes = [transport_block_size(MCS_TABLES[1][9], 10, n) for n in (144, 156, 168)]
    assert sizes == [1928, 2088, 2088]


@pytest.mark.parametrize(
    ("size", "rate", "bits", "graph", "count"),
    [
        (288, 0.93, 304, 2, 1),
        (304, 0.93, 320, 1, 1),
        (3824, 0.67, 3840, 2, 1),
        (3824, 0.68, 3840, 1, 1),
        (3840, 0.5, 3864, 1, 1),
        (3848, 0.25, 1960, 2, 2),
        (8424, 0.5, 8448, 1, 1),
        (8456, 0.5, 4264, 1, 2),
    ],
)
def test_segmentation_at_the_edges(size, rate, bits, graph, count):
    assert segment(size, rate) == TransportBlock(CodeBlock(bits, graph), count)


def test_every_grant_fills_whole_bytes_of_blocks_that_fit_their_graph():
    for mcs in {mcs for table in MCS_TABLES.values() for mcs in table}:
        sizes = [transport_block_size(mcs, prbs, 144) for prbs in range(1, 276)]
        assert sizes == sorted(sizes)
        for size in sizes:
            block = segment(size, mcs.rate).block
            assert block.bits % 8 == 0
            assert block.bits <= LONGEST[block.graph]


def test_a_size_that_cannot_be_shared_out_is_refused():
    with pytest.raises(InputError, match="no transport block size"):
        segment(9001, 0.5)


def test_later_code_blocks_get_the_odd_symbols():
    transport = TransportBlock(CodeBlock(8000, 1), 5)
    assert transport.shares(13) == [2, 2, 3, 3, 3]
    assert transport.shares(2) == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("table", "reserved"),
    [(1, [29, 30, 31]), (2, [28, 29, 30, 31]), (3, [29, 30, 31]), (4, [27, 28, 29, 30, 31])],
)
def test_the_last_indices_of_a_table_name_the_modulations(table, reserved):
    assert [retransmission_mcs(table, 2 * n + 2) for n in range(len(reserved))] == reserved
    with pytest.raises(InputError, match="no modulation"):
        retransmission_mcs(table, 2 * len(reserved) + 2)
