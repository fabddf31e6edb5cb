"""Random packets sent attempt by attempt over given SNRs, and decoded afresh after each attempt.

Given the SNRs, the code blocks of a packet are independent. A decoded one stays decoded, so the
packet is delivered by the attempt that decodes its last one.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harq.nr.block import CodeBlock, Indices, graph_for
from harq.nr.decoder import blank, decode
from harq.nr.encoder import encode
from harq.nr.modem import demodulate, modulate
from harq.nr.transport import TransportBlock
from harq.parameters.errors import InputError

#: Chosen: the coded bits in flight at once, which keeps them in the processor's cache.
IN_FLIGHT = 1 << 19


class _Share(NamedTuple):
    """What one attempt sends of one code block, from the attempt's symbol ``first`` on."""

    first: int
    symbols: int
    version: int


class Transceiver:
    """A sender and a receiver for attempts with these ``symbols`` and redundancy ``versions``.

    A number of bits in place of ``transport`` is one code block, whose graph follows from the first
    attempt. A receiver that ``combines`` adds the LLRs of all attempts; otherwise it keeps none.
    """

    def __init__(
        self,
        transport: TransportBlock | int,
        bits_per_symbol: int,
        symbols: Sequence[int],
        versions: Sequence[int],
        combines: bool,
        decoder: str = "sum-product",
        iterations: int = 20,
        *,
        scrambled: bool = False,
    ) -> None:
        if (decoder, iterations) != ("sum-product", 20):
            raise InputError("the only decoder is sum-product, with 20 iterations")
        if not isinstance(transport, TransportBlock):
            graph = graph_for(transport, symbols[0] * bits_per_symbol)
            transport = TransportBlock(CodeBlock(transport, graph))
        self.block = transport.block
        self._bits_per_symbol, self._combines = bits_per_symbol, combines
        self._scrambled = scrambled
        by_attempt = [
            [
                _Share(end - count, count, version)
                for count, end in zip(counts, accumulate(counts), strict=True)
            ]
            for counts, version in zip(map(transport.shares, symbols), versions, strict=True)
        ]
        self._shares = list(zip(*by_attempt, strict=True))
        longest = max(share.symbols for share in self._shares[-1]) * bits_per_symbol
        self._batch = max(IN_FLIGHT // max(self.block.length, longest), 1)

    def play(
        self,
        snr: NDArray[np.floating],
        rng: np.random.Generator,
        *,
        subcarriers: Sequence[int] | None = None,
        hopeless: NDArray[np.bool_] | None = None,
    ) -> Indices:
        """For each packet, the index of the attempt that delivers it, or K.

        ``snr`` is linear, by packet and attempt. With a third axis, symbol i of attempt k has the
        SNR of subcarrier i mod ``subcarriers[k]``. Where ``hopeless`` is set, by packet, attempt
        and perhaps code block, the attempt is kept, but counts as a failure without being decoded.
        """
        count, size = snr.shape[:2]
        if snr.ndim == 2:
            snr, subcarriers = snr[:, :, None], [1] * size
        assert subcarriers is not None
        skipped = np.broadcast_to(
            False if hopeless is None else np.atleast_3d(hopeless), (count, size, len(self._shares))
        )
        delivered = np.zeros(count, np.int64)
        for start in range(0, count, self._batch):
            part = slice(start, start + self._batch)
            for n, shares in enumerate(self._shares):
                found = self._play(shares, snr[part], subcarriers, skipped[part, :, n], rng)
                delivered[part] = np.maximum(delivered[part], found)
        return delivered

    def _play(
        self,
        shares: Sequence[_Share],
        snr: NDArray[np.floating],
        subcarriers: Sequence[int],
        skipped: NDArray[np.bool_],
        rng: np.random.Generator,
    ) -> Indices:
        block, count, rows = self.block, len(snr), set[int]()
        octets = rng.integers(256, size=(count, -(-block.bits // 8)), dtype=np.uint8)
        packets = np.unpackbits(octets, axis=1, count=block.bits)
        words, ratios = encode(block, packets), blank(block, count)
        decoded_at, waiting = np.full(count, len(shares)), np.arange(count)
        for attempt, share in enumerate(shares):
            if not (share.symbols and len(waiting)):
                continue
            places = block.places(share.version, share.symbols, self._bits_per_symbol)
            on = (share.first + np.arange(share.symbols)) % subcarriers[attempt]
            gains = np.sqrt(2 * snr[waiting, attempt]).astype(np.float32)[:, on]
            received = modulate(words, waiting, places)
            received *= gains[:, None]
            received += rng.standard_normal(received.shape, np.float32)
            if attempt and not self._combines:
                ratios, rows = blank(block, count), set()
            demodulate(received, gains, places, ratios, waiting)
            rows |= block.rows_for(places)
            tried = waiting[~skipped[waiting, attempt]]
            right = (decode(block, ratios, tried, rows) == packets[tried]).all(1)
            decoded_at[tried[right]] = attempt
            waiting = waiting[decoded_at[waiting] > attempt]
        return decoded_at
