"""Random packets sent attempt by attempt over given SNRs, and decoded afresh after each attempt."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harq.nr.block import CodeBlock, Indices, graph_for
from harq.nr.decoder import blank, decode
from harq.nr.encoder import encode
from harq.nr.modem import demodulate, modulate

#: Chosen: the coded bits in flight at once, which keeps them in the processor's cache.
IN_FLIGHT = 1 << 19


class Transceiver:
    """A sender and a receiver for attempts with these ``symbols`` and redundancy ``versions``.

    A receiver that ``combines`` adds the LLRs of all attempts; otherwise it keeps none.
    """

    def __init__(
        self,
        bits: int,
        bits_per_symbol: int,
        symbols: Sequence[int],
        versions: Sequence[int],
        combines: bool,
    ) -> None:
        self.block = CodeBlock(bits, graph_for(bits, symbols[0] * bits_per_symbol))
        self._combines = combines
        self._places = [
            self.block.places(version, count, bits_per_symbol)
            for version, count in zip(versions, symbols, strict=True)
        ]
        own = [self.block.rows_for(places) for places in self._places]
        self._rows = [set().union(*own[: k + 1]) for k in range(len(own))] if combines else own
        self._batch = max(IN_FLIGHT // max(self.block.length, max(symbols) * bits_per_symbol), 1)

    def play(self, snr: NDArray[np.float64], rng: np.random.Generator) -> Indices:
        """For each row of linear SNRs, the index of the attempt that decodes a packet, or K."""
        parts = (snr[start : start + self._batch] for start in range(0, len(snr), self._batch))
        return np.concatenate([np.empty(0, np.int64), *(self._play(part, rng) for part in parts)])

    def _play(self, snr: NDArray[np.float64], rng: np.random.Generator) -> Indices:
        block, count = self.block, len(snr)
        octets = rng.integers(256, size=(count, -(-block.bits // 8)), dtype=np.uint8)
        packets = np.unpackbits(octets, axis=1, count=block.bits)
        words, ratios = encode(block, packets), blank(block, count)
        decoded_at, waiting = np.full(count, len(self._places)), np.arange(count)
        for attempt, places in enumerate(self._places):
            if not (places.size and len(waiting)):
                continue
            gains = np.sqrt(2 * snr[waiting, attempt]).astype(np.float32)
            received = modulate(words, waiting, places)
            received *= gains[:, None, None]
            received += rng.standard_normal(received.shape, np.float32)
            if attempt and not self._combines:
                ratios = blank(block, count)
            demodulate(received, gains, places, ratios, waiting)
            right = (decode(block, ratios, waiting, self._rows[attempt]) == packets[waiting]).all(1)
            decoded_at[waiting[right]] = attempt
            waiting = waiting[~right]
        return decoded_at
