"""Noisy words that several decoders can be given.

A case is the packet bits, the bits a symbol, the symbols, the versions sent, and Es/N0 in dB.
"""

import math
import time

import numpy as np

from harq.nr.block import CodeBlock, graph_for
from harq.nr.decoders import DECODERS
from harq.nr.encoder import encode
from harq.nr.lanes import LANES
from harq.nr.modem import demodulate
from harq.nr.pam import levels, points, unit


def block_of(case):
    return CodeBlock(case[0], graph_for(case[0], case[1] * case[2]))


def encoded(block, packets):
    return encode(block, packets, tuple(range(len(block.edges.starts) - 1)))


def labels(bits):
    """From bits by word, bit of the symbol and symbol, the labels by word, dimension and symbol."""
    dimensions = min(bits.shape[1], 2)
    by_depth = bits.reshape(len(bits), -1, dimensions, bits.shape[2]).astype(int)
    return np.einsum("wbds,b->wds", by_depth, 2 ** np.arange(by_depth.shape[1])[::-1])


def noisy_words(case, count, seed=0):
    """Codewords, and for each version what is received: by word, dimension and symbol."""
    bits, each, symbols, versions, snr_db = case
    # This generator's stream never changes, so the tests can make the same words again.
    rng, block = np.random.RandomState(seed), block_of(case)
    words = encoded(block, rng.randint(2, size=(count, bits)).astype(np.uint8))
    gain = math.sqrt(2 * 10 ** (snr_db / 10))
    sent = [points(each)[labels(words[:, block.places(v, symbols, each)])] for v in versions]
    return words, [(gain * x + rng.standard_normal(x.shape)).astype(np.float32) for x in sent]


def soft_buffers(name, case, received):
    """The block, the rows in use, and the LLRs as this decoder wants them."""
    _, each, symbols, versions, snr_db = case
    block, decoder, rows = block_of(case), DECODERS[name], set()
    soft, row = decoder.blank(block, len(received[0])), -(-symbols // LANES) * LANES
    gains = np.full(row, math.sqrt(2 * 10 ** (snr_db / 10)) * unit(each), np.float32)
    for version, y in zip(versions, received, strict=True):
        llrs = np.empty((len(y), each, row), np.float32)
        padded = np.ascontiguousarray(np.pad(y, ((0, 0), (0, 0), (0, row - symbols))))
        for word, found in zip(padded, llrs, strict=True):
            demodulate(word, gains, levels(each), found)
        places = block.places(version, symbols, each)
        add(decoder, soft, places, llrs[:, :, :symbols] * decoder.steps(each))
        rows |= set(block.rows_for(places))
    return block, tuple(sorted(rows)), soft


def add(decoder, soft, places, steps):
    """Add LLRs to soft buffers, one turn of the circular buffer at a time."""
    steps = np.clip(steps.reshape(len(soft), -1), -decoder.limit, decoder.limit)
    if soft.dtype == np.int8:
        steps = np.rint(steps)
    places, turn = places.ravel(), len(np.unique(places))
    for start in range(0, len(places), turn):
        here = places[start : start + turn]
        total = soft[:, here] + steps[:, start : start + turn]
        soft[:, here] = np.clip(total, -decoder.limit, decoder.limit)


def decodes(name, iterations, words, block, rows, soft):
    return DECODERS[name].decodes(block, rows, iterations, soft, words, np.arange(len(words)))


def calls_a_second(*jobs, rounds=15):
    """Each job's best rate by CPU time. They take turns, since a machine's speed drifts."""
    times = np.empty((rounds, len(jobs)))
    for turn, n in np.ndindex(times.shape):
        began = time.process_time()
        jobs[n]()
        times[turn, n] = time.process_time() - began
    return 1 / times.min(axis=0)
