"""Random packets sent attempt by attempt over given SNRs, and decoded afresh after each attempt.

A decoded code block stays decoded, so a packet is delivered by the attempt that decodes its last
one. Given the SNRs, code blocks are independent, and are played one after the other.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from harq.nr.block import CodeBlock, Indices, Rows, graph_for
from harq.nr.decoders import DECODERS, Soft
from harq.nr.encoder import Bits, encode
from harq.nr.lanes import LANES
from harq.nr.pam import Singles
from harq.nr.share import Share, gains_for
from harq.nr.transport import TransportBlock
from harq.parameters.errors import InputError

#: Chosen: the coded bits in flight at once, which keeps them in the processor's cache.
IN_FLIGHT = 1 << 20
#: Chosen: far more iterations than any receiver has time for.
MOST_ITERATIONS = 100


class Transceiver:
    """A sender and a receiver for attempts with these ``symbols`` and redundancy ``versions``.

    The symbols are resource elements, each of which carries a modulation symbol on every layer.
    A number of bits in place of ``transport`` is one code block, whose graph follows from the first
    attempt. A receiver that ``combines`` adds the LLRs of all attempts; otherwise it keeps none.
    Each packet is scrambled with a random sequence, which starts again with each of its
    attempts (TS 38.211, 6.3.1.1 and 7.3.1.1).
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
    ) -> None:
        if decoder not in DECODERS:
            raise InputError(f"decoder = {decoder!r} is not one of {', '.join(DECODERS)}")
        if not 1 <= iterations <= MOST_ITERATIONS:
            raise InputError(f"iterations = {iterations} is not from 1 to {MOST_ITERATIONS}")
        if not isinstance(transport, TransportBlock):
            graph = graph_for(transport, symbols[0] * bits_per_symbol)
            transport = TransportBlock(CodeBlock(transport, graph))
        self.block = transport.block
        self._decoder, self._iterations = DECODERS[decoder], int(iterations)
        self._bits_per_symbol, self._combines = int(bits_per_symbol), combines
        self._longest = max(symbols) * transport.layers
        # These three are by code block and attempt.
        self._counts = np.transpose([transport.shares(count) for count in symbols])
        self._firsts = np.cumsum(self._counts, axis=0) - self._counts
        share = cache(partial(Share, self.block, self._bits_per_symbol))
        self._shares = [
            [share(*pair) for pair in zip(counts, versions, strict=True)]
            for counts in self._counts.tolist()
        ]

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
        SNR at i mod ``subcarriers[k]`` along it, which counts each layer of a subcarrier. Where
        ``hopeless`` is set, by packet, attempt and perhaps code block, the attempt is kept, but
        counts as a failure without being decoded.
        """
        blocks, attempts = self._counts.shape
        snr, widths = (snr[:, :, None], [1] * attempts) if snr.ndim == 2 else (snr, subcarriers)
        if widths is None or max(widths) > snr.shape[2]:
            raise ValueError(f"SNRs of shape {snr.shape} do not fit the subcarriers {widths}")
        if not attempts == snr.shape[1] == len(widths):
            raise ValueError(f"each of the {attempts} attempts needs its SNRs and subcarriers")
        skipped = np.atleast_3d(False if hopeless is None else hopeless) | (self._counts.T == 0)
        skipped = np.broadcast_to(skipped, (len(snr), attempts, blocks))
        delivered = np.zeros(len(snr), np.int64)
        batch = max(IN_FLIGHT // max(self.block.length, *widths), 1)
        for start in range(0, len(snr), batch):
            part = slice(start, start + batch)
            gains = cache(partial(self._gains, snr[part], widths))
            length = self._longest + len(snr[part]) + LANES  # each packet starts a symbol later
            scrambler = _random_bits(rng, self._bits_per_symbol, length)
            for n in range(blocks):
                self._play(n, gains, scrambler, skipped[part, :, n], delivered[part], rng)
        return delivered

    def _gains(self, snr: NDArray[np.floating], widths: Sequence[int], attempt: int) -> Singles:
        return gains_for(snr[:, attempt, : max(widths[attempt], 1)], self._bits_per_symbol)

    def _play(
        self,
        n: int,
        gains: Callable[[int], Singles],
        scrambler: Bits,
        skipped: NDArray[np.bool_],
        delivered: Indices,
        rng: np.random.Generator,
    ) -> None:
        """Raise ``delivered`` to the attempt that decodes code block n, where that is later.

        The earlier code blocks set the earliest attempt that can deliver a packet. Decoding before
        that mostly fails, which is slow, and matters only if that attempt fails too. So it is put
        off until then.
        """
        block, shares, count = self.block, self._shares[n], len(delivered)
        decodes = partial(self._decoder.decodes, block)
        words = encode(block, _random_bits(rng, count, block.bits), _rows_of(shares))
        soft, waiting = self._decoder.blank(block, count), delivered < len(shares)
        earliest = delivered.copy()
        put_off: list[tuple[Rows, Soft, Indices]] = []
        for attempt, share in enumerate(shares):
            if not waiting.any():
                break
            if attempt and not self._combines:
                soft = self._decoder.blank(block, count)
            share.send(
                words,
                soft,
                np.flatnonzero(waiting),
                first=self._firsts[n, attempt],
                gains=gains(attempt),
                scrambler=scrambler,
                decoder=self._decoder,
                rng=rng,
            )
            rows = _rows_of(shares[: attempt + 1]) if self._combines else share.rows
            hopeful, due = waiting & ~skipped[:, attempt], earliest == attempt
            tried = np.flatnonzero(hopeful & (earliest <= attempt))
            waiting[tried] = ~decodes(rows, self._iterations, soft, words, tried)
            for old_rows, old_soft, owners in put_off:
                if len(again := np.flatnonzero((waiting & due)[owners])):
                    right = decodes(old_rows, self._iterations, old_soft, words[owners], again)
                    waiting[owners[again]] = ~right
            if len(early := np.flatnonzero(hopeful & (earliest > attempt))):
                put_off.append((rows, soft[early], early))
            delivered[waiting & (earliest <= attempt)] += 1


def _rows_of(shares: Sequence[Share]) -> Rows:
    return tuple(sorted({row for share in shares for row in share.rows}))


def _random_bits(rng: np.random.Generator, rows: int, length: int) -> Bits:
    octets = rng.integers(2**64, size=(rows, -(-length // 64)), dtype=np.uint64).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=length)
