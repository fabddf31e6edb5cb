"""The 5G code beside Sionna's (NVIDIA, Apache 2.0). It runs in the environment ``.venv-sionna``.

``vectors`` writes the small results that the tests keep. ``agreement`` compares the transport
blocks of every MCS, PRB count and number of layers, the SINRs of layers, the outer loop, the
encoders on every lifting size, and the decoders in the waterfall. ``speed`` is a section of
``make bench``.
"""

import itertools
import json
import math
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from harq.nr.block import LIFTINGS, PACKET_COLUMNS, CodeBlock, graph_for
from harq.nr.equalizer import sinr
from harq.nr.transceiver import Transceiver
from harq.nr.transport import MCS_TABLES, segment, transport_block_size
from harq.simulation.outer_loop import OuterLoop
from tests.nr.words import calls_a_second, decodes, encoded, noisy_words, soft_buffers

VECTORS = Path(__file__).with_name("sionna.npz")
VERSIONS = [0, 1, 2, 3]
#: Data symbols in a PRB: few, odd, usual, and on both sides of the 156 that a size counts.
PRB_SYMBOLS = [12, 36, 77, 120, 132, 144, 156, 168]
#: Packet bits, bits a symbol and symbols: both graphs, with and without fillers.
ENCODED = [
    (40, 2, 60),
    (292, 4, 100),
    (600, 2, 1400),
    (1000, 6, 204),
    (3824, 8, 750),
    (8448, 6, 1800),
]
#: The same, then the versions sent, and an Es/N0 in the waterfall.
DECODED = [
    (100, 2, 150, [0], -0.8),
    (400, 4, 120, [0], 11.8),
    (1000, 2, 1000, [0], 1.2),
    (1000, 6, 204, [0, 2], 8.3),
    (1000, 8, 200, [0, 3], 10.5),
    (8448, 4, 3000, [0], 9.25),
]


def sionna_parts(bits, each, symbols):
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

    # Sionna holds the limits of TS 38.212, 7.2.2 against the bits with their CRC, not without.
    disputed = 292 < bits <= 308 or 3824 < bits <= 3840
    graph = f"bg{graph_for(bits, each * symbols)}" if disputed else None
    encoder = LDPC5GEncoder(bits, each * symbols, num_bits_per_symbol=each, bg=graph)
    return encoder, lambda **options: LDPC5GDecoder(encoder, **options)


def tensor(array):
    import torch

    return torch.tensor(np.ascontiguousarray(array))


def our_bits(bits, each, symbols, packets, versions):
    """What is sent, by packet, version and bit."""
    block = CodeBlock(bits, graph_for(bits, each * symbols))
    words = encoded(block, packets)
    return np.stack([words[:, block.places(v, symbols, each).T.ravel()] for v in versions], axis=1)


def their_bits(bits, each, symbols, packets, versions):
    encoder = sionna_parts(bits, each, symbols)[0]
    return encoder(tensor(packets.astype(np.float32)), rv=versions).numpy().astype(np.uint8)


def their_llrs(case, received):
    from sionna.phy.mapping import Demapper

    each, snr = case[1], 10 ** (case[4] / 10)
    y = np.stack([(y[:, 0] + 1j * y[:, 1]) / math.sqrt(2 * snr) for y in received], axis=1)
    return Demapper("app", "qam", each)(tensor(y.astype(np.complex64)), 1 / snr)


def their_decoder(case, batch):
    several = len(case[3]) > 1
    decoder = sionna_parts(*case[:3])[1](harq_mode=several)

    def decide(llrs):
        parts = [decoder(x, rv=case[3]) if several else decoder(x[:, 0]) for x in llrs.split(batch)]
        return np.concatenate([part.numpy() for part in parts]).astype(np.uint8)

    return decide


def vectors():
    rng, stored = np.random.RandomState(0), {}
    for n, case in enumerate(ENCODED):
        packet = rng.randint(2, size=(1, case[0])).astype(np.uint8)
        stored[f"packet{n}"] = np.packbits(packet)
        stored[f"sent{n}"] = np.packbits(their_bits(*case, packet, VERSIONS))
    for n, case in enumerate(DECODED[:-1]):
        words, received = noisy_words(case, 400)
        llrs = their_llrs(case, received)
        stored[f"llrs{n}"] = llrs[0, 0, :240].numpy()
        stored[f"right{n}"] = (their_decoder(case, 50)(llrs) == words[:, : case[0]]).all(axis=1)
    np.savez_compressed(VECTORS, **stored)


def transport_blocks():
    from sionna.phy.nr.utils import calculate_tb_size, decode_mcs_index

    prbs, grants = np.arange(1, 276, dtype=np.int32), 0
    for table, entries in MCS_TABLES.items():
        for index, mcs in enumerate(entries):
            assert mcs == tuple(x.item() for x in decode_mcs_index(index, table, is_pusch=False))
            for prb_symbols, layers in itertools.product(PRB_SYMBOLS, range(1, 5)):
                sizes, bits, counts, _, _, coded = calculate_tb_size(
                    tensor(np.full_like(prbs, mcs.bits_per_symbol)),
                    mcs.rate,
                    num_prbs=tensor(prbs),
                    num_ofdm_symbols=14,
                    num_dmrs_per_prb=168 - prb_symbols,
                    num_layers=layers,
                )
                for n, count in enumerate(prbs.tolist()):
                    size = transport_block_size(mcs, count, prb_symbols, layers)
                    ours = segment(size, mcs.rate, layers)
                    case = table, index, count, prb_symbols, layers
                    theirs = sizes[n].item(), bits[n].item(), counts[n].item()
                    assert (size, ours.block.bits, ours.code_blocks) == theirs, case
                    # Sionna shares out at most 156 symbols a PRB; TS 38.212, 5.4.2.1 shares all.
                    shares = ours.shares(count * min(prb_symbols, 156))
                    theirs = coded[n, : ours.code_blocks] // mcs.bits_per_symbol
                    assert shares == theirs.tolist(), case
                    grants += 1
    print(f"Equal MCS tables, and equal sizes, code blocks and shares for {grants:,} grants")


