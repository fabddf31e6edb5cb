"""Gray QAM (3GPP TS 38.211, section 5.1), and exact likelihood ratios of its bits.

Each real dimension is a PAM of its own, which takes every other bit of a symbol. With the noise
scaled to unit variance, and x_i the points at the receiver, a bit has the likelihood ratio

    P(0)/P(1) = Σ_{i: bit is 0} exp(−(y − x_i)²/2) / Σ_{i: bit is 1} exp(−(y − x_i)²/2).

Its logarithm is the LLR. Ratios of repeated bits multiply, and no logarithm is ever taken.
"""

import numpy as np
from numpy.typing import NDArray

from harq.nr.block import Indices
from harq.nr.encoder import Bits
from harq.nr.lanes import LANES, full, kernel, least, load, most, store
from harq.nr.pam import Singles, points

#: Chosen: a ratio from the channel is held within this factor of 1, which is an LLR of ±27.6.
SURE = np.float32(1e12)
#: Derived: exp(−FARTHEST) is still a normal float32.
FARTHEST = 80
#: Derived: exp(x) is a quartic in x/2^SQUARINGS, squared that often: to 2e-5 for |x| < 20.
SQUARINGS = 8


def modulate(words: Bits, which: Indices, places: Indices) -> Singles:
    """The symbols of unit mean energy that send these ``places`` of ``words[which]``.

    The result has the axes word, real dimension and symbol.
    """
    sent = np.empty((len(which), min(len(places), 2), places.shape[1]), np.float32)
    _map(words, which, places, points(len(places)), sent)
    return sent


def demodulate(
    received: Singles, gains: NDArray[np.floating], places: Indices, ratios: Singles, which: Indices
) -> None:
    """Multiply ``ratios[which]`` by what ``received`` = gain·symbol + unit noise says of them."""
    gains = np.broadcast_to(gains.reshape(len(gains), -1), received[:, 0].shape)
    gains = np.ascontiguousarray(np.pad(gains, ((0, 0), (0, LANES))), np.float32)
    _demap(received, gains, places, points(len(places)), ratios, which)


@kernel
def _map(words: Bits, which: Indices, places: Indices, pam: Singles, sent: Singles) -> None:
    dimensions, symbols = sent.shape[1:]
    labels = np.empty(symbols, np.uint8)
    for n, word in enumerate(which):
        bits = words[word]
        for dimension in range(dimensions):
            labels[:] = 0
            for row in range(dimension, len(places), dimensions):
                for j in range(symbols):
                    labels[j] = 2 * labels[j] + bits[np.uintp(places[row, j])]
            for j in range(symbols):
                sent[n, dimension, j] = pam[labels[j]]


@kernel
def _demap(
    received: Singles,
    gains: Singles,
    places: Indices,
    pam: Singles,
    ratios: Singles,
    which: Indices,
) -> None:
    dimensions, symbols = received.shape[1:]
    depth, padded = len(places) // dimensions, symbols + LANES
    y, found = np.zeros(padded, np.float32), np.empty(depth * padded, np.float32)
    likelihoods = np.empty(len(pam) * LANES, np.float32)
    for n, word in enumerate(which):
        held = ratios[word]
        for dimension in range(dimensions):
            for j in range(symbols):
                y[j] = received[n, dimension, j]
            for lane in range(0, symbols, LANES):
                for label in range(len(pam)):
                    miss = load(y, lane) - load(gains[n], lane) * pam[label]
                    x = least(miss * miss, 2 * FARTHEST) * (-0.5 / 2**SQUARINGS)
                    power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
                    for _ in range(SQUARINGS):
                        power = power * power
                    store(likelihoods, label * LANES, power)
                for bit in range(depth):
                    zero, one = full(0), full(0)
                    for label in range(len(pam)):
                        if label >> (depth - 1 - bit) & 1:
                            one = one + load(likelihoods, label * LANES)
                        else:
                            zero = zero + load(likelihoods, label * LANES)
                    store(found, bit * padded + lane, most(least(zero / one, SURE), 1 / SURE))
            for bit in range(depth):
                row, ratio = places[dimension + bit * dimensions], found[bit * padded :]
                for j in range(symbols):
                    place = np.uintp(row[j])
                    held[place] = max(min(held[place] * ratio[j], SURE), np.float32(1 / SURE))
