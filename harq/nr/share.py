"""What one attempt sends of one code block, and its way from the codeword to the soft buffer.

The bits are read from the circular buffer, interleaved, scrambled and mapped. A symbol arrives as
√(2·SNR)·(its point of unit mean energy) + noise of unit variance in each dimension. The bits' LLRs
are unscrambled, and added to those that the soft buffer has.
"""

import numpy as np
from numpy.typing import NDArray

from harq.nr.block import CodeBlock, Indices
from harq.nr.decoders import Decoder, Soft
from harq.nr.elementary import clipped
from harq.nr.encoder import Bits, copy_bytes
from harq.nr.kernels import inlined, kernel
from harq.nr.lanes import BYTE_LANES, LANES, if_equal, if_less, load, store
from harq.nr.modem import demodulate, modulate
from harq.nr.noise import fill_with_noise
from harq.nr.pam import Singles, levels, unit

#: Derived: every LLR saturates far below this SNR, and a float32 still holds the noise there.
HIGHEST_SNR = 1e8
#: The index of each lane, to tell those past the end of a run.
LANE_NUMBERS = np.arange(LANES, dtype=np.float32)


class Share:
    """This many ``symbols`` of a code block, from the start of a redundancy ``version``."""

    def __init__(self, block: CodeBlock, bits_per_symbol: int, symbols: int, version: int) -> None:
        places = block.places(version, symbols, bits_per_symbol)
        self.symbols, self.rows = symbols, block.rows_for(places)
        self._shape = bits_per_symbol, -(-symbols // LANES) * LANES
        # A run is bits that follow each other in the codeword and in a row of the interleaver.
        row, symbol = np.nonzero(np.diff(places, prepend=-2) != 1)
        lengths = np.diff(row * symbols + symbol, append=places.size)
        self._runs = np.column_stack([places[row, symbol], row * self._shape[1] + symbol, lengths])

    def send(
        self,
        words: Bits,
        soft: Soft,
        which: Indices,
        *,
        first: int,
        gains: Singles,
        scrambler: Bits,
        decoder: Decoder,
        rng: np.random.Generator,
    ) -> None:
        """Add what is received of ``words[which]`` to ``soft[which]``.

        The share starts at the attempt's symbol ``first``. ``gains`` come from :func:`gains_for`.
        Bit i of symbol j of word n is scrambled with ``scrambler[i, n + j]``, if there is one.
        """
        each, seeds = self._shape[0], rng.integers(2**64, size=len(which), dtype=np.uint64)
        air = self._shape, levels(each), gains, scrambler, first, seeds
        _send(words, which, self._runs, *air, decoder.steps(each), decoder.limit, soft)


def gains_for(snr: NDArray[np.floating], bits_per_symbol: int) -> Singles:
    """What multiplies a level, by packet and subcarrier, with a vector of them wrapped round."""
    gains = np.sqrt(2 * np.minimum(snr, HIGHEST_SNR), dtype=np.float32)
    gains *= unit(bits_per_symbol)
    return gains.take(np.arange(snr.shape[1] + LANES) % snr.shape[1], axis=1)


@kernel
def _send(
    words: Bits,
    which: Indices,
    runs: Indices,
    shape: tuple[int, int],
    levels: Singles,
    gains: Singles,
    scrambler: Bits,
    first: int,
    seeds: NDArray[np.uint64],
    steps: float,
    limit: float,
    soft: Soft,
) -> None:
    each, row = shape
    dimensions, subcarriers = min(each, 2), gains.shape[1] - LANES
    # The rows after the last take what a vector reads or writes past the end.
    bits = np.zeros((each + BYTE_LANES // LANES, row), np.uint8)[:each]
    llrs = np.zeros((each + 1, row), np.float32)[:each]
    received, gain = np.empty((dimensions, row), np.float32), np.empty(row, np.float32)
    noise = np.empty(2 * row, np.float32)
    for n, word in enumerate(which):
        for run in range(len(runs)):
            copy_bytes(
                words, word * words.shape[1] + runs[run, 0], bits, runs[run, 1], runs[run, 2]
            )
        for i in range(len(scrambler)):
            for lane in range(0, row, LANES):
                flips = load(scrambler, i * scrambler.shape[1] + word + first + lane)
                store(bits, i * row + lane, if_equal(load(bits, i * row + lane), flips, 0, 1))
        modulate(bits, received)

        fill_with_noise(noise, seeds[n])
        subcarrier, advance = first % subcarriers, LANES % subcarriers
        for lane in range(0, row, LANES):
            here = load(gains, word * gains.shape[1] + subcarrier)
            store(gain, lane, here)
            for place in range(lane, received.size, row):
                store(received, place, here * load(received, place) + load(noise, place))
            subcarrier += advance - subcarriers * (subcarrier + advance >= subcarriers)

        demodulate(received, gain, levels, llrs)
        for i in range(len(scrambler)):
            for lane in range(0, row, LANES):
                flips = load(scrambler, i * scrambler.shape[1] + word + first + lane)
                store(llrs, i * row + lane, load(llrs, i * row + lane) * (1 - 2 * flips))
        for run in range(len(runs)):
            place = word * soft.shape[1] + runs[run, 0]
            _add(llrs, runs[run, 1], runs[run, 2], steps, limit, soft, place)


@inlined
def _add(
    llrs: Singles, start: int, count: int, steps: float, limit: float, soft: Soft, place: int
) -> None:
    for lane in range(0, count, LANES):
        old = load(soft, place + lane)
        new = clipped(old + clipped(load(llrs, start + lane) * steps, limit), limit)
        store(soft, place + lane, if_less(load(LANE_NUMBERS, 0), count - lane, new, old))