def sinrs():
    """Each layer's SINR, against the noise that Sionna's LMMSE equaliser says is left on it."""
    from sionna.phy.mimo import lmmse_equalizer

    rng, worst = np.random.default_rng(0), 0
    shapes = [(antennas, n) for antennas in (1, 2, 4, 8) for n in range(1, min(antennas, 4) + 1)]
    for (antennas, layers), snr_db in itertools.product(shapes, (-10, 10, 30)):
        taps = rng.normal(size=(200, antennas, layers, 12, 2)) @ [1, 1j]
        taps *= math.sqrt(10 ** (snr_db / 10) / 24 / layers)
        responses = np.exp(2j * np.pi * rng.random((12, 24)))
        gains = np.einsum("prlt,ts->psrl", taps, responses)
        noise = np.broadcast_to(np.eye(antennas, dtype=complex), (200, 24, antennas, antennas))
        left = lmmse_equalizer(*map(tensor, (gains[..., 0], gains, noise)), precision="double")[1]
        theirs = 1 / left.numpy().mT
        worst = max(worst, np.abs(np.log2((1 + sinr(taps, responses)) / (1 + theirs))).max())
    print(f"log2(1 + SINR) differs by at most {worst:.1e} on {len(shapes)} shapes of the channel")
    assert worst < 1e-2


def outer_loop():
    """The path of the offset, for the same feedback. Sionna's has the other sign."""
    from sionna.sys import OuterLoopLinkAdaptation, PHYAbstraction

    rng, worst, users = np.random.default_rng(0), 0, 6
    for target, step in (0.1, 1.0), (0.45, 0.1), (0.8, 0.5):
        theirs = OuterLoopLinkAdaptation(PHYAbstraction(), users, target, step, precision="double")
        ours = OuterLoop(np.array([target]), np.zeros(1), users, step_db=step, round_trip=1)
        ours.advance(1)
        for _ in range(400):
            nacks = rng.random(users) < np.linspace(0, 1, users)  # some reach either limit
            ours.hear(nacks[None, None])
            theirs(tensor(np.full(users, 100)), tensor(1 - nacks), tensor(np.ones(users)))
            worst = max(worst, np.abs(ours.advance(1).ravel() + theirs.offset.numpy()).max())
    print(f"The outer loops' offsets differ by at most {worst:.1e} dB in 400 slots")
    assert worst < 1e-9


def encoders():
    rng, seen = np.random.default_rng(0), set()
    sizes = {
        columns * z - less for z in LIFTINGS for columns in (6, 8, 9, 10, 22) for less in (0, 1)
    }
    for bits in sorted(size for size in sizes if size >= 12):
        for symbols in math.ceil(bits / 2 / 0.9), math.ceil(bits / 2 / 0.24):
            block = CodeBlock(bits, graph_for(bits, 2 * symbols))
            key = block.graph, block.lifting, bits == PACKET_COLUMNS[block.graph] * block.lifting
            if key not in seen and (block.graph == 2 or 2 * symbols < 3 * bits):
                seen.add(key)
                case = bits, 2, symbols, rng.integers(2, size=(2, bits), dtype=np.uint8), VERSIONS
                assert np.array_equal(our_bits(*case), their_bits(*case)), case[:3]
    print(
        f"Equal bits in every version of {len(seen)} blocks, of {len({k[:2] for k in seen})} graphs"
    )


def decoders():
    for case in DECODED:
        words, received = noisy_words(case, 2000 if case[0] <= 1000 else 200, seed=1)
        ours = decodes("sum-product", 20, words, *soft_buffers("sum-product", case, received))
        decided = their_decoder(case, 25)(their_llrs(case, received))
        theirs = (decided == words[:, : case[0]]).all(axis=1)
        print(
            f"{case}: {theirs.mean():.0%} decoded; {(ours != theirs).sum()} of {len(ours)} differ"
        )


def agreement():
    transport_blocks()
    sinrs()
    outer_loop()
    encoders()
    decoders()


def speed():
    """Each sum-product decoder's best words a second on one thread, and ours from bits on."""
    import torch

    torch.set_num_threads(1)
    rows = []
    for case, count in (DECODED[2], 256), (DECODED[-1], 32):
        bits, each, symbols, versions, snr_db = case
        words, received = noisy_words(case, count)
        llrs, soft = their_llrs(case, received), soft_buffers("sum-product", case, received)
        play = Transceiver(bits, each, [symbols], versions, combines=True).play
        jobs = [
            partial(decodes, "sum-product", 20, words, *soft),
            partial(play, np.full((count, 1), 10 ** (snr_db / 10)), np.random.default_rng(0)),
            *(partial(their_decoder(case, count // parts), llrs) for parts in (1, 4, 16)),
        ]
        ours, whole, *batches = count * calls_a_second(*jobs, rounds=2)
        theirs = max(batches)
        rows.append(
            {
                "Bits": bits,
                "Sionna (words/s)": round(theirs),
                "harq (words/s)": round(ours),
                "Ratio": round(ours / theirs),
                "With our sender and channel": round(whole / theirs),
            }
        )
    print(json.dumps(rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:]:
        jobs = vectors, agreement, transport_blocks, sinrs, outer_loop, encoders, decoders, speed
        {job.__name__: job for job in jobs}[name]()
