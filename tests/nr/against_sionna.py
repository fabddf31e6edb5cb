"""The 5G code beside Sionna's (NVIDIA, Apache 2.0). It runs in the environment ``.venv-sionna``.

``vectors`` writes the small results that the tests keep, ``agreement`` compares the encoders on
every lifting size and the decoders in the waterfall, and ``speed`` is a section of ``make bench``.
"""

import json
import math
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import harq
from harq.nr.block import LIFTINGS, PACKET_COLUMNS, CodeBlock, graph_for
from harq.nr.decoder import blank, decode
from harq.nr.encoder import encode
from harq.nr.modem import demodulate, modulate
from harq.simulation.coded import in_shares, threads

VECTORS = Path(__file__).with_name("sionna.npz")
VERSIONS = [0, 1, 2, 3]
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

    encoder = LDPC5GEncoder(bits, each * symbols, num_bits_per_symbol=each)
    return encoder, lambda **options: LDPC5GDecoder(encoder, **options)


def tensor(array):
    import torch

    return torch.tensor(np.ascontiguousarray(array))


def our_bits(bits, each, symbols, packets, versions):
    """What is sent, by packet, version and bit."""
    block = CodeBlock(bits, graph_for(bits, each * symbols))
    words = encode(block, packets)
    return np.stack([words[:, block.places(v, symbols, each).T.ravel()] for v in versions], axis=1)


def their_bits(bits, each, symbols, packets, versions):
    encoder = sionna_parts(bits, each, symbols)[0]
    return encoder(tensor(packets.astype(np.float32)), rv=versions).numpy().astype(np.uint8)


def noisy_words(case, count, seed=0):
    """Packets, and for each version what is received: by packet, dimension and symbol."""
    bits, each, symbols, versions, snr_db = case
    # This generator's stream never changes, so the tests can make the same words again.
    rng, block = np.random.RandomState(seed), CodeBlock(bits, graph_for(bits, each * symbols))
    packets = rng.randint(2, size=(count, bits)).astype(np.uint8)
    words, gain = encode(block, packets), math.sqrt(2 * 10 ** (snr_db / 10))
    sent = [modulate(words, np.arange(count), block.places(v, symbols, each)) for v in versions]
    return packets, [(gain * x + rng.standard_normal(x.shape)).astype(np.float32) for x in sent]


def our_ratios(case, received):
    bits, each, symbols, versions, snr_db = case
    block, count = CodeBlock(bits, graph_for(bits, each * symbols)), len(received[0])
    ratios, rows, gains = (
        blank(block, count),
        set(),
        np.full(count, (2 * 10 ** (snr_db / 10)) ** 0.5),
    )
    for version, y in zip(versions, received, strict=True):
        places = block.places(version, symbols, each)
        demodulate(y, gains, places, ratios, np.arange(count))
        rows |= block.rows_for(places)
    return block, ratios, rows


def our_decisions(block, ratios, rows):
    parts = np.array_split(np.arange(len(ratios)), 4 * threads())
    found = in_shares(lambda n, _: decode(block, ratios, parts[n], rows), len(parts), [0])
    return np.concatenate(list(found))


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
        packets, received = noisy_words(case, 400)
        llrs = their_llrs(case, received)
        stored[f"llrs{n}"] = llrs[0, 0, :240].numpy()
        stored[f"right{n}"] = (their_decoder(case, 50)(llrs) == packets).all(axis=1)
    np.savez_compressed(VECTORS, **stored)


def agreement():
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
    for case in DECODED:
        packets, received = noisy_words(case, 2000 if case[0] <= 1000 else 200, seed=1)
        ours = (our_decisions(*our_ratios(case, received)) == packets).all(axis=1)
        theirs = (their_decoder(case, 25)(their_llrs(case, received)) == packets).all(axis=1)
        print(
            f"{case}: {theirs.mean():.0%} decoded; {(ours != theirs).sum()} of {len(ours)} differ"
        )


def speed():
    """Each decoder's best words a second, and the same from bits to decisions."""
    import torch

    def rate(count, function, repeats):
        function()
        began = time.perf_counter()
        for _ in range(repeats):
            function()
        return count * repeats / (time.perf_counter() - began)

    torch.set_num_threads(threads())
    rows = []
    for case, count, modulation in (DECODED[2], 512, "qpsk"), (DECODED[-1], 64, "16qam"):
        received = noisy_words(case, count)[1]
        llrs, ratios = their_llrs(case, received), our_ratios(case, received)
        decoders = [their_decoder(case, batch) for batch in (count // 16, count // 4, count)]
        theirs = max(rate(count, lambda d=d, llrs=llrs: d(llrs), 1) for d in decoders)
        ours = rate(count, lambda ratios=ratios: our_decisions(*ratios), 20)
        link = {"channel": harq.Channel(case[4], math.inf, 0, modulation), "code": "nr-ldpc"}
        link |= {"symbols": [case[2]], "packet_bits": case[0], "packets": 40 * count}
        whole = rate(40 * count, lambda link=link: harq.simulate("ir", **link), 1)
        rows.append(
            [case[0], round(theirs), round(ours), round(ours / theirs), round(whole / theirs)]
        )
    heads = [
        "Bits",
        "Sionna (words/s)",
        "harq (words/s)",
        "Ratio",
        "`harq.simulate` against Sionna",
    ]
    print(json.dumps([dict(zip(heads, row, strict=True)) for row in rows]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:]:
        {"vectors": vectors, "agreement": agreement, "speed": speed}[name]()
