"""Packets played on the real code, on all cores.

The work is cut into shares that each have their own random stream, so the result does not depend
on the number of cores.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from harq.link.link import Link
from harq.link.plan import Plan
from harq.nr.block import Indices
from harq.parameters.errors import InputError
from harq.parameters.request import Progress, Sampling
from harq.parameters.support import HIGHEST_CODE_RATE
from harq.simulation.fading import draw_paths

if TYPE_CHECKING:
    from harq.nr.transceiver import Transceiver

T = TypeVar("T")

#: Chosen: the packet bits in one share, which then takes some hundredths of a second.
SHARE_BITS = 500_000
#: Chosen: the most coded bits in one attempt, which bounds the memory.
MOST_CODED_BITS = 2**22


def transceiver_for(combining: str, link: Link, symbols: NDArray[np.int64]) -> "Transceiver":
    """The sender and the receiver of a design, or the reason why there are none."""
    from harq.nr.transceiver import Transceiver

    assert link.packet_bits
    assert link.code
    bits, each = link.packet_bits, int(link.channel.alphabet.bits)
    if (rate := bits / (int(symbols[0]) * each)) > HIGHEST_CODE_RATE:
        raise InputError(
            f"the first code rate is {rate:.4g} ({bits} bits in {symbols[0]} symbols of "
            f"{link.channel.modulation}), and code = nr-ldpc allows at most {HIGHEST_CODE_RATE}"
        )
    if int(symbols.max()) * each > MOST_CODED_BITS:
        raise InputError(
            f"symbols = {symbols.max()} is not allowed for code = nr-ldpc: an attempt has at most "
            f"{MOST_CODED_BITS // each:,} symbols of {link.channel.modulation}"
        )
    versions = link.code.versions(combining, len(symbols))
    return Transceiver(
        bits,
        each,
        symbols.tolist(),
        versions,
        combining != "i",
        link.code.decoder,
        link.code.iterations,
    )


def play_packets(
    combining: str,
    link: Link,
    plan: Plan,
    sampling: Sampling,
) -> Iterator[Indices]:
    """In batches: for each packet, the index of the attempt that decodes it, or K."""
    if plan.grant:
        raise InputError("a grant cannot be simulated yet")
    symbols, packets = plan.symbols, sampling.packets
    assert symbols is not None
    assert packets
    transceiver = transceiver_for(combining, link, symbols)
    each = SHARE_BITS // transceiver.block.bits

    def play(share: int, rng: np.random.Generator) -> Indices:
        count = min(each, packets - share * each)
        return transceiver.play(draw_paths(link.channel, rng, count, len(symbols)), rng)

    return in_shares(play, -(-packets // each), [sampling.seed], sampling.progress)


def in_shares(
    work: Callable[[int, np.random.Generator], T],
    shares: int,
    seeds: Sequence[int],
    progress: Progress | None = None,
) -> Iterator[T]:
    """The results of ``work`` for each share, in order."""
    workers, running = threads(), deque[Future[T]]()
    with ThreadPoolExecutor(workers) as pool:
        for share in range(shares):
            while len(running) < 2 * workers and (index := share + len(running)) < shares:
                stream = np.random.SeedSequence(seeds, spawn_key=[index])
                running.append(pool.submit(work, index, np.random.default_rng(stream)))
            yield running.popleft().result()
            if progress:
                progress("decoding", (share + 1) / shares)


def threads() -> int:
    """The cores that this process may use, or ``HARQ_THREADS``."""
    if text := os.environ.get("HARQ_THREADS"):
        if not text.isdigit() or int(text) < 1:
            raise InputError(f"HARQ_THREADS = {text!r} is not allowed: it must be 1 or more")
        return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
